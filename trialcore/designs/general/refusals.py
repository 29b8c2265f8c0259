"""The parts of a general design that cannot go together. Each check raises ValueError."""

from collections.abc import Sequence

from trialcore.designs.base import check_looks
from trialcore.designs.baseline import PERIOD, STRATUM
from trialcore.designs.general.fields import GeneralFields
from trialcore.errors import suggest
from trialcore.sections import check_distinct

_MOST_STRATA = 2000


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


def check_baseline(design: GeneralFields) -> None:
    check_distinct("baseline", list(design.baseline))
    blocks = design.randomization
    has_named_strata = blocks is not None and len(blocks.strata) > 1
    if PERIOD in design.baseline or (has_named_strata and STRATUM in design.baseline):
        name = PERIOD if PERIOD in design.baseline else STRATUM
        raise ValueError(f"baseline.{name}: the trial itself gives patients their {name}; choose another name")
    for name, variable in design.baseline.items():
        if (variable.count or 0) > design.max_n:
            raise ValueError(f"baseline.{name}.count: {design.max_n:,} patients cannot fill {variable.count:,} groups")
    if blocks and blocks.by:
        if has_named_strata or blocks.stratum_sizes:
            raise ValueError("randomization.by: give this or strata, not both")
        _check_variables(design, "randomization.by", blocks.by, [], make_strata=True)
        if unrecorded := [name for name in blocks.by if design.baseline[name].missing]:
            raise ValueError(f"baseline.{unrecorded[0]}.missing: a patient's stratum must be known to randomize them")

    given_by_the_trial = [PERIOD, *([STRATUM] if has_named_strata else [])]
    adjust, stratify = design._adjusted_for(), design._stratified_by()
    _check_variables(design, "analysis.adjust", adjust, given_by_the_trial, make_strata=False)
    _check_variables(design, "analysis.stratify", stratify, given_by_the_trial, make_strata=True)
    if both := [name for name in adjust if name in stratify]:
        raise ValueError(f"analysis: '{both[0]}' is in both adjust and stratify; leave it in one")
    groups = [name for name in adjust if name in design.baseline and design.baseline[name].count]
    if len(groups) > 1:
        raise ValueError(
            f"analysis.adjust: only one variable can be a random effect, and both '{groups[0]}' and '{groups[1]}' are "
            "groups; move one to analysis.stratify"
        )
    _check_prior(design)


def _check_variables(
    design: GeneralFields, field: str, names: Sequence[str], others: Sequence[str], make_strata: bool
) -> None:
    check_distinct(field, names)
    strata = 1
    for name in names:
        if name in others:
            continue
        if name not in design.baseline:
            known = [*design.baseline, *others]
            hint = suggest(name, known) if design.baseline else "describe it under baseline"
            raise ValueError(f"{field}: no baseline variable is called '{name}'; {hint}")
        if make_strata and not design.baseline[name].levels():
            raise ValueError(f"{field}: '{name}' is a number, and strata need categories; adjust for it instead")
        strata *= design.baseline[name].levels()
    if make_strata and strata > _MOST_STRATA:
        raise ValueError(f"{field}: these make {strata:,} strata, and the most is {_MOST_STRATA:,}")


def _check_prior(design: GeneralFields) -> None:
    rule = design.posterior or design.predictive
    stated = list(rule.prior.model_dump(exclude_defaults=True)) if rule else []
    if not stated:
        return
    field = f"{design._rule().KEY}.prior.{stated[0]}"
    if design._analysed_with() and design.predictive:
        raise ValueError(
            f"{field}: when the test is adjusted or stratified, its forecasts have a flat prior. Remove this one, or "
            "write analysis: {adjust: [], stratify: []}"
        )
    if design._analysed_with() and design._has_conjugate_prior():
        on_the_effect = "log_hazard_sd" if design._follows_events() else "log_odds_sd"
        raise ValueError(
            f"{field}: is for a model that is not adjusted or stratified. Remove it, or give {on_the_effect} in its "
            "place"
        )
    if design.predictive and stated[0].endswith("_sd"):
        raise ValueError(f"{field}: is for posterior rules")
