"""A general design's baseline variables as the engine has them, and what its primary analysis does with them."""

import math

import numpy as np

from trialcore.designs.baseline import PERIOD, Variable
from trialcore.designs.general.fields import GeneralFields, Scenario
from trialcore.endpoints.case_mix import CaseMix, Category
from trialcore.engine.population import CATEGORY, GROUPS, NUMBER, Variables
from trialcore.engine.questions.adjusted import Adjustment
from trialcore.engine.questions.terms import Choice
from trialcore.stats import draws


def case_mix(variables: list[Variable], times: float = 1.0) -> CaseMix:
    """With every effect multiplied by ``times``."""
    categories = (
        Category(each.level_shares(), tuple(times * shift for shift in each.level_shifts()))
        for each in variables
        if times and any(each.level_shifts())
    )
    return CaseMix(tuple(categories), sum((times * each.shift_sd()) ** 2 for each in variables))


def variables_of(design: GeneralFields, scenario: Scenario) -> Variables:
    named = design._variables()
    variables, times = list(named.values()), scenario.baseline_effects
    widest = max(1, *(each.levels() for each in variables))
    shares, shifts = np.zeros((2, len(variables), widest))
    for place, each in enumerate(variables):
        shares[place, : each.levels() or 1] = each.level_shares() or 1.0
        shifts[place, : each.levels()] = times * np.array(each.level_shifts())
    by = design._randomized_within()
    runs = {name: math.prod(named[later].levels() for later in by[place + 1 :]) for place, name in enumerate(by)}
    cumulative, guide = draws.lookup_tables(shares)
    return Variables(
        kinds=np.array([CATEGORY if each.shares else GROUPS if each.count else NUMBER for each in variables], np.int64),
        levels=np.array([each.levels() for each in variables], np.int64),
        cumulative=cumulative,
        guide=guide,
        shifts=shifts,
        means=np.array([each.mean or 0.0 for each in variables]),
        sds=np.array([each.sd or 0.0 for each in variables]),
        shift_sds=np.array([times * each.shift_sd() for each in variables]),
        strata_per_level=np.array([runs.get(name, 0) for name in named], np.int64),
        missing=np.array([each.missing or 0.0 for each in variables]),
    )


def adjustment_of(design: GeneralFields) -> Adjustment | None:
    """None if the endpoint's own test or conjugate model serves."""
    if not design._has_a_model():
        return None
    variables, columns = design._variables(), design._columns()
    adjust, stratify = design._adjusted_for(), design._stratified_by()
    arms_that_change = len(design.arms) - 1 if design._is_platform() else 0
    periods = len(design.looks) * bool(design.allocation) + len(design.arms) + arms_that_change
    groups = [name for name in adjust if name != PERIOD and variables[name].count]
    choice = Choice(
        levels=[periods if name == PERIOD else variables[name].levels() for name in columns],
        stratify=[columns.index(name) for name in stratify],
        adjust=[columns.index(name) for name in adjust],
        random=columns.index(groups[0]) if groups else None,
        may_be_missing=any(each.missing for each in variables.values()),
    )
    return Adjustment(
        columns=columns,
        choice=choice,
        ratios=design._ratios(),
        is_bayesian=design.posterior is not None,
        effect_sd=design.posterior.prior.effect_sd() if design.posterior else 0.0,
        spends_alpha=design.boundaries is not None,
        adapts_allocation=design._adapts_allocation(),
    )


def share_adjusted(design: GeneralFields) -> float:
    """Of the variance of the baseline's effects, that of the variables which the analysis uses. 1 if there is none."""
    variables = design._variables()
    used = [each for name, each in variables.items() if name in (*design._adjusted_for(), *design._stratified_by())]
    whole = case_mix(list(variables.values())).variance()
    return case_mix(used).variance() / whole if whole else 1.0
