"""Forecasting a log-rank test, when each arm has a constant hazard with a gamma prior.

Everyone who is still followed, or still to come, is taken to stay until the end. The tuned path cuts follow-up into
spans. Given both hazards, it has the expected score from each span's events and days at risk, and the score's variance
and skewness from what one more event there would do to it.
"""

import math
from typing import NamedTuple

import numpy as np

from trialcore.endpoints import followed
from trialcore.endpoints.models.model import Bar, Outlook, Workspace
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.edgeworth import chance_positive
from trialcore.stats.jit import inlined, no_refcount
from trialcore.stats.logarithm import exp
from trialcore.stats.spending import rough_quantile

_SPANS = 12
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(4)
_WEIGHTS /= _WEIGHTS.sum()
# Rows of the table. From _PAST on, each arm has a set; and from _TO_COME on, each of its nodes has.
_SHAPES, _RATES, _EDGES, _MEANS, _VARIANCES, _THIRDS, _PAST, _DAYS, _FULL, _TO_COME, _LASTS = range(11)
_EACH_ARM = _TO_COME - _PAST + 2 * len(_NODES)
_FEWEST = 1.5  # events, for the nodes to be of use


@inlined
def _row(name: int, arm: int, node: int = 0) -> int:
    return name + _EACH_ARM * arm + 2 * node


class Exponentials(NamedTuple):
    events: float
    days: float
    better: float
    horizon: float
    follow_up: float
    arrivals: Array

    @no_refcount
    def can_forecast(self, totals: Array) -> bool:
        return True

    @no_refcount
    def chance_to_clear(self, outlook: Outlook, bar: Bar, spare: Array, work: Workspace) -> tuple[float, float]:
        table, reach, moving = work.table, 0.0, work.grid[-2:]
        _learn(self, outlook, table)
        followed.forget(spare)
        for arm in range(2):
            ends = work.fit.by_arm[0, arm][: outlook.known[arm] + outlook.new[arm]]
            _find_ends(self, outlook, arm, ends)
            followed.add(spare, arm, ends)
            for end in ends:
                reach = max(reach, abs(end))
        fewest = min(table[_SHAPES, 0], table[_SHAPES, 1])
        if fewest < _FEWEST:
            return 0.5, math.inf
        # Spans are alike in their chance of an event at half the pooled hazard, which keeps the thin tail in several.
        pace = table[_SHAPES, :2].sum() / table[_RATES, :2].sum() / 2
        by_end = -math.expm1(-pace * reach)
        for edge in range(_SPANS):
            table[_EDGES, edge] = -math.log1p(-by_end * edge / _SPANS) / pace
        table[_EDGES, _SPANS] = reach
        for arm in range(2):
            _bin(table, moving[arm], outlook, arm, work.fit.by_arm[0, arm], pace, _SPANS / by_end)
        # What the spans lose of the order of past events is measured with no event to come, and put back.
        exact, rough = followed.score(spare, 1), _without_events(table)
        to_come = 0.0
        for arm in range(2):
            for node in range(len(_NODES)):
                to_come += _WEIGHTS[node] * _expect(table, moving[arm], arm, node)
        for pair in range(len(_NODES) ** 2):
            _moments(table, pair, exact[0] - rough[0], exact[1] - rough[1])
        mean, variance, skewness, kurtosis = _mixed(table)
        chance = chance_positive(self.better * mean - bar.critical, variance, self.better * skewness, kurtosis)
        if bar.two_sided:
            chance += chance_positive(-self.better * mean - bar.critical, variance, -self.better * skewness, kurtosis)
        # The doubt encloses the errors that were found on random data. They grow as few are left at risk.
        patients = outlook.known.sum() + outlook.new[0] + outlook.new[1]
        struck = min((to_come + table[_SHAPES, :2].sum()) / patients, 1.0)
        tail = rough_quantile(min(max(chance, 0.001), 0.999))
        doubt = 0.02 + 0.15 * (skewness * tail) ** 2 + 0.6 * kurtosis**2 + 0.1 / fewest**2
        doubt += (1 + 5.5 * struck**4 + 33 * struck**40) / to_come**1.5
        doubt += 0.35 / to_come  # few events move z in steps, which no smooth curve follows
        return chance, doubt + 10 * struck**12 / (patients * math.sqrt(variance))

    @no_refcount
    def draw_rest(self, rng: Array, outlook: Outlook, totals: Array, work: Workspace) -> None:
        _learn(self, outlook, work.table)
        followed.forget(totals)
        for arm in range(2):
            known, ends = outlook.known[arm], work.fit.by_arm[0, arm][: outlook.known[arm] + outlook.new[arm]]
            _find_ends(self, outlook, arm, ends)
            seen, elapsed, waits = outlook.seen[arm], outlook.elapsed[arm], work.fit.rows[0][: len(ends)]
            mean = work.table[_RATES, arm] / draws.gamma(rng, work.table[_SHAPES, arm])
            draws.fill_exponentials(draws.skip(rng, len(ends)), 0, waits)
            for k in range(known):
                day = mean * waits[k] - seen[k]
                ends[k] = day if elapsed[k] >= 0 and day < -ends[k] else ends[k]
            for k in range(known, len(ends)):
                ends[k] = mean * waits[k] if mean * waits[k] < -ends[k] else ends[k]
            followed.add(totals, arm, ends)


