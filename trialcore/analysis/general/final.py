"""The final tests, and estimates that allow for the looks."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.course import Course
from trialcore.analysis.effects import Effect
from trialcore.analysis.general.evidence import compared, fraction_of, values_of
from trialcore.analysis.general.history import Schedule, Standing, schedule_of, standing_of
from trialcore.analysis.primary import compare_endpoint, ended_early, one_sided, unheeded_harm
from trialcore.analysis.results import Test
from trialcore.designs.general.estimation import effect_per_z, path_to
from trialcore.designs.general.planning import planned_rule
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit
from trialcore.designs.general.trial import LEAST_STEP


class _Ending(NamedTuple):
    standing: Standing
    schedule: Schedule

    def row(self, arm: int) -> int:
        """That of the analysis that gave an arm its verdict."""
        left = self.standing.left
        return self.schedule.looks.index(left[arm].look) if arm in left else len(self.schedule.looks) - 1

    def first_crossing(self, arm: int) -> int:
        """The same, or that of an earlier stop for benefit or harm that was overruled."""
        look = self.standing.crossed.get(arm)
        return self.row(arm) if look is None else self.schedule.looks.index(look)


def _ending(design: General, known: pd.DataFrame, course: Course) -> _Ending:
    standing = standing_of(design, course)
    if active := standing.active(design):
        return _Ending(
            standing, schedule_of(design, course, standing, design._last_look(), fraction_of(design, known, active))
        )
    return _Ending(standing, schedule_of(design, course, standing, None, 0.0))


def _concurrent(known: pd.DataFrame, course: Course, standing: Standing, arm: int) -> pd.DataFrame:
    """An arm that left while others went on is compared with the controls who were randomized until then."""
    entry, everyone = standing.left.get(arm), course.patients
    if entry is None or entry is course.stop or everyone.randomized.isna().any():
        return known
    closed = np.sort(everyone.randomized)[min(entry.enrolled, len(everyone)) - 1]
    return known[known.randomized <= np.fmax(closed, everyone.randomized[everyone.arm == arm].max())]


def final(design: General, known: pd.DataFrame, course: Course) -> tuple[list[Test], list[str]]:
    ending, names, tests = _ending(design, known, course), design._arms(), []
    standing, schedule = ending
    notes = [*standing.notes, *schedule.notes, *ended_early(design, course)]
    for arm, name in list(enumerate(names))[1:]:
        z, estimate, se = compared(design, _concurrent(known, course, standing, arm), arm)
        overall, upper, label = z, schedule.limits.uppers[ending.row(arm)], f", {name}" * (len(names) > 2)
        if entry := standing.left.get(arm):
            z, said = (then := (entry.arms or {})[name]).z, then.decision
            who = f"{name} left" if label else "The trial stopped"
            notes.append(
                f"{who} for {said} at the look at {entry.look:,}, and the test is that look's. The estimates use all "
                f"outcomes, on which z is {overall:.3f}."
            )
            if entry is not course.stop:
                dated = course.patients.randomized.notna().all()
                notes[-1] += (
                    " They leave out controls who were randomized after it left"
                    + ", though the plan's further analyses do not" * bool(design.plan.analyses)
                    + "."
                    if dated
                    else " With no times of randomization, they use even the controls who came after it left."
                )
        if ending.first_crossing(arm) < ending.row(arm):
            notes.append(
                f"{name} went on after crossing a boundary at the look at {standing.crossed[arm]:,}. Its adjusted "
                "figures put all outcomes in that look's place, so their p-value can disagree with the test."
            )
        wald = (design.endpoint.scale().better * estimate + design._margin()) / se
        if not entry and design.endpoint.scale().ratio == design.endpoint.MARGIN_IS_RATIO and math.isfinite(wald):
            notes += [
                f"For {name}, the plain interval and the test take different standard errors, and so disagree in this "
                "close call. The test decides."
            ] * bool(ending.row(arm) == 0 and design.endpoint.READ_AS != "number" and (wald >= upper) != (z >= upper))
        if math.isnan(se):
            notes.append(f"For {name}, the outcomes are too few, too alike or too far apart to give an interval.")
        tests.append(one_sided(benefit(design) + label, z, ndtr(-upper), z >= upper))
        if schedule.rule.two_sided:
            tests.append(one_sided("Harm" + label, -z, ndtr(-upper), z <= -upper))
        else:
            notes += unheeded_harm(name, overall)
    return tests, notes


def effects(design: General, known: pd.DataFrame, course: Course | None) -> dict[str, Effect]:
    ending, found = course and _ending(design, known, course), {}
    for arm, contrast in enumerate(design._contrasts(), start=1):
        own = _concurrent(known, course, ending.standing, arm) if course and ending else known
        found[contrast] = _effect(design, own[own.arm.isin([0, arm])], arm, ending or None)
    return found


def _effect(design: General, pair: pd.DataFrame, arm: int, ending: _Ending | None) -> Effect:
    endpoint, rule, names = design.endpoint, planned_rule(design), design._arms()
    scale, sides, (z, estimate, se) = endpoint.scale(), design.boundaries.sides, compared(design, pair, arm)

    def shown(*values: float) -> Any:
        return None if np.isnan(values).any() else tuple(sorted(scale.shown(float(x)) for x in values))

    def plain_interval(tail: float) -> Any:
        half = -stdtrit(endpoint.degrees_of_freedom(len(pair)), tail) * se
        return shown(estimate - half, estimate + half)

    def p_value(above: float) -> float:
        return float(above if sides == 1 else 2 * min(above, 1 - above))

    arms = {}
    for each in (arm, 0):
        values = values_of(design, pair[pair.arm == each])
        arms[names[each]] = {"Patients": f"{len(values):,}"} | (endpoint.described(values) if len(values) else {})
    (middle,), level = shown(estimate) or (None,), 1 - 2 * rule.alpha
    plain = float(sides * ndtr(-z if sides == 1 else -abs(z)))
    effect = Effect(scale.name, scale.shown(0), middle, plain_interval(rule.alpha), level, z, plain, sides, arms)
    effect = effect._replace(margin=design.boundaries.margin)
    if ending is None:
        return effect
    row, (_, fractions, _, limits, _) = ending.first_crossing(arm), ending.schedule
    tail = rule.alpha * float(rule.shares[-1] if arm in ending.standing.left else limits.shares[-1])
    effect = effect._replace(adjusted_confidence=1 - 2 * tail)
    if row == 0:  # no earlier look to allow for
        return effect._replace(adjusted_estimate=middle, adjusted_ci=plain_interval(tail), adjusted_p_value=plain)
    # Outcomes that came in after a stop take the place of that look's, as in Whitehead's deletion method.
    now = max(fraction_of(design, pair, [arm]), fractions[row - 1] + LEAST_STEP)
    path = path_to(design, limits, np.r_[fractions[:row], now], z)
    step = effect_per_z(design, z, estimate, se)
    median, *ends = (estimate + step * (path.mean_at(chance) - z) for chance in (0.5, tail, 1 - tail))
    return effect._replace(
        adjusted_estimate=(shown(median) or (None,))[0],
        adjusted_ci=shown(*ends),
        adjusted_p_value=p_value(path.as_strong(0.0)),
    )


def comparisons(design: General, known: pd.DataFrame) -> list[Comparison]:
    """With one new arm, free days are also compared by ranks, as in the other families."""
    if not design._scores_free_days() or len(design.arms) > 2:
        return []
    return [compare_endpoint(design, known, known.arm == 1)]
