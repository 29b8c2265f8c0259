"""How a factorial design is stressed, compared and calibrated."""

from functools import partial

import numpy as np

from trialcore.designs import variants
from trialcore.designs.factorial.spec import Factorial, Scenario, cell_probabilities, levels, tests
from trialcore.designs.variants import Stress, Variant
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import death_as_zero, true_index


def _best_level(effects: tuple[float, ...]) -> int:
    first, second = effects[1] + effects[3] - effects[0] - effects[2], effects[2] + effects[3] - effects[0] - effects[1]
    return int(np.argmax([-first, first, -second, second]))


def power_metric(design: Factorial, effects: tuple[float, ...]) -> str:
    return f"wins.{levels(design)[_best_level(effects)]}"


def stress(design: Factorial) -> Stress:
    assumed, priors, listed = design.assumptions, design.priors, design.scenarios.effects
    mortality = variants.mortalities("mortality", assumed.mortality)
    accrual = variants.accruals(assumed.accrual_per_month)
    spread = variants.spreads(assumed.survivors, design.endpoint.horizon)
    shown = dict.fromkeys([listed[0], max(listed, key=sum), listed[-1]])
    gain = next(filter(None, (max(effects, key=abs) for effects in listed)), 0.0)
    other = {"everyone": "survivors", "survivors": "everyone"}[assumed.effect_on]
    return Stress(
        errors=tests(design),
        target=design.alpha.target,
        alpha_field="alpha.primary",
        lead={"effects": listed[0]},
        power=power_metric(design, listed[0]),
        scenarios=[{"effects": each} for each in shown],
        headline=tests(design) | {"futility": "Futility, for one factor or both"},
        held_effect="each arm's gain in mean free days",
        drift_in_controls=partial(variants.mortality_drift, assumed.mortality),
        futility=variants.futility_treatment(
            bool(design.looks and (design.thresholds.futility or design.thresholds.futility_after_drop))
        ),
        no_futility={"thresholds.futility": 0, "thresholds.futility_after_drop": 0},
        futility_binds=True,
        no_looks={"looks": []},
        nuisance={"Mortality": mortality, "Survivors' free days": spread, "Patients a month": accrual},
        priors=[
            *variants.scaled("Mean of the base rate", "priors.rate_mean", priors.rate_mean, 15),
            *variants.scaled("Shape of the rate ratios", "priors.effect_shape", priors.effect_shape, 10),
            *variants.scaled("Shape of the interaction", "priors.interaction_shape", priors.interaction_shape, 0.1, 10),
            Variant("Uniform prior on the death rates", {"priors.mortality_beta": [1, 1]}, {}),
        ],
        inputs=[
            *variants.named("Survivors'", spread),
            *variants.named("Mortality", mortality),
            *variants.named("Patients a month", accrual),
            Variant(f"Effect on {other}", {"assumptions.effect_on": other}, {}),
        ],
        partial_nulls=({"effects": (0, gain, 0, gain)}, {"effects": (0, 0, gain, gain)}) if gain else (),
    )


def index_estimates(design: Factorial, scenario: Scenario, trials: Array) -> tuple[Array, Array, Array]:
    """For the second level of the factor with the larger effect. The truth has each trial's own stratum weights."""
    cells, factor = cell_probabilities(design, scenario), _best_level(scenario.effects) // 2
    if design.endpoint.scoring == "free_days":
        cells = death_as_zero(cells)
    pairs = np.array([[0, 2], [1, 3]] if factor else [[0, 1], [2, 3]])
    sizes = trials["enrolled"][:, pairs].astype(float)
    weights = sizes.prod(axis=2) / (sizes.sum(axis=2) + 1) + 1e-12
    truth = weights @ [true_index(*cells[pair]) for pair in pairs] / weights.sum(axis=1)
    return trials["estimate"][:, 2 * factor + 1], trials["se"][:, 2 * factor + 1], truth


def false_claims(design: Factorial, scenario: Scenario) -> dict[str, str]:
    """The tests of levels that beat their rival at neither level of the other factor."""
    gains = np.reshape(scenario.effects, (2, 2))  # by the second factor, and then the first
    first, second = gains[:, 1] - gains[:, 0], gains[1] - gains[0]
    leads = -first, first, -second, second
    return {
        metric: label for (metric, label), lead in zip(tests(design).items(), leads, strict=True) if lead.max() <= 0
    }