@no_refcount
def _learn(model: Exponentials, outlook: Outlook, table: Array) -> None:
    for arm in range(2):
        events, days, seen = 0, model.days, outlook.seen[arm]
        for k in range(outlook.known[arm]):
            events, days = events + (seen[k] > 0), days + abs(seen[k])
        table[_SHAPES, arm], table[_RATES, arm] = model.events + events, days


@no_refcount
def _find_ends(model: Exponentials, outlook: Outlook, arm: int, out: Array) -> None:
    """The arm's outcomes at the final analysis, if no more events came."""
    known, new, last = outlook.known[arm], outlook.new[arm], len(model.arrivals) - 1
    today, seen, elapsed = last - outlook.new[0] - outlook.new[1], outlook.seen[arm], outlook.elapsed[arm]
    wait = model.follow_up + (
        model.arrivals[last] - model.arrivals[today] if today < last else -outlook.days_since_arrival
    )
    for k in range(known):
        out[k] = min(-min(elapsed[k] + wait, model.horizon), seen[k]) if elapsed[k] >= 0 else seen[k]
    for k in range(new):
        later = model.arrivals[last - int((k + 0.5) * (last - today) / new)] - model.arrivals[today]
        out[known + k] = -min(wait - later, model.horizon)


@inlined
def _place(table: Array, day: float, pace: float, per_share: float) -> tuple[int, float]:
    """A day's span, and how far through that it is."""
    span = min(int((1 - exp(-pace * day)) * per_share), _SPANS - 1)
    start = table[_EDGES, span]
    return span, min(max((day - start) / (table[_EDGES, span + 1] - start), 0.0), 1.0)


@no_refcount
def _bin(table: Array, moving: Array, outlook: Outlook, arm: int, ends: Array, pace: float, per_share: float) -> None:
    """An arm's past events by span, and its days at risk if no more came.

    ``moving`` counts those who can still have one, by the edges at which they start and end. A day within a span is
    shared between its two edges.
    """
    past, days, whole, known = (
        table[_row(_PAST, arm)],
        table[_row(_DAYS, arm)],
        table[_row(_FULL, arm)],
        outlook.known[arm],
    )
    past.fill(0)
    days.fill(0)
    whole.fill(0)
    moving[: (_SPANS + 1) ** 2] = 0
    last_day, last, through = -1.0, 0, 0.0
    for k in range(known + outlook.new[arm]):
        if abs(ends[k]) != last_day:
            last_day = abs(ends[k])
            last, through = _place(table, last_day, pace, per_share)
        past[last], days[last], whole[last] = past[last] + (ends[k] > 0), days[last] + through, whole[last] + 1
        if k >= known or outlook.elapsed[arm, k] >= 0:
            first, into = _place(table, -outlook.seen[arm, k], pace, per_share) if k < known else (0, 0.0)
            at = first * (_SPANS + 1) + last
            moving[at] += (1 - into) * (1 - through)
            moving[at + 1] += (1 - into) * through
            moving[at + _SPANS + 1] += into * (1 - through)
            moving[at + _SPANS + 2] += into * through
            if first == last:  # so that nobody ends before they start
                both = into * (1 - through)
                moving[at], moving[at + _SPANS + 2] = moving[at] + both, moving[at + _SPANS + 2] + both
                moving[at + 1], moving[at + _SPANS + 1] = moving[at + 1] - both, moving[at + _SPANS + 1] - both
    later = 0.0
    for span in range(_SPANS - 1, -1, -1):  # as mean numbers at risk
        days[span], later = days[span] + later, later + whole[span]
    for span in range(_SPANS):
        whole[span] = 0
        for first in range(span + 1):
            whole[span] += moving[first * (_SPANS + 1) + span + 1 : (first + 1) * (_SPANS + 1)].sum()


@no_refcount
def _without_events(table: Array) -> tuple[float, float]:
    """The score and its variance."""
    score = variance = 0.0
    for span in range(_SPANS):
        own, events = table[_row(_PAST, 1), span], table[_row(_PAST, 0), span] + table[_row(_PAST, 1), span]
        share = table[_row(_DAYS, 1), span] / (table[_row(_DAYS, 0), span] + table[_row(_DAYS, 1), span] + 1e-12)
        score, variance = score + own - share * events, variance + share * (1 - share) * events
    return score, variance


