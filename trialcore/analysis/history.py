"""From a record and the user's word to the course of a trial, and to the look that this is."""

from typing import NamedTuple

from trialcore.analysis import amendments, record_checks, unrecorded
from trialcore.analysis.contradictions import check_decisions
from trialcore.analysis.course import Course
from trialcore.analysis.families import analyses_of
from trialcore.analysis.record import RecordSource, read_record
from trialcore.analysis.stops import Overruled, since, with_last_verdicts
from trialcore.analysis.unrecorded import OFF_SCHEDULE, LooksHeld
from trialcore.designs.base import Design
from trialcore.errors import InputError
from trialcore.patients.cohort import KNOWN, LATER, Cohort

_NEARLY_ALL = 0.9  # of the planned information


class Account(NamedTuple):
    """What the user says of the trial's history. The fields are the arguments of `analyze` that bear their names."""

    previous: RecordSource
    overruled: Overruled
    looks_held: LooksHeld
    amended: bool


class Timing(NamedTuple):
    look: int  # the scheduled one; between a platform's looks, the count
    reached: int  # the count, on the scale of the looks


def _course_of(design: Design, cohort: Cohort, account: Account, final: bool) -> tuple[Course, int, list[str]]:
    """With today's count, on the scale of the looks, and notes."""
    family, patients = analyses_of(design), cohort.patients[cohort.patients.status != LATER]
    course, notes, record = Course(patients, []), [], None
    if account.previous is not None:
        record = read_record(design, account.previous)
        if record.is_of_first_release():
            amendments.refuse_unsaid_methods(design, family.decisive_methods(design, patients))
        changes = amendments.changes_since(record, design, lambda: record_checks.reproduces(design, record, patients))
        if not account.amended:
            amendments.refuse_primary_changes(record, changes)
        amendments.refuse_moved_looks(record, design)
        check_decisions(design, record, unchanged=not changes)
        changes = record_checks.check_patients(design, record, patients, cohort.cutoff, changes, account.amended)
        course = Course(patients, record.looks, unrecorded=record.unrecorded, changes=tuple(changes))
        notes += amendments.notes_on(record.looks, changes)
        if len(patients) < (last := record.looks[-1]).enrolled:
            notes.append(
                f"Patients are missing: the look at {last.look:,} had {last.enrolled:,} randomized, and this file has "
                f"{len(patients):,}."
            )
    elif account.amended:
        notes.append(f"{amendments.AMENDED}, as stated. The type I error is no longer known to hold.")
    course, said = with_last_verdicts(design, course, account.overruled, final, family.tested_anyway)
    if record and account.overruled is not True and not any(each.primary for each in course.changes):
        record_checks.check_standing_verdicts(design, record, patients, course.went_on)
    if family.counted:
        count, progress = family.counted(design, course)
        course = course._replace(progress=progress)
    else:
        count = len(patients) if family.timed_by == "enrolled" else int((patients.status == KNOWN).sum())
    if account.looks_held is not None:
        course = unrecorded.with_looks_held(design, course, account.looks_held, course.reached() if final else count)
    return course, count, [*notes, *said]


