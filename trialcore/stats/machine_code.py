"""All that trialcore asks of numba beyond its documented interface.

`pyproject.toml` bounds numba above because of this module. "Developing" gives what each change here was measured to
buy, and how to try a new release. There are three:

1. `MachineCode` keeps compiled kernels on disk, in place of numba's own cache.
2. A function that only kernels call is left unfinished, and is optimized once, with its kernel. See `dispatcher`.
3. `NO_REFERENCE_COUNTS` spares a function the counting of references to its arrays.
"""

import hashlib
import inspect
import itertools
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import bytecode, caching, codegen, compiler, event, serialize
from numba.core import cgutils as cgutils  # these three are for `references`
from numba.core.imputils import impl_ret_borrowed as impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate as AttributeTemplate

from trialcore.files import replace_whole
from trialcore.locations import PACKAGE, cache_folder, source_hash

_CHECKSUM_BYTES = 32

# A symbol's name tells neither two records nor two named tuples apart, and otherwise holds only a count of what its
# process has compiled. Code from two processes could then share a name, and whichever loaded first would run for both.
bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(60))


def sources_of(function: Callable[..., Any]) -> tuple[Path, ...]:
    """Where a kernel may find its functions and constants, all of which numba builds into it. A test holds this."""
    folder = Path(inspect.getfile(function)).parent
    core = PACKAGE / "sections.py", PACKAGE / "stats", PACKAGE / "endpoints", PACKAGE / "engine"
    return core if any(map(folder.is_relative_to, core)) else (*core, folder)


def _has_outside_part(types: Any) -> bool:
    """Whether any argument holds a named tuple of a user's own, whose source no key covers."""
    for each in types:
        named_tuple = getattr(each, "instance_class", None)
        if named_tuple and not named_tuple.__module__.startswith("trialcore."):
            return True
        if isinstance(each, numba.types.BaseTuple) and _has_outside_part(each):
            return True
    return False


class MachineCode(caching.NullCache):
    """One function's compiled code on disk, filed under a digest of its sources.

    numba's own cache misses a change to a function called from another file, fails on a damaged entry, and keeps an
    index that two processes can get wrong. Here each entry is one file, named for all that went into it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._folder = cache_folder() / "compiled" / source_hash(*sources_of(function))

    def _file(self, signature: Any, generator: Any) -> Path:
        key = repr((str(signature), generator.magic_tuple(), numba.__version__, np.__version__, sys.version))
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if _has_outside_part(sig):
            return None
        try:
            data = self._file(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        with suppress(OSError):
            os.utime(self._folder)  # so that it is not cleared away as idle
        checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        target_context.refresh()  # loads numba's runtime, which the code calls
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that mean nothing to another process
            return
        if _has_outside_part(sig):
            return
        with suppress(OSError):  # with nowhere to write, each run compiles
            payload = serialize.dumps(cres._reduce())
            self._folder.mkdir(parents=True, exist_ok=True)
            replace_whole(self._file(sig, cres.codegen), hashlib.sha256(payload).digest() + payload)


class _NoEngine:
    """Stands in for the code generator of a library that has no machine code."""

    def set_env(self, name: str, environment: Any) -> None:
        """numba would write the environment's address into the machine code."""


class _UnfinishedLibrary(codegen.JITCodeLibrary):
    """A function's LLVM code, which can be linked into its callers but never run by itself."""

    _is_sealed = False

    @property
    def codegen(self) -> Any:
        return _NoEngine() if self._is_sealed else self._codegen

    def _optimize_final_module(self) -> None:
        """Left to the kernel that it is linked into."""

    def _finalize_final_module(self) -> None:
        """This is where numba would make machine code."""
        self._finalized = self._is_sealed = True

    def get_pointer_to_function(self, name: str) -> Any:
        return 0 if self._is_sealed else super().get_pointer_to_function(name)


class _UnfinishedCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, library or _UnfinishedLibrary(target.codegen(), "unfinished"), *rest)


# Options for numba's decorators.
NO_REFERENCE_COUNTS: dict[str, Any] = {"_nrt": False}
UNFINISHED: dict[str, Any] = {
    "pipeline_class": _UnfinishedCompiler,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """`numba.njit`, with the code kept on disk, and machine code made only for a call from Python.

    numba optimizes each function together with all that it calls, and makes machine code of that. In a deep loop most
    of the wait is that work, done again at each level. So other kernels are handed an unfinished twin of the function.
    """
    # Left unset, _nrt would be inherited from whichever caller happened to be compiled first.
    options = {"_nrt": True, "no_cfunc_wrapper": True} | options
    kernel: Any = numba.njit(**options)(function)
    twin: Any = numba.njit(**options | UNFINISHED)(function)

    def twins_template(types: tuple[Any, ...], named: dict[str, Any]) -> Any:
        # As literal types, each constant that a caller passes would have its own copy compiled.
        return twin.get_call_template(tuple(map(numba.types.unliteral, types)), named)

    kernel._cache = MachineCode(function)
    kernel.get_call_template = twins_template  # asked when a caller's types are inferred
    kernel.get_overload = twin.get_overload  # and this when its code is written
    return kernel


class _Compilations(event.Listener):
    """Counts those under way. They nest, since a kernel's functions are compiled within it."""

    under_way = 0

    def on_start(self, _: event.Event) -> None:
        self.under_way += 1

    def on_end(self, _: event.Event) -> None:
        self.under_way -= 1


COMPILATIONS = _Compilations()
event.register("numba:compile", COMPILATIONS)
