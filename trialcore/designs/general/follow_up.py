"""The two kinds of follow-up: an outcome known at the horizon, and an event that is watched for."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.designs.general import cohort as cohorts
from trialcore.designs.general.cohort import (
    EVERYONE,
    LAST,
    OUTCOMES,
    PATIENTS,
    PLACES,
    Conduct,
    Cursor,
    advance,
    arrived_by,
)
from trialcore.designs.general.trial import Trial
from trialcore.endpoints.endpoint import Law, Recounted, Test
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.jit import lean
from trialcore.stats.sorting import SPARE, sort_times

TIMINGS = ("outcomes", "enrolled", "events")
_BY_OUTCOMES, _BY_ENROLLED, _BY_EVENTS = range(3)
_DUE, _ENDS, _SCRATCH = range(3)  # rows of a trial's work
WORK_ROWS, WORK_SPARE = 3, SPARE


@lean
def active_share(ratios: Array, active: Array) -> float:
    """Of the planned patients, those of the arms that are still in the trial."""
    own = 0
    for arm in range(len(ratios)):
        own += ratios[arm] * active[arm]
    return own / ratios.sum()


@lean
def outcome_fraction(ratios: Array, max_n: int, known: Array, active: Array) -> float:
    """A comparison's information is n₀n / (n₀ + n). This is that over its planned value, averaged over those left."""
    total, count = 0.0, 0
    for arm in range(1, len(ratios)):
        if active[arm]:
            planned = max_n * ratios[0] * ratios[arm] / ((ratios[0] + ratios[arm]) * ratios.sum())
            total, count = total + known[0] * known[arm] / max(known[0] + known[arm], 1) / planned, count + 1
    return total / count


@lean
def event_fraction(ratios: Array, planned: float, events: Array, active: Array) -> float:
    """The events of the arms that are left, over their share of those planned."""
    seen = 0
    for arm in range(len(ratios)):
        seen += events[arm] * active[arm]
    return seen / (planned * active_share(ratios, active))


@lean
def _lay_out_all(conduct: Conduct, trial: Trial, wait: float) -> None:
    """Everyone who will come if nothing changes. In a platform, an arm ends so long after its last patient."""
    cohorts.copy(trial.cursor, trial.ahead)
    advance(conduct, trial.cohort, trial.ahead, PLACES, EVERYONE, EVERYONE)
    for arm in range(1, trial.ahead.window.shape[1]):
        trial.last[arm] = trial.ahead.window[LAST, arm]
        trial.ends[arm] = cohorts.arrival_of(conduct.accrual, trial.cohort, max(trial.last[arm] - 1, 0)) + wait


@lean
def _next_end(trial: Trial) -> tuple[int, float]:
    """Of a platform's arms, in patients and as a day."""
    patients, day = EVERYONE, math.inf
    for arm in range(1, trial.ahead.window.shape[1]):
        if trial.active[arm]:
            patients, day = min(patients, trial.last[arm]), min(day, trial.ends[arm])
    return patients, day


@lean
def _observe(law: Law, test: Test, trial: Trial, has_events: bool) -> None:
    """The outcomes of those whom the cursor has newly passed."""
    cohort, evidence = trial.cohort, trial.evidence
    for arm in range(len(evidence.known)):
        first, end = evidence.known[arm], trial.cursor.kept[arm]
        values, events = evidence.seen[arm][first:end], 0
        law.draw_outcomes(cohorts.streams_of(cohort, arm)[0], arm, first, cohort.days[arm][first:end], values)
        test.add_outcomes(evidence.totals, arm, values)
        for k in range(len(values) * has_events):
            events += values[k] > 0
        evidence.known[arm], trial.events[arm] = end, trial.events[arm] + events


