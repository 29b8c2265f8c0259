"""A factorial design's published figures beside ours."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialcore.designs.base import sizes
from trialcore.designs.factorial.parts import method_of
from trialcore.designs.factorial.spec import Factorial, arms, levels, tests
from trialcore.designs.factorial.summary import endings
from trialcore.display.text import signed, with_error
from trialcore.engine.rules.prospect import exact, model
from trialcore.engine.rules.prospect.data import gather
from trialcore.reporting.factorial.characteristics import arm_sizes, drops, stops
from trialcore.reporting.factorial.words import scenario_name
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import Estimate, mean_of

Pairs = dict[str, tuple[Array, Array, Array]]


def pairs(design: Factorial, entries: Sequence[Any], runs: Sequence[Run]) -> Pairs:
    """For each kind of table: published values, ours and our errors, a row per scenario."""
    ours: dict[str, Any] = {
        "wins": [[mean_of(wins) for wins in endings(design, run.trials)["wins"].T] for run in runs],
        "stops": [stops(design, run) for run in runs],
        "sizes": [arm_sizes(run) for run in runs],
        "drops": [drops(design, run) for run in runs],
    }
    return {
        kind: (np.array([entry[kind] for entry in entries]), np.array(values)[..., 0], np.array(values)[..., 1])
        for kind, values in ours.items()
    }


def checks(found: Pairs) -> list[tuple[str, float, float]]:
    """What is compared, the largest difference, and the tolerance. The null scenario comes first."""
    gaps = {kind: np.abs(ours - theirs) for kind, (theirs, ours, _) in found.items()}
    relative = (gaps["sizes"] / found["sizes"][0])[..., 0]
    return [
        ("Each null rejection rate, from 0.025", np.abs(found["wins"][1][0] - 0.025).max(), 0.005),
        ("Probabilities of significance", gaps["wins"][1:].max(), 0.03),
        ("Mean total size, relative", relative[:, 4].max(), 0.05),
        ("Stopping probabilities", gaps["stops"].max(), 0.04),
        ("Dropping probabilities", gaps["drops"].max(), 0.04),
        ("Mean arm sizes, relative", relative[:, :4].max(), 0.1),
    ]


def reading_row(design: Factorial, name: str, entries: Sequence[Any], runs: Sequence[Run]) -> list[str]:
    """Ours less published, where the two part most: ``runs`` is the null scenario and one with two effects."""
    found = pairs(design, entries, runs)

    def gap(kind: str, *at: int) -> str:
        theirs, ours, error = (part[at] for part in found[kind])
        return f"{signed(ours - theirs)} ({error:.3f})"

    return [name, gap("stops", 0, 0), gap("stops", 1, -1), gap("wins", 1, int(found["wins"][0][1].argmax()))]


def tables(design: Factorial, runs: Sequence[Run], found: Pairs) -> dict[str, pd.DataFrame]:
    """Every published figure, with ours in the row beneath."""
    names = [scenario_name(design, run.scenario) for run in runs]

    def table(labels: Sequence[str], parts: Sequence[Array], columns: Sequence[str], digits: int) -> pd.DataFrame:
        rows = []
        for label, theirs, ours, errors in zip(labels, *(p.reshape(len(labels), -1) for p in parts), strict=True):
            rows.append([label, "published", *(f"{value:.{digits}f}" for value in theirs)])
            rows.append(["", "here", *(with_error(Estimate(*pair), digits) for pair in zip(ours, errors, strict=True))])
        return pd.DataFrame(rows, columns=["Days gained", "", *columns])

    looks, by_arm = [f"{n:,}" for n in sizes(design)], [*arms(design), "Total"]
    by_level = [f"{name}: {level} dropped" for name in names for level in levels(design)]
    return {
        "Probabilities of significance": table(names, found["wins"], list(tests(design).values()), 3),
        "Where enrolment stops": table(names, found["stops"], looks, 3),
        "Mean sizes": table(names, [part[..., 0] for part in found["sizes"]], by_arm, 0),
        "Standard deviations of the sizes": table(names, [part[..., 1] for part in found["sizes"]], by_arm, 0),
        "When a level is dropped": table(by_level, found["drops"], [*looks[:-1], "Never"], 3),
    }


def against_jags(
    design: Factorial, reference: Mapping[str, Any], draws: int, chains: int = 20
) -> tuple[pd.DataFrame, float]:
    """The exact sampler beside recorded JAGS runs, and the largest of all differences in standard errors."""
    method, rows, scores = method_of(design), [], []
    for case in reference["cases"]:
        scale = method.scale._replace(ticks=case["ticks"])
        data = gather(scale, np.array(case["arm"]), np.array(case["score"]), np.array(case["pending"], float))
        fit, results = model.laplace(scale, method.priors, data), []
        for chain in range(chains):
            rng = stream(np.uint64(design.simulation.seed), chain, ANALYSIS)
            drawn = model.sample(rng, scale, method.priors, data, fit, draws // chains)
            medians = exact.sample_medians(scale.horizon, drawn, np.ones(4, bool))
            results.append({"median": medians.mean, "lowest": medians.lowest})
            left = design.max_n - len(data.arm) - int(data.pending.sum())
            for name, future in (("now", 0), ("at_max", left)) if "shares" in case else ():
                shares = np.array(case["shares"])
                results[-1][name] = exact.sample_success(rng, scale, method.rules.z, data, drawn, future, shares)[0]
        for index, name in enumerate(results[0]):
            values = np.array([result[name] for result in results])
            ours, se = values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(chains)
            theirs, their_se = np.array(case[name]["estimate"]), np.array(case[name]["se"])
            scores.append((np.abs(ours - theirs) / np.maximum(np.hypot(se, their_se), 2 / draws)).max())
            at = int(theirs.argmax())
            what = {"median": "Median", "lowest": "P(lowest median)", "now": "PP(now)", "at_max": "PP(max)"}[name]
            who = (levels(design) if index > 1 else arms(design))[at]
            about = f"{len(data.arm)} patients, {data.counts[:, 0].sum():.0f} dead" + ", minutes" * (scale.ticks > 1)
            pair = Estimate(theirs[at], their_se[at]), Estimate(ours[at], se[at])
            rows.append(["" if index else about, f"{what}, {who}", *map(with_error, pair)])
    return pd.DataFrame(rows, columns=["Data set", "Quantity", "JAGS", "Here"]), max(scores)
