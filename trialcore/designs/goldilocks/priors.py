"""What a Goldilocks design's priors are worth, and whether they favour an arm."""

import math

import numpy as np

from trialcore.designs.goldilocks.parts import priors_of, rules_of
from trialcore.designs.goldilocks.spec import Goldilocks, Priors, cell_probabilities
from trialcore.designs.priors import PRIOR_SHIFT, Weight, mortality_weight, too_heavy
from trialcore.engine.rules.victas.model import arm_sizes, sample_primary
from trialcore.engine.rules.victas.moments import approximate_primary
from trialcore.sections import DAYS_PER_MONTH
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.outcomes import mean_and_sd

_DRAWS = 4000


def weights(design: Goldilocks, early: bool) -> list[Weight]:
    """Of the priors that a look reads."""
    beta = mortality_weight(design.priors.mortality_beta)
    return [beta] if early else [*_of_free_days(design), beta]


def _of_free_days(design: Goldilocks) -> list[Weight]:
    """A normal prior is worth the patients whose data would be as precise."""
    priors, horizon = design.priors, design.endpoint.horizon
    mortality = min(max(design.assumptions.control_mortality, 0.1), 0.9)
    mean, sd = mean_and_sd(design.assumptions.survivors.distribution(horizon))
    favoured = "treatment" if mean > horizon / 2 else "control"
    flat = f"they are controls with any number of free days alike, which favours the {favoured} arm"
    variance, none = mortality * (1 - mortality), "it pulls the {} to zero"
    return [
        Weight("dirichlet", priors.dirichlet * (horizon + 1), flat),
        Weight("control_log_odds_sd", priors.control_log_odds_sd**-2 / variance, "it pulls control mortality to 50%"),
        Weight("log_odds_ratio_sd", 2 * priors.log_odds_ratio_sd**-2 / variance, none.format("effect on deaths")),
        Weight("tilt_sd", 2 / (priors.tilt_sd * max(sd, 1)) ** 2, none.format("effect on survivors")),
    ]


def weakened(design: Goldilocks) -> Goldilocks:
    """With a Dirichlet worth one patient, and no other prior stronger than its default."""
    own, usual = design.priors, Priors()
    weak = {name: max(value, getattr(usual, name)) for name, value in own if name.endswith("_sd")}
    weak |= {"dirichlet": min(own.dirichlet, 1 / (design.endpoint.horizon + 1)), "mortality_beta": usual.mortality_beta}
    return design.model_copy(update={"priors": own.model_copy(update=weak)})


def cautions(design: Goldilocks) -> list[str]:
    """For the first look of each kind, as the design's assumptions expect it to be."""
    pending = design.assumptions.accrual_per_month * design.endpoint.horizon / DAYS_PER_MONTH
    found = []
    if design._looks():
        found += too_heavy(weights(design, early=True), max(design._looks()[0] - pending, 0) / 2)
    if design.looks:
        found += too_heavy(_of_free_days(design), max(design.looks[0] - pending, 0) / 2)
    return found + _bias(design, pending)


def _bias(design: Goldilocks, pending: float) -> list[str]:
    """Whether the priors alone move a look at which the arms have done exactly alike."""
    look = next((n for n in design.looks if n - pending >= 20), None)
    if look is None:
        return []
    counts = cell_probabilities(design, design._scenario({})) * (look - pending) / 2
    waiting = np.round(arm_sizes(look) - counts.sum(axis=1))
    own = _chance_at_max(design, counts, waiting)
    weak = _chance_at_max(weakened(design), counts, waiting)
    if abs(own - weak) <= PRIOR_SHIFT:
        return []
    return [
        f"The priors favour {'the treatment' if own > weak else 'stopping for futility'}. With identical arms at the "
        f"look at {look:,}, they put the chance of success at the maximum size at about {own:.2f}; weak ones "
        f"give {weak:.2f}. The usual cause is too large a priors.dirichlet."
    ]


def _chance_at_max(design: Goldilocks, counts: Array, pending: Array) -> float:
    """No verdict rests on this, so the approximation will do wherever there is one."""
    rules, priors = rules_of(design), priors_of(design)
    _, at_max = approximate_primary(rules, priors, counts, pending)
    if math.isfinite(at_max.doubt):
        return at_max.chance
    rng = stream(np.uint64(design.simulation.seed), 0, ANALYSIS)
    return float(sample_primary(rng, rules, priors, counts, pending, _DRAWS)[:, 1].mean())
