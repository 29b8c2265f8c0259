"""Dunnett's shares of alpha, solved from Python. With dozens of looks that takes seconds, so it shows its progress,
can be interrupted, and is not done twice."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from trialcore.designs.base import digest
from trialcore.display.progress import progress_bar
from trialcore.engine.rules.boundaries import GroupSequential, Limits, alpha_due, limits_with_shares
from trialcore.files import replace_whole
from trialcore.locations import cache_folder, code_version
from trialcore.stats.arrays import Array
from trialcore.stats.dunnett import MOST_ROUNDS, SETTLED, errors_at_last_look, shares_from

_QUICK = 10  # looks, which take under a second
Numbers = tuple[float, ...]


def limits_at(rule: GroupSequential, looks: Array, fractions: Array, exact: bool = True) -> Limits:
    """The boundaries of these analyses at this information. Unless ``exact``, Dunnett's shares stay as planned."""
    due = alpha_due(rule, looks, fractions)

    def bounds_under(shares: Array) -> tuple[Array, Array]:
        limits = limits_with_shares(rule, rule.aims, looks, fractions, due, shares)
        return limits.uppers, limits.stops

    shares = rule.shares[looks]
    if exact and len(rule.loadings):
        shares = settled_shares(fractions, rule.loadings, shares, bounds_under)
    return limits_with_shares(rule, rule.aims, looks, fractions, due, shares)


def settled_shares(
    information: Array, loadings: Array, shares: Array, bounds_under: Callable[[Array], tuple[Array, Array]]
) -> Array:
    """Shares that agree with the upper bounds and the floors that they lead to, from a first guess at them.

    The shares depend little on the bounds, so a few rounds settle both.
    """
    with progress_bar("Solving Dunnett's boundaries", len(information), len(information) > _QUICK) as advance:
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


def kept_shares(plan: object, looks: int, solve: Callable[[], Array]) -> Array:
    """Those of a ``plan``, from the cache if they are there. A real trial's own are never put in it."""
    if looks <= _QUICK:
        return solve()
    file = _file_for(plan)
    with suppress(OSError, ValueError):
        return np.array(json.loads(file.read_bytes()), float)
    shares = solve()
    with suppress(OSError):  # with nowhere to write, each command solves them
        file.parent.mkdir(parents=True, exist_ok=True)
        replace_whole(file, json.dumps(shares.tolist()).encode())
    return shares


def _file_for(plan: object) -> Path:
    return cache_folder() / "results" / code_version() / digest(plan)[:32] / "shares.json"
