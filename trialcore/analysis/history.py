"""From a record and the user's word to the state of a trial, and to the look that this is."""

from typing import NamedTuple

from trialcore.analysis import amendments, record_checks, unrecorded
from trialcore.analysis.concurrent import ending_arms
from trialcore.analysis.contradictions import check_decisions
from trialcore.analysis.information import look_count, share_of_plan
from trialcore.analysis.periods import periods_of
from trialcore.analysis.record import Record, RecordSource, read_record
from trialcore.analysis.rules.real_rule import RealRule
from trialcore.analysis.stops import Overruled, since, with_last_verdicts
from trialcore.analysis.trial_state import TrialState
from trialcore.analysis.unrecorded import OFF_SCHEDULE, LooksHeld
from trialcore.designs.base import Design
from trialcore.designs.baseline import PERIOD
from trialcore.errors import InputError
from trialcore.patients.baseline import column_of
from trialcore.patients.cohort import Cohort
from trialcore.patients.status import LATER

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


def _state_of(
    design: Design, rule: RealRule, cohort: Cohort, account: Account, final: bool
) -> tuple[TrialState, int, list[str]]:
    """With today's count, on the scale of the looks, and notes."""
    patients = cohort.patients[cohort.patients.status != LATER]
    trial = TrialState(rule.plan, patients, looks=[], file=cohort.table.name, strata=cohort.strata)
    record = None if account.previous is None else read_record(design, account.previous)
    notes = []
    if record:
        trial = _with_record(design, rule, trial, record, cohort.cutoff, account.amended)
        notes += amendments.notes_on(record.looks, list(trial.changes))
        last = record.looks[-1]
        if len(patients) < last.enrolled:
            notes.append(
                f"Patients are missing: the look at {last.look:,} had {last.enrolled:,} randomized, and this file has "
                f"{len(patients):,}."
            )
    elif account.amended:
        notes.append(f"{amendments.AMENDED}, as stated. The type I error is no longer known to hold.")

    trial, on_verdicts = with_last_verdicts(trial, account.overruled, final, rule.stops_tested_anyway)
    if record and account.overruled is not True and not any(each.primary for each in trial.changes):
        record_checks.check_standing_verdicts(rule, record, patients, trial.went_on)
    count = look_count(trial)
    trial = trial._replace(progress=count.with_pending)
    if account.looks_held is not None:
        trial = unrecorded.with_looks_held(trial, account.looks_held, count.with_pending if final else count.reached)
    return trial, count.reached, [*notes, *on_verdicts]


def _with_periods(trial: TrialState, cohort: Cohort) -> TrialState:
    """Unless the file gives them. They go in the cohort too, where the final analysis's populations are found."""
    if PERIOD not in trial.plan.columns_read or column_of(PERIOD) in cohort.patients:
        return trial
    cohort.patients[column_of(PERIOD)] = periods_of(trial)
    return trial._replace(patients=cohort.patients.loc[trial.patients.index])


def _with_record(
    design: Design, rule: RealRule, trial: TrialState, record: Record, cutoff: str | None, amended: bool
) -> TrialState:
    """Once it has been checked against the design, against itself, and against the patients."""
    if record.is_of_first_release():
        amendments.refuse_unsaid_methods(design, trial.plan.methods, rule.decisive_methods(trial.known()))
    changes = amendments.changes_since(
        record, design, trial.plan.methods, lambda: record_checks.reproduces(rule, record, trial.patients)
    )
    if not amended:
        amendments.refuse_primary_changes(record, changes)
    amendments.refuse_moved_looks(record, trial.plan)
    check_decisions(rule, record, unchanged=not changes)
    changes = record_checks.check_patients(rule, record, trial.patients, cutoff, changes, amended)
    return trial._replace(looks=record.looks, unrecorded=record.unrecorded, changes=tuple(changes))


