"""What a trial's earlier looks make of this analysis's boundaries."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trialcore.analysis.course import Course
from trialcore.analysis.general.evidence import counted, whole_information
from trialcore.analysis.general.standing import Standing
from trialcore.analysis.unrecorded import OFF_SCHEDULE
from trialcore.designs.base import sizes
from trialcore.designs.general.aiming import aims_for
from trialcore.designs.general.dunnett_shares import limits_at
from trialcore.designs.general.planning import planned_limits
from trialcore.designs.general.platform import tests_of
from trialcore.designs.general.spec import General
from trialcore.engine.rules.boundaries import GroupSequential, Limits, alpha_due
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.errors import InputError
from trialcore.patients.cohort import PENDING
from trialcore.stats.arrays import Array

_OVERSPENT = 1.2  # times alpha; Haybittle and Peto's rule with an unadjusted final test stays under it


class Schedule(NamedTuple):
    """The analyses so far, the last being this one. The rule has a place for each, and for each that is to come."""

    looks: list[int]
    fractions: Array
    rule: GroupSequential
    limits: Limits
    notes: list[str]


class _Row(NamedTuple):
    look: int
    fraction: float
    upper: float
    floor: float
    z_power: float = math.nan
    aim: float = math.nan
    latest: float = 1.0


def _as_planned(design: General, rule: GroupSequential, look: int, fraction: float | None = None) -> _Row:
    at = sizes(design).index(look)
    fraction = fraction or rule.expected[at]
    return _Row(look, fraction, rule.given[at], rule.floors[at], rule.z_powers[at], rule.aims[at], rule.latest[at])


def _with_unrecorded(design: General, rule: GroupSequential, course: Course, rows: list[_Row]) -> list[_Row]:
    """A look that left no record has the information that its count implies."""
    if design._follows_events():
        proportional = design.timed_by == "events"
    else:
        proportional = design.timed_by == "outcomes" or not design.endpoint.horizon
    for look, count in sorted(course.held().items()):
        if abs(count - look) > OFF_SCHEDULE * look and (design._is_platform() or not proportional):
            raise InputError(
                f"looks-held: in this design a count of {count:,}, so far from the planned {look:,}, does not tell the "
                "look's information. Run `trialcore interim` with that look's --cutoff, and give its record"
            )
        row, place = _as_planned(design, rule, look), sum(each.look < look for each in rows)
        if place == len(rows) or math.isinf(row.fraction):  # the arm had ended by then, or had not begun
            continue
        least, most = (rows[place - 1].fraction if place else 0.0), rows[place].fraction
        fraction = min(max(row.fraction * count / look, least + LEAST_STEP / 4), most - LEAST_STEP / 4)
        rows = [*rows[:place], row._replace(fraction=fraction), *rows[place:]]
    return rows


def _still_to_come(design: General, rule: GroupSequential, now: _Row) -> list[_Row]:
    """A look that has been overtaken is left out, and the final analysis is put off."""
    if now.look == design._last_look():
        return []
    looks = [_as_planned(design, rule, look) for look in design.looks if look > now.look]
    final = _as_planned(design, rule, design._last_look())
    final = final._replace(fraction=max(final.fraction, now.fraction + LEAST_STEP))
    return [*(row for row in looks if now.fraction + LEAST_STEP < row.fraction < final.fraction), final]


def _refuse_overspending(design: General) -> None:
    """Critical values that the file gives in full need not spend the alpha that it gives."""
    if design._tests().z is None or design._is_platform():
        return
    limits, tests = planned_limits(design), design._tests()
    if (spent := tests.sides * limits.spent[-1] / limits.shares[-1]) > _OVERSPENT * tests.alpha:
        raise InputError(
            f"boundaries.z: these critical values spend an alpha of {spent:.3g}, and boundaries.alpha is "
            f"{tests.alpha:g}. State the true alpha, or leave out the final value to have it solved"
        )


def has_all_information(design: General, course: Course, look: int, t: float, arm: int = 1) -> bool:
    """Such a look is the final analysis, since it would leave nothing for a later one to spend or to learn."""
    if min(t, _as_planned(design, tests_of(design, arm), look).latest) >= 1:
        return True
    all_enrolled = counted(design, course)[1] >= design._last_look() and not design._is_platform()
    return all_enrolled and not design._follows_events() and not (course.patients.status == PENDING).any()


def schedule_of(
    design: General, course: Course, standing: Standing, look: int | None, t: float, arm: int = 1
) -> Schedule:
    """A boundary on record stands, whatever was amended since. That of a new ``look`` follows from its information.

    Only in a platform does it depend on the ``arm``.
    """
    _refuse_overspending(design)
    rule, notes, rows = tests_of(design, arm), [], recorded_rows(design, course, arm)
    if any(later.fraction <= earlier.fraction for earlier, later in pairwise(rows)):
        raise InputError("previous: each look must have more information than the one before")
    if look is not None:
        rows.append(_as_planned(design, rule, look, max(t, (rows[-1].fraction if rows else 0) + LEAST_STEP)))
    rows = _with_unrecorded(design, rule, course, rows)
    if rule.binding and (standing.unbound or (course.held() and not course.obeyed)):
        why = "The trial went on from a verdict of futility" if standing.unbound else "A look has no record"
        notes.append(f"{why}, so the boundary does not count on the binding futility rule.")
        if not standing.unbound:
            notes[-1] += " Give the record, or say with --obeyed that the rule did not call for a stop there."
        rule = rule._replace(binding=False)
    count, ahead = len(rows), _still_to_come(design, rule, rows[-1])
    looks, fractions, given, floors, z_powers, aims, latest = map(np.array, zip(*rows, *ahead, strict=True))
    shares = np.full(len(given), rule.shares[-1])
    rule = rule._replace(
        given=given, floors=floors, z_powers=z_powers, aims=aims, latest=latest, shares=shares, expected=fractions
    )
    if look in design.looks and design._tests().aims_at_boundaries():
        rule = _aimed_again(rule, count - 1)
    limits = limits_at(rule, np.arange(count), fractions[:count])
    if design._is_platform() and (past := count - (look is not None)):
        notes += _overspent(design, arm, rule, fractions[:past], limits.spent[past - 1], look is not None)
    if math.isinf(limits.uppers[-1]) and math.isnan(given[count - 1]):
        notes.append("No alpha is left to spend here, so no result can be significant.")
    return Schedule(looks[:count].tolist(), fractions[:count], rule, limits, notes)


def limits_ahead(rule: GroupSequential) -> Limits:
    """Of every analysis of a `Schedule`'s rule, if those to come are held as planned."""
    return limits_at(rule, np.arange(len(rule.expected)), rule.expected)


