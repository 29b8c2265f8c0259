"""One analysis outside the trial loop: patients as they stand at a cut, put before a rule."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from trialcore.endpoints.endpoint import Endpoint
from trialcore.engine.enrolment import CONTROLS_BEFORE, CONTROLS_UNTIL
from trialcore.engine.evidence import Evidence, Questions, new_evidence
from trialcore.engine.log import Log, new_log
from trialcore.engine.questions.adjusted import REAL_TOLERANCE, Adjusted, Adjustment, estimate_with_df
from trialcore.engine.questions.against_control import AgainstControl
from trialcore.engine.rules.rule import Rule
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.references import by_reference
from trialcore.stats.samples import effective_draws

_NO_COLUMNS = np.zeros((0, 0))


class PatientsAtCut(NamedTuple):
    """Those who are enrolled, in order of randomization."""

    arm: Array
    outcome: Array  # as a real patient's is read, or NaN
    pending: Array  # whether it is still to come or, for a time to an event, may still change
    elapsed: Array  # days since randomization
    spans: Mapping[int, tuple[int, int]]  # in a platform, the patients between whom each arm was open
    columns: Array = _NO_COLUMNS  # (columns, patients), for an analysis that is adjusted


class Query(NamedTuple):
    """What `Rule.judge_look` is given. The log's last row is this analysis; the caller fills any others."""

    rule: Rule
    questions: Questions
    evidence: Evidence
    log: Log
    draws: int = 0  # that the rule takes for each probability, if it samples them on the exact path


class Judgement(NamedTuple):
    """The row that the rule wrote in the log, with what its Monte Carlo errors need."""

    verdicts: Array
    figures: Array
    reason: int
    weights: Array
    draws: float  # the independent ones that the sample is worth; 0 if there was none
    sample: Array  # the last that was drawn of the posterior

    def error(self, figure: int, question: int) -> float:
        """Of a sampled probability."""
        if not self.draws:
            return 0.0
        chance = self.figures[figure, question]
        return float(np.sqrt(max(chance * (1 - chance), 0) / self.draws))


def log_for(arms: int, questions: int, judged: Iterable[int], look: int, final: bool, earlier_rows: int = 0) -> Log:
    """With its last row begun, as the loop would begin it. The earlier rows are left for the caller to fill."""
    log = new_log(earlier_rows + 1, arms, questions)
    log.look[-1] = look
    log.final[-1] = final
    log.judged[-1, list(judged)] = True
    return log


def ask_rule(query: Query, rng: Array) -> Judgement:
    """The rule draws from ``rng``, and moves it on."""
    evidence, log = query.evidence, query.log
    log.enrolled[-1] = evidence.enrolled
    log.known[-1] = evidence.known
    sample = evidence.work.sample
    sample.fill(np.nan)

    evidence.rng[0] = rng[0]
    is_held = _judge_last_row(query.rule, query.questions, evidence, log)
    rng[0] = evidence.rng[0]
    if not is_held:
        raise ValueError("the rule does not hold this look")

    draws: float = query.draws
    if draws and sample.size:
        draws = effective_draws(sample[np.argmax(evidence.known)])
    return Judgement(log.verdict[-1], log.figures[-1], int(log.reason[-1]), log.weights[-1], draws, sample)


@no_refcount
def _judge_last_row(rule: Rule, questions: Questions, evidence: Evidence, log: Log) -> bool:
    last_row = len(log.look) - 1
    return by_reference(rule).judge_look(by_reference(questions), by_reference(evidence), by_reference(log), last_row)


def gather(
    endpoint: Endpoint[Any],
    margin: float,
    adjustment: Adjustment | None,
    patients: PatientsAtCut,
    caps: Sequence[float],
    max_n: int,
    posterior_draws: int,
) -> tuple[Any, Evidence]:
    """The questions of each arm against the control, and their evidence. ``caps`` has each arm's full size."""
    arms = len(caps)
    is_known = ~np.isnan(patients.outcome)
    values, no_totals = endpoint.coded(patients.outcome[is_known], arms)
    room = max(len(is_known), max_n, 1)
    questions: Any = AgainstControl(endpoint.test(margin))
    if adjustment:
        questions = adjustment.for_columns(patients.columns).questions(
            endpoint, margin, no_totals.shape[1], REAL_TOLERANCE
        )
        questions, no_totals = questions.with_room_for(room), np.zeros((arms, 1))
    elif endpoint.READ_AS == "time":  # its totals keep every patient, and a forecast adds those to come
        no_totals = endpoint.no_totals(arms, room)
    columns = len(patients.columns)
    evidence = new_evidence(no_totals.shape, arms, room, bool(patients.spans), posterior_draws, columns)

    elapsed_if_pending = np.where(patients.pending, patients.elapsed, np.nan)[is_known]
    for arm in range(arms):
        in_arm = patients.arm == arm
        of_arm = in_arm[is_known]
        known = int(of_arm.sum())
        evidence.known[arm] = known
        evidence.outcomes[arm, :known] = values[of_arm]
        evidence.elapsed[arm, :known] = elapsed_if_pending[of_arm]
        evidence.enrolled[arm] = in_arm.sum()
        evidence.pending[arm] = patients.pending[in_arm].sum()
        evidence.full[arm] = evidence.enrolled[arm] >= caps[arm]
        if columns:
            evidence.columns[arm, :, :known] = patients.columns[:, in_arm & is_known]
        if not adjustment:
            questions.test.add_outcomes(evidence.totals, arm, values[of_arm])

    controls_before = np.r_[0, np.cumsum(is_known & (patients.arm == 0))]
    for arm, span in patients.spans.items():
        evidence.windows[[CONTROLS_BEFORE, CONTROLS_UNTIL], arm] = controls_before[np.minimum(span, len(is_known))]
    if np.isfinite(patients.elapsed).any():
        evidence.days_since_enrolment[0] = np.nanmin(patients.elapsed)
    return questions, evidence


class Comparison(NamedTuple):
    """Of an arm with the control, by a model."""

    z: float  # NaN if the data say nothing
    estimate: float
    se: float
    df: float
    efficiency: float


def compare(questions: Adjusted, evidence: Evidence, arm: int) -> Comparison:
    return Comparison(*_compare(questions, evidence, arm))


@no_refcount
def _compare(whole: Adjusted, all_evidence: Evidence, arm: int) -> tuple[float, float, float, float, float]:
    questions, evidence = by_reference(whole), by_reference(all_evidence)
    estimate, se, df = estimate_with_df(questions, evidence, arm)
    efficiency = questions.efficiency_for(evidence, arm)
    z = questions.z_for(evidence, arm) if questions.says_anything(evidence, arm) else np.nan
    return z, estimate, se, df, efficiency


def evidence_of_cells(
    questions: Questions,
    totals_shape: tuple[int, int],
    arm: Array,
    outcome: Array,
    pending: Array,
    stratum: Array | None = None,
) -> Evidence:
    """Of known outcomes that are already the whole numbers that these questions count. ``pending`` is by arm."""
    evidence = new_evidence(totals_shape, len(pending), len(arm), False, 0)
    for each in range(len(pending)):
        in_arm = arm == each
        known = int(in_arm.sum())
        evidence.known[each] = known
        evidence.pending[each] = pending[each]
        evidence.enrolled[each] = known + pending[each]
        evidence.outcomes[each, :known] = outcome[in_arm]
        if stratum is not None:
            evidence.strata[each, :known] = stratum[in_arm]
        questions.count_outcomes(evidence, each, 0, known)
    return evidence
