"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from trialcore.stats.machine_code import MachineCode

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
    """Compile with numba, release the GIL, and keep the machine code for later runs."""
    # Left unset, _nrt would be inherited from whichever caller happened to be compiled first.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True, **extra}
    kernel: Any = numba.njit(**options)(function)
    kernel._cache = MachineCode(function)
    return cast(Function, kernel)
