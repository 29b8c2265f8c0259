"""Each arm against the control, adjusted for baseline variables or within strata. A question has its arm's number.

One model holds all arms. In a platform, each arm has a model of its own, with its concurrent controls.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from trialcore.endpoints.adjusted.belief import ModelWorkspace
from trialcore.endpoints.adjusted.model_test import Asked, ModelTest
from trialcore.endpoints.endpoint import Endpoint
from trialcore.engine.evidence import Evidence, controls_of, is_platform
from trialcore.engine.questions.against_control import ALL_ARMS
from trialcore.engine.questions.terms import (
    Choice,
    Selection,
    Shape,
    Terms,
    add_patients,
    empty_rows,
    find_usual_values,
    new_selection,
    prior_for,
    terms_for,
)
from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount
from trialcore.stats.regression.model import IGNORES_PRIOR, IS_FITTED, IS_WARM, Model, new_fit, new_rows

SIMULATED_TOLERANCE = 1e-4  # which leaves z within about 0.001
REAL_TOLERANCE = 1e-14
_UNKNOWN = math.inf  # in place of a z


class Adjusted(NamedTuple):
    """It has no room for patients until `with_room_for` gives it some."""

    terms: Terms
    shape: Shape
    test: ModelTest
    model: Model
    effect_sd: float  # of the prior; 0 for none
    counts_only: bool  # whether it is asked for no information, so that a look need not fit the model for that
    table: Array
    selection: Selection
    wanted: Array  # (2, arms): the first and the end of each arm's patients, for the next `_select`
    z: Array  # by arm, for the patients who are selected

    def with_room_for(self, patients: int) -> Self:
        shape, arms, terms = self.shape, self.model.arms, self.terms
        rows = min(terms.kinds or patients, patients)
        model = self.model._replace(
            rows=new_rows(rows, shape.numbers, shape.factors),
            fit=new_fit(max(rows, shape.strata), shape.coefficients),
            prior=prior_for(terms, shape, arms, self.effect_sd) if self.effect_sd else np.zeros((0, 0)),
        )
        return self._replace(
            model=model,
            table=np.zeros((shape.strata, 2, terms.outcome_levels or 1)),
            selection=new_selection(terms, arms),
            wanted=np.zeros((2, arms), np.int64),
            z=np.full(arms, _UNKNOWN),
        )

    @no_refcount
    def start_trial(self, evidence: Evidence) -> None:
        self.forget_counts(evidence)
        self.model.fit.notes[IS_WARM] = False

    @no_refcount
    def forget_counts(self, evidence: Evidence) -> None:
        empty_rows(self.selection, self.model.rows)
        self.model.fit.notes[IS_FITTED] = False
        self.z.fill(_UNKNOWN)

    @no_refcount
    def count_outcomes(self, evidence: Evidence, arm: int, first: int, end: int) -> None:
        """Patients join the model's rows only when a question is asked."""

    @no_refcount
    def z_for(self, evidence: Evidence, question: int) -> float:
        z = _z_or_nan(self, evidence, question)
        return 0.0 if math.isnan(z) else z

    @no_refcount
    def says_anything(self, evidence: Evidence, question: int) -> bool:
        return not math.isnan(_z_or_nan(self, evidence, question))

    @no_refcount
    def estimate_for(self, evidence: Evidence, question: int) -> tuple[float, float]:
        return estimate_with_df(self, evidence, question)[:2]

    @no_refcount
    def efficiency_for(self, evidence: Evidence, question: int) -> float:
        if self.counts_only or not _select_for(self, evidence, question):
            return 1.0
        return self.test.model_efficiency(self.model, self.table, question)

    @no_refcount
    def estimate_while_open(self, evidence: Evidence, arm: int, kept_at_closing: Array) -> tuple[float, float]:
        for each in range(len(evidence.known)):
            self.wanted[0, each] = 0
            self.wanted[1, each] = min(evidence.known[each], kept_at_closing[0, each], kept_at_closing[arm, each])
        if not _select(self, evidence):
            return math.nan, math.nan
        return _plain_estimate(self, arm)[:2]

    @no_refcount
    def workspace_for(self, evidence: Evidence, draws: int, refined: bool) -> ModelWorkspace:
        work = evidence.work
        return ModelWorkspace(work.grid, work.table, work.sample[:, :draws], self.model, refined)

    @no_refcount
    def select_patients(self, evidence: Evidence, arm: int) -> None:
        _select_for(self, evidence, arm)


