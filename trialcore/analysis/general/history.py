"""What a trial's earlier looks make of this analysis's boundaries."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trialcore.analysis.course import Course
from trialcore.analysis.general.evidence import whole_information
from trialcore.analysis.general.standing import Standing
from trialcore.designs.base import sizes
from trialcore.designs.general.boundaries import Limits, Tests, alpha_due, limits_at
from trialcore.designs.general.platform import tests_of
from trialcore.designs.general.spec import General
from trialcore.designs.general.trial import LEAST_STEP
from trialcore.display.text import listing
from trialcore.errors import InputError
from trialcore.stats.arrays import Array


class Schedule(NamedTuple):
    """The analyses so far, the last being this one. The rule has a place for each, and one more if more are to come."""

    looks: list[int]
    fractions: Array
    rule: Tests
    limits: Limits
    notes: list[str]


class _Row(NamedTuple):
    look: int
    fraction: float
    upper: float
    floor: float
    z_power: float = math.nan
    latest: float = 1.0


def schedule_of(
    design: General, course: Course, standing: Standing, look: int | None, t: float, arm: int = 1
) -> Schedule:
    """A boundary on record stands, whatever was amended since. That of a new ``look`` follows from its information.

    Only in a platform does it depend on the ``arm``.
    """
    rule, planned, notes = tests_of(design, arm), sizes(design), []
    held = {each.look for each in course.looks}
    unheld = [n for n in design.looks if n not in held and (n <= course.reached() or not design._is_platform())]

    def as_planned(n: int, fraction: float | None = None) -> _Row:
        at = planned.index(n)
        return _Row(
            n, fraction or rule.expected[at], rule.given[at], rule.floors[at], rule.z_powers[at], rule.latest[at]
        )

    rows = recorded_rows(design, course, arm)
    if any(later.fraction <= earlier.fraction for earlier, later in pairwise(rows)):
        raise InputError("previous: each look must have more information than the one before")
    if look is not None:
        rows.append(as_planned(look, max(t, (rows[-1].fraction if rows else 0) + LEAST_STEP)))
    supposed = [
        row
        for before, after in pairwise([_Row(0, 0, 0, 0), *rows])
        for row in map(as_planned, unheld)
        if before.look < row.look < after.look
        and before.fraction + LEAST_STEP < row.fraction < after.fraction - LEAST_STEP
    ]
    if supposed:
        notes.append(
            f"Looks with no record are taken to have been held on schedule: {listing(row.look for row in supposed)}. "
            "If one came late, the boundary here is too low; give its record."
        )
    unseen = bool(supposed) and not course.obeyed
    if rule.binding and (standing.unbound or unseen):
        why = "The trial went on from a verdict of futility" if standing.unbound else "A look has no record"
        notes.append(
            f"{why}, so the boundary does not count on the binding futility rule."
            + " Give the record, or say with --obeyed that the rule was obeyed." * (not standing.unbound)
        )
        rule = rule._replace(binding=False)
    rows = sorted(rows + supposed, key=lambda row: row.fraction)
    count, ahead = len(rows), [as_planned(planned[-1])] * (look != planned[-1])
    looks, fractions, given, floors, z_powers, latest = map(np.array, zip(*rows, *ahead, strict=True))
    rule = rule._replace(
        given=given, floors=floors, z_powers=z_powers, latest=latest, shares=np.full(len(given), rule.shares[-1])
    )
    limits = limits_at(rule, np.arange(count), fractions[:count])
    if design._is_platform() and (past := count - (look is not None)):
        notes += _overspent(design, arm, rule, fractions[:past], limits.spent[past - 1], look is not None)
    if ahead and min(t, latest[count - 1]) >= 1 and math.isnan(given[count - 1]):
        notes.append(
            "This look has all the planned information, so it spends all the alpha, and leaves none for later."
        )
    elif math.isinf(limits.uppers[-1]) and math.isnan(given[count - 1]):
        notes.append("No alpha is left to spend here, so no result can be significant.")
    return Schedule(looks[:count].tolist(), fractions[:count], rule, limits, notes)


def _overspent(design: General, arm: int, rule: Tests, fractions: Array, used: float, going: bool) -> list[str]:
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
