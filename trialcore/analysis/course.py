"""How a trial has run: which stops on record were obeyed, and which overruled."""

from typing import NamedTuple

import pandas as pd

from trialcore.analysis.record import Entry
from trialcore.analysis.results import DECISIONS, arm_verdicts
from trialcore.designs.base import Design, sizes
from trialcore.errors import InputError

_NEARLY_ALL = 0.95  # of max_n
_MOST = 0.9  # of the last look's patients; a few may have withdrawn their data since


class Course(NamedTuple):
    patients: pd.DataFrame  # all who have been enrolled
    looks: list[Entry]
    stop: Entry | None = None  # the look that ended enrolment
    obeyed: bool = False  # the user says so, and it then holds for looks with no record too
    progress: int | None = None  # on the scale of the looks, where that is not the patients enrolled
    stated: bool | None = None  # what the user says of the last look's verdicts: True for overruled
    primary: "Course | None" = None  # for a supporting population, which is judged with no record: the trial's own

    def reached(self) -> int:
        return len(self.patients) if self.progress is None else self.progress

    def overruled(self) -> list[Entry]:
        return [each for each in self.looks if each.stop and each is not self.stop]

    def complete(self, design: Design) -> bool:
        return self.reached() >= _NEARLY_ALL * sizes(design)[-1]


def course_of(
    design: Design,
    patients: pd.DataFrame,
    looks: list[Entry],
    overruled: bool | None,
    final: bool,
    progress: int | None = None,
) -> tuple[Course, list[str]]:
    """``overruled`` is what the user says of the last look's stop. The notes say whatever was inferred."""
    if overruled not in (None, True, False):
        raise InputError(f"overruled: must be True, False or None; got {overruled!r}")
    if overruled and not any(each.stop or (each.arms and each.dropped) for each in looks):
        raise InputError("overruled: no stop is on record; give the record of the look that said to stop (--previous)")
    course = Course(patients, looks, None, overruled is False, progress, overruled)
    notes = [f"{_said(each)} A later look is on record, so that was overruled." for each in looks[:-1] if each.stop]
    if course.obeyed and not (looks and (looks[-1].stop or (looks[-1].arms and looks[-1].dropped))):
        if final and not course.complete(design):
            raise InputError(
                "obeyed: the last record has no stop; give that of the look that stopped the trial (--previous)"
            )
        notes.append(
            "No stop is in the last record, so --obeyed is taken to mean that no unrecorded look called for one."
        )
    if not looks:
        return course, notes
    last, enrolled = looks[-1], len(patients)
    if enrolled < last.enrolled:
        fewer = f"the look at {last.look:,} had {last.enrolled:,} patients randomized, and this file has {enrolled:,}"
        if enrolled < _MOST * last.enrolled:
            raise InputError(f"previous: {fewer}; give the whole trial's file, and this trial's record")
        notes.append(f"Patients are missing: {fewer}.")
    if not last.stop:
        return course, notes
    new = max(enrolled - last.enrolled, 0)
    since = f"{new:,} more {'have' if new > 1 else 'has'} been enrolled" if new else "Nobody has been enrolled since"
    then = last.enrolled if last.progress is None else last.progress
    if design._looks_count() != "patients":
        new = max(course.reached() - then, 0)
        since = f"The count of {design._looks_count()} has risen by {new:,}"
    if overruled is not None:
        went_on, why = overruled, f"{since}. That was {'overruled' if overruled else 'obeyed'}, as stated."
    elif final:
        went_on = _went_on(design, last.look, then, course.reached())
        if went_on and design._looks_count() != "patients" and 2 * enrolled <= design.max_n + last.enrolled:
            raise InputError(
                f"previous: the look at {last.look:,} said to stop ({last.decision}). {since}, as it would in "
                "follow-up whether or not the trial stopped, so say which with --obeyed or --overruled"
            )
        taken, other = ("overruled", "obeyed") if went_on else ("obeyed", "overruled")
        why = f"{since}{', too few to show otherwise' * (new and not went_on)}, so it is taken as {taken}."
        why += f" If it was {other}, say so with --{other}."
    else:
        went_on = bool(new) or then >= sizes(design)[-1]
        why = f"{since}, and this is a later look, so it is taken as overruled."
    if not final and not went_on:
        raise InputError(
            f"previous: the look at {last.look:,} said to stop ({last.decision}), and the trial "
            f"{'obeyed' if overruled is False else 'has enrolled nobody since'}; use `trialcore analyze` or, if the "
            "stop was overruled, give --overruled"
        )
    return course._replace(stop=None if went_on else last), [*notes, f"{_said(last)} {why}"]


def _said(look: Entry) -> str:
    said = arm_verdicts(look.model_dump(), len(look.arms) > 2) if look.rule and look.arms else None
    return f"The look at {look.look:,} said “{said or DECISIONS.get(look.decision, look.decision)}”."


def _went_on(design: Design, look: int, then: int, now: int) -> bool:
    """Enrolment runs on a little while a board meets, and may already have passed the next look. Neither counts."""
    most = sizes(design)[-1]
    following = next((n for n in sizes(design) if n > look), most)
    return now >= min(following, _NEARLY_ALL * most) and now - then >= max((following - look) / 2, 1)
