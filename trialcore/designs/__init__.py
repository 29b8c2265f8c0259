"""Design families. Each is a folder with at least a ``spec``, a ``kernel``, a ``summary`` and a ``stress``."""

from importlib import import_module
from types import ModuleType

FAMILIES = ("goldilocks", "factorial", "sequential", "fixed")


def part(family: str, name: str) -> ModuleType:
    """One of a family's modules, imported late because kernels load numba."""
    return import_module(f"trialcore.designs.{family}.{name}")
