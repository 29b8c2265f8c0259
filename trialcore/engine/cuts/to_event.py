"""Each patient is watched for an event. An outcome is a time in days, which is negative if it is censored."""

import math
from typing import NamedTuple

import numpy as np

from trialcore.engine.cuts.cut import (
    BY_ENROLLED,
    BY_EVENTS,
    BY_OUTCOMES,
    Cut,
    active_share,
    event_fraction,
    go_ahead_to_end,
    next_arm_to_end,
    note_enrolment,
)
from trialcore.engine.enrolment import NO_LIMIT, PATIENTS, PLACES, Enrolment, advance
from trialcore.engine.evidence import QuestionsOfTimes
from trialcore.engine.patients import dropout_stream
from trialcore.engine.population import Population
from trialcore.engine.state import State
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.sorting import sort_times


class ToEvent(NamedTuple):
    """The day of a look depends on every patient's event. So all patients are drawn ahead, to their follow-up's end."""

    looks: Array
    timed_by: int
    horizon: float  # the longest that a patient is followed; infinite for no limit
    follow_up: float  # days from the last patient to the final analysis, at most; infinite for no limit
    max_events: int  # at which the final analysis is held; 0 for no limit
    planned_events: float  # at which the information is whole
    dropout_hazard: float  # a day
    notes_pending: bool  # whether the rule needs to know who is still followed, and for how long they have been
    draws_ahead: bool = True

    @no_refcount
    def plan_ahead(self, enrolment: Enrolment, population: Population, state: State) -> None:
        forecasts = state.forecasts
        go_ahead_to_end(enrolment, state, min(self.horizon, self.follow_up))
        for arm in range(len(state.active)):
            _draw_times(self, population, state, arm)
        end = _end_of_follow_up(self, state)
        if self.max_events:
            _list_due_days(self, enrolment, state, BY_EVENTS)
            end = min(end, _day_of_count(enrolment, state, self.max_events))
        forecasts.end_day[0] = end
        already_listed = self.max_events > 0 and self.timed_by == BY_EVENTS
        if len(self.looks) > 1 and not already_listed:
            _list_due_days(self, enrolment, state, self.timed_by)

    @no_refcount
    def enrol_until_cut(
        self, enrolment: Enrolment, population: Population, state: State, look: int, previous_day: float
    ) -> Cut:
        end = next_arm_to_end(enrolment, state)[1] if enrolment.platform else state.forecasts.end_day[0]
        day = end
        if look < len(self.looks) - 1:
            day = min(_day_of_count(enrolment, state, self.looks[look]), end)
        return Cut(max(day, previous_day), day >= end)  # once an arm is dropped, the others may be past the next look

    @no_refcount
    def gather_evidence(
        self, enrolment: Enrolment, population: Population, questions: QuestionsOfTimes, state: State, day: float
    ) -> float:
        evidence, by_arm = state.evidence, state.patients.by_arm
        questions.forget_counts(evidence)
        for arm in range(len(evidence.known)):
            arrival, times = by_arm.arrival[arm], by_arm.outcome[arm]
            enrolled = evidence.known[arm]
            while enrolled < state.ahead.kept[arm] and arrival[enrolled] <= day:
                enrolled += 1
            seen = evidence.outcomes[arm][:enrolled]
            events = 0
            for k in range(len(seen)):
                seen[k] = times[k] if arrival[k] + abs(times[k]) <= day else arrival[k] - day
                events += seen[k] > 0
            questions.count_outcomes(evidence, arm, 0, enrolled)
            evidence.known[arm] = enrolled
            evidence.events[arm] = events
        note_enrolment(enrolment, evidence.known, state.ahead, evidence)
        if self.notes_pending:
            _note_pending(state, day)
        return event_fraction(enrolment.ratios, self.planned_events, evidence.events, state.active)

    @no_refcount
    def place_at_cut(self, enrolment: Enrolment, state: State) -> int:
        enrolled = state.evidence.enrolled.sum()
        advance(enrolment, state.patients, state.changes, state.committed, PATIENTS, enrolled, NO_LIMIT)
        return state.committed.passed[PLACES]

    @no_refcount
    def finish_follow_up(
        self, enrolment: Enrolment, population: Population, questions: QuestionsOfTimes, state: State
    ) -> None:
        """Follow-up ends with the last verdict."""
        return


