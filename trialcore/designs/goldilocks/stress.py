"""How a Goldilocks design is stressed, compared and calibrated."""

from functools import partial

import numpy as np

from trialcore.designs import variants
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, cell_probabilities
from trialcore.designs.variants import Stress, Variant
from trialcore.stats.arrays import Array
from trialcore.stats.outcomes import mean_and_sd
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
        held_effect="the absolute difference in mortality and the free days that survivors gain",
        drift_in_controls=partial(variants.mortality_drift, assumed.control_mortality),
        futility=variants.futility_treatment(bool(design.looks and design.thresholds.futility)),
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
        partial_nulls=tuple({"survivor_effect": gain} for gain in _survivor_gains(design)),
        claim_fields=(("success_mortality", "alpha.mortality"),),
    )


def _survivor_gains(design: Goldilocks) -> list[float]:
    """From one that the trial may just find to one that it finds at once, whatever scenarios the design lists."""
    assumed, horizon = design.assumptions, design.endpoint.horizon
    mean, sd = mean_and_sd(assumed.survivors.distribution(horizon))
    error = 2 * sd / np.sqrt(design.max_n * max(1 - assumed.control_mortality, 0.01) ** 3)  # of a gain, as ranks see it
    gains = (float(f"{min(z * error, 0.9 * (horizon - mean)):.2g}") for z in (2, 3, 4.5, 7))
    return [gain for gain in dict.fromkeys(gains) if gain > 0]


def _true_index(design: Goldilocks, scenario: Scenario) -> float:
    cells = cell_probabilities(design, scenario)
    return true_index(*(death_as_zero(cells) if design.endpoint.scoring == "free_days" else cells))


def index_estimates(design: Goldilocks, scenario: Scenario, trials: Array) -> tuple[Array, Array, Array]:
    """Each trial's probabilistic index, its standard error, and the truth."""
    return trials["estimate"][:, 0], trials["se"][:, 0], np.array(_true_index(design, scenario))


def false_claims(design: Goldilocks, scenario: Scenario) -> dict[str, str]:
    """The metrics that are type I errors in this scenario, with their labels."""
    mortality, primary = scenario.mortality_effect <= 0, _true_index(design, scenario) < 0.5 + 1e-9
    if mortality and primary:
        return {"success": "Any success"}
    if mortality:
        return {"success_mortality": "Mortality benefit"}
    return {"success_primary": f"{design.endpoint.short} benefit"} if primary else {}
