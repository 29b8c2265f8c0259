"""What a trial's earlier looks mean for this analysis: which arms have left, and what the boundaries now are."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trialcore.analysis.course import Course
from trialcore.analysis.general.evidence import still_growing
from trialcore.analysis.record import Entry
from trialcore.designs.base import sizes
from trialcore.designs.general.boundaries import Limits, Tests, limits_at
from trialcore.designs.general.planning import planned_rule
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import planned_information
from trialcore.designs.general.trial import LEAST_STEP
from trialcore.display.text import listing
from trialcore.errors import InputError
from trialcore.stats.arrays import Array


class Standing(NamedTuple):
    left: dict[int, Entry]  # each arm that has, and the look at which it did
    crossed: dict[int, int]  # the first look at which each showed benefit or harm, whether or not it then left
    unbound: bool  # whether an arm went on from a verdict of futility
    notes: list[str]

    def active(self, design: General) -> list[int]:
        return [arm for arm in range(1, len(design.arms)) if arm not in self.left]


def standing_of(design: General, course: Course) -> Standing:
    left: dict[int, Entry] = {}
    crossed: dict[int, int] = {}
    margin, unbound = design.boundaries.margin, False
    notes = [
        f"The look at {entry.look:,} had a margin of {entry.margin or 'none'}, and the design now has "
        f"{margin or 'none'}. A margin that was chosen after seeing results by arm does not hold the level."
        for entry in course.looks
        if entry.margin != margin
    ][-1:]
    for arm, name in enumerate(design._arms()):
        judged = [(entry, entry.arms[name].decision) for entry in course.looks if entry.arms and name in entry.arms]
        for entry, said in judged:
            if said == "continue":
                continue
            if said != "futility":
                crossed.setdefault(arm, entry.look)
            if entry is not judged[-1][0]:
                went_on = True
            elif entry is not course.looks[-1]:
                went_on = False
            else:
                grown = still_growing(design, course.patients, entry)
                stated = course.stop is None if entry.stop else course.stated
                went_on = (bool(grown) if stated is None else stated) and (name in grown or not grown)
                if not entry.stop or (stated and grown and len(design.arms) > 2):
                    how = "by its enrolment since" if stated is None or (stated and grown) else "as stated"
                    notes.append(
                        f"The look at {entry.look:,} said to close {name}, for {said}. That is taken as "
                        f"{'overruled' if went_on else 'obeyed'}, {how}."
                        + " If it was not, say so with --overruled or --obeyed."
                        * (stated is None)
                    )
            unbound |= went_on and said == "futility"
            left |= {} if went_on else {arm: entry}
        if course.looks and not judged:
            notes.append(
                f"{name} was in no earlier look, but the boundaries take every arm to have run from the start."
            )
    return Standing(left, crossed, unbound, notes)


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


def schedule_of(design: General, course: Course, standing: Standing, look: int | None, t: float) -> Schedule:
    """A boundary on record stands, whatever was amended since. That of a new ``look`` follows from its information."""
    rule, planned, notes = planned_rule(design), sizes(design), []

    def as_planned(n: int, fraction: float | None = None) -> _Row:
        at = planned.index(n)
        return _Row(
            n, fraction or rule.expected[at], rule.given[at], rule.floors[at], rule.z_powers[at], rule.latest[at]
        )

    rows = [_recorded(design, each) for each in course.looks]
    if any(later.fraction <= earlier.fraction for earlier, later in pairwise(rows)):
        raise InputError("previous: each look must have more information than the one before")
    if look is not None:
        rows.append(as_planned(look, max(t, (rows[-1].fraction if rows else 0) + LEAST_STEP)))
    supposed = [
        row
        for before, after in pairwise([_Row(0, 0, 0, 0), *rows])
        for row in map(as_planned, design.looks)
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
    if ahead and min(t, latest[count - 1]) >= 1 and math.isnan(given[count - 1]):
        notes.append(
            "This look has all the planned information, so it spends all the alpha, and leaves none for later."
        )
    elif math.isinf(limits.uppers[-1]) and math.isnan(given[count - 1]):
        notes.append("No alpha is left to spend here, so no result can be significant.")
    return Schedule(looks[:count].tolist(), fractions[:count], rule, limits, notes)


def _recorded(design: General, entry: Entry) -> _Row:
    upper, floor = (entry.boundaries or (None, None))[1], entry.futility_bound
    fraction = (entry.information or 0) / planned_information(design)
    return _Row(entry.look, fraction, math.inf if upper is None else upper, -math.inf if floor is None else floor)
