"""What a factorial design's priors are worth."""

from trialcore.designs.factorial.spec import Factorial, Priors
from trialcore.designs.priors import Weight, mortality_weight, too_heavy
from trialcore.stats.outcomes import mean_and_sd


def weights(design: Factorial) -> list[Weight]:
    """A gamma prior on a rate adds its shape to the survivors' shapes, and its own rate to their days on support."""
    priors, horizon = design.priors, design.endpoint.horizon
    free, sd = mean_and_sd(design.assumptions.survivors.distribution(horizon))
    days, (low, high) = horizon - free + 0.5, priors.shape_range
    shape = min(max((days / max(sd, 0.1)) ** 2, low), high)
    added = f"it adds {1 / priors.rate_mean:,.0f} days on support, which count mostly against the base arm"
    return [
        mortality_weight(priors.mortality_beta),
        Weight("rate_mean", 1 / priors.rate_mean / days, added),
        Weight("effect_shape", priors.effect_shape / shape, "it pulls each factor's effect to zero"),
        Weight("interaction_shape", priors.interaction_shape / shape, "it pulls the interaction to zero"),
    ]


def weakened(design: Factorial) -> Factorial:
    """With no prior worth much more than one patient."""
    own = design.priors
    weak = {"mortality_beta": Priors().mortality_beta, "rate_mean": max(own.rate_mean, 1.0)}
    weak |= {name: min(getattr(own, name), 1.0) for name in ("effect_shape", "interaction_shape")}
    return design.model_copy(update={"priors": own.model_copy(update=weak)})


def cautions(design: Factorial) -> list[str]:
    """For the first look."""
    return too_heavy(weights(design), design.looks[0] / 4) if design.looks else []