@inlined
def _hazard(table: Array, arm: int, node: int) -> float:
    """By Wilson and Hilferty's cube root."""
    shape = table[_SHAPES, arm]
    return float(shape / table[_RATES, arm] * (1 - 1 / (9 * shape) + _NODES[node] / (3 * math.sqrt(shape))) ** 3)


@no_refcount
def _expect(table: Array, moving: Array, arm: int, node: int) -> float:
    """At one hazard: each span's events to come, and the share of its starters who last. Returns all events."""
    to_come, lasts, by_end = table[_row(_TO_COME, arm, node)], table[_row(_LASTS, arm, node)], table[_MEANS]
    hazard, total = _hazard(table, arm, node), 0.0
    by_end.fill(0)
    for span in range(_SPANS):
        alive, staying = exp(-hazard * (table[_EDGES, span + 1] - table[_EDGES, span])), 0.0
        for end in range(span + 1, _SPANS + 1):
            by_end[end] += moving[span * (_SPANS + 1) + end]
            staying += by_end[end]
        to_come[span], lasts[span] = staying * (1 - alive), alive * (1 - by_end[span + 1] / (staying + 1e-12))
        for end in range(span + 2, _SPANS + 1):
            by_end[end] *= alive
        total += to_come[span]
    return total


@no_refcount
def _moments(table: Array, pair: int, score: float, variance: float) -> None:
    """Three cumulants of z at one pair of hazards. The score and its variance start from the amounts given."""
    nodes, shares, rates = (pair // len(_NODES), pair % len(_NODES)), table[-1], table[-2]
    hazards = _hazard(table, 0, nodes[0]), _hazard(table, 1, nodes[1])
    for span in range(_SPANS):
        width, at_risk, events, own, theirs = table[_EDGES, span + 1] - table[_EDGES, span], 1e-12, 0.0, 0.0, 0.0
        for arm in range(2):
            to_come = table[_row(_TO_COME, arm, nodes[arm]), span]
            theirs = max(table[_row(_DAYS, arm), span] - table[_row(_FULL, arm), span], 0.0)
            theirs, own = theirs + to_come / (hazards[arm] * width), table[_row(_PAST, arm), span] + to_come
            at_risk, events = at_risk + theirs, events + own
        shares[span], rates[span] = theirs / at_risk, events / at_risk
        score, variance = score + own - shares[span] * events, variance + shares[span] * (1 - shares[span]) * events
    second = third = 0.0
    for arm in range(2):
        ahead = spread = 0.0  # the mean and variance of what a patient who starts a span has still to add
        for span in range(_SPANS - 1, -1, -1):
            share, exposure = shares[span], hazards[arm] * (table[_EDGES, span + 1] - table[_EDGES, span])
            to_come, lasts = table[_row(_TO_COME, arm, nodes[arm]), span], table[_row(_LASTS, arm, nodes[arm]), span]
            event, risk = arm - share - score / (2 * variance) * share * (1 - share), exposure / (1 + exposure / 2)
            after, ahead = (
                ahead * lasts,
                ahead * lasts + min(risk, 1.0) * (event - (arm - share) * rates[span] / exposure),
            )
            jump = event - (ahead + after / max(1 - risk, 0.1)) / 2
            after, spread = spread * lasts, spread * lasts + min(risk, 1.0) * jump * jump
            second += to_come * jump * jump
            third += to_come * jump * (jump * jump - 1.5 * (spread + after / max(1 - risk, 0.1)))
    table[_MEANS, pair], table[_VARIANCES, pair] = score / math.sqrt(variance), second / variance
    table[_THIRDS, pair] = third / variance**1.5


@no_refcount
def _mixed(table: Array) -> tuple[float, float, float, float]:
    """The mean, variance, skewness and excess kurtosis of z, over both hazards."""
    mean = second = third = fourth = 0.0
    for pair in range(len(_NODES) ** 2):
        mean += _WEIGHTS[pair // len(_NODES)] * _WEIGHTS[pair % len(_NODES)] * table[_MEANS, pair]
    for pair in range(len(_NODES) ** 2):
        weight = _WEIGHTS[pair // len(_NODES)] * _WEIGHTS[pair % len(_NODES)]
        gap, variance, skew = table[_MEANS, pair] - mean, table[_VARIANCES, pair], table[_THIRDS, pair]
        second += weight * (gap**2 + variance)
        third += weight * (gap**3 + 3 * gap * variance + skew)
        fourth += weight * (gap**4 + 6 * gap**2 * variance + 4 * gap * skew + 3 * variance**2)
    return mean, second, third / second**1.5, fourth / second**2 - 3
