"""VICTAS's published figures beside ours."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.display.text import with_error
from trialcore.engine.rules.victas.look import all_probabilities
from trialcore.engine.rules.victas.model import arm_sizes
from trialcore.reporting import endings, plots
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.published.sources import Check, Reproduced
from trialcore.reporting.scenarios import name_of, or_planned, run_scenario, run_scenarios
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import Estimate
from trialcore.stats.predictive_rates import predictive_success
from trialcore.stats.proportions import pooled_z

_METRICS = ("success", "success_both", "success_primary_only", "success_mortality_only", "mean_n")  # as it prints them


def compare(design: Design, source: Mapping[str, Any]) -> Reproduced:
    scenarios = [{"mortality_effect": row[0], "survivor_effect": row[1]} for row in source["characteristics"]]
    runs, theirs = run_scenarios(design, scenarios), np.array(source["characteristics"])[:, 2:]
    ours, errors = np.array([[metrics[name] for name in _METRICS] for metrics in map(Run.metrics, runs)]).transpose(
        2, 0, 1
    )
    gaps, tables = np.abs(ours - theirs), Exhibit(design)
    checks = [
        Check("Tables 2 to 7: probabilities, largest", gaps[:, :4].max(), 0.05),
        Check("Tables 2 to 7: probabilities, mean", gaps[:, :4].mean(), 0.01),
        Check("Tables 2 to 7: mean size, largest relative", (gaps / np.maximum(theirs, 1))[:, 4].max(), 0.05),
    ]
    for entry in (*source["sizes"], *source["bypass"]):
        run = run_scenario(design, entry["scenario"])
        table, gap = _beside(endings.by_reason(run) if entry in source["sizes"] else _by_bypass(run), entry["cells"])
        checks.append(Check(f"Table {entry['table']}: largest", gap, 0.05))
        tables.table(table, f"The source's table {entry['table']} ({name_of(design, run.scenario)}). {ERRORS}")
    tables.table(_characteristics(runs, theirs, ours, errors), f"The source's tables 2 to 7. {ERRORS}")

    mortality, mismatches, worst = _example_mortality(design, source)
    checks.append(Check("Examples: mortality p-values that differ in a printed digit", mismatches, 0))
    checks.append(Check("Examples: mortality predictive probabilities, largest", worst, 0.02))
    tables.table(
        mortality,
        "Mortality in the source's example trials. Ours are exact sums, and the published ones carry sampling noise. "
        "The source prints only summaries of free days, so those predictive probabilities cannot be recomputed.",
    )
    figure, (left, right) = plots.canvas(3.4, 2)
    plots.agreement(left, theirs[:, :4].ravel(), ours[:, :4].ravel(), errors[:, :4].ravel(), "Probabilities of success")
    plots.agreement(right, theirs[:, 4], ours[:, 4], errors[:, 4], "Mean size")
    about = f"""The source is *{source["source"]}*. Its figures rest on {source["trials"]:,} trials a scenario
        ({source["null_trials"]:,} for no effect), so a published probability has a Monte Carlo error of its own, up to
        {0.5 / np.sqrt(source["trials"]):.3f}."""
    caption = "Every entry of the source's tables 2 to 7. Bars are two of our Monte Carlo errors."
    return Reproduced(checks, about, tables, Exhibit(design), (figure, caption))


def _by_bypass(run: Run) -> endings.CrossTable:
    (breakdown,) = description_of(run.design).breakdowns(run.trials)
    return endings.cross(breakdown.rows, breakdown.columns)


def _characteristics(runs: Sequence[Run], theirs: Array, ours: Array, errors: Array) -> pd.DataFrame:
    rows, digits, labels = [], (3, 3, 3, 3, 0), description_of(runs[0].design).result_labels() | {"mean_n": "Mean size"}
    for run, published, estimates, ses in zip(runs, theirs, ours, errors, strict=True):
        effects = f"{100 * run.scenario.mortality_effect:g}, {run.scenario.survivor_effect:g}"
        rows.append([effects, "published", *(f"{x:,.{n}f}" for x, n in zip(published, digits, strict=True))])
        rows.append(["", "here", *map(with_error, map(Estimate, estimates, ses), digits)])
    return pd.DataFrame(rows, columns=["Effects (points, days)", "", *(labels[name] for name in _METRICS)])


def _beside(table: endings.CrossTable, cells: Any) -> tuple[pd.DataFrame, float]:
    """One of our cross-tables with the published rows between, and their largest difference."""
    rows, gaps = [], []
    for (label, ours), theirs in zip(table.items(), cells, strict=True):
        gaps += [abs((a.estimate if a else 0) - (b or 0)) for a, b in zip(ours.values(), theirs, strict=True)]
        rows.append([f"{label}, published", *("" if value is None else f"{value:.3f}" for value in theirs)])
        rows.append(["here", *(with_error(value) if value else "" for value in ours.values())])
    return pd.DataFrame(rows, columns=["", *table["Total"]]), max(gaps)


def _rule_of(design: Design) -> Any:
    return description_of(design).trial(or_planned(design, None)).rule


def _example_mortality(design: Design, source: Mapping[str, Any]) -> tuple[pd.DataFrame, int, float]:
    """The examples' mortality figures recomputed: a table, how many p-values differ, and the worst probability."""
    rule, rows, mismatches, gaps = _rule_of(design), [], 0, []
    rules, early_looks = rule.method.rules, description_of(design).layout.looks[: rule.early_looks]
    for example, n, died, followed, printed_p, *printed in source["examples"]:
        deaths, known = np.array(died, float), np.array(followed, float)
        p = ndtr(-pooled_z(deaths[0], known[0], deaths[1], known[1]))
        ours = "<0.001" if p < 0.001 else f"{p:.{len(printed_p) - 2}f}"
        mismatches += ours != printed_p
        row = [f"{example}: {n:,}" + (" final" if printed[0] is None else ""), printed_p, ours]
        z_now = rules.z_early if n in early_looks else rules.z_mortality
        for theirs, size, z in zip(printed, (n, design.max_n), (z_now, rules.z_mortality), strict=True):
            if theirs is None:
                row += ["", ""]
                continue
            chance = predictive_success(deaths, known, arm_sizes(size) - known, rule.method.priors.mortality_beta, z)
            gaps.append(abs(chance - float(theirs.lstrip("<>"))))
            row += [theirs, f"{chance:.3f}"]
        rows.append(row)
    pairs = [f"{what}, {who}" for what in ("p-value", "PP now", "PP max") for who in ("published", "here")]
    return pd.DataFrame(rows, columns=["Example: patients", *pairs]), mismatches, max(gaps)


def against_jags(design: Design, reference: Mapping[str, Any], draws: int) -> tuple[pd.DataFrame, float]:
    """The predictive probabilities on free days, and their largest difference in standard errors."""
    method, rows, scores = _rule_of(design).method._replace(exact=True, draws=draws), [], []
    for index, case in enumerate(reference["cases"]):
        counts, pending = np.array(case["counts"], float), np.array(case["pending"], float)
        rng = stream(np.uint64(design.simulation.seed), index, ANALYSIS)
        chances, errors = all_probabilities(rng, method, False, counts, pending)
        row = [f"{counts.sum():,.0f}"]
        for name in ("primary_now", "primary_max"):
            theirs, ours = Estimate(**case[name]), Estimate(getattr(chances, name), getattr(errors, name))
            scores.append(abs(ours.estimate - theirs.estimate) / max(np.hypot(ours.se, theirs.se), 1 / draws))
            row += [with_error(theirs), with_error(ours)]
        rows.append(row)
    columns = ["Known outcomes", "PP now, JAGS", "PP now, here", "PP max, JAGS", "PP max, here"]
    return pd.DataFrame(rows, columns=columns), max(scores)
