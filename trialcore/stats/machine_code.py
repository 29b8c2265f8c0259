"""Compiled kernels on disk.

numba's own cache will not do. It misses a change to a function called from another file, fails on a damaged entry, and
keeps an index that two processes can get wrong. Here each entry is one file, named for all that went into it.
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
from numba.core import bytecode, caching, compiler, serialize
from numba.core.runtime import rtsys

from trialcore.files import replace_whole
from trialcore.locations import PACKAGE, cache_folder, source_hash

_CHECKSUM_BYTES = 32

# A symbol's name tells neither two records nor two named tuples apart, and otherwise holds only a count of what its
# process has compiled. Code from two processes could then share a name, and whichever loaded first would run for both.
bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(60))


def sources_of(function: Callable[..., Any]) -> tuple[Path, ...]:
    """Where a kernel may find its functions and constants, all of which numba builds into it. A test holds this."""
    folder = Path(inspect.getfile(function)).parent
    core = PACKAGE / "sections.py", PACKAGE / "stats", PACKAGE / "endpoints"
    if folder.is_relative_to(PACKAGE / "stats") or folder.is_relative_to(PACKAGE / "endpoints"):
        return core
    return *core, PACKAGE / "engine", folder


class MachineCode(caching.NullCache):
    """One function's entries, filed under a digest of its sources."""

    ENDING = ""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._folder = cache_folder() / "compiled" / source_hash(*sources_of(function))

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = repr((str(signature), codegen.magic_tuple(), numba.__version__, np.__version__, sys.version))
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}{self.ENDING}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            data = self._file(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        with suppress(OSError):
            os.utime(self._folder)  # so that it is not cleared away as idle
        checksum, payload = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        with suppress(AttributeError, TypeError):  # these methods are private to numba; if they change, we only compile
            return self._rebuilt(target_context, pickle.loads(payload))

    def _rebuilt(self, target_context: Any, fields: tuple[Any, ...]) -> Any:
        rtsys.initialize(target_context)  # all that it needs of the compiler, which takes most of a second to load
        return compiler.CompileResult._rebuild(target_context, *fields)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that mean nothing to another process
            return
        with suppress(OSError, AttributeError):  # with nowhere to write, each run compiles
            payload = serialize.dumps(cres._reduce())
            self._folder.mkdir(parents=True, exist_ok=True)
            replace_whole(self._file(sig, cres.codegen), hashlib.sha256(payload).digest() + payload)
