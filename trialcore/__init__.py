"""Living design reports for adaptive critical-care trials.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trialcore.analysis.comparison import Comparison
    from trialcore.analysis.two_groups import compare
    from trialcore.designs.base import Design
    from trialcore.designs.loading import load_design, new
    from trialcore.designs.sequential.boundaries import boundaries
    from trialcore.errors import BuildError, InputError
    from trialcore.reporting.build import report
    from trialcore.reporting.jupyterlab import lab
    from trialcore.simulation.run import Simulation, simulate

__version__ = "0.1.0"
__all__ = [
    "BuildError",
    "Comparison",
    "Design",
    "InputError",
    "Simulation",
    "boundaries",
    "compare",
    "lab",
    "load_design",
    "new",
    "report",
    "simulate",
]

# Imported on first use, so that `trialcore --help` does not wait for numba and pandas.
_HOMES = {
    "BuildError": "errors",
    "Comparison": "analysis.comparison",
    "Design": "designs.base",
    "InputError": "errors",
    "Simulation": "simulation.run",
    "boundaries": "designs.sequential.boundaries",
    "compare": "analysis.two_groups",
    "lab": "reporting.jupyterlab",
    "load_design": "designs.loading",
    "new": "designs.loading",
    "report": "reporting.build",
    "simulate": "simulation.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'trialcore' has no attribute {name!r}")
    return getattr(import_module(f"trialcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
