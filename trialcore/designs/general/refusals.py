"""The parts of a general design that cannot go together. Each check raises ValueError."""

from trialcore.designs.base import check_looks
from trialcore.designs.general.fields import GeneralFields


def check_timing(design: GeneralFields) -> None:
    check_looks("looks", design.looks, design.max_n)
    own = {"timed_by: events": design.timed_by == "events", "max_events:": design.max_events}
    own["follow_up_months:"] = design.follow_up_months is not None
    if not design._follows_events():
        if wrong := [name for name, given in own.items() if given]:
            raise ValueError(f"{wrong[0]} is for a time_to_event endpoint, and this one is {design.endpoint.kind}")
    elif not (design.max_events or design.endpoint.horizon or design.follow_up_months is not None):
        raise ValueError("max_events: the trial needs an end; give that, follow_up_months or endpoint.horizon")
    elif (design.max_events or 0) > design.max_n:
        raise ValueError(f"max_events: {design.max_n:,} patients can never have {design.max_events:,} events")
    elif design.looks and design.looks[-1] >= design._final_size():
        raise ValueError(f"looks: every look must come before max_events ({design.max_events})")


def check_rule(design: GeneralFields) -> None:
    if [design.boundaries, design.posterior, design.predictive].count(None) != 2:
        raise ValueError("boundaries: give just one of boundaries, posterior and predictive, and leave out the others")
    rule, controls = design._rule(), sum(arm.control for arm in design.arms)
    if controls > 1 or not (controls or design.posterior):
        how = "only one arm can be the control" if controls else f"under {rule.KEY}, each is compared with a control"
        raise ValueError(f"arms: {how}, so just one needs control: true")
    try:
        rule.check(len(design.looks))
    except ValueError as error:
        raise ValueError(f"{rule.KEY}.{error}") from None
    if design.predictive and (len(design.arms) > 2 or design._is_platform()):
        raise ValueError("predictive: is for two arms that open together; for more, use posterior or boundaries")
    if design.predictive and design.max_events:
        raise ValueError(
            "max_events: under predictive the size is chosen and then followed up; remove it, and end the trial by "
            "endpoint.horizon or follow_up_months"
        )
    if design.boundaries and design.boundaries.margin:
        _check_margin(design, "boundaries.margin", design.boundaries.margin)
    if design.posterior:
        _check_posterior(design)
    if design.allocation:
        _check_allocation(design)


def _check_margin(design: GeneralFields, field: str, margin: float, may_be_nothing: bool = False) -> None:
    endpoint = design.endpoint
    nothing = int(endpoint.MARGIN_IS_RATIO)
    if margin and endpoint.scale().ratio and not nothing and getattr(endpoint, "margin_scale", None) is None:
        raise ValueError(
            f"{field}: the effect is a ratio, but a margin on rates is a difference, so {margin:g} would mean "
            f"{100 * margin:g} percentage points. If it does, write endpoint.margin_scale: difference. A margin on the "
            "ratio scale is not available"
        )
    if margin > nothing or (may_be_nothing and margin == nothing):
        return
    if nothing:
        raise ValueError(f"{field}: is a ratio above 1 for this endpoint, such as {max(1 / (margin or 1), 1.01):.3g}")
    raise ValueError(f"{field}: must be above 0")


def _check_posterior(design: GeneralFields) -> None:
    rule, arms = design.posterior, len(design.arms)
    assert rule
    for name, own in (("equivalence", rule.equivalence), ("futility", rule.futility)):
        if own:
            _check_margin(design, f"posterior.{name}.margin", own.margin, name == "futility")
            if own.margin >= 1 and design.endpoint.READ_AS == "flag":
                raise ValueError(
                    f"posterior.{name}.margin: is a difference in rates, such as 0.05, whatever the effect"
                )
    if design._controlled():
        return
    if rule.futility:
        raise ValueError("posterior.futility: is judged against a control, and no arm has control: true")
    if max(each or 0 for each in rule.by_analysis(len(design.looks))["inferiority"]) >= 1 / arms:
        raise ValueError(f"posterior.inferiority: must be under 1/{arms}, or all {arms} arms could be dropped at once")


def _check_allocation(design: GeneralFields) -> None:
    own = design.allocation
    assert own
    if not design.posterior:
        raise ValueError("allocation: adapts only under posterior; for fixed shares, give each arm its ratio")
    if own.control and not design._controlled():
        raise ValueError("allocation.control: no arm has control: true")
    sharing, rest = len(design.arms) - bool(own.control), 1 - (own.control or 0)
    if own.floor * sharing > rest + 1e-9:
        raise ValueError(
            f"allocation.floor: {sharing} arms share {rest:g} of the patients, so it can be at most "
            f"{rest / sharing:.4g}"
        )


def check_platform(design: GeneralFields) -> None:
    for index, arm in enumerate(design.arms):
        field = f"arms.{index}.{'opens_at' if arm.opens_at else 'max_n'}"
        if (arm.opens_at or arm.max_n) and not design._controlled():
            raise ValueError(f"{field}: such an arm is compared with concurrent controls, and none has control: true")
        if (arm.opens_at or arm.max_n) and arm.control:
            raise ValueError(f"{field}: the control is open throughout; the trial's own max_n limits it")
        if arm.opens_at >= design.max_n:
            raise ValueError(f"{field}: the arm would never open, since max_n is {design.max_n:,}")
    if not design._is_platform():
        return
    if all(arm.opens_at or arm.control for arm in design.arms):
        raise ValueError("arms: some new arm must be open from the start; leave out its opens_at")
    if design.max_events:
        raise ValueError("max_events: a platform's arms end one by one; use endpoint.horizon or follow_up_months")
    if (rule := design.boundaries) and rule.shape not in (None, "haybittle_peto"):
        raise ValueError("boundaries.shape: a platform's arms each have their own information; use spending")
    if rule and rule.futility and rule.futility.spending:
        raise ValueError("boundaries.futility.spending: is not for a platform; use z or conditional_power")
