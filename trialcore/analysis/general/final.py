"""The final tests, and estimates that allow for the looks."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.course import Course
from trialcore.analysis.effects import Effect
from trialcore.analysis.general.evidence import by_arm, compared, effects_at, fraction_of, plain_effect, plain_interval
from trialcore.analysis.general.history import Schedule, schedule_of
from trialcore.analysis.general.sight import concurrent, spans_of, until_closed
from trialcore.analysis.general.standing import Standing, standing_of
from trialcore.analysis.primary import compare_endpoint, ended_early, one_sided, unheeded_harm
from trialcore.analysis.results import Test
from trialcore.designs.general.estimation import path_to
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit
from trialcore.display.text import listing
from trialcore.engine.rules.rule import LEAST_STEP


class _Ending(NamedTuple):
    """Of one arm."""

    own: pd.DataFrame  # it and its controls
    schedule: Schedule
    row: int  # that of the analysis that gave it its verdict
    first_crossing: int  # the same, or that of an earlier stop for benefit or harm that was overruled


def _endings(design: General, known: pd.DataFrame, course: Course, standing: Standing) -> dict[int, _Ending]:
    (spans, _), active, found, schedule = spans_of(design, course, standing), standing.active(design), {}, None
    for arm in design._contenders():
        own = concurrent(known, spans[arm]) if spans else until_closed(design, known, course, standing, arm)
        if spans or schedule is None:
            ending = [arm] * (arm in active) if spans else active
            t = fraction_of(design, own if spans else known, ending) if ending else 0.0
            schedule = schedule_of(design, course, standing, design._last_look() if ending else None, t, arm)
        row = schedule.looks.index(standing.left[arm].look) if arm in standing.left else len(schedule.looks) - 1
        crossing = schedule.looks.index(standing.crossed[arm]) if arm in standing.crossed else row
        found[arm] = _Ending(own[own.arm.isin([0, arm])], schedule, row, crossing)
    return found


def _platform_notes(design: General, course: Course, standing: Standing) -> list[str]:
    enrolled, names = by_arm(design, course.patients), design._arms()
    short = [
        f"{names[arm]} has {enrolled[arm]:,} of its {most:,} patients"
        for arm in standing.active(design)
        if (most := design._arm(arm).max_n) and 0 < enrolled[arm] < most and not course.complete(design)
    ]
    early = (
        f"{listing(short)}, and this is taken as the final analysis. While the trial goes on, use `trialcore interim`."
    )
    return [*spans_of(design, course, standing)[1], *([early] if short else [])]


def final(design: General, known: pd.DataFrame, course: Course) -> tuple[list[Test], list[str]]:
    standing, names, tests = standing_of(design, course), design._arms(), []
    endings = _endings(design, known, course, standing)
    notes = [*dict.fromkeys(note for each in endings.values() for note in each.schedule.notes)]
    notes += _platform_notes(design, course, standing) if design._is_platform() else ended_early(design, course)
    for arm, ending in endings.items():
        z, name, schedule = compared(design, ending.own, arm)[0], names[arm], ending.schedule
        overall, upper, label = z, schedule.limits.uppers[ending.row], f", {name}" * (len(names) > 2)
        if (entry := standing.left.get(arm)) and (entry.arms or {})[name].final:
            z = (entry.arms or {})[name].z
            notes += [f"The test of {name} is that on record; z is now {overall:.3f}."] * (abs(z - overall) > 5e-4)
        elif entry:
            z, said = (then := (entry.arms or {})[name]).z, then.decision
            who = f"{name} left" if label else "The trial stopped"
            notes.append(
                f"{who} for {said} at the look at {entry.look:,}, and the test is that look's. The estimates use all "
                f"outcomes, on which z is {overall:.3f}."
            )
            if entry is not course.stop:
                notes[-1] += " They leave out controls who were randomized after it left."
        if ending.first_crossing < ending.row:
            notes.append(
                f"{name} went on after crossing a boundary at the look at {standing.crossed[arm]:,}. Its adjusted "
                "figures put all outcomes in that look's place, so their p-value can disagree with the test."
            )
        unopened = design._is_platform() and not (course.patients.arm == arm).any()
        if unopened:
            notes.append(f"{name} has not opened.")
        elif plain_interval(design, ending.own, arm, schedule.rule.alpha) is None:
            notes.append(f"For {name}, the outcomes are too few, too alike or too far apart to give an interval.")
        tests.append(one_sided(benefit(design) + label, z, ndtr(-upper), None if unopened else z >= upper))
        if schedule.rule.two_sided:
            tests.append(one_sided("Harm" + label, -z, ndtr(-upper), None if unopened else z <= -upper))
        else:
            notes += unheeded_harm(name, overall)
    return tests, notes


def effects(design: General, known: pd.DataFrame, course: Course, adjusted: bool) -> dict[str, Effect]:
    standing, found = standing_of(design, course), {}
    for (arm, ending), contrast in zip(
        _endings(design, known, course, standing).items(), design._contrasts(), strict=True
    ):
        if design._is_platform() and arm > 1 and not (course.patients.arm == arm).any():
            continue
        effect = plain_effect(design, ending.own, arm, ending.schedule.rule.alpha, design._tests().sides)
        found[contrast] = _adjusted(design, effect, arm, ending, arm in standing.left) if adjusted else effect
    return found


def _adjusted(design: General, effect: Effect, arm: int, ending: _Ending, left: bool) -> Effect:
    pair, (_, fractions, rule, limits, _), _, row = ending
    z = effect.z
    tail = rule.alpha * float(rule.shares[-1] if left else limits.shares[-1])
    effect = effect._replace(adjusted_confidence=1 - 2 * tail)
    if row == 0:  # no earlier look to allow for
        interval = plain_interval(design, pair, arm, tail)
        return effect._replace(adjusted_estimate=effect.estimate, adjusted_ci=interval, adjusted_p_value=effect.p_value)
    # Outcomes that came in after a stop take the place of that look's, as in Whitehead's deletion method.
    now = max(fraction_of(design, pair, [arm]), fractions[row - 1] + LEAST_STEP)
    path = path_to(design, limits, np.r_[fractions[:row], now], z)
    above = path.as_strong(0.0)
    # Under an effect that gives z some mean, the data's own z is the rest.
    median, *ends = (z - path.mean_at(chance) for chance in (0.5, tail, 1 - tail))
    return effect._replace(
        adjusted_estimate=(effects_at(design, pair, arm, median) or (None,))[0],
        adjusted_ci=effects_at(design, pair, arm, *ends),
        adjusted_p_value=float(above if effect.sides == 1 else 2 * min(above, 1 - above)),
    )


def comparisons(design: General, known: pd.DataFrame) -> list[Comparison]:
    """With one new arm, free days are also compared by ranks, as in the other families."""
    if not design._scores_free_days() or len(design.arms) > 2 or design._is_platform():
        return []
    return [compare_endpoint(design, known, known.arm == 1)]
