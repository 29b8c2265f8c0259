"""How a general design is stressed, compared and calibrated."""

from functools import lru_cache, partial

import numpy as np

from trialcore.designs import variants
from trialcore.designs.baseline import PERIOD
from trialcore.designs.general.fields import Scenario
from trialcore.designs.general.planning import planned_limits
from trialcore.designs.general.platform import own_tests, planned_limits_of
from trialcore.designs.general.priors import heavy_priors, other_priors
from trialcore.designs.general.rule_spec import Posterior
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import planned_shares, timetable
from trialcore.designs.variants import Stress, Variant
from trialcore.sections import Changes, times

NULL_NAMES = ("no true effect", "a true deficit of just the margin")


def target(design: General) -> float:
    """The one-sided type I error that the design is meant to hold."""
    rule = design._rule()
    if isinstance(rule, Posterior):
        return rule.target or (0.025 if design._controlled() else 0.05)
    level = rule.alpha / rule.sides
    if design.predictive:  # whose final test is held below the target, to pay for the looks
        level = max(level, 0.025)
    return rule.target or level


def benefit(design: General) -> str:
    return "Non-inferiority" if design._given_margin() else "Superiority" if design.posterior else "Benefit"


def best_arm(scenario: Scenario) -> int:
    return 1 + int(np.argmax(scenario.gains()))


def false_claims(design: General, scenario: Scenario) -> dict[str, str]:
    idle, names = scenario.idle(), design._arms()
    if len(names) > 2 and design.boundaries and design.boundaries.multiplicity == "none":
        return {f"wins.{names[arm]}": f"A win for {names[arm]}" for arm in idle}
    if len(idle) == len(design._contenders()):
        return {"success": benefit(design)}
    return (
        {"false_win": f"A win for any arm that {'lacks the effect' if design._controlled() else 'is not the best'}"}
        if idle
        else {}
    )


def _partial_nulls(design: General) -> tuple[Changes, ...]:
    """The first new arm has the leading effect, and then all but the last do; and any such of the design's own."""
    others, lead = len(design.arms) - 1, design._lead_scenario()
    if others == 1 or not design._controlled() or len(lead.idle()) == others:
        return ()
    gain, null = max(lead.gains()), -design._margin()
    made = [design._with_gains([gain] * some + [null] * (others - some)) for some in dict.fromkeys((1, others - 1))]
    found = {design._scenario(each).gains(): each for each in (*made, *(named.values() for named in design.scenarios))}
    return tuple(each for each in found.values() if 0 < len(design._scenario(each).idle()) < others)


def _level_field(design: General) -> str:
    """What calibration moves. Of thresholds that are given by look, that is the last, and the others follow it."""
    if not design.posterior:
        return f"{design._rule().KEY}.alpha"
    own = design.posterior.superiority
    used = [f".{at}" for at, value in enumerate(own) if value] if isinstance(own, tuple) else []
    return "posterior.superiority" + "".join(used[-1:])


def _without_looks(design: General) -> Changes:
    """Nothing, where no one fixed trial answers the same question."""
    if not design.looks or not design._has_a_fixed_twin():
        return {}
    if design.posterior:
        return {
            "looks": [],
            "allocation": None,
            "posterior": {"prior": design.posterior.prior.model_dump(), "superiority": 0.975},
        }
    rule = design._rule().KEY
    return {"looks": [], f"{rule}.futility": None, f"{rule}.{'z' if design.boundaries else 'success'}": None}


@lru_cache(maxsize=64)
def stress(design: General) -> Stress:
    lead, endpoint, rule = design._lead(), design.endpoint, design._rule()
    planned = design._scenario(lead)
    leader, assumed = design._leader(), design._truth(design._scenario({}))
    what, values = endpoint.nuisance(assumed)
    unsure = [Variant(name, {}, changes) for name, changes in values]
    accrual = [
        Variant(
            f"× {factor:g}", {}, {"accrual_per_month": times(planned.accrual_per_month, factor)} if factor != 1 else {}
        )
        for factor in (0.5, 1, 2)
    ]
    lost = "dropout_per_year" if design._follows_events() else "missing_outcomes"
    more_lost = Variant(f"10 points more {lost.replace('_', ' ')}", {}, {lost: round(dict(planned)[lost] + 0.1, 9)})
    return Stress(
        errors=false_claims(design, design._scenario(design._null())),
        target=target(design),
        alpha_field=_level_field(design),
        alpha_sides=1 if isinstance(rule, Posterior) else rule.sides,
        threshold=bool(design.posterior),
        target_field=f"{rule.KEY}.target",
        null=design._null(),
        null_name=NULL_NAMES[bool(design._given_margin())],
        lead=lead,
        lead_name=None if leader is None else design.scenarios[leader].name,
        held_effect=endpoint.held_effect(design._truth(planned)),
        drift_in_controls=partial(endpoint.drift_in_controls, assumed),
        futility=variants.futility_treatment(bool(rule.futility), design.assumptions.overrule_futility),
        directional=design._controlled(),
        power="success",
        scenarios=[each.values() for each in design.scenarios],
        headline={"success": benefit(design), "harm": "Harm", "futility": "Stop for futility"}
        | ({"equivalence": "Equivalence"} if design.posterior and design.posterior.equivalence else {}),
        no_futility={"assumptions.overrule_futility": True} if rule.futility else {},
        futility_binds=not design.boundaries or bool(design.boundaries.futility and design.boundaries.futility.binding),
        no_looks=_without_looks(design),
        nuisance={what: unsure, "Accrual": accrual},
        priors=other_priors(design),
        inputs=[*variants.named(what, unsure), *variants.named("Accrual", accrual), more_lost],
        partial_nulls=_partial_nulls(design),
        partial_condition="only some arms work",
        tied_best=_tied_best(design),
        other_forms=_other_forms(design),
        adjustments=_adjustments(design),
    )


