"""How a Goldilocks design is stressed, compared and calibrated."""

import numpy as np

from trialcore.designs import variants
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, cell_probabilities
from trialcore.designs.variants import Stress, Variant
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import death_as_zero, true_index


def stress(design: Goldilocks) -> Stress:
    assumed, priors = design.assumptions, design.priors
    mortality = variants.mortalities("control_mortality", assumed.control_mortality)
    accrual = variants.accruals(assumed.accrual_per_month)
    spread = variants.spreads(assumed.survivors, design.endpoint.horizon)
    scenarios = [each.model_dump() for each in design.scenarios.featured]
    return Stress(
        errors={"success": "Any success"},
        target=design.alpha.target,
        alpha_field="alpha.primary",
        lead=scenarios[0],
        power="success",
        scenarios=scenarios,
        headline={
            "success": "Any success",
            "success_both": "Success on both endpoints",
            "futility": "Stop for futility",
        },
        no_futility={"thresholds.futility": 0},
        futility_binds=True,
        no_looks={"looks": [], "early_mortality": None},
        nuisance={"Control mortality": mortality, "Survivors' free days": spread, "Patients a month": accrual},
        priors=[
            *variants.scaled("Tilt SD", "priors.tilt_sd", priors.tilt_sd, 0.05),
            *variants.scaled("Log odds ratio SD", "priors.log_odds_ratio_sd", priors.log_odds_ratio_sd, 0.05),
            *variants.scaled("Dirichlet weight", "priors.dirichlet", priors.dirichlet, 0.3, 3),
            Variant("Uniform prior on the death rates", {"priors.mortality_beta": [1, 1]}, {}),
        ],
        inputs=[
            *variants.named("Survivors'", spread),
            *variants.named("Control mortality", mortality),
            *variants.named("Patients a month", accrual),
        ],
    )


def effect_estimates(design: Goldilocks, scenario: Scenario, trials: Array) -> tuple[Array, Array, Array]:
    """Each trial's probabilistic index, its standard error, and the truth."""
    cells = cell_probabilities(design, scenario)
    if design.endpoint.scoring == "free_days":
        cells = death_as_zero(cells)
    return trials["index"], trials["index_se"], np.array(true_index(*cells))
