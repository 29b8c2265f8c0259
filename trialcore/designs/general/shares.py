"""Allocation among the arms that are open. No place goes unused, and the shares may follow the evidence."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.designs.general import cohort as cohorts
from trialcore.designs.general.cohort import (
    BLOCKS,
    LAST,
    LOSSES,
    OUTCOMES,
    PATIENTS,
    PLACES,
    SINCE,
    STRATA,
    TICKETS,
    UNTIL,
    Cohort,
    Conduct,
    Cursor,
)
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.blocks import next_in_block
from trialcore.stats.jit import lean


class Shares(NamedTuple):
    adapts: bool
    power: float
    floor: float
    control: float  # its fixed share, or 0
    blocked: bool  # until the shares first adapt; otherwise each patient is drawn on their own
    first: int  # of the arms that can win

    @lean
    def pass_places(self, conduct: Conduct, cohort: Cohort, cursor: Cursor, room: int) -> None:
        """As far as the next opening, closing or change of shares, and so that no arm can overfill."""
        passed, enrolled, shares = cursor.passed, cursor.enrolled, cohort.shares
        n, era, wanted = passed[PATIENTS], cohort.eras[0], False
        while era and cohort.eras[era] > n:
            room, era = min(room, cohort.eras[era] - n), era - 1
        for arm in range(len(shares)):
            alive = n < cohort.closed[arm] and enrolled[arm] < conduct.caps[arm]
            cohort.taking[arm], wanted = alive and n >= conduct.opens[arm], wanted or (alive and arm >= self.first)
            if alive:
                until = conduct.caps[arm] - enrolled[arm] if cohort.taking[arm] else conduct.opens[arm] - n
                room = min(room, until, cohort.closed[arm] - n)
        if not wanted:
            passed[PLACES] = conduct.max_n
            return
        controls = cursor.kept[0]
        if self.blocked and not era:
            _one_by_one(conduct, cohort, cursor, room, True)
        else:
            allot(self, conduct.ratios, cohort.best[era], cohort.taking, shares)
            if conduct.one_by_one:
                _one_by_one(conduct, cohort, cursor, room, False)
            else:
                _by_counts(cohort, cursor, room)
        passed[PLACES] = passed[PATIENTS] = n + room
        for arm in range(cursor.window.shape[1]):
            if cohort.taking[arm]:
                cursor.window[SINCE, arm] = controls if n == conduct.opens[arm] else cursor.window[SINCE, arm]
                cursor.window[UNTIL, arm], cursor.window[LAST, arm] = cursor.kept[0], n + room

    @lean
    def heed_chances(self, cohort: Cohort, place: int, best: Array) -> bool:
        if self.adapts:
            era = cohort.eras[0] = cohort.eras[0] + 1
            cohort.eras[era] = place
            for arm in range(len(best)):
                cohort.best[era, arm] = best[arm]
        return self.adapts


@lean
def allot(policy: Shares, ratios: Array, best: Array, taking: Array, shares: Array) -> None:
    """Each arm's probability for the next patient. One whose chance of being ``best`` is NaN keeps its planned part."""
    first = int(policy.control > 0 and taking[1:].any())
    weights = planned = 0.0
    for arm in range(len(shares)):
        shares[arm] = 0.0
        if taking[arm] and arm >= first and not math.isnan(best[arm]):
            shares[arm] = best[arm] if policy.power == 1 else best[arm] ** policy.power
            weights, planned = weights + shares[arm], planned + ratios[arm]
    for arm in range(first, len(shares)):
        if taking[arm]:
            shares[arm] = ratios[arm] if math.isnan(best[arm]) or not weights else shares[arm] / weights * planned
    rest, held = 1 - first * policy.control, 0  # the second has a bit for each arm that is at the floor
    for _ in range(len(shares)):
        free, before, left = 0.0, held, rest
        for arm in range(first, len(shares)):
            free += shares[arm] * (held >> arm & 1 == 0)
        for arm in range(first, len(shares)):
            if taking[arm] and before >> arm & 1 == 0:
                shares[arm] *= left / free
                if shares[arm] < policy.floor:
                    shares[arm], rest, held = policy.floor, rest - policy.floor, held | 1 << arm
        if held == before:
            break
    shares[0] += first * policy.control


@lean
def _last_taking(shares: Array) -> int:
    last = len(shares) - 1
    while not shares[last]:
        last -= 1
    return last


@lean
def _by_counts(cohort: Cohort, cursor: Cursor, count: int) -> None:
    """The same patients as `_one_by_one` would draw, in passes that vectorize."""
    uniforms, last, edge, before = cohort.days[0][:count], _last_taking(cohort.shares), 0.0, 0
    draws.fill_uniforms(cohort.streams[BLOCKS], cursor.passed[TICKETS], uniforms)
    for arm in range(last + 1):
        edge, below = edge + cohort.shares[arm], count * (arm == last)
        for k in range(len(uniforms) * (arm < last)):
            below += uniforms[k] < edge
        cursor.enrolled[arm] += below - before
        cursor.kept[arm] += below - before
        before = below
    cursor.passed[TICKETS] += count
    cursor.passed[OUTCOMES] += count


@lean
def _one_by_one(conduct: Conduct, cohort: Cohort, cursor: Cursor, count: int, blocked: bool) -> None:
    """In blocks, a patient passes over the places of the arms that are not open."""
    passed, enrolled, kept, blocks, _ = cursor
    streams, ticket, last = cohort.streams, passed[TICKETS], 0 if blocked else _last_taking(cohort.shares)
    start, end = passed[PATIENTS], passed[PATIENTS] + count
    for batch in range(start // cohorts.BATCH, ((end - 1) // cohorts.BATCH + 1) * conduct.one_by_one):
        cohorts.arrival_of(conduct.accrual, cohort, batch * cohorts.BATCH)
    for n in range(np.uint64(start), np.uint64(end)):
        stratum, arm = 0, -1
        if len(blocks) > 1:
            u = draws.uniform_ahead(streams[STRATA], int(n))
            stratum = draws.cell_of(u, conduct.stratum_cumulative, conduct.stratum_guide, 0)
        while arm < 0 or not cohort.taking[arm]:
            u, ticket = draws.uniform_ahead(streams[BLOCKS], ticket), ticket + 1
            arm, edge = next_in_block(u, blocks, stratum, conduct.rounds, conduct.ratios) if blocked else 0, 0.0
            for each in range(last):
                edge += cohort.shares[each]
                arm += u >= edge
        lost, row = (
            conduct.lost > 0 and draws.uniform_ahead(streams[LOSSES], int(n)) < conduct.lost,
            np.uint64(arm),
        )
        cohort.arm[n], cohort.stratum[n], cohort.lost[n] = arm, stratum, lost
        if not lost:
            cohort.days[row, np.uint64(kept[row])] = cohort.arrival[n]
            kept[row] += 1
        enrolled[row] += 1
        passed[OUTCOMES] += not lost
    passed[TICKETS] = ticket
