"""Which arms have left a real trial, by its record and its enrolment since."""

from typing import NamedTuple

from trialcore.analysis.course import Course
from trialcore.analysis.general.evidence import still_growing
from trialcore.analysis.record import Entry
from trialcore.designs.general.spec import General


class Standing(NamedTuple):
    left: dict[int, Entry]  # each arm that has, and the look at which it did
    crossed: dict[int, int]  # the first look at which each showed benefit or harm, whether or not it then left
    unbound: bool  # whether an arm went on from a verdict of futility
    notes: list[str]

    def active(self, design: General) -> list[int]:
        return [arm for arm in design._contenders() if arm not in self.left]


def reason_for(design: General, decision: str) -> str:
    return {"benefit": "superiority", "harm": "inferiority"}.get(decision, decision) if design.posterior else decision


def standing_of(design: General, course: Course) -> Standing:
    left: dict[int, Entry] = {}
    crossed: dict[int, int] = {}
    margin, unbound = design._given_margin(), False
    notes = [
        f"The look at {entry.look:,} had a margin of {entry.margin or 'none'}, and the design now has "
        f"{margin or 'none'}. A margin that was chosen after seeing results by arm does not hold the level."
        for entry in course.looks
        if entry.margin != margin
    ][-1:]
    for arm, name in enumerate(design._arms()):
        judged = [(entry, entry.arms[name].decision) for entry in course.looks if entry.arms and name in entry.arms]
        for entry, said in judged:
            if said == "continue":
                continue
            if (entry.arms or {})[name].final:
                left[arm] = entry
                continue
            if said != "futility":
                crossed.setdefault(arm, entry.look)
            if entry is not judged[-1][0]:
                went_on = True
            elif entry is not course.looks[-1]:
                went_on = False
            else:
                grown = still_growing(design, course.patients, entry)
                stated = course.stop is None if entry.stop else course.stated
                went_on = (bool(grown) if stated is None else stated) and (name in grown or not grown)
                if said == "no_difference":  # it only shares another arm's ending
                    pass
                elif not entry.stop or (stated and grown and len(design.arms) > 2):
                    how = "by its enrolment since" if stated is None or (stated and grown) else "as stated"
                    notes.append(
                        f"The look at {entry.look:,} said to close {name}, for {reason_for(design, said)}. "
                        "That is taken as "
                        f"{'overruled' if went_on else 'obeyed'}, {how}."
                        + " If it was not, say so with --overruled or --obeyed."
                        * (stated is None)
                    )
            unbound |= went_on and said == "futility"
            left |= {} if went_on else {arm: entry}
        if course.looks and not judged and not design._arm(arm).opens_at:
            notes.append(
                f"{name} was in no earlier look, but the design takes it to have run from the start. If it was added, "
                "give it an opens_at, and it will be compared with concurrent controls."
            )
    return Standing(left, crossed, unbound, notes)
