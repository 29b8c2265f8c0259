"""The one way in which kernels are compiled."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.types import unliteral
from numba.extending import overload_method

from trialcore.stats.machine_code import MachineCode
from trialcore.stats.unfinished import Unfinished, UnfinishedCode, Whole

Function = TypeVar("Function", bound=Callable[..., Any])
Contract = TypeVar("Contract", bound=type)
_FOR_KERNELS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": Unfinished}


def lean(function: Function) -> Function:
    """`compiled`, for a hot function that creates no array.

    It is spared numba's atomic reference counting of its arrays, which can cost several times its arithmetic.
    """
    return compiled(function, _nrt=False)


def whole(function: Function) -> Function:
    """`lean`, for a kernel whose functions pass large tuples. Each is then given only what it reads."""
    return compiled(function, _nrt=False, pipeline_class=Whole)


def inlined(function: Function) -> Function:
    """`lean`, for a few lines that run once for each patient."""
    return compiled(function, _nrt=False, forceinline=True)


def compiled(function: Function, **extra: Any) -> Function:
    """Compile with numba, release the GIL, and keep the code for later runs.

    Only a call from Python makes machine code. Other kernels call an unfinished twin, and finish it with themselves.
    """
    # Left unset, _nrt would be inherited from whichever caller happened to be compiled first.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True, **extra}
    kernel: Any = numba.njit(**options)(function)
    twin: Any = numba.njit(**options | _FOR_KERNELS)(function)
    kernel._cache, twin._cache = MachineCode(function), UnfinishedCode(function)
    # Or each constant that a caller passes would have its own copy compiled.
    kernel.get_call_template = lambda given, named: twin.get_call_template(tuple(map(unliteral, given)), named)
    kernel.get_overload = twin.get_overload
    return cast(Function, kernel)


def is_compiling() -> bool:
    """Whether another thread is."""
    lock = global_compiler_lock._lock
    if free := lock.acquire(blocking=False):
        lock.release()
    return not free


def pluggable(contract: Contract) -> Contract:
    """Let kernels call a protocol's methods on any named tuple that has them as `lean` functions.

    The call is settled on compiling, so it costs nothing, and a kernel is compiled only for the parts that it is given.
    No named tuple may have a field of the same name as such a method.
    """
    for name, declared in vars(contract).items():
        if not name.startswith("_") and callable(declared):  # a property stands for a field
            _plug(name, declared)
    return contract


def _plug(name: str, declared: Callable[..., Any]) -> None:
    @wraps(declared)  # numba reads the signature
    def resolve(part: Any, *arguments: Any) -> Any:
        return getattr(part.instance_class, name).py_func

    options: dict[str, Any] = {"strict": False, "jit_options": {"_nrt": False, "error_model": "numpy", **_FOR_KERNELS}}
    overload_method(numba.types.BaseNamedTuple, name, **options)(resolve)
