"""Comparing independent beta, gamma or normal variables, by quadrature on one grid.

Each is taken on the scale y where its log density is a·y - b·g(y): a beta by its log odds, and a gamma by its
logarithm. The grid is even in t, where y = centre + scale · sinh(t), so it is fine at the narrowest variable and still
reaches the long tails of sparse data. A set of variables is a whole number with a bit for each.
"""

import math

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import inlined, no_refcount
from trialcore.stats.logarithm import exp, log

BETA, SKEWED, GAMMA, NORMAL = range(4)  # the second is a beta's log odds, moved, and compared as it is
_A, _B, _MODE, _SD, _MOVED, _NOTES, _Y, _STRETCH, _G, _SLOPE, _PRODUCT, _AT, _TABLES = range(13)  # rows of a grid
_MASS, _BELOW, _WITHIN = range(3)  # each variable's own rows
_KIND, _TABLED, _POINTS, _CENTRE, _SCALE, _FIRST, _STEP = range(7)  # in the notes
_MOST = 1032  # points
_DROP = 10.5  # in the log density, by the grid's ends
_SPACING = 0.6  # in standard deviations
_FEW = 12  # of a shape


def new_grid(variables: int) -> Array:
    return np.empty((_TABLES + 3 * variables, _MOST))


@inlined
def has(among: int, variable: int) -> bool:
    return (among >> variable) & 1 == 1


@no_refcount
def put(grid: Array, kind: int, variable: int, first: float, second: float) -> None:
    """A beta's two shapes, a gamma's shape and rate, or a normal's mean and variance. Keep normals' means near 0."""
    if kind <= SKEWED:
        a, b, mode, variance = first, first + second, log(first / second), 1 / first + 1 / second
    elif kind == GAMMA:
        a, b, mode, variance = first, second, log(first / second), 1 / first
    else:
        a, b, mode, variance = first / second, 1 / second, first, second
    grid[_A, variable], grid[_B, variable], grid[_MODE, variable], grid[_SD, variable] = a, b, mode, math.sqrt(variance)
    grid[_MOVED, variable], grid[_NOTES, _KIND], grid[_NOTES, _TABLED] = 0, kind, 0


@no_refcount
def put_skewed(grid: Array, variable: int, mode: float, variance: float, skew: float) -> None:
    """``skew`` is the relative rise in the log density's curvature for each unit to the right, between -1 and 1."""
    put(grid, SKEWED, variable, 2 / variance / (1 + skew), 2 / variance / (1 - skew))
    grid[_MOVED, variable], grid[_MODE, variable] = mode - grid[_MODE, variable], mode


@no_refcount
def _row(variable: int, which: int) -> int:
    return _TABLES + 3 * variable + which


@no_refcount
def _asinh(x: float) -> float:
    return math.copysign(log(abs(x) + math.sqrt(x * x + 1)), x)


