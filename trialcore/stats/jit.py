"""The one way in which kernels are compiled."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from trialcore.locations import PACKAGE, cache_folder, source_hash

Array = NDArray[Any]
Key = np.uint64
Function = TypeVar("Function", bound=Callable[..., Any])


def lean(function: Function) -> Function:
    """`compiled`, for a hot function that creates no array.

    It is spared numba's atomic reference counting of its arrays, which can cost several times its arithmetic.
    """
    return compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """`lean`, for a few lines that run once for each patient."""
    return compiled(function, _nrt=False, forceinline=True)


def compiled(function: Function, **extra: bool) -> Function:
    """Compile with numba, release the GIL, and keep the machine code for later runs.

    numba's own cache misses a change to a function called from another file. A kernel calls only ``stats`` and its
    own folder, so its cache is filed under a digest of both.
    """
    # Left unset, _nrt would be inherited from whichever caller happened to be compiled first.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True, **extra}
    kernel: Any = numba.njit(**options)(function)
    config: Any = numba.config
    usual = config.CACHE_DIR
    version = source_hash(PACKAGE / "stats", Path(inspect.getfile(function)).parent)
    folder = cache_folder() / "compiled" / version
    try:
        folder.mkdir(parents=True, exist_ok=True)
        config.CACHE_DIR = str(folder)
        kernel.enable_caching()
    except (OSError, RuntimeError, AttributeError):
        pass  # nowhere to write, or NUMBA_DISABLE_JIT is set: run without a cache
    finally:
        config.CACHE_DIR = usual
    return cast(Function, kernel)
