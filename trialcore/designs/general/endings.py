"""How a general design's simulated trials end, and how their estimates fare."""

import math

import numpy as np
from scipy.special import stdtrit

from trialcore.designs.base import sizes
from trialcore.designs.endings import Ending, Estimand, EstimateCheck, Story
from trialcore.designs.general import summary, words
from trialcore.designs.general.estimation import effect_per_z, estimated_effect
from trialcore.designs.general.fields import Scenario
from trialcore.designs.general.planning import expected_limits, planned_limits, planned_rule, simulated_rule, sizes_at
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit
from trialcore.designs.general.timetable import planned_amount
from trialcore.designs.limits import stagewise_path
from trialcore.display.text import effect_text
from trialcore.engine.log import Verdict
from trialcore.stats.arrays import Array


def endings(design: General, trials: Array) -> dict[str, Ending]:
    """As an interim look would tell it, when two arms end the trial together."""
    measures, results, labels = summary.measures(design, trials), words.results(design), words.verdicts(design)
    analyses = crossable = sizes(design)
    if design._is_group_sequential() and not words.is_multi_arm(design):
        crossable = tuple(np.array(analyses)[np.isfinite(planned_limits(design).uppers)].tolist())
    won = measures["success"]
    alike = measures.get("equivalence", np.zeros_like(won))
    futile = measures["futility"] & ~alike
    harmful = measures["harm"] & ~won & ~futile & ~alike

    found = {benefit(design): Ending(won, crossable)}
    if "harm" in results:
        found[labels[Verdict.HARM]] = Ending(harmful, crossable)
    if "equivalence" in results:
        found["Equivalence"] = Ending(alike, crossable)
    if "futility" in results:
        found["Futility"] = Ending(futile, analyses if design.posterior else analyses[:-1])
    undecided_at = analyses if design.predictive or design._is_platform() else analyses[-1:]
    return found | {labels[Verdict.NO_DIFFERENCE]: Ending(~(won | harmful | futile | alike), undecided_at)}


def drops(design: General, trials: Array) -> dict[str, Array]:
    if not words.is_multi_arm(design) or not (design._rule().futility or design._rule().shows_harm()):
        return {}
    dropped = np.isin(trials["verdict"], (Verdict.FUTILITY, Verdict.HARM))
    at_look = np.where(dropped, np.array([*design.looks, 0])[trials["look"]], 0)
    return dict(zip(design._arms()[design._controlled() :], at_look.T, strict=True))


def stories(design: General) -> list[Story]:
    rule, final, wins = design._rule(), len(design.looks), benefit(design)
    told = "have such a verdict" if words.is_multi_arm(design) else "end this way"

    def won(title: str, early: bool) -> Story:
        def fits(trials: Array) -> Array:
            return np.any((trials["verdict"] == Verdict.BENEFIT) & ((trials["look"] < final) == early), axis=1)

        return Story(title, fits, told)

    def not_won(title: str, verdict: Verdict) -> Story:
        def fits(trials: Array) -> Array:
            return (trials["verdict"] == verdict).any(axis=1) & (trials["verdict"] != Verdict.BENEFIT).all(axis=1)

        return Story(title, fits, told)

    found = []
    if design.looks:
        found.append(
            won("A stop for expected success, and a win" if design.predictive else f"{wins} at an early look", True)
        )
    found.append(won(f"{wins} at the {'maximum size' if design.predictive else 'final analysis'}", False))
    if design.posterior and design.posterior.equivalence:
        found.append(not_won("Equivalence", Verdict.EQUIVALENCE))
    if rule.futility:
        found.append(not_won("Futility", Verdict.FUTILITY))
    if rule.shows_harm() and design._controlled():
        found.append(not_won(words.verdicts(design)[Verdict.HARM], Verdict.HARM))
    return [*found, not_won("No verdict" if design.posterior else "No significant result", Verdict.NO_DIFFERENCE)]


def estimand(design: General) -> Estimand:
    scale, rule, notes = design.endpoint.scale(), design.boundaries or design.predictive, []
    name = scale.name.lower()
    if not design._controlled():
        name += f" of the best other arm against {design._arms()[0]}"
    elif words.is_multi_arm(design):
        name += " of the best arm"
    if design.endpoint.READ_AS == "flag" and design.endpoint.interval_follows_test() and not design._has_a_model():
        notes.append(
            "Coverage is that of Wald's interval. The reported one is close to it, and covers better when counts are "
            "sparse."
        )
    if scale.ratio:
        notes.append("Bias is that of its logarithm.")
    return Estimand(name, rule.alpha / rule.sides if rule else 0.025, " ".join(notes))


def estimate_check(design: General, scenario: Scenario, trials: Array, arm: int, adjusted: bool) -> EstimateCheck:
    """For an arm's comparison with the first. No trial is usable if its effect has no one true value."""
    truth = estimated_effect(design, scenario, arm)
    column = arm - design._controlled()
    usable = (trials["se"][:, column] > 0) & math.isfinite(truth)
    shown, kept = effect_text(design.endpoint.scale().shown(truth)), trials[usable]
    if not len(kept):
        return EstimateCheck(shown, usable, np.zeros(0), np.zeros(0, bool))
    errors, se = kept["estimate"][:, column] - truth, kept["se"][:, column]
    patients = kept["enrolled"][:, [0, arm]].T
    if design._is_group_sequential():  # whose estimates leave out those still in follow-up
        fractions = planned_rule(design).expected[kept["look"][:, column]]
        patients = np.outer(sizes_at(design, arm, planned_amount(design)), fractions)
    half_width = -stdtrit(design.endpoint.degrees_of_freedom(*patients), estimand(design).tail) * se
    as_strong = None
    if adjusted and design.looks and design._is_group_sequential():
        as_strong = _chances_as_strong(
            design, scenario, kept[: design.simulation.trials], column, truth
        )  # each is an integral
    digits = int(np.clip(3 - math.ceil(math.log10(np.median(se))), 0, 4))
    return EstimateCheck(shown, usable, errors, np.abs(errors) <= half_width, digits, as_strong)


def _chances_as_strong(design: General, scenario: Scenario, trials: Array, column: int, truth: float) -> Array:
    rule = simulated_rule(design, scenario)
    limits, chances = expected_limits(rule), []
    for look, z, estimate, se in zip(
        *(trials[key][:, column].tolist() for key in ("look", "z", "estimate", "se")), strict=True
    ):
        path = stagewise_path(limits, rule.expected[: look + 1], z, two_sided=design._tests().sides == 2)
        chances.append(path.as_strong(z + (truth - estimate) / effect_per_z(design, z, estimate, se)))
    return np.array(chances)
