"""Group-sequential boundaries that all arms share, on real patients."""

import math
from typing import Any

import pandas as pd

from trialcore.analysis.arm_history import arm_history
from trialcore.analysis.information import information_fraction, look_count
from trialcore.analysis.primary import finite, unheeded_harm
from trialcore.analysis.questions.by_endpoint import ByEndpoint
from trialcore.analysis.questions.by_model import questions_of_arms
from trialcore.analysis.questions.by_ranks import ByRanks
from trialcore.analysis.record import Entry
from trialcore.analysis.rules.arm_verdicts import trial_decision
from trialcore.analysis.rules.boundaries_final import BoundariesFinal
from trialcore.analysis.rules.real_rule import Allocation, Findings, RealLook, RealRule
from trialcore.analysis.rules.schedule import interpolated_floor, query_for, recorded_fraction, schedule_of
from trialcore.analysis.trial_state import TrialState
from trialcore.designs.aiming import chance_of_benefit
from trialcore.designs.monitoring_plan import BoundaryPlan, MonitoringPlan
from trialcore.display.text import sentence_case
from trialcore.engine.log import Verdict, Z
from trialcore.engine.one_look import Judgement
from trialcore.engine.rules.boundaries import Limits
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.errors import InputError
from trialcore.patients.status import PENDING
from trialcore.stats.arrays import Array
from trialcore.stats.spending import conditional_power, spent

WHY = {
    Verdict.CONTINUE: "z crosses no boundary",
    Verdict.BENEFIT: "z is at or above the upper boundary",
    Verdict.HARM: "z is at or below the lower boundary",
    Verdict.FUTILITY: "z is at or below the futility boundary",
    Verdict.NO_DIFFERENCE: "z is short of the boundary",
}
NO_EVIDENCE = "the outcomes so far say nothing either way, so there is no verdict"
_ALL_INFORMATION = "This look has all the planned information, so it is the final analysis."
_FLOOR_SLACK = 0.25  # in z: how far a look's own futility boundary may lie from the interpolated one


class Boundaries(RealRule):
    questions: ByEndpoint | ByRanks
    look_can_be_final = True

    def __init__(self, plan: MonitoringPlan, boundaries: BoundaryPlan) -> None:
        super().__init__(plan)
        self.boundaries = boundaries
        self.questions = ByRanks(plan, boundaries.rank_test) if boundaries.rank_test else questions_of_arms(plan)
        self.boundaries_by_look = boundaries.by_look
        self.reads_earlier_looks = not boundaries.by_look  # since it spends what alpha they left

    def begin_look(self, trial: TrialState, look: int, draws: int) -> RealLook:
        return _SharedLook(trial, self.boundaries, self.questions, look)

    def begin_final(self, trial: TrialState, known: pd.DataFrame) -> BoundariesFinal:
        return BoundariesFinal(trial, self.boundaries, self.questions, known)

    def contradiction(self, entry: Entry) -> str | None:
        """A record with one verdict has no futility boundary, so the design's serves."""
        if self.plan.records_each_arm:
            return None
        floor = -math.inf if entry.final else interpolated_floor(self.plan, self.boundaries, entry)
        z = entry.z or 0.0
        stopped_above = entry.decision == "futility" and z > floor + _FLOOR_SLACK
        went_on_below = entry.decision == "continue" and z != 0 and z < floor - _FLOOR_SLACK
        if stopped_above or went_on_below:
            return f"its decision is {entry.decision}, but z is {z:.3f} and its futility boundary is {floor:.3f}"
        return None

    def alpha_due(self, entry: Entry) -> float | None:
        tests = self.boundaries.tests[1]
        if self.plan.is_platform or self.boundaries_by_look or tests.binding:  # which moves the boundaries
            return None
        fraction = (entry.information or 0) / self.boundaries.information[1]
        return spent(tests.spending, tests.spending_parameter, tests.alpha, fraction)


def spends_all_alpha(trial: TrialState, boundaries: BoundaryPlan, look: int, fraction: float, arm: int) -> bool:
    """Such a look is the final analysis, since it would leave nothing for a later one."""
    return min(fraction, boundaries.tests[arm].spends_up_to[trial.plan.number_of(look)]) >= 1


