"""Living design reports for adaptive critical-care trials.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from trialcore.analysis.allocation import randomize
    from trialcore.analysis.checking import Check, check
    from trialcore.analysis.comparison import Comparison
    from trialcore.analysis.listing import derive
    from trialcore.analysis.pilot import fit
    from trialcore.analysis.results import Analysis, Interim
    from trialcore.analysis.two_groups import compare
    from trialcore.designs.base import Design
    from trialcore.designs.loading import load_design, new
    from trialcore.designs.sequential.boundaries import boundaries
    from trialcore.errors import BuildError, InputError
    from trialcore.publishing.analyses import analyze, interim
    from trialcore.publishing.jupyterlab import lab
    from trialcore.publishing.new_folder import init
    from trialcore.publishing.report import report
    from trialcore.reporting.chapter import Chapter
    from trialcore.reporting.workbench import explore
    from trialcore.simulation.cache import cache
    from trialcore.simulation.calibration import Calibration, calibrate
    from trialcore.simulation.results import Simulation, Simulations, simulate
    from trialcore.simulation.sweeps import Sweep, sweep

__version__ = "0.1.0"
__all__ = [
    "Analysis",
    "BuildError",
    "Calibration",
    "Chapter",
    "Check",
    "Comparison",
    "Design",
    "InputError",
    "Interim",
    "Simulation",
    "Simulations",
    "Sweep",
    "analyze",
    "boundaries",
    "cache",
    "calibrate",
    "check",
    "compare",
    "derive",
    "explore",
    "fit",
    "init",
    "interim",
    "lab",
    "load_design",
    "new",
    "randomize",
    "report",
    "simulate",
    "sweep",
]

# Imported on first use, so that `trialcore --help` does not wait for numba and pandas.
_HOMES = {
    "Analysis": "analysis.results",
    "BuildError": "errors",
    "Calibration": "simulation.calibration",
    "Chapter": "reporting.chapter",
    "Check": "analysis.checking",
    "Comparison": "analysis.comparison",
    "Design": "designs.base",
    "InputError": "errors",
    "Interim": "analysis.results",
    "Simulation": "simulation.results",
    "Simulations": "simulation.results",
    "Sweep": "simulation.sweeps",
    "analyze": "publishing.analyses",
    "boundaries": "designs.sequential.boundaries",
    "cache": "simulation.cache",
    "calibrate": "simulation.calibration",
    "check": "analysis.checking",
    "compare": "analysis.two_groups",
    "derive": "analysis.listing",
    "explore": "reporting.workbench",
    "fit": "analysis.pilot",
    "init": "publishing.new_folder",
    "interim": "publishing.analyses",
    "lab": "publishing.jupyterlab",
    "load_design": "designs.loading",
    "new": "designs.loading",
    "randomize": "analysis.allocation",
    "report": "publishing.report",
    "simulate": "simulation.results",
    "sweep": "simulation.sweeps",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'trialcore' has no attribute {name!r}")
    return getattr(import_module(f"trialcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
