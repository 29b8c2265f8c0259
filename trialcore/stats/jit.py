"""The one way in which kernels are compiled."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload_method

from trialcore.stats.machine_code import (
    COMPILATIONS,
    NO_REFERENCE_COUNTS,
    UNFINISHED,
    dispatcher,
)
from trialcore.stats.references import Reference

Function = TypeVar("Function", bound=Callable[..., Any])
Contract = TypeVar("Contract", bound=type)


def no_refcount(function: Function) -> Function:
    """`compiled`, for a hot function that creates no array.

    It is spared numba's atomic reference counting of its arrays, which can cost several times its arithmetic.
    """
    return compiled(function, **NO_REFERENCE_COUNTS)


def inlined(function: Function) -> Function:
    """`no_refcount`, for a few lines that run once for each patient."""
    return compiled(function, **NO_REFERENCE_COUNTS, forceinline=True)


def vectorized(function: Function) -> Function:
    """`no_refcount`, for a loop whose sums may be taken in any order, and so several at a time."""
    return compiled(function, **NO_REFERENCE_COUNTS, fastmath={"reassoc", "contract"})


def compiled(function: Function, **extra: Any) -> Function:
    """Compile with numba, release the GIL, and keep the code for later runs."""
    return cast(Function, dispatcher(function, {"nogil": True, "error_model": "numpy", **extra}))


def is_compiling() -> bool:
    """Whether any thread is."""
    return COMPILATIONS.under_way > 0


def pluggable(contract: Contract) -> Contract:
    """Let kernels call a protocol's methods on any named tuple that has them as `no_refcount` functions.

    The call is settled on compiling, so it costs nothing, and a kernel is compiled only for the parts that it is given.
    No named tuple may have a field of the same name as such a method. A method that the protocol itself compiles is
    the default, for a part that has none of its own.
    """
    for name, declared in vars(contract).items():
        if not name.startswith("_") and callable(declared):  # a property stands for a field
            _plug(name, declared)
    return contract


def _plug(name: str, declared: Callable[..., Any]) -> None:
    @wraps(getattr(declared, "py_func", declared))  # numba reads the signature
    def resolve(part: Any, *arguments: Any) -> Any:
        has_default = hasattr(declared, "py_func")
        method = getattr(part.instance_class, name, declared) if has_default else getattr(part.instance_class, name)
        if not hasattr(method, "py_func"):
            raise TypeError(
                f"{part.instance_class.__name__}.{name} needs the decorator @no_refcount, from trialcore.stats.jit"
            )
        return method.py_func

    jit_options = {"error_model": "numpy", **NO_REFERENCE_COUNTS, **UNFINISHED}
    options: dict[str, Any] = {"strict": False, "jit_options": jit_options}
    for kind in (numba.types.BaseNamedTuple, Reference):
        overload_method(kind, name, **options)(resolve)
