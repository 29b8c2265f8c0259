"""What a general design's prior is worth."""

from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import timetable
from trialcore.designs.priors import FEW, MANY
from trialcore.designs.variants import Variant
from trialcore.endpoints.models.model import Prior


def prior_of(design: General) -> Prior | None:
    """None under boundaries, and for the flat prior of an adjusted forecast."""
    rule = design.posterior or design.predictive
    if rule is None or (design.predictive and design._has_a_model()):
        return None
    return rule.prior.in_force(design._has_a_model())


def worth(design: General, prior: Prior) -> float:
    """In patients an arm who are like those assumed, and followed for as long as the trial's are on average."""
    assumed = design._scenario({})
    days = design.endpoint.horizon or timetable(design, assumed)[-1].day / 2
    return prior.worth(design.endpoint.patient(design._truth(assumed), days))


def heavy_priors(design: General, outcomes: int | None = None) -> list[str]:
    """Beside so many outcomes in all arms together: by default, those expected at the first analysis."""
    if (prior := prior_of(design)) is None:
        return []
    first = timetable(design, design._scenario({}))[0]
    known = (outcomes or (first.enrolled if design._follows_events() else first.amount)) / len(design.arms)
    if worth(design, prior) <= max(min(MANY, known / 2), FEW):
        return []
    when = "" if outcomes else " at the first analysis"
    return [
        f"The prior, {design._rule().KEY}.prior, is worth about {worth(design, prior):,.0f} patients an arm, where an "
        f"arm has {known:,.0f} outcomes{when}. It pulls the arms together."
    ]


def other_priors(design: General) -> list[Variant]:
    prior = prior_of(design)
    others = prior.others() if prior else {}
    return [Variant(name, {f"{design._rule().KEY}.prior": fields}, {}) for name, fields in others.items()]
