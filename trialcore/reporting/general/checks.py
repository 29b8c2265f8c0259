"""What a general design's report checks of its own methods: its estimates, its test and its approximations."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from trialcore.designs.general.dunnett_shares import limits_at
from trialcore.designs.general.estimation import effect_per_z, path_to
from trialcore.designs.general.planning import expected_limits, planned_limits, planned_rule, simulated_rule, sizes_at
from trialcore.designs.general.replay import replay
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import best_arm, effect_estimates
from trialcore.designs.general.timetable import planned_amount
from trialcore.designs.loading import load_design
from trialcore.display.text import chance, escape, listing, percent, sentence_case, with_error
from trialcore.engine.log import Verdict
from trialcore.reporting.general import words
from trialcore.reporting.general.characteristics import result_table
from trialcore.reporting.page import Page
from trialcore.sections import Changes
from trialcore.simulation.run import Run
from trialcore.simulation.what_if import as_promised, is_possible
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import mean_of

_WALD = (
    " Coverage is that of Wald's interval. The reported one is close to it, and covers better when counts are sparse."
)


def _tied_for_best(page: Page, trials: int) -> None:
    design: General = page.design
    gains = (0.0, *design._lead_scenario().gains())
    if design._controlled() or not words.is_multi_arm(design) or not any(gains):
        return
    tied = design._with_gains([0.0, *[min(gains) - max(gains)] * (len(gains) - 2)])
    if is_possible(design, {}, tied):
        first, second = map(escape, design._arms()[:2])
        page.say(
            "## If the best arms tie",
            f"""Suppose that {first} and {second} are truly alike, and that any other arm is worse by the widest gap in
            the leading scenario. One arm is then declared best in
            **{chance(page.run(tied, trials).metrics()["success"])}** of trials. That seldom gives patients a worse
            treatment, but it claims a difference that is not there, and the target for type I error does not cover
            it.""",
        )


def departures(page: Page, trials: int) -> None:
    design: General = page.design
    _tied_for_best(page, trials)
    lead = design._lead()
    others = design.endpoint.departures(design._truth(design._scenario(lead)), len(design.arms))
    cases = {name: lead | design._as_filed(changes) for name, changes in others.items()}
    if cases := {
        name: each for name, each in cases.items() if is_possible(design, {}, each) and design._leader() is not None
    }:
        page.say(
            "## If the effect takes another form",
            "The analysis is best for an effect of one form. Its type I error is the same for any, but its "
            "power may not be.",
        )
        page.table(
            result_table(
                design, page.runs([lead, *cases.values()], design.simulation.trials), ["As planned", *cases], "Effect"
            ),
            f"From {design.simulation.trials:,} trials a row. Monte Carlo errors in brackets.",
        )


def _chances_as_strong(design: General, run: Run, arm: int, truth: float, usable: Array) -> Array:
    """Under the true effect, that of a result as strong as each trial's. It is uniform if the adjustment is right."""
    rule = simulated_rule(design, run.scenario)
    limits = expected_limits(rule)
    columns = (run.trials[key][usable, arm - 1].tolist() for key in ("look", "z", "estimate", "se"))
    chances = []
    for look, z, estimate, se in zip(*columns, strict=True):
        path = path_to(design, limits, rule.expected[: look + 1], z)
        chances.append(path.as_strong(z + (truth - estimate) / effect_per_z(design, z, estimate, se)))
    return np.array(chances)


