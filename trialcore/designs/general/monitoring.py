"""From a general design to the plan by which its real patients are analysed."""

import math
from functools import partial

from trialcore.designs.general.adjustment import adjustment_of
from trialcore.designs.general.parts import posterior_rule, predictive_rule
from trialcore.designs.general.planning import drift_of, planned_limits
from trialcore.designs.general.platform import own_tests, tests_of
from trialcore.designs.general.priors import heavy_priors
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit
from trialcore.designs.general.timetable import follow_up_days, planned_amount, planned_information, policy_of
from trialcore.designs.monitoring_plan import (
    BoundaryPlan,
    MonitoringPlan,
    PosteriorPlan,
    PredictivePlan,
    RulePlan,
    plan_with,
)
from trialcore.engine.log import Verdict
from trialcore.errors import InputError

_OVERSPENT = 1.2  # times alpha; Haybittle and Peto's rule with an unadjusted final test stays under it


def monitoring_plan(design: General) -> MonitoringPlan:
    arms = [design.arms[place] for place in design._order()]
    shared_figures = ("information", "alpha_spent") if design._is_group_sequential() else ()
    return plan_with(
        design,
        partial(_rule, design),
        opens_at=[arm.opens_at for arm in arms],
        caps=[arm.max_n or math.inf for arm in arms],
        timed_by=design.timed_by,
        controlled=design._controlled(),
        decisions=list(Verdict),
        record_needs=(*shared_figures, "progress", "arms"),
        records_each_arm=True,
        shares=policy_of(design),
        adjustment=adjustment_of(design),
        margin=design._given_margin(),
        margin_gain=design._margin(),
        planned_events=float(planned_amount(design)) if design._follows_events() else None,
        follow_up_days=follow_up_days(design),
    )


def _rule(design: General) -> RulePlan:
    prior_cautions = partial(heavy_priors, design)
    if posterior := design.posterior:
        thresholds = posterior.by_analysis(len(design.looks))
        return PosteriorPlan(posterior_rule(design, posterior, 0), thresholds, prior_cautions)
    if predictive := design.predictive:
        level = predictive.alpha / predictive.sides
        return PredictivePlan(predictive_rule(design, predictive, 0), level, prior_cautions)

    _refuse_overspending(design)
    boundaries = design._tests()
    return BoundaryPlan(
        tests={arm: tests_of(design, arm) for arm in design._contenders()},
        information={arm: _whole_information(design, arm) for arm in design._contenders()},
        benefit=benefit(design),
        by_look=boundaries.z is not None or boundaries.shape is not None,
        has_futility=boundaries.futility is not None,
        aims_at_boundaries=boundaries.aims_at_boundaries(),
        design_drift=lambda: drift_of(design, design._lead_scenario(), 1),
        platform=own_tests(design) if design._is_platform() else None,
    )


def _whole_information(design: General, arm: int) -> float:
    """A record's scale is n₀n / (n₀ + n), of outcomes or of events."""
    if not design._is_platform():
        return planned_information(design)
    planned = float(own_tests(design).planned[arm])
    if not design._follows_events():
        return planned
    ratios = design._ratios()
    share = ratios[arm] / (ratios[arm] + ratios[0])
    return planned * (share * (1 - share))


def _refuse_overspending(design: General) -> None:
    """Critical values that the file gives in full need not spend the alpha that it gives."""
    boundaries = design._tests()
    if boundaries.z is None or design._is_platform():
        return
    limits = planned_limits(design)
    spent = boundaries.sides * limits.spent[-1] / limits.shares[-1]
    if spent > _OVERSPENT * boundaries.alpha:
        raise InputError(
            f"boundaries.z: these critical values spend an alpha of {spent:.3g}, and boundaries.alpha is "
            f"{boundaries.alpha:g}. State the true alpha, or leave out the final value to have it solved"
        )
