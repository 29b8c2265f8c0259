"""A treatment's effect on the endpoint's own scale, plain and with the trial's looks allowed for."""

import math
from typing import Any, NamedTuple

from trialcore.display.tables import Table
from trialcore.display.text import listing, p_value, percent

Interval = tuple[float, float]
_OPTIONAL = ("posterior_estimate", "posterior_ci", "covariates", "strata")
_UNBOUNDED = ("ci", "adjusted_ci")  # the intervals that may have no upper limit


class Effect(NamedTuple):
    """A new arm against the control. None stands for a figure that the data do not give."""

    scale: str
    no_effect: float  # on that scale
    estimate: float | None
    ci: Interval | None
    confidence: float
    z: float
    p_value: float
    sides: int  # of both p-values
    arms: dict[str, dict[str, str]]  # what was compared, in words
    margin: float | None = None  # as the design gives it; z and the p-values are against it
    adjusted_estimate: float | None = None  # median-unbiased
    adjusted_ci: Interval | None = None
    adjusted_confidence: float | None = None  # higher, if it allows for several arms
    adjusted_p_value: float | None = None  # for the looks alone, so it is judged against 1 - adjusted_confidence
    posterior_estimate: float | None = None  # the median
    posterior_ci: Interval | None = None  # with equal tails, at the plain one's confidence
    covariates: list[str] | None = None  # that every figure is adjusted for
    strata: list[str] | None = None  # within which the arms are compared


def decimals(ci: Interval | None) -> int:
    """Those that an interval's width calls for."""
    if ci and math.isinf(ci[1]):
        return 3
    return next((n for n in range(1, 12) if ci[1] - ci[0] >= 10.0 ** (1 - n)), 3) + 1 if ci else 3


def figure(value: float | None, ci: Interval | None, digits: int | None = None) -> str:
    if value is None:
        return "not defined"
    digits = decimals(ci) if digits is None else digits

    def shown(x: float) -> str:
        return "∞" if x == math.inf else f"{round(x, digits) + 0.0:,.{digits}f}".replace("-", "−")

    return shown(value) + (f" ({shown(ci[0])} to {shown(ci[1])})" if ci else "")


def lines_of(effect: Effect) -> dict[str, tuple[str, str, str]]:
    """The estimate and interval, the interval's level, and the p-value; the plain ones first."""
    found = {
        "Plain": (figure(effect.estimate, effect.ci), percent(round(effect.confidence, 4)), p_value(effect.p_value))
    }
    if effect.adjusted_p_value is not None and effect.adjusted_confidence is not None:
        level = percent(round(effect.adjusted_confidence, 4))
        found["Allowing for looks"] = (
            figure(effect.adjusted_estimate, effect.adjusted_ci),
            level,
            p_value(effect.adjusted_p_value),
        )
    if effect.posterior_ci:
        found["Posterior"] = (figure(effect.posterior_estimate, effect.posterior_ci), found["Plain"][1], "")
    return found


def plain_data(effect: Effect) -> dict[str, object]:
    """JSON has no infinity, so an interval with no upper limit ends in None."""
    fields = {key: value for key, value in effect._asdict().items() if value is not None or key not in _OPTIONAL}
    return fields | {key: (fields[key][0], None) for key in _UNBOUNDED if fields[key] and math.isinf(fields[key][1])}


def from_plain_data(fields: dict[str, Any]) -> Effect:
    effect = Effect(**fields)
    unbounded: dict[str, Any] = {
        key: (fields[key][0], math.inf) for key in _UNBOUNDED if fields.get(key) and fields[key][1] is None
    }
    return effect._replace(**unbounded)


def drawn(estimate: float | None, ci: Interval) -> Interval:
    """For a picture: a ratio's interval with no upper limit is cut short, at ten times the estimate or more."""
    if math.isfinite(ci[1]) or estimate is None:
        return ci
    return ci[0], estimate * max(estimate / ci[0], 10) if ci[0] else 100 * estimate


def p_name(effect: Effect) -> str:
    against = f" against the margin of {effect.margin:g}" if effect.margin else ""
    return f"{'One' if effect.sides == 1 else 'Two'}-sided p{against}"


def effect_table(effects: dict[str, Effect]) -> Table:
    first = next(iter(effects.values()))
    rows = [[name, kind, *cells] for name, effect in effects.items() for kind, cells in lines_of(effect).items()]
    uses = [f"adjusted for {listing(first.covariates)}"] if first.covariates else []
    uses += [f"stratified by {listing(first.strata)}"] if first.strata else []
    caption = f"The effect, {' and '.join(uses)} in every row." if uses else "The effect."
    if adjusted := [each for each in effects.values() if each.adjusted_confidence]:
        caption += " The figures that allow for any looks do so by the stagewise ordering."
        if adjusted[0].adjusted_confidence != adjusted[0].confidence:
            caption += (
                " Their confidence is higher, to allow for the several arms, and their p-value is significant only "
                "below the level that matches it."
            )
    elif any(each.posterior_ci for each in effects.values()):
        caption += " Posterior figures are the median and a credible interval. No row allows for looks or adaptation."
    header = ["Comparison", "Analysis", f"{first.scale} (interval)", "Confidence", p_name(first)]
    return Table(caption, header, rows)
