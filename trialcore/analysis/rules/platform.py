"""A platform's boundaries on real patients, where each arm has its own controls and information."""

from typing import Any, NamedTuple

import pandas as pd

from trialcore.analysis.concurrent import ending_arms, open_arms, openings_of, randomized_within
from trialcore.analysis.information import arm_fraction
from trialcore.analysis.primary import finite, unheeded_harm
from trialcore.analysis.questions.by_endpoint import ByEndpoint
from trialcore.analysis.rules.arm_verdicts import findings_by_arm
from trialcore.analysis.rules.boundaries import NO_EVIDENCE, WHY, Boundaries, spends_all_alpha
from trialcore.analysis.rules.real_rule import Findings, RealLook
from trialcore.analysis.rules.schedule import Schedule, query_for, recorded_fraction, schedule_of
from trialcore.analysis.trial_state import TrialState
from trialcore.designs.monitoring_plan import BoundaryPlan
from trialcore.engine.log import INFORMATION, Verdict, Z
from trialcore.engine.one_look import Judgement
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.stats.arrays import Array


class Platform(Boundaries):
    questions: ByEndpoint

    def begin_look(self, trial: TrialState, look: int, draws: int) -> RealLook:
        return _PlatformLook(trial, self.boundaries, self.questions, look)


class _ArmLook(NamedTuple):
    patients: pd.DataFrame  # with an outcome, and randomized while the arm was open
    fraction: float
    final: bool
    schedule: Schedule


class _PlatformLook(RealLook):
    """Between looks, only an arm that is full and followed up is judged."""

    def __init__(self, trial: TrialState, boundaries: BoundaryPlan, questions: ByEndpoint, look: int) -> None:
        self.trial = trial
        self.boundaries = boundaries
        self.questions = questions
        self.openings = openings_of(trial)
        ending = ending_arms(trial)
        self.due = open_arms(trial) if look in trial.plan.looks else ending
        self.tested: dict[int, _ArmLook] = {}
        self.queries = []
        for arm in self.due:
            patients = randomized_within(trial.known(), self.openings.spans[arm])
            fraction = arm_fraction(trial, boundaries, patients, arm) * questions.efficiency(patients, [arm])
            if arm not in ending and fraction < recorded_fraction(trial, boundaries, arm) + LEAST_STEP:
                continue
            final = arm in ending or bool(spends_all_alpha(trial, boundaries, look, fraction, arm))
            schedule = schedule_of(trial, boundaries, trial.plan.final_size if final else look, fraction, arm)
            self.tested[arm] = _ArmLook(patients, fraction, final, schedule)
            self.queries.append(query_for(trial, boundaries, schedule, [arm], *questions.for_tests(patients, arm)))

    def findings(self, judgements: list[Judgement], rng: Array) -> Findings:
        plan = self.trial.plan
        judgement_of = dict(zip(self.tested, judgements, strict=True))
        verdicts = {}
        for_record: dict[int, dict[str, Any]] = {}
        statistics: dict[str, float | None] = {}
        reasons = []
        notes = list(self.openings.notes)
        for arm in self.due:
            name = plan.arms[arm]
            if arm not in self.tested:
                reasons.append(f"{name} has nothing new to judge.")
                continue
            patients, fraction, final, schedule = self.tested[arm]
            judgement = judgement_of[arm]
            verdict = Verdict(judgement.verdicts[arm])
            z = float(judgement.figures[Z, arm])
            informed = self.questions.says_anything(patients, arm)
            upper = finite(schedule.boundary.upper)
            floor = finite(schedule.boundary.floor) if informed else None  # or the futility rule was not applied

            verdicts[arm] = verdict
            for_record[arm] = {
                "z": z,
                "information": judgement.figures[INFORMATION, arm] * self.boundaries.information[arm],
                "boundary": upper,
                "futility_bound": floor,
                "final": final,
            }
            statistics[f"z.{name}"] = finite(z)
            statistics[f"estimate.{name}"] = finite(self.questions.estimate(patients, arm))
            statistics[f"information.{name}"] = fraction
            statistics[f"upper_boundary.{name}"] = upper
            if self.boundaries.has_futility and not final:
                statistics[f"futility_boundary.{name}"] = floor
            statistics[f"concurrent_controls.{name}"] = int((patients.arm == 0).sum())

            if final:
                reasons.append(f"For {name}, at its final analysis, {WHY[verdict]}.")
            else:
                reasons.append(f"For {name}, {WHY[verdict] if informed else NO_EVIDENCE}.")
            notes += [f"{name}: {note}" for note in schedule.notes]
            if not schedule.rule.two_sided or verdict == Verdict.FUTILITY:
                notes += unheeded_harm(name, z)

        if plan.margin:
            reasons.append(f"Each z is for non-inferiority, against the margin of {plan.margin:g}.")
        findings = findings_by_arm(self.trial, "boundaries", verdicts, for_record)
        return findings._replace(rule=" ".join(reasons), statistics=statistics, notes=[*notes, *findings.notes])