class AtHorizon(NamedTuple):
    """The cursor follows those whose outcomes are known."""

    looks: Array  # with the final analysis last
    timing: int
    horizon: float
    has_events: bool

    @lean
    def lay_out(self, conduct: Conduct, law: Law, trial: Trial) -> None:
        if not trial.cursor.passed[PLACES]:
            trial.evidence.totals.fill(0)
        if conduct.platform:
            _lay_out_all(conduct, trial, self.horizon)

    @lean
    def reach_look(self, conduct: Conduct, law: Law, test: Test, trial: Trial, look: int) -> tuple[float, float, bool]:
        cohort, cursor, last = trial.cohort, trial.cursor, look == len(self.looks) - 1
        (stop, end), measure, target, day = _next_end(trial), OUTCOMES, EVERYONE if last else self.looks[look], math.inf
        if self.timing == _BY_ENROLLED and not last:
            cohorts.copy(cursor, trial.ahead)
            advance(conduct, cohort, trial.ahead, PLACES, target, EVERYONE)
            measure, reached = PATIENTS, trial.ahead.passed[PATIENTS] >= target or not conduct.reuses
            day = cohorts.arrival_of(conduct.accrual, cohort, trial.ahead.passed[PATIENTS] - 1) if reached else day
            target = arrived_by(conduct.accrual, cohort, day - self.horizon) if reached else EVERYONE
        advance(conduct, cohort, cursor, measure, target, stop)
        if cursor.passed[PATIENTS] >= stop:
            day = end
        elif day == math.inf:
            day = cohorts.arrival_of(conduct.accrual, cohort, cursor.passed[PATIENTS] - 1) + self.horizon
        _observe(law, test, trial, self.has_events)
        fraction = outcome_fraction(conduct.ratios, conduct.max_n, trial.evidence.known, trial.active)
        return day, fraction, cursor.passed[PLACES] == conduct.max_n or cursor.passed[PATIENTS] >= stop

    @lean
    def enrol_until(self, conduct: Conduct, trial: Trial, day: float, closing: bool) -> Cursor:
        cohorts.copy(trial.cursor, trial.ahead)
        if self.horizon and trial.cursor.passed[PLACES] < conduct.max_n:
            arrived = arrived_by(conduct.accrual, trial.cohort, day)
            advance(conduct, trial.cohort, trial.ahead, PATIENTS, arrived, EVERYONE)
        return trial.ahead

    @lean
    def note_pending(self, trial: Trial, day: float) -> None:
        for arm in range(len(trial.active)):
            trial.evidence.pending[arm] = trial.evidence.enrolled[arm] - trial.cursor.enrolled[arm]

    @lean
    def follow_out(self, conduct: Conduct, law: Law, test: Test, trial: Trial) -> None:
        advance(conduct, trial.cohort, trial.cursor, PATIENTS, trial.evidence.enrolled.sum(), EVERYONE)
        _observe(law, test, trial, self.has_events)


@lean
def _count_days(trial: Trial, timing: int, horizon: float, out: Array) -> int:
    """The days on which the patients of the arms that count come to do so, in order. Returns how many ever do."""
    count = np.uint64(0)
    for arm in range(len(trial.evidence.known)):
        days, times = trial.cohort.days[arm], trial.values[arm]
        for k in range(np.uint64(trial.ahead.kept[arm] * trial.counted[arm])):
            out[count] = days[k] + abs(times[k]) * (timing != _BY_ENROLLED)
            count += np.uint64(
                (times[k] > 0) | (timing == _BY_ENROLLED) | ((timing == _BY_OUTCOMES) & (-times[k] == horizon))
            )
    sort_times(out[:count].view(np.int64), trial.work[_SCRATCH].view(np.int64))
    return len(out[:count])


@lean
def _day_of(days: Array, count: int, wanted: int, share: float) -> float:
    """When the arms that are left reach their share of a count."""
    own = max(int(wanted * share + 0.5), 1)
    return days[own - 1] if own <= count else math.inf