def _has_every_outcome(trial: TrialState) -> bool:
    """So is a look after which there is nothing more to learn."""
    plan = trial.plan
    if plan.follows_events:
        return False
    count = look_count(trial)
    if count.reached >= plan.final_size and not plan.records_each_arm:  # whoever else is pending came after the plan
        return True
    return count.with_pending >= plan.final_size and not (trial.patients.status == PENDING).any()


class _SharedLook(RealLook):
    def __init__(self, trial: TrialState, boundaries: BoundaryPlan, questions: ByEndpoint | ByRanks, look: int) -> None:
        self.trial = trial
        self.plan = trial.plan
        self.boundaries = boundaries
        self.questions = questions
        self.known = trial.known()
        self.active = arm_history(trial).active
        of_counts = information_fraction(trial, self.known, self.active)
        self.fraction = of_counts * questions.efficiency(self.known, self.active)
        self._refuse_nothing_new()
        self.final = spends_all_alpha(trial, boundaries, look, of_counts, 1) or _has_every_outcome(trial)
        self.schedule = schedule_of(trial, boundaries, self.plan.final_size if self.final else look, self.fraction, 1)
        self.informed = {arm: questions.says_anything(self.known, arm) for arm in self.active}
        self.queries = [query_for(trial, boundaries, self.schedule, self.active, *questions.for_tests(self.known))]

    def _refuse_nothing_new(self) -> None:
        """The engine's rule does not hold such a look, so no simulated error rate counts it."""
        if self.fraction >= LEAST_STEP + recorded_fraction(self.trial, self.boundaries, 1):
            return
        if self.trial.looks:
            raise InputError("previous: the data hold no more information than they did at the last look")
        lacking = "no patient has had the event" if self.plan.follows_events else "an arm has no outcome"
        raise InputError(f"{self.trial.file}: {lacking} yet, so there is nothing to judge")

    def findings(self, judgements: list[Judgement], rng: Array) -> Findings:
        (judgement,) = judgements
        verdicts = {arm: Verdict(judgement.verdicts[arm]) for arm in self.active}
        z = {arm: float(judgement.figures[Z, arm]) for arm in self.active}
        going_on = [arm for arm in self.active if verdicts[arm] == Verdict.CONTINUE]
        decision = Verdict.CONTINUE if going_on else trial_decision(self.trial, verdicts.values())
        return Findings(
            decision=decision.name.lower(),
            stop=not going_on,
            rule=self._reasons(verdicts),
            probabilities={},
            statistics=self._statistics(z),
            allocation=self._allocation(going_on),
            notes=self._notes(verdicts, z),
            for_record=self._for_record(verdicts, z),
        )

    def _alpha_spent(self) -> float:
        limits = self.schedule.limits
        return min(float(limits.spent[-1] / limits.shares[-1]), 1.0)

    def _futility_boundary(self) -> float | None:
        """Data that say nothing are not set against one."""
        return finite(self.schedule.boundary.floor) if any(self.informed.values()) else None

    def _statistics(self, z: dict[int, float]) -> dict[str, float | None]:
        shared = {
            "information": self.fraction,
            "upper_boundary": finite(self.schedule.boundary.upper),
            "lower_boundary": finite(self.schedule.boundary.lower),
            "alpha_spent": self._alpha_spent(),
        }
        ahead = self.schedule.limits_ahead()
        if isinstance(self.questions, ByRanks):  # which have no estimate, and give both kinds of power
            powers = self._powers(ahead, 1, z[1], "conditional_power", self.boundaries.aims_at_boundaries)
            powers |= self._powers(ahead, 1, z[1], "chance_of_benefit", aims_at_boundaries=True)
            return {"z": z[1], **shared, **{name: power for name, power in powers.items() if power is not None}}

        statistics: dict[str, float | None] = {}
        outcomes = self.trial.count_by_arm(self.known)
        for arm in self.active:
            figures = {"z": z[arm], "estimate": finite(self.questions.estimate(self.known, arm))}
            figures |= self._powers(ahead, arm, z[arm], "conditional_power", self.boundaries.aims_at_boundaries)
            suffix = f".{self.plan.arms[arm]}" if len(self.plan.arms) > 2 else ""
            for name, value in figures.items():
                statistics[name + suffix] = value if outcomes[arm] else None
        statistics |= shared
        if self.boundaries.has_futility:
            statistics["futility_boundary"] = self._futility_boundary()
        return statistics

    def _powers(
        self, ahead: Limits, arm: int, z: float, name: str, aims_at_boundaries: bool
    ) -> dict[str, float | None]:
        """Conditional power under each drift: of crossing a later boundary, or else the nominal critical value."""
        rule, now = self.schedule.rule, len(self.schedule.looks) - 1
        drifts = {"current_trend": z / math.sqrt(self.fraction)}
        if len(self.plan.arms) == 2:
            drifts |= {"design_effect": self.boundaries.design_drift(), "null": 0.0}
        powers: dict[str, float | None] = {}
        for under, drift in drifts.items():
            if self.final or not self.informed[arm] or not math.isfinite(drift):
                power = None
            elif aims_at_boundaries:
                power = chance_of_benefit(rule.expected, ahead, now, z, drift)
            else:
                power = conditional_power(z, rule.expected[now], drift, rule.z_nominal)
            powers[f"{name}.{under}"] = power
        return powers

    def _reasons(self, verdicts: dict[int, Verdict]) -> str:
        sentences = [_ALL_INFORMATION] if self.final else []
        for arm, verdict in verdicts.items():
            why = WHY[verdict] if self.informed[arm] or self.final else NO_EVIDENCE
            if verdict == Verdict.FUTILITY and self.boundaries.futility_in_words:
                why = self.boundaries.futility_in_words
            if len(self.plan.arms) > 2:
                sentences.append(f"For {self.plan.arms[arm]}, {why}.")
            else:
                sentences.append(f"{why if why.startswith('z') else sentence_case(why)}.")
        if self.plan.margin:
            sentences.append(f"That z is for non-inferiority, against the margin of {self.plan.margin:g}.")
        if Verdict.FUTILITY in verdicts.values() and not self.schedule.rule.binding:
            sentences.append("The futility rule is not binding.")
        return " ".join(sentences)

    def _notes(self, verdicts: dict[int, Verdict], z: dict[int, float]) -> list[str]:
        notes = list(self.schedule.notes)
        if isinstance(self.questions, ByRanks):
            notes += self.questions.early_deaths(self.known, self.trial.patients)
            notes += self.questions.lone_strata(self.known)
        for arm, verdict in verdicts.items():
            if math.isinf(self.schedule.boundary.lower) or verdict == Verdict.FUTILITY:
                notes += unheeded_harm(self.questions.subject(arm), z[arm])
        return notes

    def _allocation(self, going_on: list[int]) -> Allocation:
        if not going_on:
            return {}
        places = [ratio if arm in (0, *going_on) else 0 for arm, ratio in enumerate(self.plan.ratios)]
        return {"all": {name: share / sum(places) for name, share in zip(self.plan.arms, places, strict=True)}}

    def _for_record(self, verdicts: dict[int, Verdict], z: dict[int, float]) -> dict[str, Any]:
        names, boundary = self.plan.arms, self.schedule.boundary
        fields: dict[str, Any] = {
            "information": self.fraction * self.boundaries.information[1],
            "alpha_spent": self._alpha_spent(),
            "z": z[1] if len(names) == 2 else None,
            "boundaries": (finite(boundary.lower), finite(boundary.upper)),
            "final": bool(self.final),
        }
        if not self.plan.records_each_arm:
            return fields

        enrolled = self.trial.enrolled_by_arm()
        arms = {names[0]: {"z": 0, "decision": "continue", "enrolled": enrolled[0], "final": False}}
        for arm, verdict in verdicts.items():
            decision = verdict.name.lower()
            arms[names[arm]] = {"z": z[arm], "decision": decision, "enrolled": enrolled[arm], "final": self.final}
        dropped = [names[arm] for arm in self.plan.contenders if verdicts.get(arm) != Verdict.CONTINUE]
        return fields | {
            "futility_bound": self._futility_boundary(),
            "margin": self.plan.margin,
            "progress": self.trial.progress,
            "dropped": dropped if len(names) > 2 else [],
            "arms": arms,
        }
