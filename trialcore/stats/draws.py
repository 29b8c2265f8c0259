"""Random draws for compiled kernels, from streams that cost nothing to start.

Every trial has its own streams, so a result does not depend on which thread ran it. NumPy's generators cannot be
created inside numba, and numba's own takes a 32-bit seed; hence SplitMix64 (Steele, Lea and Flood, "Fast splittable
pseudorandom number generators"). A stream is an array that holds the generator's one word of state.
"""

import math

import numpy as np

from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import compiled, inlined, no_refcount
from trialcore.stats.logarithm import exp, log

# What a stream is for. Patients have their own, so that two designs, or two methods, meet the same patients.
ANALYSIS, ALLOCATION, PATIENTS = 1, 2, 3  # the last is the first of several
CROSSOVER, WITHDRAWAL, BASELINE = 1, 2, 3  # and what a `branch` of a stream is for; the last is the first of several

_STEP = np.uint64(0x9E3779B97F4A7C15)
_GUIDE = 1024


@compiled
def _mix(z: Key) -> Key:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@no_refcount
def restart(rng: Array, key: Key, trial: int, purpose: int) -> None:
    rng[0] = _mix(_mix(np.uint64(key) + _STEP * np.uint64(trial + 1)) + _STEP * np.uint64(purpose + 1))


@compiled
def stream(key: Key, trial: int, purpose: int) -> Array:
    state = np.empty(1, np.uint64)
    restart(state, key, trial, purpose)
    return state


@inlined
def branch(state: Key, purpose: int) -> Key:
    """The state of another stream, which is independent of this one."""
    return _mix(_mix(state ^ np.uint64(purpose)))