class Adjustment(NamedTuple):
    """A primary analysis that is adjusted or stratified, for simulated and real patients alike."""

    columns: list[str]  # the names of the patients'
    choice: Choice
    ratios: list[int]
    is_bayesian: bool
    effect_sd: float
    spends_alpha: bool
    adapts_allocation: bool = False

    def asked(self, margin: float, levels: int = 0) -> Asked:
        only_strata = not (self.choice.adjust or self.is_bayesian)
        two_equal_arms = self.ratios == [1, 1] and not self.adapts_allocation
        return Asked(margin, self.choice.strata(), only_strata, two_equal_arms, levels)

    def questions(
        self, endpoint: Endpoint[Any], margin: float, levels: int, tolerance: float = SIMULATED_TOLERANCE
    ) -> Adjusted:
        """For outcomes that are coded in so many ``levels``, if they have levels."""
        method, arms = endpoint.method(self.asked(margin, levels)), len(self.ratios)
        terms, shape = terms_for(self.choice, method, arms)
        nothing = np.zeros((0, 0))
        model = Model(
            method.family, new_rows(0, 0, 0), new_fit(0, 0), arms, shape.groups, shape.first_cut, nothing, tolerance
        )
        return Adjusted(
            terms=terms,
            shape=shape,
            test=method.test,
            model=model,
            effect_sd=self.effect_sd,
            counts_only=not self.spends_alpha,
            table=nothing,
            selection=new_selection(terms._replace(kinds=0), 0),
            wanted=nothing,
            z=nothing,
        )

    def for_columns(self, columns: Array) -> Self:
        """For real patients, who may have missing values, and more groups or periods than were planned."""
        levels = [
            max(planned, int(np.fmax.reduce(values, initial=0)) + 1) if planned else 0
            for planned, values in zip(self.choice.levels, columns, strict=True)
        ]
        return self._replace(choice=self.choice._replace(levels=levels, may_be_missing=True))


@no_refcount
def estimate_with_df(questions: Adjusted, evidence: Evidence, arm: int) -> tuple[float, float, float]:
    if not _select_for(questions, evidence, arm):
        return math.nan, math.nan, math.nan
    return _plain_estimate(questions, arm)


@no_refcount
def _plain_estimate(questions: Adjusted, arm: int) -> tuple[float, float, float]:
    """By the likelihood alone, even where the rule has a prior."""
    notes, has_a_prior = questions.model.fit.notes, len(questions.model.prior) > 0
    if has_a_prior:
        notes[IGNORES_PRIOR], notes[IS_FITTED] = True, False
    found = questions.test.model_estimate(questions.model, questions.table, arm)
    if has_a_prior:
        notes[IGNORES_PRIOR] = notes[IS_FITTED] = notes[IS_WARM] = False
    return found


@no_refcount
def _z_or_nan(questions: Adjusted, evidence: Evidence, arm: int) -> float:
    if not _select_for(questions, evidence, arm):
        return math.nan
    if questions.z[arm] == _UNKNOWN:
        questions.z[arm] = questions.test.model_z(questions.model, questions.table, arm)
    return float(questions.z[arm])


@no_refcount
def _select_for(questions: Adjusted, evidence: Evidence, arm: int) -> bool:
    firsts, ends = questions.wanted[0], questions.wanted[1]
    is_a_pair = is_platform(evidence) and arm != ALL_ARMS
    for each in range(len(ends)):
        firsts[each] = 0
        ends[each] = evidence.known[each] if each == arm or not is_a_pair else 0
    if is_a_pair:
        firsts[0], end = controls_of(evidence, arm)
        ends[0] = max(end, firsts[0])
    return _select(questions, evidence)


@no_refcount
def _select(questions: Adjusted, evidence: Evidence) -> bool:
    """Make the model's rows those of the wanted patients, by adding to them if it can. Returns whether there is any."""
    terms, selection, model = questions.terms, questions.selection, questions.model
    firsts, ends = questions.wanted[0], questions.wanted[1]
    is_the_same = can_add = model.rows.size[0] > 0
    for arm in range(len(ends)):
        can_add &= firsts[arm] == selection.firsts[arm] and ends[arm] >= selection.ends[arm]
        is_the_same &= can_add and ends[arm] == selection.ends[arm]
    if is_the_same:
        return True

    # A missing value is filled in, and a prior is scaled, by all the patients who are in the model.
    depends_on_all = terms.may_be_missing or (questions.effect_sd > 0 and len(terms.numbers) > 0)
    for column in terms.numbers:
        depends_on_all |= selection.sds[column] == math.inf
    if depends_on_all or not can_add:
        empty_rows(selection, model.rows)
        find_usual_values(terms, selection, evidence, firsts, ends)
        for arm in range(len(ends)):
            selection.firsts[arm] = selection.ends[arm] = firsts[arm]
    for arm in range(len(ends)):
        add_patients(terms, selection, evidence, arm, ends[arm], model.rows)
    model.fit.notes[IS_FITTED] = False
    questions.z.fill(_UNKNOWN)
    return bool(model.rows.size[0] > 0)
