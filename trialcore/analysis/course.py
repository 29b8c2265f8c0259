"""How a trial has run, as its record and its user say. `history` asks for it."""

from typing import NamedTuple

import pandas as pd

from trialcore.analysis.record import Change, Entry
from trialcore.designs.base import Design, sizes

_NEARLY_ALL = 0.95  # of the final analysis's count


class Course(NamedTuple):
    patients: pd.DataFrame  # all who have been enrolled
    looks: list[Entry]
    stop: Entry | None = None  # the look that ended enrolment
    went_on: frozenset[str] = frozenset()  # the arms or levels that the last look closed, and that went on all the same
    unrecorded: dict[int, int | None] = {}  # noqa: RUF012  (each such look's count, or None if it was not held)
    obeyed: bool = False  # the user says so, and it then holds for looks with no record too
    progress: int | None = None  # on the scale of the looks, where that is not the patients enrolled
    changes: tuple[Change, ...] = ()  # to the design, since the last look
    primary: "Course | None" = None  # for a supporting population, which is judged with no record: the trial's own

    def reached(self) -> int:
        return len(self.patients) if self.progress is None else self.progress

    def held(self) -> dict[int, int]:
        """The count at each look that continued and left no record."""
        return {look: count for look, count in self.unrecorded.items() if count is not None}

    def ahead(self, design: Design) -> list[int]:
        """The scheduled looks that come after all that were held."""
        last = max([0, *(each.look for each in self.looks), *self.held()])
        return [look for look in design._looks() if look > last]

    def overruled(self) -> list[Entry]:
        return [each for each in self.looks if each.stop and each is not self.stop]

    def complete(self, design: Design) -> bool:
        return self.reached() >= _NEARLY_ALL * sizes(design)[-1]
