"""From the design's words for its boundaries to the numbers of a rule."""

import math
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from trialcore.designs.aiming import aims_for, chance_of_benefit
from trialcore.designs.general.adjustment import share_adjusted
from trialcore.designs.general.dunnett_shares import kept_shares
from trialcore.designs.general.fields import Scenario
from trialcore.designs.general.rule_spec import Boundaries, ByLook, by_look
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import planned_amount, planned_fractions, timetable
from trialcore.designs.limits import expected_limits, limits_at, settled_shares
from trialcore.engine.rules.boundaries import MIRRORED, GroupSequential, Limits
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.errors import InputError
from trialcore.stats.arrays import Array
from trialcore.stats.spending import FAMILIES, conditional_power, crossing_chance

_PETO = 3.0
_DELTAS = {"obrien_fleming": 0.0, "pocock": 0.5}
_STEEPEST = 6.0  # twice what the usual boundaries need; a spending function's parameter adds to it


def planned_rule(design: General) -> GroupSequential:
    """Where the planned events are only a forecast, a look that has more spends no more than was planned for it."""
    rule = _planned(design._tests(), planned_fractions(design), tuple(design._ratios()))[0]
    return rule._replace(spends_up_to=rule.expected) if design._follows_events() and not design.max_events else rule


def planned_limits(design: General) -> Limits:
    return _planned(design._tests(), planned_fractions(design), tuple(design._ratios()))[1]


def simulated_rule(design: General, scenario: Scenario) -> GroupSequential:
    """With the bounds that are usual in this scenario, where dropout or the hazard may move the information."""
    rule = planned_rule(design)
    steps = np.diff([stage.amount / planned_amount(design) for stage in timetable(design, scenario)], prepend=0)
    expected = np.cumsum(np.maximum(steps.round(9), 10 * LEAST_STEP))
    exact = True if design.simulation.method == "exact" and len(rule.loadings) else None
    return with_usual_boundaries(rule._replace(exact=exact, obeyed=not design.assumptions.overrule_futility), expected)


def with_usual_boundaries(rule: GroupSequential, expected: Array) -> GroupSequential:
    """Ready to simulate trials whose analyses have about this information."""
    usual = limits_at(rule, np.arange(len(expected)), expected, exact=bool(rule.exact))
    return rule._replace(
        given_uppers=rule.given_uppers if len(expected) > 1 else usual.uppers,  # which no information can move
        expected=expected,
        usual_uppers=usual.uppers,
        usual_lowers=usual.lowers,
        usual_floors=usual.floors,
    )


def sizes_at(design: General, arm: int, amount: float) -> tuple[float, float]:
    """The control's and an arm's share of so many outcomes or events."""
    ratios = design._ratios()
    return amount * ratios[0] / sum(ratios), amount * ratios[arm] / sum(ratios)


def drift_of(design: General, scenario: Scenario, arm: int) -> float:
    """The z that an arm would have with all the planned information and no luck. NaN if that is not simple."""
    sizes = sizes_at(design, arm, planned_amount(design))
    crossover, truth = design._crossover(scenario), design._truth(scenario)
    if crossover[0] or crossover[arm]:
        diluted = [gain * (1 - crossover[0] - crossover[arm]) for gain in (0.0, *scenario.gains())]
        truth = truth.model_copy(update=design.endpoint.with_gains(truth, diluted))
    return expected_z(design, truth, arm, sizes)


def expected_z(design: General, truth: Any, arm: int, sizes: tuple[float, float]) -> float:
    """An analysis that uses only some baseline variables is taken to have their share of the gain from all."""
    gain = design.endpoint.gain_from_adjusting(truth) ** share_adjusted(design)
    return float(gain * design.endpoint.expected_z(truth, arm, sizes, design._margin()))


def _values(given: ByLook | None, looks: int, off: float) -> Array:
    return np.array([off if each is None else each for each in by_look(given, looks)], float)


def as_written(spec: Boundaries, t: Array, ratios: tuple[int, ...]) -> GroupSequential:
    """With Bonferroni's shares in place of Dunnett's, and nothing solved."""
    looks, futility, others = len(t) - 1, spec.futility, np.sort(ratios[1:])
    given, floors, powers = np.full(len(t), np.nan), np.full(len(t), -np.inf), np.full(len(t), np.nan)
    if spec.z is not None or spec.shape == "haybittle_peto":
        own = _values(spec.z, len(t), math.inf) if spec.z is not None else np.full(looks, _PETO)
        given[: len(own)] = own
    if futility:
        floors[:-1] = np.nan if futility.spending else _values(futility.z, looks, -math.inf)
        powers[:-1] = ndtri(_values(futility.conditional_power, looks, math.nan))
    share = 1.0 if spec.multiplicity == "none" else 1 / len(others)
    dunnett = others if spec.multiplicity == "dunnett" and len(others) > 1 else others[:0]
    nominal = float(-ndtri(share * spec.alpha / spec.sides))
    return GroupSequential(
        alpha=spec.alpha / spec.sides,
        two_sided=spec.sides == 2,
        harm=MIRRORED,
        spending=FAMILIES.index(spec.spending or "obrien_fleming"),
        spending_parameter=spec.parameter(),
        spends_up_to=np.ones(len(t)),
        given_uppers=given,
        shares=np.full(len(t), share),
        loadings=dunnett / (dunnett + ratios[0]),
        exact=None,
        floors=floors,
        z_powers=powers,
        aims=np.full(len(t), nominal),
        z_nominal=nominal,
        beta=1 - futility.power if futility and futility.power else 0.0,
        beta_spending=FAMILIES.index((futility and futility.spending) or "obrien_fleming"),
        beta_parameter=futility.parameter() if futility else 0.0,
        drift=0.0,
        binding=bool(futility and futility.binding),
        obeyed=True,
        expected=t,
        usual_uppers=t,
        usual_lowers=t,
        usual_floors=t,
        steepest=_STEEPEST + max(abs(each.parameter()) for each in (spec, futility or spec)),
    )


