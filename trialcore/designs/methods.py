"""Methods that a design file may leave unsaid, and for which the first release had another default.

A silent file gets today's method. But a trial that is under way must keep the method that its protocol prespecified,
so real analyses need to know which ones a file leaves unsaid.
"""

from collections.abc import Iterable
from copy import deepcopy
from functools import reduce
from typing import Any, NamedTuple

from pydantic import BaseModel


class MethodChoice(NamedTuple):
    field: str
    former: Any  # what a silent file got in the first release
    decides: bool  # whether the choice can change a verdict of this design, whatever the data
    had_field: bool = False  # whether the first release had the field, and so left the former value out of a hash

    def value_in(self, design: BaseModel) -> Any:
        return reduce(getattr, self.field.split("."), design)

    def is_unsaid_in(self, design: BaseModel) -> bool:
        *blocks, key = self.field.split(".")
        return key not in reduce(getattr, blocks, design).model_fields_set


def with_values(fields: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """A copy of a design's fields, with a new value at each of these paths."""
    fields = deepcopy(fields)
    for path, value in values.items():
        *blocks, key = path.split(".")
        block = fields
        for name in blocks:
            block = block.setdefault(name, {})
        block[key] = value
    return fields


def without(fields: dict[str, Any], paths: Iterable[str]) -> dict[str, Any]:
    """A copy of a design's fields without these paths, and without any block that this empties."""
    fields = dict(fields)
    for path in paths:
        name, _, rest = path.partition(".")
        if name not in fields:
            continue
        if rest and (left := without(fields[name], [rest])):
            fields[name] = left
        else:
            del fields[name]
    return fields
