"""The familywise error of several arms that share a control, over a trial's looks.

An arm's score is √(1 - r) times a Brownian motion of its own, plus √r times the control's. Given the control's path the
arms are independent, so the chance that none crosses is a product (Magirr, Jaki and Whitehead, "A generalized Dunnett
test for multi-arm multi-stage clinical studies with treatment selection"). The paths are a lattice, so no seed enters.
"""

import math

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled
from trialcore.stats.ranks import normal_cdf
from trialcore.stats.spending import critical_value

_MOST_PATHS, _FEWEST_PATHS = 2048, 256
MOST_ROUNDS = 20  # of solving the shares and the boundaries in turn
SETTLED = 1e-4  # a share's relative change in a round
_FULL_LOOKS = 10  # that have the most paths
_ENDS = (-5.0, 8.0)  # of the control's last value, in standard deviations; errors come from the high ones
_REACH = 6.5  # standard deviations, of an arm's own path and of a step
_ALMOST = 1 - 1e-15
_CELLS = 4  # to the standard deviation of the shortest step
_FINEST = 0.1  # step that the grid follows, as a share of the whole trial's standard deviation


@compiled
def _path_count(looks: int) -> int:
    """For the last of so many looks. Each path then costs more, and the look's own crossings are a smaller part of
    those so far."""
    return 2 * int(max(_MOST_PATHS * min(_FULL_LOOKS / looks, 1) ** 2, _FEWEST_PATHS) / 2)


@compiled
def _lattice(dimensions: int, count: int) -> Array:
    """Standard normals (dimensions, paths), in opposite pairs."""
    noise, prime = np.empty((dimensions, count)), 1
    for row in noise:
        prime += 1
        while np.any(prime % np.arange(2, prime) == 0):
            prime += 1
        for i in range(0, count, 2):
            row[i] = critical_value((i // 2 + 0.5) * math.sqrt(prime) % 1)
            row[i + 1] = -row[i]
    return noise


@compiled
def _control_paths(information: Array, ends: Array, noise: Array) -> Array:
    """Values (looks, paths). A Brownian bridge leads back from each last one."""
    count = len(ends)
    paths = np.empty((len(information), count))
    for i in range(count):
        paths[-1, i] = ends[i] * math.sqrt(information[-1])
    for back, k in enumerate(range(len(information) - 2, -1, -1)):
        share = information[k] / information[k + 1]
        sd = math.sqrt(information[k] * (1 - share))
        for i in range(count):
            paths[k, i] = share * paths[k + 1, i] + sd * noise[back, i]
    return paths


@compiled
def _crossed(information: Array, uppers: Array, floors: Array, loading: float, paths: Array) -> Array:
    """One arm's chance of having crossed above by each look, on each of the control's paths."""
    steps, own = np.sqrt(np.diff(np.concatenate((np.zeros(1), information)))), math.sqrt(1 - loading)
    width = max(steps.min(), _FINEST * math.sqrt(information[-1])) / _CELLS
    count = paths.shape[1]
    nodes: Array = np.zeros(1)
    mass, crossed = np.ones((1, count)), np.zeros(paths.shape)
    for k in range(len(information)):
        sd, step, shared = math.sqrt(information[k]), steps[k], math.sqrt(loading) * paths[k]
        high, low = (uppers[k] * sd - shared) / own, (floors[k] * sd - shared) / own
        if k:
            crossed[k] = crossed[k - 1]
        for node in range(len(nodes)):
            for i in range(count):
                distance = (nodes[node] - high[i]) / step
                if distance > -_REACH and mass[node, i] > 0:
                    crossed[k, i] += mass[node, i] * normal_cdf(distance)
        if k + 1 < len(information):
            half = int(_REACH * sd / width) + 1
            new_nodes, new_mass = width * np.arange(-half, half + 1), np.zeros((2 * half + 1, count))
            kernel = np.exp(-((width * np.arange(-4 * half, 4 * half + 1) / step) ** 2) / 2)
            for j in range(len(new_nodes)):
                row = new_mass[j]
                for node in range(len(nodes)):
                    gap = (new_nodes[j] - nodes[node]) / step
                    if abs(gap) < _REACH:
                        weight, source = math.exp(-gap * gap / 2), mass[node]
                        for i in range(count):
                            row[i] += weight * source[i]
                x, scale = new_nodes[j], 1 / (width * kernel.sum())
                for i in range(count):  # the part of the cell that lies between the bounds
                    row[i] *= scale * max(min(x + width / 2, high[i]) - max(x - width / 2, low[i]), 0.0)
            nodes, mass = new_nodes, new_mass
    return crossed


@compiled
def errors_at_last_look(information: Array, uppers: Array, floors: Array, loadings: Array) -> tuple[float, float]:
    """In proportion: one comparison's chance of first crossing above there, and the chance that the first of all does.

    ``loadings`` has each arm's r = n / (n + n₀), in order. An arm leaves at its ``floors``. The control's paths end on
    an even grid, since a crossing rests mostly on the control's value at that look.
    """
    last, count = len(information) - 1, _path_count(len(information))
    ends = _ENDS[0] + (_ENDS[1] - _ENDS[0]) * (np.arange(count) + 0.5) / count
    paths = _control_paths(information, ends, _lattice(last, count))
    before, now = np.zeros(count), np.zeros(count)  # log chances: of no crossing so far, and of none then
    each = familywise = 0.0
    for first in range(len(loadings)):
        if first == 0 or loadings[first] != loadings[first - 1]:
            crossed = _crossed(information, uppers, floors, loadings[first], paths)
            alike = (loadings == loadings[first]).sum()
            for i in range(count):
                earlier = min(crossed[last - 1, i], _ALMOST) if last else 0.0
                new = max(crossed[last, i] - earlier, 0.0)
                before[i] += alike * math.log1p(-earlier)
                now[i] += alike * math.log1p(-min(new / (1 - earlier), _ALMOST))
                each += alike / len(loadings) * new * math.exp(-(ends[i] ** 2) / 2)
    for i in range(count):
        familywise -= math.exp(before[i] - ends[i] ** 2 / 2) * math.expm1(now[i])
    return each / count, familywise / count


@compiled
def shares_from(errors: Array, arms: int) -> Array:
    """By each look, one comparison's chance of having crossed above, over the chance that any has.

    ``errors`` is (looks, 2), from `errors_at_last_look`.
    """
    each, familywise = np.cumsum(errors[:, 0]), np.cumsum(errors[:, 1])
    return np.where(familywise > 0, each / familywise, 1 / arms)  # as when no two arms ever cross


@compiled
def shares_of_error(information: Array, uppers: Array, floors: Array, loadings: Array) -> Array:
    """`shares_from`, for kernels."""
    errors = np.empty((len(information), 2))
    for k in range(len(information)):
        errors[k, 0], errors[k, 1] = errors_at_last_look(information[: k + 1], uppers, floors, loadings)
    return shares_from(errors, len(loadings))
