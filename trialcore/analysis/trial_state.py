"""How a real trial stands at a cut-off, as its file, its record and its user say. `history` works it out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from trialcore.analysis.record import Change, Entry
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.patients.status import KNOWN
from trialcore.stats.arrays import Array

_NEARLY_ALL = 0.95  # of the final analysis's count


class TrialState(NamedTuple):
    plan: MonitoringPlan
    patients: pd.DataFrame  # all who have been enrolled
    looks: list[Entry]
    file: str = ""  # the name of the patients', for messages
    strata: Sequence[str] = ()
    stop: Entry | None = None  # the look that ended enrolment
    went_on: frozenset[str] = frozenset()  # the arms or levels that the last look closed, and that went on all the same
    unrecorded: dict[int, int | None] = {}  # noqa: RUF012  (each such look's count, or None if it was not held)
    obeyed: bool = False  # the user says so, and it then holds for looks with no record too
    progress: int | None = None  # on the scale of the looks, where that is not the patients enrolled
    changes: tuple[Change, ...] = ()  # to the design, since the last look
    primary: "TrialState | None" = None  # for a supporting population, which is judged with no record: the trial's own

    def known(self) -> pd.DataFrame:
        """The patients who have an outcome."""
        return self.patients[self.patients.status == KNOWN]

    def count_by_arm(self, patients: pd.DataFrame) -> Array:
        return np.bincount(patients.arm, minlength=len(self.plan.arms)).astype(np.int64)

    def enrolled_by_arm(self) -> Array:
        return self.count_by_arm(self.patients)

    def reached(self) -> int:
        return len(self.patients) if self.progress is None else self.progress

    def size_in_words(self) -> str:
        return f"{self.reached():,} of {self.plan.final_size:,} {self.plan.look_unit}"

    def held_unrecorded(self) -> dict[int, int]:
        """The count at each look that continued and left no record."""
        return {look: count for look, count in self.unrecorded.items() if count is not None}

    def looks_ahead(self) -> list[int]:
        """The scheduled looks that come after all that were held."""
        last = max([0, *(each.look for each in self.looks), *self.held_unrecorded()])
        return [look for look in self.plan.looks if look > last]

    def overruled(self) -> list[Entry]:
        return [each for each in self.looks if each.stop and each is not self.stop]

    def is_complete(self) -> bool:
        return self.reached() >= _NEARLY_ALL * self.plan.final_size
