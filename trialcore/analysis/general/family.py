"""The general family's analyses, as shared code sees them. Most go to the rule's own."""

import math

import pandas as pd

from trialcore.analysis.course import Course
from trialcore.analysis.effects import Effect
from trialcore.analysis.family import Analyses
from trialcore.analysis.general import evidence, final, interim, platform, posterior, predictive, sight
from trialcore.analysis.general.standing import standing_of
from trialcore.analysis.record import Entry
from trialcore.analysis.results import ArmVerdict, Findings, Test
from trialcore.designs.general.planning import planned_rule
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import planned_information
from trialcore.patients.cohort import KNOWN, Cohort
from trialcore.patients.free_days import TINY
from trialcore.stats.arrays import Array
from trialcore.stats.spending import spent


def _interim(design: General, cohort: Cohort, course: Course, look: int, rng: Array, draws: int) -> Findings:
    tests = platform.interim if design._is_platform() else interim.interim
    own = posterior.interim if design.posterior else predictive.interim if design.predictive else tests
    return own(design, cohort, course, look, rng, draws)


def _final(design: General, known: pd.DataFrame, course: Course) -> tuple[list[Test], list[str]]:
    if design.posterior:
        return [], []
    return (predictive.final if design.predictive else final.final)(design, known, course)


def _verdicts(design: General, known: pd.DataFrame, course: Course) -> tuple[list[ArmVerdict], list[str]]:
    return posterior.verdicts(design, known, course) if design.posterior else ([], [])


def _effects(design: General, known: pd.DataFrame, course: Course, adjusted: bool) -> dict[str, Effect]:
    own = posterior.effects if design.posterior else predictive.effects if design.predictive else final.effects
    return own(design, known, course, adjusted)


def _contradiction(design: General, entry: Entry) -> str | None:
    if not entry.probabilities:
        return None
    return (posterior.contradiction if design.posterior else predictive.contradiction)(design, entry)


def _reads_earlier_looks(design: General) -> bool:
    """They may have closed an arm, or spent alpha."""
    return len(design.arms) > 2 or bool(design.boundaries and not _boundaries_are_by_look(design))


def _boundaries_are_by_look(design: General) -> bool:
    tests = design.boundaries
    return bool(tests and (tests.z is not None or tests.shape))


def _share_of_plan(design: General, course: Course) -> float | None:
    """A platform may end short of its max_n, once its arms are full. Follow-up may end with few events."""
    patients, arms = course.patients, standing_of(design, course).active(design)
    if design._is_platform():
        enrolled = evidence.by_arm(design, patients)
        filled = [enrolled[arm] / (design._arm(arm).max_n or math.inf) for arm in arms if enrolled[arm]]
        return max(min(filled, default=1.0), len(patients) / design.max_n)
    if not design._follows_events():
        return None
    new_arms = [arm for arm in arms or design._contenders() if arm]
    followed_up = patients.event | (patients.outcome <= TINY - (design.endpoint.horizon or math.inf))
    of_events = evidence.fraction_of(design, patients[patients.status == KNOWN], new_arms)
    return max(of_events, followed_up.sum() / design.max_n)


def _z_of(design: General, known: pd.DataFrame, arm: int) -> float | None:
    """A platform's arm had controls of its own."""
    return None if design._is_platform() else evidence.compared(design, known, arm)[0]


def _alpha_due(design: General, entry: Entry) -> float | None:
    if not design._is_group_sequential() or _boundaries_are_by_look(design):
        return None
    rule = planned_rule(design)
    if rule.binding:  # which moves the boundaries, whatever is spent
        return None
    return spent(rule.spending, rule.parameter, rule.alpha, (entry.information or 0) / planned_information(design))


def _decisive_methods(design: General, patients: pd.DataFrame) -> list[str]:
    """The allowance for sparse data decides nothing where it leaves every z as it is."""
    if design.posterior or "sparse_data" not in design.endpoint.former_methods():
        return []
    known = patients[patients.status == KNOWN]
    test = design.endpoint.test(design._margin())
    plain = design.endpoint.model_copy(update={"sparse_data": "uncorrected"}).test(design._margin())
    pairs = (evidence.totals_of(design, known, arm) for arm in design._contenders())
    return ["endpoint.sparse_data"] if any(test.z_of(each, 1) != plain.z_of(each, 1) for each in pairs) else []


ANALYSES = Analyses[General](
    _final,
    final.comparisons,
    _interim,
    counted=evidence.counted,
    effects=_effects,
    verdicts=_verdicts,
    some_arm_ends=sight.some_arm_ends,
    concurrent=sight.concurrent_patients,
    tested_anyway=("expected",),
    reads_earlier_looks=_reads_earlier_looks,
    ends_at_a_look=lambda design: bool(design.boundaries) or design._is_platform(),
    contradiction=_contradiction,
    z_of=_z_of,
    boundaries_are_by_look=_boundaries_are_by_look,
    share_of_plan=_share_of_plan,
    alpha_due=_alpha_due,
    decisive_methods=_decisive_methods,
)