def _aimed_again(rule: GroupSequential, now: int) -> GroupSequential:
    """At the boundaries that this trial has ahead of it, which are not quite the planned ones."""
    z_powers = np.where(np.arange(len(rule.expected)) >= now, rule.z_powers, np.nan)
    aims = aims_for(
        rule.expected,
        z_powers,
        np.nan_to_num(rule.aims),
        rule.binding,
        lambda aims: limits_ahead(rule._replace(aims=aims)),
    )
    return rule._replace(aims=aims)


def _overspent(
    design: General, arm: int, rule: GroupSequential, fractions: Array, used: float, going: bool
) -> list[str]:
    """Adding an arm lowers the others' share of alpha, perhaps after they have spent it."""
    name, whole = design._arms()[arm], rule.alpha * rule.shares[-1]
    cure = "To keep each arm's own level, set boundaries.multiplicity to none; the familywise error is then higher."
    if used > 1.01 * whole or (going and used >= whole and rule.shares[-1] < 1):
        said = (
            f"{name} has already spent an alpha of {used:.4f}, and the design now allows it {whole:.4f} in all. {cure}"
        )
        if going and rule.shares[-1] < 1:
            raise InputError(f"previous: {said}")
        return [said] * (rule.shares[-1] < 1).item()
    due = alpha_due(rule, np.arange(len(fractions)), fractions)[-1] * rule.shares[-1]
    spends = design._tests().z is None and design._tests().shape is None
    return [
        f"{name} has spent an alpha of {used:.4f}, where the design now allows {due:.4f} by then, so its later "
        f"boundaries are stricter than the report's. {cure * bool(rule.shares[-1] < 1)}".strip()
    ] * bool(spends and going and used > 1.1 * due + 1e-5)


def recorded_rows(design: General, course: Course, arm: int) -> list[_Row]:
    """A platform's arm has its own figures or, from before the trial became one, those that all arms shared."""
    rows, name = [], design._arms()[arm]
    for entry in course.looks:
        own = (entry.arms or {}).get(name)
        figures = entry.information, (entry.boundaries or (None, None))[1], entry.futility_bound
        information, upper, floor = (
            (own.information, own.boundary, own.futility_bound) if own and entry.rule else figures
        )
        if information and (own or not design._is_platform()):
            fraction = information / whole_information(design, arm)
            rows.append(
                _Row(entry.look, fraction, math.inf if upper is None else upper, -math.inf if floor is None else floor)
            )
    return rows
