"""Which arms have left a real trial, by its record and the user's word."""

from typing import NamedTuple

from trialcore.analysis.course import Course
from trialcore.analysis.record import Entry
from trialcore.designs.general.spec import General
from trialcore.errors import InputError


class Standing(NamedTuple):
    left: dict[int, Entry]  # each arm that has, and the look at which it did
    crossed: dict[int, int]  # the first look at which each showed benefit or harm, whether or not it then left
    unbound: bool  # whether an arm went on from a verdict of futility

    def active(self, design: General) -> list[int]:
        return [arm for arm in design._contenders() if arm not in self.left]


def standing_of(design: General, course: Course) -> Standing:
    left: dict[int, Entry] = {}
    crossed: dict[int, int] = {}
    unbound = False
    for arm, name in enumerate(design._arms()):
        judged = [(entry, entry.arms[name].decision) for entry in course.looks if entry.arms and name in entry.arms]
        for entry, said in judged:
            if said == "continue":
                continue
            if (entry.arms or {})[name].final:
                left[arm] = entry
                continue
            if said in ("benefit", "harm", "equivalence"):
                crossed.setdefault(arm, entry.look)
            went_on = entry is not judged[-1][0] or (entry is course.looks[-1] and name in course.went_on)
            unbound |= went_on and said == "futility"
            left |= {} if went_on else {arm: entry}
        if course.looks and not judged and not design._arm(arm).opens_at:
            raise InputError(
                f"previous: {name} was in no earlier look, but the design takes it to have run from the start. Give it "
                "an opens_at, the patients who were enrolled before it, so that it is compared with concurrent controls"
            )
    return Standing(left, crossed, unbound)
