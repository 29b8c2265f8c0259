"""The general family's analyses, as shared code sees them. Each goes to its rule's own."""

import pandas as pd

from trialcore.analysis.course import Course
from trialcore.analysis.effects import Effect
from trialcore.analysis.family import Analyses
from trialcore.analysis.general import evidence, final, interim, platform, posterior, predictive, sight
from trialcore.analysis.results import ArmVerdict, Findings, Test
from trialcore.designs.general.spec import General
from trialcore.patients.cohort import Cohort
from trialcore.stats.arrays import Array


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


ANALYSES = Analyses[General](
    _final,
    final.comparisons,
    _interim,
    counted=evidence.counted,
    effects=_effects,
    verdicts=_verdicts,
    some_arm_ends=sight.some_arm_ends,
)
