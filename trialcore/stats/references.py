"""Passing a large named tuple among compiled functions by its address.

numba spells out every number of a tuple at every call. A trial and its state hold about 700, which slows both
the compiling and the trial. This module follows numba's documented interface for extensions.
"""

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from trialcore.stats.machine_code import AttributeTemplate, cgutils, impl_ret_borrowed


class Reference(types.Type):
    """The address of a named tuple. Its fields read as the tuple's do, and a named tuple among them is a reference."""

    def __init__(self, target: Any) -> None:
        self.target = target
        self.instance_class = target.instance_class
        super().__init__(f"Reference({target})")

    @property
    def key(self) -> Any:
        return self.target

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Short, since it goes into the name of each function that takes one. numba numbers those names too."""
        return f"Reference{self.instance_class.__name__}", ()

    def type_of(self, field: str) -> Any:
        own = self.target[self.target.fields.index(field)]
        return Reference(own) if isinstance(own, types.BaseNamedTuple) else own


register_model(Reference)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        return reference.type_of(name) if name in reference.target.fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    whole = builder.bitcast(address, context.get_value_type(reference.target).as_pointer())
    field = cgutils.gep_inbounds(builder, whole, 0, reference.target.fields.index(name))
    own = reference.type_of(name)
    if isinstance(own, Reference):
        return builder.bitcast(field, cgutils.voidptr_t)
    return impl_ret_borrowed(context, builder, own, builder.load(field))


@intrinsic
def _by_reference(_: Any, named_tuple: Any) -> Any:

    def take_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, arguments[0]), cgutils.voidptr_t)

    return Reference(named_tuple)(named_tuple), take_address


# For compiled code alone. The reference is good only until the function that took it returns.
by_reference = cast(Callable[[Any], Any], _by_reference)
