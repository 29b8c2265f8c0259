"""Cholesky's factorization, for an information matrix that may be singular and is mostly zeros.

A term that earlier terms determine is *aliased*, as a constant variable or an empty category is. It gets a zero row,
and then takes no part in any solution. R's `lm` and `glm` drop such terms in the same way.
"""

import math

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, vectorized

_NOTHING_LEFT = 1e-9  # of a term's scale


@vectorized
def factorize(matrix: Array, scales: Array, root: Array) -> None:
    """Fill in the upper triangle of R, where RᵀR is the matrix.

    Zeros are passed over, so a factor of many levels costs little if it comes first.
    """
    size = len(matrix)
    for row in range(size):
        source, target = matrix[row][row:], root[row][row:]
        for k in range(len(target)):
            target[k] = source[k]
    for pivot in range(size):
        own = root[pivot][pivot:size]
        is_aliased = not own[0] > _NOTHING_LEFT * scales[pivot]
        scale = 0.0 if is_aliased else 1 / math.sqrt(own[0])
        for k in range(len(own)):
            own[k] *= scale
        for offset in range(1, len(own)):
            multiple = own[offset]
            if multiple != 0:
                source, target = own[offset:], root[pivot + offset][pivot + offset : size]
                for k in range(len(target)):
                    target[k] -= multiple * source[k]


@vectorized
def solve_lower(root: Array, vector: Array) -> None:
    """Replace the vector by R⁻ᵀ times it."""
    for row in range(len(vector)):
        own, rest = root[row][row:], vector[row:]
        value = rest[0] / own[0] if own[0] > 0 else 0.0
        if value != 0:
            for k in range(len(rest)):
                rest[k] -= value * own[k]
        rest[0] = value


@vectorized
def solve_upper(root: Array, vector: Array) -> None:
    """Replace the vector by R⁻¹ times it."""
    for row in range(len(vector) - 1, -1, -1):
        later, solved = root[row][row + 1 :], vector[row + 1 :]
        total = vector[row]
        for k in range(len(solved)):
            total -= later[k] * solved[k]
        vector[row] = total / root[row, row] if root[row, row] > 0 else 0.0


@no_refcount
def solve(root: Array, vector: Array, out: Array) -> None:
    copy(vector, out)
    solve_lower(root, out)
    solve_upper(root, out)


@no_refcount
def log_determinant(root: Array) -> float:
    """Of the matrix, without its aliased terms."""
    total = 0.0
    for row in range(len(root)):
        if root[row, row] > 0:
            total += 2 * math.log(root[row, row])
    return total


@vectorized
def dot(one: Array, other: Array) -> float:
    total = 0.0
    for k in range(len(one)):
        total += one[k] * other[k]
    return total


@vectorized
def add_multiple(multiple: float, source: Array, target: Array) -> None:
    for k in range(len(target)):
        target[k] += multiple * source[k]


@no_refcount
def copy(source: Array, target: Array) -> None:
    for k in range(len(target)):
        target[k] = source[k]
