"""Posterior thresholds, predictive probabilities and adaptive allocation in words. All plain text."""

from collections.abc import Sequence
from typing import NamedTuple

from trialcore.designs.general import adjustment_words
from trialcore.designs.general.priors import prior_of, worth
from trialcore.designs.general.rule_spec import Posterior, Predictive, by_look
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import planned_shares
from trialcore.display.charts import BENEFIT, EQUIVALENCE, FUTILITY, HARM, Style
from trialcore.display.text import listing, number, percent


class Clause(NamedTuple):
    """One rule, to read as: `act` for `reason` if `chance` is `side` the threshold."""

    act: str
    reason: str
    chance: str
    side: str
    thresholds: tuple[float | None, ...]  # by look, and then under a posterior for the final analysis
    style: Style


def _margin(design: General, margin: float) -> str:
    if design.endpoint.MARGIN_IS_RATIO:
        return f"a factor of {margin:g} in the {'hazard' if design._follows_events() else 'odds'}"
    return f"{100 * margin:g} percentage points" if design.endpoint.READ_AS == "flag" else f"{margin:g}"


def _of_posterior(design: General, rule: Posterior) -> list[Clause]:
    control, several, limits = design._arms()[0], len(design.arms) > 2, rule.by_analysis(len(design.looks))
    arm, close = ("an arm", "Close it") if several or not design._controlled() else (design._arms()[1], "Stop")
    wins = f"the probability that {arm} is " + (f"better than {control}" if design._controlled() else "best")
    alike = f"{arm} and {control}" if design._controlled() else "all the arms that are left"
    ends = close if design._controlled() else "Stop"
    found = [
        Clause(close, "inferiority", wins, "under", limits["inferiority"], HARM),
        Clause(ends, "superiority", wins, "above", limits["superiority"], BENEFIT),
    ]
    if rule.equivalence:
        chance = f"the probability that {alike} differ by less than {_margin(design, rule.equivalence.margin)}"
        found.append(Clause(ends, "equivalence", chance, "above", limits["equivalence.probability"], EQUIVALENCE))
    if rule.futility:
        chance = f"the probability that {arm} gains less than {_margin(design, rule.futility.margin)} over {control}"
        found.append(Clause(close, "futility", chance, "above", limits["futility.probability"], FUTILITY))
    return found


def _of_predictive(design: General, rule: Predictive) -> list[Clause]:
    chance, looks = "the predictive probability that the final test is significant", len(design.looks)
    return [
        Clause(
            "Stop enrolling",
            "expected success",
            f"{chance} with those enrolled",
            "above",
            by_look(rule.success, looks),
            BENEFIT,
        ),
        Clause(
            "Stop",
            "futility",
            f"{chance} with {design.max_n:,} patients",
            "under",
            by_look(rule.futility, looks),
            FUTILITY,
        ),
    ]


def clauses(design: General) -> list[Clause]:
    """In the order in which they are applied."""
    rule = design.posterior or design.predictive
    assert rule
    found = _of_posterior(design, rule) if isinstance(rule, Posterior) else _of_predictive(design, rule)
    return [each for each in found if any(each.thresholds)]


def threshold(values: Sequence[float | None]) -> str:
    """To follow "above" or "under"."""
    used = set(filter(None, values))
    return f"{used.pop():.10g}" if len(used) == 1 and None not in values else "that look's threshold"


def prior(design: General) -> str:
    own = prior_of(design)
    if own is None:
        return (
            "The effect has a flat prior, and its estimate is taken to be normal. A predictive probability then "
            "follows from z and from the share of the final information that is in hand."
        )
    patients = worth(design, own)
    model = adjustment_words.model(design) if design._has_a_model() else design.endpoint.model_words(own)
    if not patients:
        return f"{model} They are worth no patients."
    about = number(float(f"{patients:.2g}"))
    worth_in_words = "1 patient" if about == "1" else f"{about} patients"
    return f"{model} The prior is alike in all arms, and is worth about {worth_in_words} an arm."


def adaptation(design: General) -> str:
    allocation, sentences = design.allocation, []
    assert allocation
    if allocation.control:
        sentences.append(
            f"{design._arms()[0]} keeps {percent(allocation.control)} of new patients, and the other arms compete for "
            "the rest."
        )
    if allocation.power:
        raised = {1: "its probability of being best", 0.5: "the square root of its probability of being best"}
        weight = raised.get(
            allocation.power, f"its probability of being best, raised to the power {allocation.power:g}"
        )
        sentences.append(f"After each look, an arm's share is in proportion to {weight}.")
    else:
        sentences.append("Open arms have equal shares.")
    if allocation.floor:
        sentences.append(
            f"An open arm that would have under {percent(allocation.floor)} is held there, and the rest is shared "
            "again."
        )
    return " ".join(sentences)


def adaptive_start(design: General) -> str:
    if blocks := design._randomization():
        return (
            "Until the first look, patients come in permuted blocks of "
            f"{listing(blocks.block_sizes, 'or')}; after it, each is drawn on their own."
        )
    shares = listing(
        f"{name} {share:.1%}" for name, share in zip(design._arms(), planned_shares(design)[0], strict=True) if share
    )
    return f"Each patient is drawn on their own. The probabilities start at: {shares}."
