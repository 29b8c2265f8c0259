"""Design families. Each is a folder with a ``spec``, a ``kernel`` and a ``summary``."""

from importlib import import_module
from types import ModuleType

FAMILIES = ("goldilocks", "factorial", "sequential", "fixed")


def part(family: str, name: str) -> ModuleType:
    """One of a family's modules, imported late because kernels load numba."""
    return import_module(f"trialcore.designs.{family}.{name}")
