"""How a group-sequential design is stressed, compared and calibrated."""

import numpy as np

from trialcore.designs import variants
from trialcore.designs.arm_outcomes import shapes
from trialcore.designs.sequential.kernel import prorated
from trialcore.designs.sequential.spec import Scenario, Sequential, cell_probabilities
from trialcore.designs.variants import Stress, Variant
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import scored, true_index


def stress(design: Sequential) -> Stress:
    assumed, horizon, effect = design.assumptions, design.endpoint.horizon, design.scenarios.effect.model_dump()
    mortality = variants.mortalities("control_mortality", assumed.control.mortality)
    accrual = variants.accruals(assumed.accrual_per_month)
    shape = [Variant(name, fields, {}) for name, fields in shapes(assumed.control, "assumptions.control", horizon)]
    return Stress(
        errors={"success": "Benefit"},
        target=design.boundaries.alpha / design.boundaries.sides,
        alpha_field="boundaries.alpha",
        lead=effect,
        power="success",
        scenarios=[effect, {key: x / 2 for key, x in effect.items()}],
        headline={"success": "Benefit", "harm": "Harm", "futility": "Stop for futility"},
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
            *[Variant("Equal strata", {"randomization.stratum_sizes": None}, {})]
            * bool(design.randomization.stratum_sizes),
        ],
    )


def effect_estimates(design: Sequential, scenario: Scenario, trials: Array) -> tuple[Array, Array, Array]:
    """The truth is that of the arms as randomized, with crossover and prorating."""
    cells, horizon = cell_probabilities(design, scenario), design.endpoint.horizon
    cells[1] += scenario.crossover * (cells[0] - cells[1])
    moves = np.zeros((horizon + 1, horizon + 1))
    for days, seen in np.ndindex(horizon + 1, horizon - 1):
        moves[days, prorated(days, seen + 1, horizon)] += 1 / (horizon - 1)
    cells[:, horizon:] += scenario.withdrawal * (cells[:, horizon:] @ moves - cells[:, horizon:])
    return (
        trials["index"],
        trials["index_se"],
        np.array(true_index(*(scored(arm, design.endpoint.scoring) for arm in cells))),
    )
