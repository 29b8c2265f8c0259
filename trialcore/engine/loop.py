"""The trial loop: enrol until the cut, gather the evidence, ask the rule, act."""

from typing import Any

from trialcore.engine.cuts.cut import Cut
from trialcore.engine.enrolment import NO_LIMIT
from trialcore.engine.evidence import new_evidence, with_own_arrays
from trialcore.engine.log import Log, clear_row, settles
from trialcore.engine.results import Records, blank_records, note_verdicts
from trialcore.engine.state import State, new_state, restart
from trialcore.engine.trial import Trial
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount
from trialcore.stats.references import by_reference


@no_refcount
def run_trial(trial: Trial, state: State) -> int:
    """Write a row of the log for each analysis that is held, and return how many were."""
    enrolment, population, cuts, questions = trial.enrolment, trial.population, trial.cuts, trial.questions
    final_look = len(cuts.looks) - 1
    next_look = 0
    row = 0
    cut = Cut(0.0, False)
    allocation_changed = True
    while state.undecided.any():
        if allocation_changed:
            cuts.plan_ahead(enrolment, population, state)
            allocation_changed = False

        cut = cuts.enrol_until_cut(enrolment, population, state, next_look, cut.day)
        fraction = cuts.gather_evidence(enrolment, population, questions, state, cut.day)
        _begin_row(trial, state, row, final_look if cut.final else next_look, cut, fraction)
        if not cut.final:
            next_look += 1

        is_held = trial.rule.judge_look(questions, state.evidence, state.log, row)
        if cut.final and not is_held:
            raise ValueError("a rule's judge_look must return True at a final analysis")
        if cut.final and not _all_judged_are_settled(state.log, row):
            raise ValueError("a rule must settle every question that a final analysis judges")
        if is_held:
            allocation_changed = _act(trial, state, row, cut)
            if state.log.ends_enrolment[row]:
                next_look = final_look
            row += 1
    return row


@no_refcount
def _begin_row(trial: Trial, state: State, row: int, look: int, cut: Cut, fraction: float) -> None:
    log, evidence = state.log, state.evidence
    clear_row(log, row)
    log.look[row] = look
    log.final[row] = cut.final
    log.day[row] = cut.day
    for arm in range(len(state.active)):
        log.enrolled[row, arm] = evidence.enrolled[arm]
        log.known[row, arm] = evidence.known[arm]
    for question, arm in enumerate(trial.arm_of):
        if cut.final:
            is_due = state.forecasts.final_day[arm] <= cut.day
        else:
            is_due = evidence.enrolled.sum() >= trial.enrolment.opens_at[arm]
        log.judged[row, question] = state.undecided[question] and is_due
    log.fraction[row] = fraction * _mean_efficiency(trial, state, row)


@no_refcount
def _mean_efficiency(trial: Trial, state: State, row: int) -> float:
    """Of the questions that are judged. In a platform they share no information, and the rule works out their own."""
    questions: Any = trial.questions
    total = 0.0
    judged = 0
    for question in range(len(trial.arm_of)):
        if state.log.judged[row, question] and not trial.enrolment.platform:
            total += questions.efficiency_for(state.evidence, question)
            judged += 1
    return total / judged if judged else 1.0


@no_refcount
def _all_judged_are_settled(log: Log, row: int) -> bool:
    settled = True
    for question in range(log.judged.shape[1]):
        if log.judged[row, question]:
            settled &= settles(log.verdict[row, question])
    return settled


@no_refcount
def _act(trial: Trial, state: State, row: int, cut: Cut) -> bool:
    """Carry out what the rule wrote in this row. Returns whether that changes who will be enrolled."""
    log = state.log
    for question, arm in enumerate(trial.arm_of):
        if settles(log.verdict[row, question]):
            state.undecided[question] = False
            if not _has_open_question(trial, state, arm):
                log.drops[row, arm] = True
    if not state.undecided.any():
        return False

    changed = False
    for arm in range(len(state.active)):
        if log.drops[row, arm]:
            state.active[arm] = False
        if state.changes.closed_at[arm] == NO_LIMIT and (log.drops[row, arm] or log.ends_enrolment[row]):
            _close_arm(trial, state, arm)
            if not state.evidence.full[arm]:  # a full arm already took nobody
                changed = True
    allocation = trial.enrolment.allocation
    if allocation.adapts and not cut.final:
        place = trial.cuts.place_at_cut(trial.enrolment, state)
        allocation.follow_weights(state.patients, state.changes, place, log.weights[row])
        changed = True
    return changed


@no_refcount
def _has_open_question(trial: Trial, state: State, arm: int) -> bool:
    found = False
    for question, own_arm in enumerate(trial.arm_of):
        found |= own_arm == arm and state.undecided[question]
    return found


@no_refcount
def _close_arm(trial: Trial, state: State, arm: int) -> None:
    state.changes.closed_at[arm] = trial.cuts.place_at_cut(trial.enrolment, state)
    for other in range(len(state.active)):
        state.kept_at_closing[arm, other] = min(state.ahead.kept[other], state.evidence.enrolled[other])


@no_refcount
def _run_trials(trial: Trial, state: State, key: Key, first: int, records: Records) -> int:
    questions: Any = trial.questions
    rows = 0
    for index in range(len(records.n)):
        restart(state, trial.asked, key, first + index)
        questions.start_trial(state.evidence)
        rows = run_trial(trial, state)
        note_verdicts(state, rows, trial.asked, trial.null, records, index)
        trial.aftermath.finish_record(
            trial.enrolment, trial.population, trial.cuts, trial.questions, state, records, index
        )
    return rows


@no_refcount
def _run_by_reference(trial: Trial, state: State, key: Key, first: int, records: Records) -> int:
    return _run_trials(by_reference(trial), by_reference(state), key, first, by_reference(records))


def simulate_trials(trial: Trial, key: Key, first: int, records: Array) -> tuple[State, int]:
    """Fill ``records`` with the trials numbered from ``first``. Returns the last one's state, and its log's rows."""
    enrolment = trial.enrolment
    arms = len(enrolment.ratios)
    trial = trial._replace(questions=with_own_arrays(trial.questions, enrolment.max_n))
    evidence = new_evidence(
        trial.totals_shape, arms, enrolment.max_n, enrolment.platform, trial.posterior_draws, trial.columns
    )
    state = new_state(enrolment, evidence, len(trial.cuts.looks), len(trial.arm_of))
    filled = blank_records(records.dtype, len(records))
    rows = _run_by_reference(trial, state, key, first, filled)
    for name, column in filled._asdict().items():
        records[name] = column
    return state, rows
