"""One simulated trial as it runs, and the parts that the loop asks about it."""

from enum import IntEnum
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from trialcore.designs.general.cohort import SINCE, UNTIL, Cohort, Conduct, Cursor
from trialcore.endpoints.endpoint import Law, Test
from trialcore.endpoints.models.model import Work, new_work
from trialcore.stats.arrays import Array
from trialcore.stats.jit import lean, pluggable

_Test = TypeVar("_Test", bound=Test, contravariant=True)
LEAST_STEP = 1e-4  # of the planned information; a look that adds less is not held
# What a log holds of each arm. Under boundaries: z and, in a platform, its own information. Under a posterior: the
# chances that it wins, is equivalent or is futile, and that which allocation follows. Or the two predictive chances.
Z, INFORMATION, WINS, ALIKE, FUTILE, BEST, NOW, AT_MOST = range(8)


class Verdict(IntEnum):
    """On an arm. Any but the first and the last ends its part in the trial."""

    CONTINUE = 0
    BENEFIT = 1
    HARM = 2  # or, with no control, inferiority
    FUTILITY = 3
    NO_DIFFERENCE = 4  # at the final analysis, or when another arm is best
    EQUIVALENCE = 5
    EXPECTED = 6  # success: enrolment ends, and the final analysis follows


class Log(NamedTuple):
    """A row for each analysis that was held. The last three have a column an arm."""

    look: Array  # its number among the design's; a final analysis has the last
    day: Array
    fraction: Array  # of the planned information
    judged: Array
    verdict: Array
    figures: Array  # (rows, the kinds above, arms); NaN for one that was not worked out


class Evidence(NamedTuple):
    """What a rule is shown, of simulated and real patients alike. Arrays are by arm."""

    totals: Array
    seen: Array  # each outcome as it stands, in order of arrival,
    known: Array  # and how many those are
    # Only where the conduct is `watched`:
    enrolled: Array
    pending: Array  # those whose outcome is not yet due
    full: Array
    elapsed: Array  # as in an `Outlook`
    lull: Array
    window: Array  # each arm's concurrent controls, among those seen; it has no column unless the trial is a platform
    paired: Array  # totals; the very same ones, unless it is a platform
    spare: Array  # more totals
    work: Work
    rng: Array


class Trial(NamedTuple):
    """Arrays that one trial after another works in."""

    cohort: Cohort
    cursor: Cursor  # which never goes back
    ahead: Cursor  # for trying how things would go on
    evidence: Evidence
    events: Array  # by arm, in the totals
    active: Array  # whether each arm is still in the trial
    counted: Array  # and whether it counts toward the looks
    last: Array  # in a platform, the patients by whom each arm will have closed,
    ends: Array  # and the day of its final analysis
    kept_by: Array  # (arms, arms): the outcomes that each will have, of those enrolled when each closed
    today: Array  # the day of the last look
    values: Array  # (arms, max_n)
    work: Array
    log: Log


def new_log(rows: int, arms: int) -> Log:
    return Log(
        np.empty(rows, np.int64),
        np.empty(rows),
        np.empty(rows),
        np.zeros((rows, arms), np.bool_),
        np.zeros((rows, arms), np.int8),
        np.full((rows, AT_MOST + 1, arms), np.nan),
    )


def new_evidence(shape: tuple[int, int], arms: int, patients: int, platform: bool, draws: int) -> Evidence:
    totals, spare = np.zeros(shape), np.zeros(shape)
    return Evidence(
        totals,
        np.empty((arms, patients)),
        np.zeros(arms, np.int64),
        np.zeros(arms, np.int64),
        np.zeros(arms, np.int64),
        np.zeros(arms, np.bool_),
        np.empty((arms, patients)),
        np.zeros(1),
        np.zeros((2, arms * platform), np.int64),
        spare if platform else totals,
        spare,
        new_work(arms, shape[1], draws),
        np.zeros(1, np.uint64),
    )


@lean
def controls_of(evidence: Evidence, arm: int) -> tuple[int, int]:
    """Where those that an arm is compared with start and end, among the controls seen."""
    known = evidence.known[0]
    if not evidence.window.shape[1]:
        return 0, known
    return min(evidence.window[SINCE, arm], known), min(evidence.window[UNTIL, arm], known)


@lean
def pair_up(test: Test, evidence: Evidence, arm: int) -> None:
    """Make ``paired`` hold an arm and its own controls."""
    if evidence.window.shape[1]:
        since, until = controls_of(evidence, arm)
        evidence.paired.fill(0)
        test.add_outcomes(evidence.paired, 0, evidence.seen[0][since:until])
        test.add_outcomes(evidence.paired, arm, evidence.seen[arm][: evidence.known[arm]])


@pluggable
class FollowUp(Protocol[_Test]):
    """When outcomes become known, and so when the looks fall."""

    def lay_out(self, conduct: Conduct, law: Law, trial: Trial) -> None:
        """At the start, and whenever the allocation has changed."""

    def reach_look(self, conduct: Conduct, law: Law, test: _Test, trial: Trial, look: int) -> tuple[float, float, bool]:
        """Bring the totals up to it, or to a final analysis that comes first. Returns the day, the information, and
        whether it is such a final analysis."""

    def enrol_until(self, conduct: Conduct, trial: Trial, day: float, closing: bool) -> Cursor:
        """A cursor whose ``enrolled`` are those randomized by then. For ``closing`` an arm, all of it is in place."""

    def note_pending(self, trial: Trial, day: float) -> None:
        """Add to the evidence what is still awaited of those enrolled."""

    def follow_out(self, conduct: Conduct, law: Law, test: _Test, trial: Trial) -> None:
        """Once every arm is closed, add the outcomes that were pending."""


@pluggable
class Rule(Protocol):
    def judge_arms(self, test: Test, evidence: Evidence, log: Log, row: int) -> None:
        """Fill in the row's verdicts and figures, for the arms that it says are judged."""
