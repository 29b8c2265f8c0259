"""A Goldilocks design's published figures beside ours."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from trialcore.designs.goldilocks.parts import rules_of
from trialcore.designs.goldilocks.replay import Interim, assess
from trialcore.designs.goldilocks.spec import Goldilocks, early_looks
from trialcore.display.text import with_error
from trialcore.engine.rules.victas.model import arm_sizes
from trialcore.reporting.endings import Crossing
from trialcore.reporting.goldilocks.words import successes
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import Estimate
from trialcore.stats.predictive_rates import predictive_success
from trialcore.stats.proportions import pooled_z


def published_scenarios(source: Mapping[str, Any]) -> list[dict[str, float]]:
    return [{"mortality_effect": row[0], "survivor_effect": row[1]} for row in source["characteristics"]]


def characteristics(design: Goldilocks, source: Mapping[str, Any], runs: Sequence[Run]) -> tuple[Array, Array, Array]:
    """Published values, ours and our errors: a row per scenario, four probabilities and then the mean size."""
    ours = np.array([[metrics[name] for name in [*successes(design), "mean_n"]] for metrics in map(Run.metrics, runs)])
    return np.array(source["characteristics"])[:, 2:], ours[..., 0], ours[..., 1]


def characteristics_table(design: Goldilocks, source: Mapping[str, Any], runs: Sequence[Run]) -> pd.DataFrame:
    rows = []
    for run, theirs, ours, errors in zip(runs, *characteristics(design, source, runs), strict=True):
        digits = (3, 3, 3, 3, 0)
        effects = f"{100 * run.scenario.mortality_effect:g}, {run.scenario.survivor_effect:g}"
        rows.append([effects, "published", *(f"{x:,.{d}f}" for x, d in zip(theirs, digits, strict=True))])
        rows.append(["", "here", *map(with_error, map(Estimate, ours, errors), digits)])
    return pd.DataFrame(rows, columns=["Effects (points, days)", "", *successes(design).values(), "Mean size"])


def beside(crossing: Crossing, cells: Any) -> tuple[pd.DataFrame, float]:
    """One of our cross-tables with the published rows between, and their largest difference."""
    rows, gaps = [], []
    for (label, ours), theirs in zip(crossing.items(), cells, strict=True):
        gaps += [abs((a.estimate if a else 0) - (b or 0)) for a, b in zip(ours.values(), theirs, strict=True)]
        rows.append([f"{label}, published", *("" if value is None else f"{value:.3f}" for value in theirs)])
        rows.append(["here", *(with_error(value) if value else "" for value in ours.values())])
    return pd.DataFrame(rows, columns=["", *crossing["Total"]]), max(gaps)


def example_mortality(design: Goldilocks, source: Mapping[str, Any]) -> tuple[pd.DataFrame, int, float]:
    """The examples' mortality figures recomputed: a table, how many p-values differ, and the worst probability."""
    rules, rows, mismatches, gaps = rules_of(design), [], 0, []
    for example, n, died, followed, printed_p, *printed in source["examples"]:
        deaths, known = np.array(died, float), np.array(followed, float)
        p = ndtr(-pooled_z(deaths[0], known[0], deaths[1], known[1]))
        ours = "<0.001" if p < 0.001 else f"{p:.{len(printed_p) - 2}f}"
        mismatches += ours != printed_p
        row = [f"{example}: {n:,}" + (" final" if printed[0] is None else ""), printed_p, ours]
        now = rules.z_early if n in early_looks(design) else rules.z_mortality
        for theirs, size, z in zip(printed, (n, design.max_n), (now, rules.z_mortality), strict=True):
            if theirs is None:
                row += ["", ""]
                continue
            chance = predictive_success(deaths, known, arm_sizes(size) - known, design.priors.mortality_beta, z)
            gaps.append(abs(chance - float(theirs.lstrip("<>"))))
            row += [theirs, f"{chance:.3f}"]
        rows.append(row)
    pairs = [f"{what}, {who}" for what in ("p-value", "PP now", "PP max") for who in ("published", "here")]
    return pd.DataFrame(rows, columns=["Example: patients", *pairs]), mismatches, max(gaps)


def against_jags(design: Goldilocks, reference: Mapping[str, Any], draws: int) -> tuple[pd.DataFrame, float]:
    """The exact sampler beside recorded JAGS runs, and the largest difference in standard errors."""
    rows, scores = [], []
    for index, case in enumerate(reference["cases"]):
        counts, pending = np.array(case["counts"], float), np.array(case["pending"], float)
        data = Interim(int(counts.sum() + pending.sum()), False, counts, pending)
        result = assess(design, data, stream(np.uint64(design.simulation.seed), index, ANALYSIS), draws)
        row = [f"{counts.sum():,.0f}"]
        for name in ("primary_now", "primary_max"):
            theirs, ours = Estimate(**case[name]), Estimate(getattr(result.chance, name), getattr(result.se, name))
            scores.append(abs(ours.estimate - theirs.estimate) / max(np.hypot(ours.se, theirs.se), 1 / draws))
            row += [with_error(theirs), with_error(ours)]
        rows.append(row)
    columns = ["Known outcomes", "PP now, JAGS", "PP now, here", "PP max, JAGS", "PP max, here"]
    return pd.DataFrame(rows, columns=columns), max(scores)
