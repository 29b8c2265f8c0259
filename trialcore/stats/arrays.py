"""Type names for arrays, kept apart from `jit` so that they can be used without loading numba."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Key = np.uint64  # of a scenario's random streams