@no_refcount
def _lay_out(grid: Array, among: int) -> int:
    """Returns how many points there are."""
    notes, variables = grid[_NOTES], (len(grid) - _TABLES) // 3
    kind, narrowest, widest, centre, low, high, sparse = notes[_KIND], math.inf, 0.0, 0.0, math.inf, -math.inf, False
    sharpest = math.inf if kind == NORMAL else 0.7  # a small shape still falls off steeply on one side
    for k in range(variables):
        if has(among, k):
            a, b, mode, sd = grid[_A, k], grid[_B, k], grid[_MODE, k], grid[_SD, k]
            left = right = math.sqrt(2 * _DROP) * sd
            if kind != NORMAL:
                left += 0.7 * _DROP / a
                right = right + 0.7 * _DROP / (b - a) if kind <= SKEWED else log(1 + right + _DROP / a)
                sparse |= kind == BETA and min(a, b - a) < _FEW
            low, high, widest = min(low, mode - left), max(high, mode + right), max(widest, sd)
            if sd < narrowest:
                narrowest, centre = sd, mode
    scale, step = 8 * min(narrowest, sharpest), math.inf
    for k in range(variables):
        if has(among, k):
            sd = min(grid[_SD, k], sharpest)
            step = min(step, _SPACING * sd / math.sqrt(scale**2 + (abs(grid[_MODE, k] - centre) + 2 * sd) ** 2))
    # A margin moves a narrow variable's step off the centre, and puts a kink in a rate's that lies near 0 or 1.
    step /= 3.0 if sparse else min(max(widest / narrowest / 2, 1.0), 4.0)
    first, last = _asinh((low - centre) / scale), _asinh((high - centre) / scale)
    points = min((int((last - first) / step) + 9) // 8 * 8, _MOST)
    step, y, stretch = (last - first) / (points - 1), grid[_Y], grid[_STRETCH]
    for i in range(points):
        grown = exp(first + step * i)
        y[i], stretch[i] = centre + scale / 2 * (grown - 1 / grown), step * scale / 2 * (grown + 1 / grown)
    notes[_POINTS], notes[_CENTRE], notes[_SCALE], notes[_FIRST], notes[_STEP] = points, centre, scale, first, step
    return points


@no_refcount
def _shape(grid: Array, points: int, moved: float) -> None:
    """g, and its slope."""
    kind, y, g, slope = grid[_NOTES, _KIND], grid[_Y], grid[_G], grid[_SLOPE]
    if kind <= SKEWED:
        for i in range(points):
            g[i] = exp(-abs(y[i] - moved))
        for i in range(points):
            slope[i], g[i] = (1.0 if y[i] > moved else g[i]) / (1 + g[i]), max(y[i] - moved, 0.0) + log(1 + g[i])
    elif kind == GAMMA:
        for i in range(points):
            g[i] = slope[i] = exp(y[i])
    else:
        for i in range(points):
            g[i], slope[i] = y[i] * y[i] / 2, y[i]


@no_refcount
def _tabulate(grid: Array, among: int) -> int:
    """Each variable's mass at each point, and its distribution function, by the trapezium rule with its end term."""
    notes = grid[_NOTES]
    if notes[_TABLED] == among:
        return int(notes[_POINTS])
    points, y, stretch, g, slope = _lay_out(grid, among), grid[_Y], grid[_STRETCH], grid[_G], grid[_SLOPE]
    centre, curve, moved = notes[_CENTRE], notes[_STEP] ** 2, math.nan
    for k in range((len(grid) - _TABLES) // 3):
        if has(among, k):
            if grid[_MOVED, k] != moved:
                moved = grid[_MOVED, k]
                _shape(grid, points, moved)
            a, b, mass, below = grid[_A, k], grid[_B, k], grid[_row(k, _MASS)], grid[_row(k, _BELOW)]
            top, total = -math.inf, 0.0
            for i in range(points):
                top = max(top, a * y[i] - b * g[i])
            for i in range(points):
                mass[i] = exp(max(a * y[i] - b * g[i] - top, -50.0)) * stretch[i]
            for i in range(points):
                below[i] = total = total + mass[i]
            each = 1 / total
            for i in range(points):
                rise = (a - b * slope[i]) * stretch[i] + curve * (y[i] - centre) / stretch[i]
                below[i] = min(max((below[i] - mass[i] * (0.5 + rise * (1 / 12))) * each, 0.0), 1.0)
                mass[i] *= each
    notes[_TABLED] = among
    return points


@no_refcount
def _find_lower(grid: Array, points: int, margin: float) -> None:
    """For each point, where on the grid a value lower by the margin lies. For a beta that is a difference of rates."""
    notes, at, y, rate = grid[_NOTES], grid[_AT], grid[_Y], grid[_SLOPE]
    for i in range(points):
        at[i] = y[i] - margin
    if notes[_KIND] == BETA and margin != 0:
        for i in range(points):
            lower = min(max(rate[i] - margin, 0.0), 1.0)
            at[i] = log(max(lower, 1e-300) / max(1 - lower, 1e-300))
    centre, per_scale, first, per_step = notes[_CENTRE], 1 / notes[_SCALE], notes[_FIRST], 1 / notes[_STEP]
    for i in range(points):
        at[i] = min(max((_asinh((at[i] - centre) * per_scale) - first) * per_step, 0.0), points - 1.000001)


@no_refcount
def _within(grid: Array, points: int, variable: int) -> None:
    """The chance that it lies between each point and the lower one, by cubic interpolation."""
    at, mass, below = grid[_AT], grid[_row(variable, _MASS)], grid[_row(variable, _BELOW)]
    out, one = grid[_row(variable, _WITHIN)], np.uint64(1)
    for i in range(points):
        j = np.uint64(np.int32(at[i]))
        u, rise = at[i] - np.int32(j), below[j + one] - below[j]
        out[i] = below[i] - below[j] - u * (rise + (1 - u) * ((mass[j] - rise) * (1 - u) - (mass[j + one] - rise) * u))


@no_refcount
def _integral(grid: Array, points: int, variable: int, among: int, which: int, flipped: bool) -> float:
    """Over one variable, of the product of a row of each of the others."""
    product, mass, total = grid[_PRODUCT], grid[_row(variable, _MASS)], 0.0
    for i in range(points):
        product[i] = mass[i]
    for other in range((len(grid) - _TABLES) // 3):
        if has(among, other) and other != variable:
            row = grid[_row(other, which)]
            for i in range(points):
                product[i] *= 1 - row[i] if flipped else row[i]
    for i in range(points):
        total += product[i]
    return total


@no_refcount
def chance_above(grid: Array, one: int, other: int, margin: float, beside: int) -> float:
    """That one exceeds the other by more than the margin. Those ``beside`` them share the grid, to save another."""
    pair = 1 << one | 1 << other
    points = _tabulate(grid, pair | beside)
    if grid[_SD, one] > grid[_SD, other]:  # over the narrower, the wider's distribution function is smooth
        one, other, margin, flipped = other, one, -margin, True
    else:
        flipped = False
    chance = _integral(grid, points, one, pair, _BELOW, False)
    if margin:
        _find_lower(grid, points, margin)
        _within(grid, points, other)
        chance -= _integral(grid, points, one, pair, _WITHIN, False)
    return min(max(1 - chance if flipped else chance, 0.0), 1.0)


@no_refcount
def chance_extreme(grid: Array, variable: int, among: int, highest: bool) -> float:
    """That it is the highest of them, or else the lowest."""
    return min(_integral(grid, _tabulate(grid, among), variable, among, _BELOW, not highest), 1.0)


@no_refcount
def chances_extreme(grid: Array, among: int, highest: bool, out: Array) -> None:
    for k in range(len(out)):
        if has(among, k):
            out[k] = chance_extreme(grid, k, among, highest)


@no_refcount
def chance_close(grid: Array, among: int, margin: float) -> float:
    """That the highest of them exceeds the lowest by less than the margin."""
    points, variables, total = _tabulate(grid, among), (len(grid) - _TABLES) // 3, 0.0
    _find_lower(grid, points, margin)
    for k in range(variables):
        if has(among, k):
            _within(grid, points, k)
    for k in range(variables):
        if has(among, k):
            total += _integral(grid, points, k, among, _WITHIN, False)
    return min(max(total, 0.0), 1.0)


@no_refcount
def nodes_of(grid: Array, variable: int) -> tuple[Array, Array]:
    """Values of one variable on its own scale, and weights that sum to 1."""
    points = _tabulate(grid, 1 << variable)
    return grid[_SLOPE][:points], grid[_row(variable, _MASS)][:points]
