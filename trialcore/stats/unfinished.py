"""Compiling a function only as far as its callers need.

numba optimizes each function together with all that it calls, and makes machine code of that. In a deep loop most of
the wait is that work, done again at each level. A function that a kernel calls can leave both steps to that kernel.
The methods that are replaced are private to numba; if their names change, the work is only done again.
"""

import secrets
from typing import Any

from numba.core import codegen, compiler

from trialcore.stats.machine_code import MachineCode


class _StandIn:
    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


class _Codegen(_StandIn):
    def create_library(self, name: str) -> "_Library":
        return _Library(self._real, name)

    def unserialize_library(self, state: Any) -> Any:
        return _Library._unserialize(self, state)

    def set_env(self, name: str, environment: Any) -> None:
        """There is no machine code to set it in."""


class _Context(_StandIn):
    def codegen(self) -> _Codegen:
        return _Codegen(self._real.codegen())


class _Library(codegen.JITCodeLibrary):
    _skipped = False

    @property
    def codegen(self) -> Any:
        return _Codegen(self._codegen) if self._skipped else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = self._skipped = True

    def get_pointer_to_function(self, name: str) -> Any:
        return 0 if self._skipped else super().get_pointer_to_function(name)

    def serialize_using_object_code(self) -> Any:
        return self.serialize_using_bitcode()


class Unfinished(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, library or _Library(target.codegen(), "unfinished"), *rest)


class UnfinishedCode(MachineCode):
    """Kept on disk as it stands, for kernels that other processes compile."""

    ENDING = "-unfinished"

    def _rebuilt(self, target_context: Any, fields: tuple[Any, ...]) -> Any:
        return super()._rebuilt(_Context(target_context), fields)._replace(target_context=target_context)


class _Closed(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in list(self._final_module.functions):
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN9trialcore"):
                # Under its own name, later code would be linked to this copy, whose arguments are no longer the same.
                function.name, function.linkage = f"{function.name}.{secrets.token_hex(8)}", "private"
        super()._optimize_final_module()


class Whole(compiler.Compiler):
    """The functions that it calls become its own, so the optimizer may drop their unread arguments."""

    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        if library is None:
            library = _Closed(target.codegen(), "whole")
            library.enable_object_caching()
        super().__init__(typing, target, library, *rest)