def estimation(page: Page, scenarios: Mapping[str, Changes]) -> None:
    design: General = page.design
    shared, rule = design._is_group_sequential(), design.boundaries or design.predictive
    scale, tail, rows, lacking = design.endpoint.scale(), rule.alpha / rule.sides if rule else 0.025, [], 0.0
    for name, scenario in scenarios.items():
        run = page.run(scenario, design.simulation.trials)
        (estimate, se, truth), arm = effect_estimates(design, run.scenario, run.trials), best_arm(run.scenario)
        rows.append({"Scenario": sentence_case(name), "Truth": words.effect_text(scale.shown(float(truth)))})
        if math.isnan(truth) or not (usable := se > 0).any():
            continue
        lacking, error = max(lacking, 1 - usable.mean()), (estimate - truth)[usable]
        patients = run.trials["enrolled"][usable][:, [0, arm]].T
        if shared:  # whose estimates leave out those still in follow-up
            fractions = planned_rule(design).expected[run.trials["look"][usable, arm - 1]]
            patients = np.outer(sizes_at(design, arm, planned_amount(design)), fractions)
        half = -stdtrit(design.endpoint.degrees_of_freedom(*patients), tail) * se[usable]
        digits = max(3 - math.ceil(math.log10(np.median(se[usable]))), 0)
        rows[-1] |= {"Bias": with_error(mean_of(error), digits), "Coverage": with_error(mean_of(np.abs(error) <= half))}
        if design.looks and shared:
            chances = _chances_as_strong(design, run, arm, float(truth), usable)
            rows[-1]["Adjusted: too favourable"] = with_error(mean_of(chances < 0.5))
            rows[-1]["Adjusted: coverage"] = with_error(mean_of((tail <= chances) & (chances <= 1 - tail)))
    page.say(
        """The final analysis therefore adds an adjusted estimate, which ought to be too favourable half the time, and
        an adjusted interval. Here both are worked out to first order, at the expected information, from the outcomes
        known at the verdict."""
        * bool(design.looks and shared)
        + " They do not count on a non-binding futility rule, so obeying one can lower the coverage."
        * bool(as_promised(design) and shared)
    )
    whose = (
        " of the best arm" * words.is_multi_arm(design)
        if design._controlled()
        else f" of the best other arm against {design._arms()[0]},"
    )
    page.table(
        pd.DataFrame(rows).fillna(""),
        f"The {scale.name.lower()}{whose} and its "
        f"{percent(round(1 - 2 * tail, 10))} interval, from {design.simulation.trials:,} trials a row."
        + (_WALD if design.endpoint.READ_AS == "flag" and design.endpoint.interval_follows_test() else "")
        + " Bias is that of its logarithm." * scale.ratio
        + f" Up to {lacking:.2%} of trials give no estimate, and are left out." * bool(lacking)
        + " Monte Carlo errors in brackets.",
    )


def approximations(page: Page) -> None:
    design: General = page.design
    rule, limits = planned_rule(design), planned_limits(design)
    page.say(
        f"""Each simulated trial makes the real test: {escape(design.endpoint.words(bool(design._margin())).test)}.
        Its boundaries follow its own information, by numerical integration. They rest on a **normal approximation** to
        z, whose error is the gap between the next table's columns."""
    )
    unruled = {"assumptions.overrule_futility": not rule.binding} if design._tests().futility else {}
    (null,) = page.runs([design._null()], design=load_design(design, unruled))
    won, each = null.trials["verdict"] == Verdict.BENEFIT, design._tests().multiplicity != "dunnett"
    rows = []
    for look, name in enumerate(words.analyses(design)):
        by_now = won & (null.trials["look"] <= look)
        found = mean_of(by_now.mean(axis=1) if each else by_now.any(axis=1))
        rows.append([name, f"{limits.spent[look] / (1 if each else limits.shares[look]):.5f}", with_error(found, 5)])
    whose = (" of one arm" if each else " of any arm") * words.is_multi_arm(design)
    page.table(
        pd.DataFrame(rows, columns=["By", "Normal theory", "Simulated"]),
        f"The chance of a false win{whose}. Theory is at the planned information, and the simulation is of "
        f"{len(null.trials):,} trials, with any non-binding futility rule ignored. Monte Carlo errors in brackets.",
    )
    if len(rule.loadings) and design.looks:
        trials, gap = page.either(12, 3), 0.0
        for number in range(trials):
            trial = replay(design, null.scenario, number)
            tuned = limits_at(rule, trial.log.look, trial.log.fraction, exact=False).uppers
            gap = max(gap, np.abs(np.minimum(tuned, 8) - np.minimum(trial.limits().uppers, 8)).max())
        page.say(
            f"""Dunnett's boundary is slow to solve. The *exact* path solves it for each trial, as real analyses do. The
            *tuned* path **keeps each comparison's planned share** of the alpha spent. Over {trials} simulated trials
            the two never differed by more than {gap:.4f} in z. This report uses the **{design.simulation.method}**
            path, which the field `simulation.method` selects."""
        )


def amended(old: General, new: General) -> list[str]:
    added = [arm for arm in new.arms if arm.name not in old._arms()]
    if late := [arm.name for arm in added if not arm.opens_at]:
        return [
            f"The design has {listing(late)} open from the start. If the trial has begun, give an added arm its "
            "opens_at, so that it is compared with concurrent controls."
        ]
    if not added or not new.boundaries or new.boundaries.multiplicity == "none":
        return []
    return [
        f"Adding {listing(arm.name for arm in added)} lowers the other arms' share of alpha. This chapter "
        "simulates the "
        "new design from its start, but what they spent at earlier looks stays spent. They may then have much less "
        "power than it shows, or none, and the familywise error may be higher. With boundaries.multiplicity set to "
        "none, each arm keeps its own level."
    ]
