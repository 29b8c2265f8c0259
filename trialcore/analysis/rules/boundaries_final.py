"""The final tests against boundaries, shared or a platform's, and estimates that allow for the looks."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from trialcore.analysis.arm_history import arm_history
from trialcore.analysis.concurrent import openings_of, randomized_within, until_closed
from trialcore.analysis.effects import Effect
from trialcore.analysis.information import arm_fraction, information_fraction
from trialcore.analysis.primary import ended_early, one_sided, unheeded_harm
from trialcore.analysis.questions.by_endpoint import ByEndpoint
from trialcore.analysis.questions.by_ranks import ByRanks
from trialcore.analysis.record import Entry
from trialcore.analysis.results import Test
from trialcore.analysis.rules.real_rule import Conclusions, RealFinal
from trialcore.analysis.rules.schedule import Schedule, query_for, schedule_of
from trialcore.analysis.trial_state import TrialState
from trialcore.designs.limits import stagewise_path
from trialcore.designs.monitoring_plan import BoundaryPlan
from trialcore.display.text import listing
from trialcore.engine.log import Verdict, Z
from trialcore.engine.one_look import Judgement
from trialcore.engine.rules.boundaries import MIRRORED, Boundary
from trialcore.engine.rules.rule import LEAST_STEP


class _Comparison(NamedTuple):
    """Of one arm with the control."""

    patients: pd.DataFrame  # of every arm, since a model may hold them all
    schedule: Schedule
    decided_at: int  # the place in that of the analysis that gives the arm its verdict
    first_crossed_at: int  # the same, or that of an earlier stop for benefit or harm that was overruled


class _Outcome(NamedTuple):
    """Of the analysis that decides an arm."""

    z: float
    boundary: Boundary
    verdict: Verdict


class BoundariesFinal(RealFinal):
    """A verdict on record stands, and the rule judges the arms that have none."""

    def __init__(
        self, trial: TrialState, boundaries: BoundaryPlan, questions: ByEndpoint | ByRanks, known: pd.DataFrame
    ) -> None:
        self.trial = trial
        self.plan = trial.plan
        self.boundaries = boundaries
        self.questions = questions
        self.known = known
        self.history = arm_history(trial)
        self.openings = openings_of(trial)
        self.comparisons: dict[int, _Comparison] = {}
        self.queries = []
        if self.plan.is_platform:
            self._begin_each_arm()
        else:
            self._begin_all_arms()

    def _begin_all_arms(self) -> None:
        trial, active = self.trial, self.history.active
        fraction = information_fraction(trial, self.known, active) * self.questions.efficiency(self.known, active)
        schedule = schedule_of(trial, self.boundaries, self.plan.final_size if active else None, fraction, 1)
        for arm in self.plan.contenders:
            self._compare(arm, until_closed(trial, self.known, arm), schedule)
        if active:
            questions, evidence = self.questions.for_tests(self.known)
            self.queries.append(query_for(trial, self.boundaries, schedule, active, questions, evidence))

    def _begin_each_arm(self) -> None:
        assert isinstance(self.questions, ByEndpoint)
        for arm in self.plan.contenders:
            is_active = arm in self.history.active
            concurrent = randomized_within(self.known, self.openings.spans[arm])
            fraction = self._fraction_of(concurrent, arm)
            look = self.plan.final_size if is_active else None
            schedule = schedule_of(self.trial, self.boundaries, look, fraction, arm)
            self._compare(arm, concurrent, schedule)
            if is_active:
                questions, evidence = self.questions.for_tests(concurrent, platform_arm=arm)
                self.queries.append(query_for(self.trial, self.boundaries, schedule, [arm], questions, evidence))

    def _fraction_of(self, concurrent: pd.DataFrame, arm: int) -> float:
        return arm_fraction(self.trial, self.boundaries, concurrent, arm) * self.questions.efficiency(concurrent, [arm])

    def _compare(self, arm: int, patients: pd.DataFrame, schedule: Schedule) -> None:
        left, crossed = self.history.left, self.history.crossed
        decided_at = schedule.looks.index(left[arm].look) if arm in left else len(schedule.looks) - 1
        first_crossed_at = schedule.looks.index(crossed[arm]) if arm in crossed else decided_at
        self.comparisons[arm] = _Comparison(patients, schedule, decided_at, first_crossed_at)

    # The tests.

    def conclusions(self, judgements: list[Judgement]) -> Conclusions:
        outcomes = {arm: self._on_record(arm, entry) for arm, entry in self.history.left.items()}
        for query, judgement in zip(self.queries, judgements, strict=True):
            for arm in np.flatnonzero(query.log.judged[-1]).tolist():
                boundary = self.comparisons[arm].schedule.boundary
                outcomes[arm] = _Outcome(judgement.figures[Z, arm], boundary, Verdict(judgement.verdicts[arm]))

        notes = list(dict.fromkeys(note for each in self.comparisons.values() for note in each.schedule.notes))
        notes += self._platform_notes() if self.plan.is_platform else ended_early(self.trial)
        if isinstance(self.questions, ByRanks) and self.history.active:
            notes += self.questions.lone_strata(self.known)
        tests, harm_tests = [], []
        for arm in self.plan.contenders:
            of_benefit, *of_harm = self._tests(arm, outcomes[arm])
            tests += [of_benefit, *of_harm]
            harm_tests += of_harm
            notes += self._notes(arm, outcomes[arm])
        return Conclusions(tests, [], notes, harm_tests)

    def _on_record(self, arm: int, entry: Entry) -> _Outcome:
        recorded, comparison = entry.of_arm(self.plan.arms[arm]), self.comparisons[arm]
        boundary = entry.boundary()
        if entry.arms:  # the schedule has whichever boundary was this arm's
            limits, place = comparison.schedule.limits, comparison.decided_at
            boundary = Boundary(limits.uppers[place], limits.lowers[place], limits.floors[place])
        if recorded.z <= boundary.lower:  # which the look did not say, if the test has been made two-sided since
            return _Outcome(recorded.z, boundary, Verdict.HARM)
        return _Outcome(recorded.z, boundary, Verdict[recorded.decision.upper()])

    def _has_opened(self, arm: int) -> bool:
        return not self.plan.is_platform or bool((self.trial.patients.arm == arm).any())

    def _tests_harm(self, arm: int, outcome: _Outcome) -> bool:
        """A rule may leave harm to the final analysis, which a trial that stopped did not reach."""
        rule = self.comparisons[arm].schedule.rule
        return rule.two_sided and (rule.harm == MIRRORED or math.isfinite(outcome.boundary.lower))

    def _tests(self, arm: int, outcome: _Outcome) -> list[Test]:
        rule = self.comparisons[arm].schedule.rule
        suffix = f", {self.plan.arms[arm]}" if len(self.plan.arms) > 2 else ""

        def test(name: str, z: float, critical: float, verdict: Verdict, is_made: bool) -> Test:
            level = ndtr(-critical)
            if math.isclose(level, rule.alpha, rel_tol=1e-12):  # with no looks, so free of the solver's rounding
                level = rule.alpha
            return one_sided(name + suffix, z, level, outcome.verdict == verdict if is_made else None)

        has_opened = self._has_opened(arm)
        tests = [test(self.boundaries.benefit, outcome.z, outcome.boundary.upper, Verdict.BENEFIT, has_opened)]
        if rule.two_sided:
            is_made = has_opened and self._tests_harm(arm, outcome)
            tests.append(test("Harm", -outcome.z, -outcome.boundary.lower, Verdict.HARM, is_made))
        return tests

    def _notes(self, arm: int, outcome: _Outcome) -> list[str]:
        name, comparison = self.plan.arms[arm], self.comparisons[arm]
        z_now = self.questions.z(comparison.patients, arm)
        notes = []
        if arm in self.history.left:
            notes += self._how_it_left(name, self.history.left[arm], z_now)
        if comparison.first_crossed_at < comparison.decided_at:
            notes.append(
                f"{name} went on after crossing a boundary at the look at {self.history.crossed[arm]:,}. The figures "
                "that allow for the looks put all outcomes in that look's place, so their p-value can disagree with "
                "the test."
            )
        if not self._has_opened(arm):
            notes.append(f"{name} has not opened.")
        elif isinstance(self.questions, ByEndpoint):
            interval = self.questions.plain_interval(comparison.patients, arm, comparison.schedule.rule.alpha)
            if interval is None:
                notes.append(f"For {name}, the outcomes are too few, too alike or too far apart to give an interval.")
        if not self._tests_harm(arm, outcome):
            notes += unheeded_harm(self.questions.subject(arm), z_now)
        return notes

    def _how_it_left(self, name: str, entry: Entry, z_now: float) -> list[str]:
        recorded = entry.of_arm(name)
        if not entry.arms:
            how = "had its final analysis" if entry.final else f"stopped for {entry.decision}"
            return [
                f"The trial {how} at {entry.known:,} outcomes, and the tests are that look's. On all outcomes z is "
                f"{z_now:.3f}."
            ]
        if recorded.final:
            if abs(recorded.z - z_now) <= 5e-4:
                return []
            return [f"The test of {name} is that on record; z is now {z_now:.3f}."]
        who = f"{name} left" if len(self.plan.arms) > 2 else "The trial stopped"
        note = (
            f"{who} for {recorded.decision} at the look at {entry.look:,}, and the test is that look's. The estimates "
            f"use all outcomes, on which z is {z_now:.3f}."
        )
        if entry is not self.trial.stop:
            note += " They leave out controls who were randomized after it left."
        return [note]

    def _platform_notes(self) -> list[str]:
        enrolled, caps = self.trial.enrolled_by_arm(), self.plan.caps
        short = [
            f"{self.plan.arms[arm]} has {enrolled[arm]:,} of its {caps[arm]:,} patients"
            for arm in self.history.active
            if 0 < enrolled[arm] < caps[arm] < math.inf
        ]
        if not short or self.trial.is_complete():
            return self.openings.notes
        return [
            *self.openings.notes,
            f"{listing(short)}, and this is taken as the final analysis. While the trial goes on, use "
            "`trialcore interim`.",
        ]

    # The estimates.

    def effects(self) -> dict[str, Effect]:
        """Only those by intention to treat allow for the looks, since those were of that population."""
        if not isinstance(self.questions, ByEndpoint):
            return {}
        effects = {}
        for arm, contrast in zip(self.plan.contenders, self.plan.contrasts, strict=True):
            if arm > 1 and not self._has_opened(arm):
                continue
            rule = self.comparisons[arm].schedule.rule
            sides = 2 if rule.two_sided else 1
            effect = self.questions.plain_effect(self.comparisons[arm].patients, arm, rule.alpha, sides)
            effects[contrast] = effect if self.trial.primary else self._adjusted(self.questions, effect, arm)
        return effects

    def _adjusted(self, questions: ByEndpoint, effect: Effect, arm: int) -> Effect:
        patients, schedule, _, place = self.comparisons[arm]
        rule, limits = schedule.rule, schedule.limits
        tail = rule.alpha * float(rule.shares[-1] if arm in self.history.left else limits.shares[-1])
        effect = effect._replace(adjusted_confidence=1 - 2 * tail)
        if place == 0:  # no earlier look to allow for
            return effect._replace(
                adjusted_estimate=effect.estimate,
                adjusted_ci=questions.plain_interval(patients, arm, tail),
                adjusted_p_value=effect.p_value,
            )

        # Outcomes that came in after a stop take the place of that look's, as in Whitehead's deletion method.
        earlier = schedule.fractions[:place]
        fraction = max(self._fraction_of(patients, arm), earlier[-1] + LEAST_STEP)
        path = stagewise_path(limits, np.r_[earlier, fraction], effect.z, rule.two_sided)
        as_strong = path.as_strong(0.0)
        # Under an effect that gives z some mean, the data's own z is the rest.
        at_median, *at_ends = (effect.z - path.mean_at(chance) for chance in (0.5, tail, 1 - tail))
        medians = questions.effects_at(patients, arm, at_median)
        return effect._replace(
            adjusted_estimate=medians[0] if medians else None,
            adjusted_ci=questions.effects_at(patients, arm, *at_ends),
            adjusted_p_value=float(2 * min(as_strong, 1 - as_strong) if rule.two_sided else as_strong),
        )
