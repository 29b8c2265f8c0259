"""A rule's boundaries, solved from Python. Dunnett's take seconds with dozens of looks, so they show their progress
and can be interrupted."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from trialcore.display.progress import progress_bar
from trialcore.engine.rules.boundaries import GroupSequential, Limits, alpha_due, limits_with_shares
from trialcore.stats.arrays import Array
from trialcore.stats.dunnett import MOST_ROUNDS, SETTLED, errors_at_last_look, shares_from
from trialcore.stats.stagewise import Path

QUICK_LOOKS = 10  # so many take under a second
Numbers = tuple[float, ...]


def limits_at(
    rule: GroupSequential, looks: Array, fractions: Array, exact: bool = True, due: Array | None = None
) -> Limits:
    """The boundaries of these analyses at this information. Unless ``exact``, Dunnett's shares stay as planned.

    ``due`` is the alpha to be spent by each, where that is not what the rule's spending function gives.
    """
    cumulative = alpha_due(rule, looks, fractions) if due is None else due

    def bounds_under(shares: Array) -> tuple[Array, Array]:
        limits = limits_with_shares(rule, rule.aims, looks, fractions, cumulative, shares)
        return limits.uppers, limits.stops

    shares = rule.shares[looks]
    if exact and len(rule.loadings):
        shares = settled_shares(fractions, rule.loadings, shares, bounds_under)
    return limits_with_shares(rule, rule.aims, looks, fractions, cumulative, shares)


def expected_limits(rule: GroupSequential, exact: bool = False, due: Array | None = None) -> Limits:
    """Of every analysis, if each comes at the information that the rule expects."""
    return limits_at(rule, np.arange(len(rule.expected)), rule.expected, exact, due)


def stagewise_path(limits: Limits, fractions: Array, z: float, two_sided: bool) -> Path:
    """That of a comparison that ended with this z, at the last of these fractions."""
    # A stop for futility is no evidence of harm, so it must not outrank a result that points that way.
    floors = -limits.uppers if two_sided and z < 0 else limits.stops
    return Path(fractions, np.append(limits.uppers[: len(fractions) - 1], z), floors[: len(fractions)])


def settled_shares(
    information: Array, loadings: Array, shares: Array, bounds_under: Callable[[Array], tuple[Array, Array]]
) -> Array:
    """Shares that agree with the upper bounds and the floors that they lead to, from a first guess at them.

    The shares depend little on the bounds, so a few rounds settle both.
    """
    with progress_bar("Solving Dunnett's boundaries", len(information), len(information) > QUICK_LOOKS) as advance:
        for turn in range(MOST_ROUNDS):
            before, (uppers, floors) = shares, bounds_under(shares)
            errors = np.empty((len(information), 2))
            for k in range(len(information)):
                so_far = (tuple(each[: k + 1].tolist()) for each in (information, uppers, floors))
                errors[k] = _errors(*so_far, tuple(loadings.tolist()))
                advance(1, f"Solving Dunnett's boundaries, round {turn + 1}, by look", left="")
            shares = shares_from(errors, len(loadings))
            if np.abs(shares / before - 1).max() < SETTLED:
                break
            advance(-len(information), left="")
    return shares


@lru_cache(maxsize=4096)
def _errors(information: Numbers, uppers: Numbers, floors: Numbers, loadings: Numbers) -> tuple[float, float]:
    return errors_at_last_look(*map(np.array, (information, uppers, floors, loadings)))