class ToEvent(NamedTuple):
    """All of a trial's patients are drawn at once, as outcomes at the end of their follow-up.

    A row of the work holds the days on which they count toward the looks. Another holds how many do, and the last day.
    """

    looks: Array
    timing: int
    horizon: float  # infinite for none, like the next
    follow_up: float  # days after the last patient
    max_events: int  # 0 for none
    planned_events: float
    dropout: float  # its hazard a day

    @lean
    def lay_out(self, conduct: Conduct, law: Law, trial: Trial) -> None:
        cohort, work, last_in, last_out = trial.cohort, trial.work, 0.0, 0.0
        _lay_out_all(conduct, trial, min(self.horizon, self.follow_up))
        for arm in range(len(trial.evidence.known)):
            n, (outcomes, dropouts) = trial.ahead.kept[arm], cohorts.streams_of(cohort, arm)
            days, times, leaves = cohort.days[arm][:n], trial.values[arm][:n], work[_SCRATCH][:n]
            law.draw_outcomes(outcomes, arm, 0, days, times)
            if self.dropout:
                draws.fill_exponentials(dropouts, 0, leaves)
            else:
                leaves.fill(1)
            stay = 1 / self.dropout
            for k in range(len(times)):
                until = min(leaves[k] * stay, self.horizon)
                times[k] = times[k] if times[k] < until else -until
            for k in range(n * trial.active[arm]):
                last_out = max(last_out, days[k] + (abs(times[k]) if times[k] > -math.inf else 0.0))
            last_in = max(last_in, days[n - 1] if n else 0.0)
        if self.follow_up < math.inf and self.horizon == math.inf:  # nobody can know that no event is still to come
            last_out = math.inf
        end, count = min(max(last_out, last_in), last_in + self.follow_up), 0
        if self.max_events:
            count = _count_days(trial, _BY_EVENTS, self.horizon, work[_DUE])
            end = min(end, _day_of(work[_DUE], count, self.max_events, active_share(conduct.ratios, trial.counted)))
        if len(self.looks) > 1 and not (self.max_events and self.timing == _BY_EVENTS):
            count = _count_days(trial, self.timing, self.horizon, work[_DUE])
        work[_ENDS, 0], work[_ENDS, 1] = count, end

    @lean
    def reach_look(
        self, conduct: Conduct, law: Law, test: Recounted, trial: Trial, look: int
    ) -> tuple[float, float, bool]:
        count, end, share = int(trial.work[_ENDS, 0]), trial.work[_ENDS, 1], active_share(conduct.ratios, trial.counted)
        end = _next_end(trial)[1] if conduct.platform else end
        day = (
            end if look == len(self.looks) - 1 else min(_day_of(trial.work[_DUE], count, self.looks[look], share), end)
        )
        final, day = day >= end, max(day, trial.today[0])
        test.forget_outcomes(trial.evidence.totals)
        for arm in range(len(trial.evidence.known)):
            days, times, n = trial.cohort.days[arm], trial.values[arm], trial.evidence.known[arm]
            while n < trial.ahead.kept[arm] and days[n] <= day:
                n += 1
            values, events = trial.evidence.seen[arm][:n], 0
            for k in range(len(values)):
                values[k] = times[k] if days[k] + abs(times[k]) <= day else days[k] - day
                events += values[k] > 0
            test.add_outcomes(trial.evidence.totals, arm, values)
            trial.evidence.known[arm], trial.events[arm] = n, events
        return day, event_fraction(conduct.ratios, self.planned_events, trial.events, trial.active), final

    @lean
    def enrol_until(self, conduct: Conduct, trial: Trial, day: float, closing: bool) -> Cursor:
        if closing:
            advance(conduct, trial.cohort, trial.cursor, PATIENTS, trial.evidence.known.sum(), EVERYONE)
            return trial.cursor
        for arm in range(len(trial.evidence.known)):
            trial.ahead.enrolled[arm] = trial.evidence.known[arm]
        return trial.ahead

    @lean
    def note_pending(self, trial: Trial, day: float) -> None:
        evidence, latest = trial.evidence, 0.0
        for arm in range(len(trial.active)):
            days, times, elapsed = trial.cohort.days[arm], trial.values[arm], evidence.elapsed[arm]
            n, pending = evidence.known[arm], 0
            for k in range(n):
                followed = days[k] + abs(times[k]) > day
                elapsed[k], pending = day - days[k] if followed else math.nan, pending + followed
            evidence.pending[arm], latest = pending, max(latest, days[n - 1] if n else 0.0)
        evidence.lull[0] = day - latest

    @lean
    def follow_out(self, conduct: Conduct, law: Law, test: Recounted, trial: Trial) -> None:
        """Follow-up ends with the last verdict."""
        return