@no_refcount
def _draw_times(cuts: ToEvent, population: Population, state: State, arm: int) -> None:
    """Each patient's time to the event, censored by dropout and by the horizon."""
    patients, count = state.patients, state.ahead.kept[arm]
    times = patients.by_arm.outcome[arm][:count]
    population.draw_patients(patients, arm, 0, times)
    dropouts = state.forecasts.scratch[:count]  # in units of the mean stay, which is infinite with no dropout
    if cuts.dropout_hazard:
        draws.fill_exponentials(dropout_stream(patients, arm), 0, dropouts)
    else:
        dropouts.fill(1)
    mean_stay = 1 / cuts.dropout_hazard
    for k in range(len(times)):
        followed = min(dropouts[k] * mean_stay, cuts.horizon)
        times[k] = times[k] if times[k] < followed else -followed


@no_refcount
def _end_of_follow_up(cuts: ToEvent, state: State) -> float:
    """When the last patient of an active arm has been followed up, or the time that is allowed for it runs out."""
    last_arrival = 0.0
    last_contact = 0.0
    for arm in range(len(state.active)):
        count = state.ahead.kept[arm]
        arrival, times = state.patients.by_arm.arrival[arm][:count], state.patients.by_arm.outcome[arm][:count]
        if count:
            last_arrival = max(last_arrival, arrival[-1])
        if state.active[arm]:
            for k in range(len(times)):
                followed = abs(times[k]) if times[k] > -math.inf else 0.0
                last_contact = max(last_contact, arrival[k] + followed)
    if cuts.follow_up < math.inf and cuts.horizon == math.inf:  # nobody can know that no event is still to come
        last_contact = math.inf
    return min(max(last_contact, last_arrival), last_arrival + cuts.follow_up)


@no_refcount
def _list_due_days(cuts: ToEvent, enrolment: Enrolment, state: State, timed_by: int) -> None:
    """The days on which patients are enrolled, have an event or have an outcome, in order."""
    due_days = state.forecasts.due_days
    count = np.uint64(0)  # numba checks a signed index for being negative
    for arm in range(len(state.active)):
        if not (state.active[arm] or enrolment.reuses_places):
            continue
        arrival, times = state.patients.by_arm.arrival[arm], state.patients.by_arm.outcome[arm]
        for k in range(np.uint64(state.ahead.kept[arm])):  # each day is written, and kept only if it counts
            due_days[count] = arrival[k] if timed_by == BY_ENROLLED else arrival[k] + abs(times[k])
            reached_horizon = (timed_by == BY_OUTCOMES) & (-times[k] == cuts.horizon)
            count += np.uint64((timed_by == BY_ENROLLED) | (times[k] > 0) | reached_horizon)
    sort_times(due_days[:count].view(np.int64), state.forecasts.scratch.view(np.int64))
    state.forecasts.due_count[0] = count


@no_refcount
def _day_of_count(enrolment: Enrolment, state: State, wanted: int) -> float:
    """If a dropped arm's places go unused, the arms that are left need only their own share of the count."""
    share = 1.0 if enrolment.reuses_places else active_share(enrolment.ratios, state.active)
    count = max(int(wanted * share + 0.5), 1)
    return state.forecasts.due_days[count - 1] if count <= state.forecasts.due_count[0] else math.inf


@no_refcount
def _note_pending(state: State, day: float) -> None:
    evidence = state.evidence
    last_arrival = 0.0
    for arm in range(len(state.active)):
        count = evidence.known[arm]
        arrival, times = state.patients.by_arm.arrival[arm][:count], state.patients.by_arm.outcome[arm][:count]
        elapsed = evidence.elapsed[arm]
        pending = 0
        for k in range(len(times)):
            still_followed = arrival[k] + abs(times[k]) > day
            elapsed[k] = day - arrival[k] if still_followed else math.nan
            pending += still_followed
        evidence.pending[arm] = pending
        if count:
            last_arrival = max(last_arrival, arrival[-1])
    evidence.days_since_enrolment[0] = day - last_arrival
