"""One simulated trial as it runs, and the parts that the loop asks about it."""

from enum import IntEnum
from typing import NamedTuple, Protocol, TypeVar

from trialcore.designs.general.cohort import Cohort, Conduct, Cursor
from trialcore.endpoints.endpoint import Law, Test
from trialcore.stats.arrays import Array
from trialcore.stats.jit import pluggable

_Test = TypeVar("_Test", bound=Test, contravariant=True)
LEAST_STEP = 1e-4  # of the planned information; a look that adds less is not held


class Verdict(IntEnum):
    """On an arm. Any but the first ends its part in the trial."""

    CONTINUE = 0
    BENEFIT = 1
    HARM = 2
    FUTILITY = 3
    NO_DIFFERENCE = 4  # at the final analysis


class Log(NamedTuple):
    """A row for each analysis that was held. ``z`` and ``verdict`` have a column an arm, for those still in it."""

    look: Array  # its number among the design's; the final analysis has the last
    day: Array
    fraction: Array  # of the planned information
    z: Array
    verdict: Array


class Trial(NamedTuple):
    """Arrays that one trial after another works in."""

    cohort: Cohort
    cursor: Cursor  # which never goes back
    ahead: Cursor  # for trying how things would go on
    totals: Array
    known: Array  # by arm: the outcomes in the totals,
    events: Array  # and the events among them
    active: Array  # whether each arm is still in the trial
    today: Array  # the day of the last look
    values: Array  # (arms, max_n)
    work: Array
    log: Log


@pluggable
class FollowUp(Protocol[_Test]):
    """When outcomes become known, and so when the looks fall."""

    def lay_out(self, conduct: Conduct, law: Law, trial: Trial) -> None:
        """At the start, and whenever an arm has left."""

    def reach_look(self, conduct: Conduct, law: Law, test: _Test, trial: Trial, look: int) -> tuple[float, float, bool]:
        """Bring the totals up to it. Returns its day, its information, and whether it is the final analysis."""

    def enrol_until(self, conduct: Conduct, trial: Trial, day: float, closing: bool) -> Cursor:
        """A cursor whose ``enrolled`` are those randomized by then. For ``closing`` an arm, all of it is in place."""


@pluggable
class Rule(Protocol):
    def judge_arms(self, test: Test, totals: Array, known: Array, active: Array, log: Log, row: int) -> None:
        """Fill in the row's z and verdict."""