@inlined
def _uniform_at(state: Key) -> float:
    return (float(np.int64(_mix(state) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def uniform(rng: Array) -> float:
    """Strictly between 0 and 1."""
    rng[0] += _STEP
    return _uniform_at(rng[0])


@inlined
def uniform_ahead(state: Key, calls: int) -> float:
    """What `uniform` would give after so many calls on a stream in this state. Loops over it can vectorize."""
    return _uniform_at(state + _STEP * np.uint64(calls + 1))


@inlined
def skip(rng: Array, calls: int) -> Key:
    """Move a stream on by so many calls. Returns its state before them."""
    state = rng[0]
    rng[0] += _STEP * np.uint64(calls)
    return np.uint64(state)


@no_refcount
def fill_uniforms(state: Key, first: int, out: Array) -> None:
    """A stream's uniforms, from its number ``first`` on."""
    for k in range(len(out)):
        out[k] = uniform_ahead(state, first + k)


@no_refcount
def fill_exponentials(state: Key, first: int, out: Array) -> None:
    """With mean 1, from the same uniforms."""
    fill_uniforms(state, first, out)
    for k in range(len(out)):
        out[k] = -log(out[k])


@no_refcount
def stretch(starts: Array, rates: Array, cumulative: Array, times: Array) -> None:
    """Turn times at a rate of 1 into days, where the rate changes on ``starts`` and has added up to ``cumulative``."""
    start, since, mean, earlier = starts[-1], cumulative[-1], 1 / rates[-1], 0
    for k in range(len(times)):
        earlier += times[k] <= since
    if not earlier:  # all in the last period, which vectorizes
        for k in range(len(times)):
            times[k] = start + mean * (times[k] - since)
        return
    for k in range(len(times)):
        period = np.uint64(0)
        left = np.uint64(len(rates))
        while left > 1:  # a binary search, with no branch on the time
            half = left >> np.uint64(1)
            period += half * np.uint64(times[k] > cumulative[period + half])
            left -= half
        times[k] = starts[period] + (times[k] - cumulative[period]) / rates[period]


@no_refcount
def fill_normals(state: Key, first: int, out: Array) -> None:
    """By Box and Muller's method, with a series for the sine so that it vectorizes. Each has its own two uniforms."""
    for k in range(len(out)):
        out[k] = math.sqrt(-2 * log(uniform_ahead(state, 2 * (first + k))))
    for k in range(len(out)):
        angle, series = math.pi * (uniform_ahead(state, 2 * (first + k) + 1) - 0.5), 1.0
        for power in range(16, 0, -2):
            series = 1 - angle * angle * (1 / (power * (power + 1))) * series
        out[k] *= angle * series


@no_refcount
def normal(rng: Array) -> float:
    """By Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(rng) - 1, 2 * uniform(rng) - 1
        radius = x * x + y * y
        if radius < 1:
            return x * math.sqrt(-2 * math.log(radius) / radius)


@no_refcount
def gamma(rng: Array, shape: float) -> float:
    """With rate 1, by Marsaglia and Tsang, "A simple method for generating gamma variables"."""
    shrink = 1.0
    if shape < 1:
        shrink = uniform(rng) ** (1 / shape)
        shape += 1.0
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        x = normal(rng)
        v = (1 + c * x) ** 3
        if v > 0:
            u = uniform(rng)
            if u < 1 - 0.0331 * x**4 or math.log(u) < x * x / 2 + d * (1 - v + math.log(v)):
                return d * v * shrink


@no_refcount
def beta(rng: Array, a: float, b: float) -> float:
    x, y = gamma(rng, a), gamma(rng, b)
    return x / (x + y) if x + y > 0 else 1.0 * (uniform(rng) < a / (a + b))


@no_refcount
def binomial(rng: Array, n: int, p: float) -> int:
    """Count how many of n uniforms fall below p: split at an order statistic while many do, then invert."""
    below = 0
    while n * min(p, 1 - p) > 30:
        rank = int(n * p) + 1
        split = beta(rng, float(rank), float(n + 1 - rank))
        if split <= p:
            below, n, p = below + rank, n - rank, (p - split) / (1 - split)
        else:
            n, p = rank - 1, p / split
    rare = min(p, 1 - p)
    count = 0
    if rare > 0:
        mass, odds = (1 - rare) ** n, rare / (1 - rare)
        u = uniform(rng)
        while u > mass and count < n:
            u -= mass
            count += 1
            mass *= odds * (n - count + 1) / count
    return below + (count if p <= 0.5 else n - count)


@no_refcount
def add_multinomial(rng: Array, n: int, weights: Array, counts: Array) -> None:
    """Spread n patients over the cells of ``counts``, in proportion to ``weights``."""
    left = weights.sum()
    for cell in range(len(weights) - 1, 0, -1):
        if n == 0:
            return
        drawn = binomial(rng, n, weights[cell] / left) if weights[cell] < left else n
        counts[cell] += drawn
        n -= drawn
        left -= weights[cell]
    counts[0] += n


def lookup_tables(probabilities: Array) -> tuple[Array, Array]:
    """Cumulative probabilities and a guide into them, for `cell_of`. One row per arm."""
    cumulative = np.cumsum(probabilities, axis=1)
    cumulative /= cumulative[:, -1:]
    guide = np.array([np.searchsorted(row, np.arange(_GUIDE) / _GUIDE) for row in cumulative], dtype=np.int16)
    return cumulative, guide


@inlined
def cell_of(u: float, cumulative: Array, guide: Array, arm: int) -> int:
    """The outcome of a patient at quantile u of an arm's distribution."""
    row = np.uint64(arm)  # numba checks a signed index for being negative
    cell = guide[row, np.uint32(u * _GUIDE)]
    while cumulative[row, np.uint64(cell)] < u:
        cell += 1
    return cell


@no_refcount
def choose(u: float, shares: Array) -> int:
    """The index at quantile u of a few shares that sum to 1. A share of zero is never chosen."""
    chosen = 0
    for index in range(len(shares)):
        if shares[index] > 0 and u >= 0:
            chosen = index
        u -= shares[index]
    return chosen


@inlined
def shifted_quantile(u: float, log_odds: float) -> float:
    """A patient's quantile among ordered outcomes, once the odds of a better one have moved by so much."""
    odds = exp(min(max(log_odds, -20.0), 20.0))
    return min(u * odds / (1 - u + u * odds), 1 - 2.0**-53)
