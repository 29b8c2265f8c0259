"""PROSpect's published figures beside ours."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_design
from trialcore.display.text import signed, with_error
from trialcore.engine.rules.prospect import exact, model
from trialcore.engine.rules.prospect.data import gather
from trialcore.reporting import plots
from trialcore.reporting.endings import drop_chances
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.published.sources import Check, Reproduced
from trialcore.reporting.result_tables import arm_sizes
from trialcore.reporting.scenarios import name_of, or_planned, run_scenarios
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import Estimate

Pairs = dict[str, tuple[Array, Array, Array]]  # by kind of table: the published values, ours, and our errors
_READING_TRIALS = 2000


def compare(design: Design, source: Mapping[str, Any]) -> Reproduced:
    entries = source["scenarios"]
    runs = run_scenarios(design, [{"effects": entry["effects"]} for entry in entries])
    found = _pairs(entries, runs)
    figure, panels = plots.canvas(6, 2, 2)
    titles = {"wins": "Significance", "stops": "Stopping", "drops": "Dropping", "sizes": "Mean sizes"}
    for axes, (kind, title) in zip(panels.flat, titles.items(), strict=True):
        theirs, ours, errors = ((part[..., 0] if kind == "sizes" else part).ravel() for part in found[kind])
        plots.agreement(axes, theirs, ours, errors, title)
    about = f"""The source is *{source["source"]}*, in its tables 1 to 25. Its figures rest on {entries[1]["trials"]:,}
        trials a scenario ({entries[0]["trials"]:,} for no effect)."""
    caption = "The plan's figures against ours. Bars are two of our Monte Carlo errors."
    return Reproduced(_checks(found), about, _tables(runs, found), _readings(design, source), (figure, caption))


def _levels(design: Design) -> list[str]:
    return [level for factor in description_of(design).layout.factors for level in factor]


def _method_of(design: Design) -> Any:
    rule: Any = description_of(design).trial(or_planned(design, None)).rule
    return rule.method


def _pairs(entries: Sequence[Any], runs: Sequence[Run]) -> Pairs:
    """Each has a row for each scenario."""
    design, metrics = runs[0].design, [run.metrics() for run in runs]
    ours: dict[str, Any] = {
        "wins": [[each[f"wins.{level}"] for level in _levels(design)] for each in metrics],
        "stops": [[each[f"stop_at.{size}"] for size in description_of(design).layout.sizes] for each in metrics],
        "sizes": [arm_sizes(run) for run in runs],
        "drops": [list(drop_chances(run).values()) for run in runs],
    }
    return {
        kind: (np.array([entry[kind] for entry in entries]), np.array(values)[..., 0], np.array(values)[..., 1])
        for kind, values in ours.items()
    }


def _checks(found: Pairs) -> list[Check]:
    """Each is the largest of its differences. The scenario with no effect comes first."""
    gaps = {kind: np.abs(ours - theirs) for kind, (theirs, ours, _) in found.items()}
    relative = (gaps["sizes"] / found["sizes"][0])[..., 0]
    return [
        Check("Each null rejection rate, from 0.025", np.abs(found["wins"][1][0] - 0.025).max(), 0.005),
        Check("Probabilities of significance", gaps["wins"][1:].max(), 0.03),
        Check("Mean total size, relative", relative[:, 4].max(), 0.05),
        Check("Stopping probabilities", gaps["stops"].max(), 0.04),
        Check("Dropping probabilities", gaps["drops"].max(), 0.04),
        Check("Mean arm sizes, relative", relative[:, :4].max(), 0.1),
    ]


def _readings(design: Design, source: Mapping[str, Any]) -> Exhibit:
    """Ours less published, where the two part most: with no effect, and with two."""
    entries = [source["scenarios"][0], max(source["scenarios"], key=lambda entry: sum(entry["effects"]))]
    scenarios, rows = [{"effects": entry["effects"]} for entry in entries], []
    trials = min(_READING_TRIALS, design.simulation.trials // 2 + 1)
    for name, changes in {"As in this report": {}, **source["readings"]}.items():
        found, row = _pairs(entries, run_scenarios(load_design(design, changes), scenarios, trials)), [name]
        for kind, at in (("stops", (0, 0)), ("stops", (1, -1)), ("wins", (1, int(found["wins"][0][1].argmax())))):
            theirs, ours, error = (part[at] for part in found[kind])
            row.append(f"{signed(ours - theirs)} ({error:.3f})")
        rows.append(row)
    columns = [
        "Reading",
        "No effect: stops at the first look",
        "Two effects: runs to the maximum",
        "Two effects: power",
    ]
    exhibit = Exhibit(design).say("### Other readings that were tried")
    exhibit.table(
        pd.DataFrame(rows, columns=columns),
        f"Ours less published, from {trials:,} trials, with our Monte Carlo errors. Two effects: "
        f"{name_of(design, scenarios[1])}. No decision rule is changed.",
    )
    return exhibit.say(source["unexplained"])


def _tables(runs: Sequence[Run], found: Pairs) -> Exhibit:
    """Every published figure, with ours in the row beneath."""
    design, exhibit = runs[0].design, Exhibit(runs[0].design)
    description, names = description_of(design), [name_of(design, run.scenario) for run in runs]

    def add(title: str, labels: Sequence[str], parts: Sequence[Array], columns: Sequence[str], digits: int) -> None:
        rows = []
        for label, theirs, ours, errors in zip(labels, *(p.reshape(len(labels), -1) for p in parts), strict=True):
            rows.append([label, "published", *(f"{value:.{digits}f}" for value in theirs)])
            rows.append(["", "here", *(with_error(Estimate(*pair), digits) for pair in zip(ours, errors, strict=True))])
        exhibit.table(pd.DataFrame(rows, columns=["Scenario", "", *columns]), f"{title}. {ERRORS}")

    looks, by_arm = [f"{size:,}" for size in description.layout.sizes], [*description.layout.arms, "Total"]
    by_level = [f"{name}: {level} dropped" for name in names for level in _levels(design)]
    add("Probabilities of significance", names, found["wins"], list(description.stress.errors.values()), 3)
    add("Where enrolment stops", names, found["stops"], looks, 3)
    add("Mean sizes", names, [part[..., 0] for part in found["sizes"]], by_arm, 0)
    add("Standard deviations of the sizes", names, [part[..., 1] for part in found["sizes"]], by_arm, 0)
    add("When a level is dropped", by_level, found["drops"], [*looks[:-1], "Never"], 3)
    return exhibit


def against_jags(
    design: Design, reference: Mapping[str, Any], draws: int, chains: int = 20
) -> tuple[pd.DataFrame, float]:
    """The largest of each set of four quantities, and the largest of all differences in standard errors."""
    method, rows, scores = _method_of(design), [], []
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
            who = (_levels(design) if index > 1 else description_of(design).layout.arms)[at]
            about = f"{len(data.arm)} patients, {data.counts[:, 0].sum():.0f} dead"
            if scale.ticks > 1:
                about += ", minutes"
            pair = Estimate(theirs[at], their_se[at]), Estimate(ours[at], se[at])
            rows.append(["" if index else about, f"{what}, {who}", *map(with_error, pair)])
    return pd.DataFrame(rows, columns=["Data set", "Quantity", "JAGS", "Here"]), max(scores)
