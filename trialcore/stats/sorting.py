"""Sorting times in a kernel, with no array created and few branches to mispredict."""

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount

SPARE = 512  # more places than there are keys, for the working array
_COARSE = 40  # of a float's 52 bits of fraction, those that the two passes leave to the last step


@no_refcount
def sort_times(keys: Array, work: Array) -> None:
    """Sort the bits of floats that are not negative, in place. They are in the same order as the floats.

    Two counting passes order the 16 octaves below the largest to 1 part in 4,096, and insertion does the rest.
    """
    n, top = np.uint64(len(keys)), 0
    for i in range(n):
        top = max(top, keys[i])
    base, fine, broad, moved = (top >> _COARSE) - 65535, work[:256], work[256:SPARE], work[SPARE:]
    for digit in range(SPARE):
        work[digit] = 0
    for i in range(n):
        rough = np.uint64(max((keys[i] >> _COARSE) - base, 0))
        fine[rough & np.uint64(255)] += 1
        broad[rough >> np.uint64(8)] += 1
    fine_start = broad_start = 0
    for digit in range(256):
        fine[digit], fine_start = fine_start, fine_start + fine[digit]
        broad[digit], broad_start = broad_start, broad_start + broad[digit]
    for i in range(n):
        place = np.uint64(max((keys[i] >> _COARSE) - base, 0) & 255)
        moved[np.uint64(fine[place])] = keys[i]
        fine[place] += 1
    for i in range(n):
        place = np.uint64(max((moved[i] >> _COARSE) - base, 0) >> 8)
        keys[np.uint64(broad[place])] = moved[i]
        broad[place] += 1
    one = np.uint64(1)
    for i in range(one, n):
        key, j = keys[i], np.uint64(i)
        if keys[j - one] > key:
            while j and keys[j - one] > key:
                keys[j], j = keys[j - one], j - one
            keys[j] = key


@no_refcount
def nth_smallest(values: Array, n: int) -> float:
    """Counting from 1, by Hoare's selection. It reorders the values."""
    place = n - 1
    low, high = 0, len(values) - 1
    while low < high:
        pivot = values[place]
        left, right = low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < place:
            low = left
        if left > place:
            high = right
    return float(values[place])
