"""Searching a row of values for the one that just meets a target. A shortfall is on the normal scale."""

from collections.abc import Callable

Shortfall = Callable[[int], float]
_SPARE = 0.005  # far inside a simulation's noise
_STEPS = 5


def by_false_position(shortfall: Shortfall, first: int, last: int, spare: float = _SPARE) -> int | None:
    """The index that meets the target with least to spare. None unless just one end meets it."""
    good, bad = sorted((first, last), key=shortfall)
    if shortfall(good) > 0 or shortfall(bad) <= 0:
        return None
    below, above, moved = shortfall(good), shortfall(bad), 0
    while abs(good - bad) > 1:
        guess = round(good + (bad - good) * below / (below - above))
        guess = min(max(guess, min(good, bad) + 1), max(good, bad) - 1)
        if shortfall(guess) <= 0:
            good, below, above, moved = guess, shortfall(guess), above / (1 + (moved < 0)), -1
        else:
            bad, above, below, moved = guess, shortfall(guess), below / (1 + (moved > 0)), 1
        if -spare < shortfall(good) <= 0:
            break
    return good


def by_slope(shortfall: Shortfall, start: int, slope: float, last: int, noise: float = 0.0) -> int | None:
    """The same in fewer tries, where it is roughly known how far the shortfall moves with each index.

    ``noise`` is a shortfall's standard error. To come nearer than half of it would only be to fit the seed.
    """
    before, here, spare = start, start, max(_SPARE, noise / 2)
    for _ in range(_STEPS):
        if -spare < shortfall(here) <= 0:
            return here
        if (shortfall(here) > 0) != (shortfall(before) > 0):
            return by_false_position(shortfall, before, here, spare)
        before, here = here, min(max(here - round((shortfall(here) + spare / 2) / slope), 0), last)
    return by_false_position(shortfall, 0, last)