def _adjustments(design: General) -> tuple[Variant, ...]:
    """The design's analysis and its opposite, where the variables predict as assumed and where they predict nothing."""
    if not design.baseline:
        return ()
    used = [name for name in design._analysed_with() if name in design.baseline]
    adjust = [name for name in design._adjusted_for() if name not in design.baseline]
    stratify = [name for name in design._stratified_by() if name not in design.baseline]
    if not used:
        groups = [name for name, variable in design.baseline.items() if variable.count]
        adjust += [name for name in design.baseline if name not in groups[1:]]
    opposite: Changes = {"analysis": {"adjust": adjust, "stratify": stratify}}
    if not used and (design._has_conjugate_prior() or design.predictive):
        opposite[f"{design._rule().KEY}.prior"] = {}
    analyses = {"With the variables": {}, "Without them": opposite}
    if not used:
        analyses = {"With the variables": opposite, "Without them": {}}
    truths: dict[str, Changes] = {"they predict as assumed": {}, "they predict nothing": {"baseline_effects": 0.0}}
    return tuple(
        Variant(f"{analysis}, when {truth}", fields, scenario)
        for truth, scenario in truths.items()
        for analysis, fields in analyses.items()
    )


def _tied_best(design: General) -> Changes | None:
    """The first two arms are alike, and any other is worse by the widest gap in the leading scenario."""
    gains = (0.0, *design._lead_scenario().gains())
    if design._controlled() or len(gains) == 2 or not any(gains):
        return None
    try:
        return design._with_gains([0.0, *[min(gains) - max(gains)] * (len(gains) - 2)])
    except ValueError:  # no arm can be so much worse
        return None


def _other_forms(design: General) -> tuple[Variant, ...]:
    if design._leader() is None:
        return ()
    forms = design.endpoint.departures(design._truth(design._lead_scenario()), len(design.arms))
    return tuple(Variant(name, {}, design._lead() | design._as_filed(changes)) for name, changes in forms.items())


def _overspent(design: General) -> list[str]:
    own = (
        [planned_limits_of(own_tests(design), design, arm) for arm in design._contenders()]
        if design._is_platform()
        else [planned_limits(design)]
    )
    level, stated = max(each.spent[-1] / each.shares[-1] for each in own), design._tests().alpha / design._tests().sides
    if level <= 1.01 * stated:
        return []
    return [
        f"The critical values in boundaries.z have a one-sided level of {level:.4f}, and alpha allows {stated:g}. "
        "Leave out the last of them to have it solved."
    ]


def cautions(design: General) -> list[str]:
    notes = [*heavy_priors(design), *(_overspent(design) if design.boundaries else ())]
    lead = design._lead()
    bare = {key: value for key, value in lead.items() if key not in design.endpoint.EFFECTS.model_fields}
    own, assumed = (design.endpoint.facts(design._truth(design._scenario(each)), 0) for each in (lead, bare))
    if list(own.values()) != list(assumed.values()) and design._controlled():
        facts = ("; ".join(f"{name.lower()} {value}" for name, value in each.items()) for each in (own, assumed))
        notes.append(
            "The leading scenario gives {} other outcomes ({}) than the assumptions do ({}). Power follows the "
            "first, and type I error the second. Its list must be in the order of the arms.".format(
                design._arms()[0], *facts
            )
        )
    *looks, end = timetable(design, design._scenario(lead))
    if late := [n for n, stage in zip(design.looks, looks, strict=True) if stage.day >= end.day]:
        notes.append(f"The look at {late[0]:,} is not expected before the final analysis, and would then not be held.")
    if design._is_platform() and design.allocation and not (design.allocation.control or design.allocation.floor):
        notes.append(
            "The control's share can fall to nothing, which leaves a late arm with no concurrent controls and no "
            "power. Give allocation.control, or a floor."
        )
    if design.allocation and design.looks and design._has_a_model() and PERIOD not in design._analysed_with():
        notes.append(
            "The allocation adapts, and the analysis does not adjust for period. If outcomes drift over time, the type "
            "I error can then be several times its target. To guard against that, put period in analysis.adjust."
        )
    given = design.posterior and design.posterior.superiority
    if isinstance(given, tuple) and given[-1:] == (None,) and len(given) == len(design.looks):
        notes.append(
            "posterior.superiority is off at the last look, and so at the final analysis too. To judge it there, add "
            "a last value to its list."
        )
    sizes = planned_shares(design).sum(axis=0) if design._is_platform() else ()
    for arm, size in enumerate(sizes):
        if size + 1 < (design._arm(arm).max_n or 0):
            notes.append(
                f"{design._arms()[arm]} is expected to get only {size:,.0f} of its {design._arm(arm).max_n:,} patients "
                "before the trial's max_n is reached."
            )
    if design.max_events:
        unending = design.model_copy(update={"max_events": None})
        if (most := timetable(unending, design._lead_scenario())[-1].amount) < design.max_events:
            notes.append(
                f"max_events is {design.max_events:,}, and the leading scenario is expected to give only {most:,.0f} "
                "events. A trial that falls short has its final analysis when follow-up ends."
            )
    return notes
