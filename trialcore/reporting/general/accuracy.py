"""How far the tuned path is from the exact one, and a platform's tests from their level, for this very design."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from trialcore.designs.general.judging import judge
from trialcore.designs.general.platform import own_tests, planned_limits_of
from trialcore.designs.general.priors import prior_of
from trialcore.designs.general.replay import Replay, replay
from trialcore.designs.general.spec import General
from trialcore.designs.loading import load_design
from trialcore.display.text import escape, sentence_case, with_error
from trialcore.engine.log import P_EQUIVALENT, P_FUTILE, P_SUCCESS_AT_MAX, P_SUCCESS_NOW, P_WINS, Verdict
from trialcore.reporting.general import bayesian_words, words
from trialcore.reporting.page import Page
from trialcore.stats.doubt import tolerance
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import mean_of

_KINDS = {
    "superiority": P_WINS,
    "inferiority": P_WINS,
    "equivalence": P_EQUIVALENT,
    "futility": P_FUTILE,
    "expected success": P_SUCCESS_NOW,
}


def approximations(page: Page) -> None:
    design: General = page.design
    if (prior := prior_of(design)) is None:
        return _platform_levels(page)
    tuned, exact = design.endpoint.path_words(prior, bool(design.predictive))
    page.say(
        f"""Bulk simulation can take the *tuned* path: it **{tuned}**."""
        + """ Where the data are too sparse for that to settle a verdict, it samples until they do."""
        * (design.endpoint.READ_AS not in ("flag", "number") and not (design.posterior and design._follows_events()))
        + f" Real analyses and the example trials take the *exact* path: it {exact}."
        + f" This report uses the **{design.simulation.method}** path, which the field `simulation.method` selects."
    )
    on_tuned: Any = load_design(design, {"simulation.method": "tuned"})
    _near_thresholds(page, on_tuned)
    _whole_trials(page)


def _nearest(
    trials: list[Replay], kind: int, thresholds: tuple[float | None, ...], count: int
) -> list[tuple[Replay, int, int]]:
    """Trial, row and arm, for the figures that lie nearest to their threshold on the normal scale."""
    found = [
        (abs(ndtri(np.clip(figure, 1e-9, 1 - 1e-9)) - ndtri(limit)), index, row, arm)
        for index, trial in enumerate(trials)
        for row, look in enumerate(trial.log.look)
        if (limit := (*thresholds, None)[look])
        for arm in np.flatnonzero(trial.log.judged[row])
        if not math.isnan(figure := trial.log.figures[row, kind, arm])
    ]
    once = {(index, row): arm for _, index, row, arm in sorted(found, reverse=True)}
    order = dict.fromkeys((index, row) for _, index, row, _ in sorted(found))
    return [(trials[index], row, int(once[index, row])) for index, row in order][:count]


def _near_thresholds(page: Page, design: General) -> None:
    count, draws, rng = (
        page.either(100, 10),
        page.either(40_000, 4000),
        stream(np.uint64(design.simulation.seed), 0, ANALYSIS),
    )
    trials = [
        replay(design, scenario, n)
        for scenario in dict.fromkeys((design._lead_scenario(), design._scenario({})))
        for n in range(count)
    ]
    rows, missed = [], False
    for clause in bayesian_words.clauses(design):
        kind, gaps = (
            P_SUCCESS_AT_MAX if design.predictive and clause.reason == "futility" else _KINDS[clause.reason],
            [],
        )
        for trial, row, arm in _nearest(trials, kind, clause.thresholds, page.either(12, 2)):
            look, judged = trial.log.look[row], np.flatnonzero(trial.log.judged[row]).tolist()
            exact = judge(design, trial.sight(design, row), look, judged, draws, rng)
            dropped = (exact.verdicts == Verdict.HARM) != (trial.log.verdict[row] == Verdict.HARM)
            if design._controlled() or not dropped.any() or dropped[arm]:  # or the two are among different arms
                gap = abs(exact.figures[kind, arm] - trial.log.figures[row, kind, arm])
                gaps += [(gap, exact.error(kind, arm), tolerance(clause.thresholds[look] or 0))] * bool(gap >= 0)
        if gaps:
            over = sum(gap > allowed + 3 * se for gap, se, allowed in gaps)
            (largest, se, _), missed = max(gaps), missed or bool(over)
            rows.append(
                [
                    sentence_case(clause.reason),
                    str(len(gaps)),
                    f"{np.mean([x[0] for x in gaps]):.4f}",
                    f"{largest:.4f} ({se:.4f})",
                    str(over),
                ]
            )
    if rows:
        page.table(
            pd.DataFrame(rows, columns=["Threshold for", "Looks", "Mean gap", "Largest gap", "Out of tolerance"]),
            f"The tuned probability against the exact, at the looks of {len(trials):,} simulated trials "
            "that came nearest "
            f"to each threshold. The exact path took {draws:,} draws, and its Monte Carlo error is in brackets. The "
            "tolerance is 0.01, or 0.002 for a threshold beyond 0.02 or 0.98, plus three such errors.",
        )
    if missed and not page.quick:
        page.warn("The tuned path missed its tolerance at some of this design's looks. The table above counts them.")


def _whole_trials(page: Page) -> None:
    design: General = page.design
    trials, rows = min(page.either(200, 20), design.simulation.trials), []
    labels = {key: (label, 3) for key, label in words.results(design).items()} | {"mean_n": ("Mean size", 1)}
    for scenario in dict.fromkeys((design._lead_scenario(), design._scenario({}))):
        tuned, exact = (
            page.runs([scenario], trials, load_design(design, {"simulation.method": method}))[0].measures()
            for method in ("tuned", "exact")
        )
        for key, (label, digits) in labels.items():
            figures = tuned[key], exact[key], 1.0 * tuned[key] - exact[key]
            rows.append(
                [
                    sentence_case(words.scenario_name(design, scenario)),
                    label,
                    *(with_error(mean_of(x), digits) for x in figures),
                ]
            )
    page.table(
        pd.DataFrame(rows, columns=["Scenario", "Result", "Tuned", "Exact", "Difference"]),
        f"The same {trials:,} trials by both paths, the exact one with {design.simulation.draws:,} draws a look, whose "
        "noise makes it stop a little sooner. Monte Carlo errors in brackets.",
    )


def _platform_levels(page: Page) -> None:
    design: General = page.design
    rule, spec = own_tests(design), design._tests()
    page.say(
        f"""Each simulated trial makes the real test: {escape(design.endpoint.words(bool(design._margin())).test)}. Each
        arm's boundaries follow its own information. They rest on a **normal approximation** to z, whose error is the
        gap between the next table's columns."""
        + " The arms' common level is solved for the **planned overlap** of their controls, by quasi-Monte Carlo."
        * (spec.multiplicity == "dunnett" and words.is_multi_arm(design))
    )
    unruled = {"assumptions.overrule_futility": not rule.tests.binding} if spec.futility else {}
    (null,) = page.runs([design._null()], design=load_design(design, unruled))
    metrics = null.metrics()
    rows = [
        [name, f"{planned_limits_of(rule, design, arm).spent[-1]:.5f}", with_error(metrics[f"wins.{name}"], 5)]
        for arm, name in list(enumerate(design._arms()))[1:]
    ]
    page.table(
        pd.DataFrame(rows, columns=["Arm", "Normal theory", "Simulated"]),
        f"The chance of a false win, from {len(null.trials):,} trials, with any non-binding futility rule "
        "ignored. Monte "
        "Carlo errors in brackets.",
    )