def _shaped(rule: GroupSequential, delta: float | None) -> GroupSequential:
    """Wang and Tsiatis's boundaries c · t^(Δ - ½). The last is left open, to allow for a late look."""
    if delta is None:
        return rule
    form, level = rule.expected ** (delta - 0.5), rule.alpha * rule.shares[-1]
    constant = brentq(
        lambda c: expected_limits(rule._replace(given_uppers=c * form)).spent[-1] - level,
        0,
        40 / form.min(),
        xtol=1e-10,
    )
    return rule._replace(given_uppers=np.r_[constant * form[:-1], np.nan])


def chance_to_win(rule: GroupSequential, limits: Limits, drift: float) -> float:
    """One arm's, by normal theory with futility obeyed, when the whole trial's z would have this mean."""
    return crossing_chance(0.0, 0.0, drift, rule.expected, limits.uppers, np.maximum(limits.floors, limits.stops))


def conditional_power_at(
    design: General, rule: GroupSequential, limits: Limits, now: int, z: float, drift: float
) -> float:
    """From the analysis ``now``. The limits are those at the information that the rule expects."""
    if design._tests().aims_at_boundaries():
        return chance_of_benefit(rule.expected, limits, now, z, drift)
    return conditional_power(z, rule.expected[now], drift, rule.z_nominal)


def drift_for(design: General, power: float) -> float:
    return drift_for_power(planned_rule(design), planned_limits(design), power)


def drift_for_power(rule: GroupSequential, limits: Limits, power: float) -> float:
    """That at which `chance_to_win` is this power. Infinite if none is."""
    if not chance_to_win(rule, limits, -40.0) < power < chance_to_win(rule, limits, 40.0):
        return math.inf
    return float(brentq(lambda drift: chance_to_win(rule, limits, drift) - power, -40, 40))


def _solved(rule: GroupSequential, delta: float | None, aimed: bool) -> GroupSequential:
    """With its shape, with its futility ``aimed`` at its boundaries, and with the drift at which spending beta leaves
    just the power that was asked for."""
    written = rule

    def limits_under(aims: Array) -> Limits:
        return expected_limits(_shaped(written._replace(aims=aims), delta))

    if aimed:
        rule = rule._replace(aims=aims_for(rule.expected, rule.z_powers, rule.aims, rule.binding, limits_under))
    rule = _shaped(rule, delta)
    if not rule.beta:
        return rule

    def at(drift: float) -> GroupSequential:
        return _shaped(rule._replace(drift=drift), delta if rule.binding else None)

    def surplus(drift: float) -> float:
        return chance_to_win(own := at(drift), expected_limits(own), drift) - (1 - rule.beta)

    high = rule.z_nominal + float(-ndtri(rule.beta))
    while surplus(high) < 0:
        if (high := 1.1 * high) > 50:
            raise InputError("boundaries.futility.power: no effect gives this power under these boundaries")
    return at(brentq(surplus, 0, high, xtol=1e-10) if surplus(0.0) < 0 else 0.0)


@lru_cache(maxsize=64)
def _planned(spec: Boundaries, fractions: tuple[float, ...], ratios: tuple[int, ...]) -> tuple[GroupSequential, Limits]:
    t, delta = np.array(fractions), _DELTAS.get(spec.shape or "", spec.delta)
    written = as_written(spec, t, ratios)
    if len(written.loadings):
        alone = as_written(Boundaries(alpha=spec.alpha, sides=spec.sides), np.ones(1), ratios)
        nominal = float(limits_at(alone, np.zeros(1, int), np.ones(1)).uppers[0])
        written = written._replace(z_nominal=nominal, aims=np.full(len(t), nominal))

    def under(shares: Array) -> GroupSequential:
        return _solved(written._replace(shares=shares), delta, spec.aims_at_boundaries())

    def bounds_under(shares: Array) -> tuple[Array, Array]:
        limits = expected_limits(under(shares))
        return limits.uppers, limits.stops

    shares = written.shares
    if len(written.loadings):
        solve = partial(settled_shares, t, written.loadings, shares, bounds_under)
        shares = kept_shares([spec, fractions, ratios], len(t), solve)
    rule = under(shares)
    _refuse_senseless(limits := expected_limits(rule), rule)
    return rule, limits


def _refuse_senseless(limits: Limits, rule: GroupSequential) -> None:
    if math.isinf(limits.uppers[-1]):
        raise InputError("boundaries: the looks use up all of alpha, and leave none for the final analysis")
    if limits.uppers.min() < 1e-6:
        raise InputError("boundaries.futility.binding: this rule stops so many trials that alpha cannot be spent")
    if not rule.beta and (limits.floors >= limits.uppers).any():
        look = int(np.argmax(limits.floors >= limits.uppers))
        raise InputError(
            f"boundaries.futility: at look {look + 1} its bound, {limits.floors[look]:.3g}, is not below that for "
            f"benefit, {limits.uppers[look]:.3g}"
        )