def before_a_look(
    design: Design, cohort: Cohort, account: Account, look: int | None
) -> tuple[Course, Timing, list[str]]:
    family = analyses_of(design)
    course, count, notes = _course_of(design, cohort, account, final=False)
    ahead, an_arm_ends = course.ahead(design), family.some_arm_ends(design, course)
    if not (ahead or an_arm_ends):
        further = "further " if course.looks or course.held() else ""
        no_arm = "" if an_arm_ends is None else ", and no arm is newly full and followed up"
        raise InputError(f"{design.trial.name} has no {further}interim look{no_arm}; use `trialcore analyze`")
    if course.looks and not family.counted and count <= (before := getattr(course.looks[-1], family.timed_by)):
        raise InputError(f"previous: the last look already had {before:,} patients; this has {count:,}")
    if count in course.held().values():
        raise InputError(f"looks-held: list only the looks before this one, which is at {count:,}")
    if look is not None and look not in ahead:
        raise InputError(f"look: must be one of {', '.join(map(str, ahead)) or 'the looks to come'}; got {look}")

    between = bool(an_arm_ends) and look is None and all(count < n for n in ahead)
    if between:
        chosen = max([count, *(each.look + 1 for each in course.looks)])
        notes.append("This is no scheduled look. Only the arms that are full and followed up are judged.")
        if ahead:
            notes[-1] += f" If it is meant as the look at {ahead[0]:,}, give --look {ahead[0]}."
    else:
        chosen = look or ahead[0]
    reached = [n for n in ahead if n <= count]
    if account.looks_held is not None:
        course = unrecorded.with_others_not_held(design, course, chosen)
    elif reached[1:] and look != ahead[0]:
        raise unrecorded.question(design, unrecorded.unaccounted(design, course, look or reached[-1]))
    elif (unknown := unrecorded.unaccounted(design, course, chosen)) and family.reads_earlier_looks(design):
        raise unrecorded.question(design, unknown)

    before = max([0, *(n for n in design._looks() if n < chosen)])
    if look is None and not between and family.boundaries_are_by_look(design) and count < (before + chosen) / 2:
        raise InputError(
            f"look: the next look was planned at {chosen:,} {design._looks_count()}, and the count is only {count:,}. "
            f"This design's boundary for it would be too lax so early. If it is that look, give --look {chosen}"
        )
    if not between and abs(count - chosen) > OFF_SCHEDULE * chosen:
        notes.append(
            f"This look is off schedule: it was planned at {chosen:,} {design._looks_count()}, and the count is "
            f"{count:,}."
        )
        if look is None and reached[1:]:
            notes[-1] += " It is taken as the next look on the schedule; --look names another."
    return course, Timing(chosen, count), [*notes, *unrecorded.notes_on(course)]


def before_the_end(design: Design, cohort: Cohort, account: Account) -> tuple[Course, list[str]]:
    course, _, notes = _course_of(design, cohort, account, final=True)
    until = course.stop.look if course.stop else int(course.reached() / (1 - OFF_SCHEDULE)) + 1
    if account.looks_held is not None:
        course = unrecorded.with_others_not_held(design, course, until)
    elif design._looks() and not course.looks:
        still_running = ""
        if not course.complete(design):
            still_running = (
                f". This file has {course.reached():,} of {design._last_look():,} {design._looks_count()}: if the "
                "trial is not over, use `trialcore interim`"
            )
        looks = unrecorded.unaccounted(design, course, until) or list(design._looks())
        raise unrecorded.question(design, looks, still_running)
    elif analyses_of(design).final_reads_looks and (unknown := unrecorded.unaccounted(design, course, until)):
        raise unrecorded.question(design, unknown)
    nothing_to_obey = not course.stop and not any(each.dropped for each in course.looks)
    if course.obeyed and nothing_to_obey and not course.complete(design):
        raise InputError(
            "obeyed: the last record has no stop; give that of the look that stopped the trial (--previous)"
        )
    return course, [*notes, *unrecorded.notes_on(course)]


def on_a_finding(design: Design, course: Course, ended_early: bool) -> list[str]:
    """The final test is laxer than a look's. So it finds nothing in a trial that was cut short after an unblinded
    look, unless the user says that the look's results were not the reason."""
    counts = [*course.held().values(), *(each.progress or each.enrolled for each in course.looks)]
    share = analyses_of(design).share_of_plan(design, course)
    if not counts or course.stop or (course.reached() / design._last_look() if share is None else share) >= _NEARLY_ALL:
        return []
    then = max([*course.held().values(), *(each.count or each.look for each in course.looks)])
    grown = course.reached() > max(counts) or (course.looks and since(course.looks[-1], course.patients))
    if share is None and grown and any(then < look <= course.reached() for look in course.ahead(design)):
        return []  # it ran to a later look, and so was not ended for what the last one showed
    size = f"{course.reached():,} of {design._last_look():,} {design._looks_count()}"
    if share is not None:
        size = f"{share:.0%} of its planned information"
    if not ended_early:
        raise InputError(
            f"the trial has {size}, and no look ended it. If it is still running, use `trialcore interim`. To end it "
            "because of a look's results, and take the final test, would not hold the type I error. If it ended for a "
            "reason that had nothing to do with them, such as funding, give --ended-early"
        )
    return [f"The trial ended with {size}, for reasons stated to be unrelated to the results of its looks."]
