# The public interface. Type checkers read this file, and so does `__init__.py` when the package is imported.

from .analysis.allocation import randomize
from .analysis.checking import Check, check
from .analysis.comparison import Comparison
from .analysis.listing import derive
from .analysis.pilot import fit
from .analysis.results import Analysis, Interim
from .analysis.two_groups import compare
from .designs.base import Design
from .designs.loading import load_design, new
from .designs.sequential.boundaries import boundaries
from .errors import BuildError, InputError
from .publishing.analyses import analyze, interim
from .publishing.jupyterlab import lab
from .publishing.new_folder import init
from .publishing.report import report
from .reporting.chapter import Chapter
from .reporting.workbench import explore
from .simulation.cache import cache
from .simulation.calibration import Calibration, calibrate
from .simulation.results import Simulation, Simulations, simulate
from .simulation.sweeps import Sweep, sweep

__version__: str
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
