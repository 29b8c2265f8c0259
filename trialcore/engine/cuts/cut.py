"""What every kind of cut provides, and the steps that they share."""

import math
from typing import Any, NamedTuple, Protocol

from trialcore.engine.arrivals import arrival_of, arrived_by
from trialcore.engine.enrolment import (
    NO_LIMIT,
    PATIENTS,
    PATIENTS_UNTIL,
    PLACES,
    Enrolment,
    Position,
    advance,
    copy_position,
)
from trialcore.engine.evidence import Evidence
from trialcore.engine.population import Population
from trialcore.engine.state import State
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, pluggable

TIMINGS = ("outcomes", "enrolled", "events")  # what a design's looks may count
BY_OUTCOMES, BY_ENROLLED, BY_EVENTS = range(3)


class Cut(NamedTuple):
    day: float
    final: bool  # whether it is for the final analysis or, in a platform, for that of some arm


@pluggable
class Cuts(Protocol):
    """When outcomes become known, and so when the looks fall."""

    @property
    def looks(self) -> Array:
        """The count at which each is held, with the final analysis last."""

    @property
    def draws_ahead(self) -> bool:
        """Whether it draws each outcome at enrolment, into ``by_arm.outcome``, and not only once it is known."""

    def plan_ahead(self, enrolment: Enrolment, population: Population, state: State) -> None:
        """Called at the start of a trial, and whenever its allocation has changed."""

    def enrol_until_cut(
        self, enrolment: Enrolment, population: Population, state: State, look: int, previous_day: float
    ) -> Cut:
        """Go on from the previous cut to this look, or to a final analysis that comes before it."""

    def gather_evidence(
        self, enrolment: Enrolment, population: Population, questions: Any, state: State, day: float
    ) -> float:
        """Bring the evidence up to the cut, and have the `Questions` count it. Returns its information fraction."""

    def place_at_cut(self, enrolment: Enrolment, state: State) -> int:
        """The first place in the randomization list that the look's actions can reach."""

    def finish_follow_up(self, enrolment: Enrolment, population: Population, questions: Any, state: State) -> None:
        """After the last verdict, add to the evidence the outcomes that were still pending."""


@no_refcount
def active_share(ratios: Array, active: Array) -> float:
    """Of the planned patients, those of the arms that are still in the trial."""
    places = 0
    for arm in range(len(ratios)):
        if active[arm]:
            places += ratios[arm]
    return places / ratios.sum()


@no_refcount
def outcome_fraction(ratios: Array, max_n: int, known: Array, active: Array) -> float:
    """A comparison's information is n₀n / (n₀ + n). This is that over its planned value, averaged over those left."""
    total = 0.0
    comparisons = 0
    for arm in range(1, len(ratios)):
        if active[arm]:
            planned = max_n * ratios[0] * ratios[arm] / ((ratios[0] + ratios[arm]) * ratios.sum())
            total += known[0] * known[arm] / max(known[0] + known[arm], 1) / planned
            comparisons += 1
    return total / max(comparisons, 1)


@no_refcount
def event_fraction(ratios: Array, planned: float, events: Array, active: Array) -> float:
    """The events of the arms that are left, over their share of those planned."""
    seen = 0
    for arm in range(len(ratios)):
        if active[arm]:
            seen += events[arm]
    return seen / (planned * active_share(ratios, active))


@no_refcount
def go_ahead(enrolment: Enrolment, state: State, measure: int, target: int) -> None:
    """Put ``state.ahead`` where the list will have passed so many PLACES, PATIENTS or OUTCOMES."""
    copy_position(state.committed, state.ahead)
    advance(enrolment, state.patients, state.changes, state.ahead, measure, target, NO_LIMIT)


@no_refcount
def go_ahead_to_day(enrolment: Enrolment, state: State, day: float) -> None:
    go_ahead(enrolment, state, PATIENTS, arrived_by(enrolment.accrual, state.patients.arrivals, day))


@no_refcount
def go_ahead_to_end(enrolment: Enrolment, state: State, wait: float) -> None:
    """Enrol everyone who will come if nothing changes. In a platform, an arm ends so long after its last patient."""
    go_ahead(enrolment, state, PLACES, NO_LIMIT)
    if enrolment.platform:
        for arm in range(1, len(state.active)):
            last = state.ahead.windows[PATIENTS_UNTIL, arm]
            state.forecasts.last_patient[arm] = last
            last_arrival = arrival_of(enrolment.accrual, state.patients.arrivals, max(last - 1, 0))
            state.forecasts.final_day[arm] = last_arrival + wait


@no_refcount
def next_arm_to_end(enrolment: Enrolment, state: State) -> tuple[int, float]:
    """In a platform: the patients enrolled when it closes, and the day of its final analysis."""
    patients = NO_LIMIT
    day = math.inf
    if enrolment.platform:
        for arm in range(1, len(state.active)):
            if state.active[arm]:
                patients = min(patients, state.forecasts.last_patient[arm])
                day = min(day, state.forecasts.final_day[arm])
    return patients, day


@no_refcount
def note_enrolment(enrolment: Enrolment, enrolled: Array, position: Position, evidence: Evidence) -> None:
    """So many are ``enrolled`` in each arm, and a platform's arms have the windows that this position gives them."""
    for arm in range(len(enrolled)):
        evidence.enrolled[arm] = enrolled[arm]
        evidence.full[arm] = enrolled[arm] >= enrolment.caps[arm]
    for arm in range(evidence.windows.shape[1]):
        for edge in range(2):
            evidence.windows[edge, arm] = position.windows[edge, arm]
