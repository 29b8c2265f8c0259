"""How a group-sequential design is stressed, compared and calibrated."""

from functools import partial

import numpy as np

from trialcore.designs import variants
from trialcore.designs.arm_outcomes import shapes
from trialcore.designs.sequential.early_deaths import death_timing
from trialcore.designs.sequential.outcomes import as_randomized
from trialcore.designs.sequential.spec import Scenario, Sequential, target
from trialcore.designs.variants import Stress, Variant
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import true_index


def stress(design: Sequential) -> Stress:
    assumed, horizon, effect = design.assumptions, design.endpoint.horizon, design.scenarios.effect.model_dump()
    mortality = variants.mortalities("control_mortality", assumed.control.mortality)
    accrual = variants.accruals(assumed.accrual_per_month)
    shape = [Variant(name, fields, {}) for name, fields in shapes(assumed.control, "assumptions.control", horizon)]
    other_strata = []
    if design.randomization.stratum_sizes:
        other_strata.append(Variant("Equal strata", {"randomization.stratum_sizes": None}, {}))
    return Stress(
        errors={"success": "Benefit"},
        target=target(design),
        alpha_field="boundaries.alpha",
        alpha_sides=design.boundaries.sides,
        target_field="boundaries.target",
        lead=effect,
        power="success",
        scenarios=[effect, {key: x / 2 for key, x in effect.items()}],
        headline={"success": "Benefit", "harm": "Harm", "futility": "Stop for futility"},
        held_effect="the absolute differences in mortality, in the share with no free day and in the others' free days",
        drift_in_controls=partial(variants.mortality_drift, assumed.control.mortality),
        futility=variants.futility_treatment(bool(design.futility), assumed.overrule_futility),
        no_futility={"assumptions.overrule_futility": True} if design.futility else {},
        futility_binds=bool(design.futility and design.futility.binding),
        no_looks={"looks": [], "futility": None},
        nuisance={"Control mortality": mortality, "Free days": shape, "Patients a month": accrual},
        priors=[],
        inputs=[
            *variants.named("Free days:", shape),
            *variants.named("Control mortality", mortality),
            *variants.named("Patients a month", accrual),
            Variant("Early deaths", {"assumptions.control.mean_death_day": 1 + (horizon - 1) / 4}, {}),
            Variant("10 points more withdrawal", {}, {"withdrawal": assumed.withdrawal + 0.1}),
            Variant("10 points more crossover", {}, {"crossover": assumed.crossover + 0.1}),
            *other_strata,
        ],
        death_timing=death_timing(design) if design.looks else None,
    )


def index_estimates(design: Sequential, scenario: Scenario, trials: Array) -> tuple[Array, Array, Array]:
    """The truth is that of the arms as randomized, with crossover and prorating."""
    return trials["estimate"][:, 0], trials["se"][:, 0], np.array(true_index(*as_randomized(design, scenario)))


def false_claims(design: Sequential, scenario: Scenario) -> dict[str, str]:
    later_is_better = design.endpoint.scoring == "worst_rank" and scenario.death_delay
    return {"success": "Benefit"} if scenario.is_null() and not later_is_better else {}
