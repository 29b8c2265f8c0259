"""From a design of any family to its one description."""

from functools import lru_cache
from importlib import import_module
from typing import Any

from trialcore.designs.base import Design
from trialcore.designs.description import Description


@lru_cache(maxsize=64)
def description_of(design: Design) -> Description[Any, Any]:
    """Its family's module is imported only now, so that a process loads no other family's kernels."""
    description: Description[Any, Any] = import_module(f"trialcore.designs.{design.family}.description").DESCRIPTION(
        design
    )
    return description
