"""What a rule is shown at a look, of simulated and real patients alike, and the questions that it is asked."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from trialcore.endpoints.models.model import Workspace, new_workspace
from trialcore.engine.enrolment import CONTROLS_BEFORE, CONTROLS_UNTIL
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, pluggable


class Evidence(NamedTuple):
    # By arm:
    enrolled: Array
    known: Array  # patients with an outcome
    pending: Array  # those whose outcome is still to come or, for a time to an event, may still change
    events: Array  # among the known outcomes, if the endpoint has events
    full: Array  # whether it has reached its own size
    windows: Array  # (2, arms) in a platform: where its concurrent controls start and end. Otherwise it has no column
    # A row for each arm, whose first ``known`` entries are in use:
    outcomes: Array  # as they stand; a censored time is negative
    strata: Array
    columns: Array  # (arms, columns, patients), as `patients.ByArm` has them; NaN for a value that is missing
    elapsed: Array  # beside a time to an event: the days since randomization, or NaN if follow-up is over
    days_since_enrolment: Array  # one number: since the last patient's
    # The outcomes, counted in whatever way the questions need:
    totals: Array
    paired: Array  # totals of one arm and its own controls: the very same array, unless the trial is a platform
    # Room for questions and rules to work in:
    spare_totals: Array
    work: Workspace
    rng: Array


@pluggable
class Questions(Protocol):
    """A trial's comparisons, each with an endpoint, the arms that it compares, and a test. They are numbered from 0."""

    def count_outcomes(self, evidence: Evidence, arm: int, first: int, end: int) -> None:
        """Add ``evidence.outcomes[arm, first:end]`` to the totals."""

    def z_for(self, evidence: Evidence, question: int) -> float:
        """Positive when the treatment does better than the null hypothesis says, and 0 when the data say nothing."""

    def says_anything(self, evidence: Evidence, question: int) -> bool:
        """A z of 0 from data that say nothing is no evidence of futility."""

    def estimate_for(self, evidence: Evidence, question: int) -> tuple[float, float]:
        """The effect, a ratio by its logarithm, and its standard error. NaN where there is none."""


@pluggable
class MayAdjust(Protocol):
    """All questions are asked these too. Only those that fit a model need have methods of their own."""

    @no_refcount
    def efficiency_for(self, evidence: Evidence, question: int) -> float:
        """The share of the information in its counts of outcomes that is left after adjusting or stratifying."""
        return 1.0

    @no_refcount
    def start_trial(self, evidence: Evidence) -> None:
        """Forget whatever the questions keep outside the evidence."""


@pluggable
class QuestionsOfTimes(Questions, Protocol):
    """A time to an event changes as its patient is followed, so each look counts them all anew."""

    def forget_counts(self, evidence: Evidence) -> None: ...


def with_own_arrays(questions: Any, patients: int) -> Any:
    """A trial's parts are shared among threads, so questions that work in arrays of their own get new ones."""
    return questions.with_room_for(patients) if hasattr(questions, "with_room_for") else questions


def new_evidence(
    totals_shape: tuple[int, int], arms: int, patients: int, platform: bool, draws: int, columns: int = 0
) -> Evidence:
    """``draws`` is the largest sample of the posterior that the rule will keep."""
    totals, spare_totals = np.zeros(totals_shape), np.zeros(totals_shape)
    return Evidence(
        enrolled=np.zeros(arms, np.int64),
        known=np.zeros(arms, np.int64),
        pending=np.zeros(arms, np.int64),
        events=np.zeros(arms, np.int64),
        full=np.zeros(arms, np.bool_),
        windows=np.zeros((2, arms if platform else 0), np.int64),
        outcomes=np.empty((arms, patients + 1)),  # a cut may write one past the last that it keeps
        strata=np.zeros((arms, patients + 1), np.int16),
        columns=np.zeros((arms, columns, patients)),
        elapsed=np.empty((arms, patients)),
        days_since_enrolment=np.zeros(1),
        totals=totals,
        paired=spare_totals if platform else totals,
        spare_totals=spare_totals,
        work=new_workspace(arms, totals_shape[1], draws),
        rng=np.zeros(1, np.uint64),
    )


@no_refcount
def forget_evidence(evidence: Evidence) -> None:
    evidence.known.fill(0)
    evidence.events.fill(0)
    evidence.totals.fill(0)


@no_refcount
def is_platform(evidence: Evidence) -> bool:
    return evidence.windows.shape[1] > 0


@no_refcount
def controls_of(evidence: Evidence, arm: int) -> tuple[int, int]:
    """Where an arm's controls start and end among those known. In a platform, they came while it was open."""
    known = evidence.known[0]
    if not is_platform(evidence):
        return 0, known
    return min(evidence.windows[CONTROLS_BEFORE, arm], known), min(evidence.windows[CONTROLS_UNTIL, arm], known)