def before_a_look(
    design: Design, rule: RealRule, cohort: Cohort, account: Account, look: int | None
) -> tuple[TrialState, Timing, list[str]]:
    """``look`` is the one that the user names, if any."""
    plan = rule.plan
    trial, count, notes = _state_of(design, rule, cohort, account, final=False)
    ahead = trial.looks_ahead()
    an_arm_ends = bool(ending_arms(trial))
    if not (ahead or an_arm_ends):
        further = "further " if trial.looks or trial.held_unrecorded() else ""
        no_arm = ", and no arm is newly full and followed up" if plan.is_platform else ""
        raise InputError(f"{plan.name} has no {further}interim look{no_arm}; use `trialcore analyze`")
    if trial.looks and not plan.records_each_arm:  # or else the count can fall back when an arm leaves
        before = trial.looks[-1].enrolled if plan.timed_by == "enrolled" else trial.looks[-1].known
        if count <= before:
            raise InputError(f"previous: the last look already had {before:,} patients; this has {count:,}")
    if count in trial.held_unrecorded().values():
        raise InputError(f"looks-held: list only the looks before this one, which is at {count:,}")
    if look is not None and look not in ahead:
        raise InputError(f"look: must be one of {', '.join(map(str, ahead)) or 'the looks to come'}; got {look}")

    reached = [each for each in ahead if each <= count]
    between_looks = an_arm_ends and look is None and not reached
    if between_looks:
        chosen = max([count, *(each.look + 1 for each in trial.looks)])
        notes.append("This is no scheduled look. Only the arms that are full and followed up are judged.")
        if ahead:
            notes[-1] += f" If it is meant as the look at {ahead[0]:,}, give --look {ahead[0]}."
    else:
        chosen = look or ahead[0]

    reads_earlier_looks = rule.reads_earlier_looks or len(plan.arms) > 2  # one of which may have closed an arm
    if account.looks_held is not None:
        trial = unrecorded.with_others_not_held(trial, chosen)
    elif len(reached) > 1 and look != ahead[0]:
        raise unrecorded.question(plan, unrecorded.unaccounted(trial, look or reached[-1]))
    elif reads_earlier_looks and (unknown := unrecorded.unaccounted(trial, chosen)):
        raise unrecorded.question(plan, unknown)

    if not between_looks:
        notes += _off_schedule(rule, chosen, count, is_named=look is not None, overtaken=len(reached) > 1)
    return _with_periods(trial, cohort), Timing(chosen, count), [*notes, *unrecorded.notes_on(trial)]


def _off_schedule(rule: RealRule, look: int, count: int, is_named: bool, overtaken: bool) -> list[str]:
    """A note if the count is far from the look's. A boundary that belongs to its look is not applied early unasked."""
    plan = rule.plan
    look_before = max([0, *(each for each in plan.looks if each < look)])
    if rule.boundaries_by_look and not is_named and count < (look_before + look) / 2:
        raise InputError(
            f"look: the next look was planned at {look:,} {plan.look_unit}, and the count is only {count:,}. "
            f"This design's boundary for it would be too lax so early. If it is that look, give --look {look}"
        )
    if abs(count - look) <= OFF_SCHEDULE * look:
        return []
    note = f"This look is off schedule: it was planned at {look:,} {plan.look_unit}, and the count is {count:,}."
    if overtaken and not is_named:
        note += " It is taken as the next look on the schedule; --look names another."
    return [note]


def before_the_end(design: Design, rule: RealRule, cohort: Cohort, account: Account) -> tuple[TrialState, list[str]]:
    plan = rule.plan
    trial, _, notes = _state_of(design, rule, cohort, account, final=True)
    until = trial.stop.look if trial.stop else int(trial.reached() / (1 - OFF_SCHEDULE)) + 1
    if account.looks_held is not None:
        trial = unrecorded.with_others_not_held(trial, until)
    elif plan.looks and not trial.looks:
        still_running = ""
        if not trial.is_complete():
            still_running = (
                f". This file has {trial.size_in_words()}: if the trial is not over, use `trialcore interim`"
            )
        raise unrecorded.question(plan, unrecorded.unaccounted(trial, until) or list(plan.looks), still_running)
    elif rule.final_reads_looks and (unknown := unrecorded.unaccounted(trial, until)):
        raise unrecorded.question(plan, unknown)
    nothing_to_obey = not trial.stop and not any(each.dropped for each in trial.looks)
    if trial.obeyed and nothing_to_obey and not trial.is_complete():
        raise InputError(
            "obeyed: the last record has no stop; give that of the look that stopped the trial (--previous)"
        )
    return _with_periods(trial, cohort), [*notes, *unrecorded.notes_on(trial)]


def on_a_finding(trial: TrialState, ended_early: bool) -> list[str]:
    """The final test is laxer than a look's. So it finds nothing in a trial that was cut short after an unblinded
    look, unless the user says that the look's results were not the reason."""
    unrecorded_counts = trial.held_unrecorded().values()
    if trial.stop or not (trial.looks or unrecorded_counts):
        return []
    share = share_of_plan(trial)
    if (trial.reached() / trial.plan.final_size if share is None else share) >= _NEARLY_ALL:
        return []

    if share is None:
        size = trial.size_in_words()
        last_count = max([*unrecorded_counts, *(each.count or each.look for each in trial.looks)])
        last_progress = max([*unrecorded_counts, *(each.progress or each.enrolled for each in trial.looks)])
        has_grown = trial.reached() > last_progress or (trial.looks and since(trial.looks[-1], trial.patients))
        if has_grown and any(last_count < look <= trial.reached() for look in trial.looks_ahead()):
            return []  # it ran to a later look, and so was not ended for what the last one showed
    else:
        size = f"{share:.0%} of its planned information"
    if not ended_early:
        raise InputError(
            f"the trial has {size}, and no look ended it. If it is still running, use `trialcore interim`. To end it "
            "because of a look's results, and take the final test, would not hold the type I error. If it ended for a "
            "reason that had nothing to do with them, such as funding, give --ended-early"
        )
    return [f"The trial ended with {size}, for reasons stated to be unrelated to the results of its looks."]
