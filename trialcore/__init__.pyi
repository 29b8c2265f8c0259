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
from .designs.spending_boundaries import boundaries
from .errors import BuildError, InputError
from .publishing.analyses import analyze, interim
from .publishing.jupyterlab import lab
from .publishing.new_folder import init
from .publishing.report import report
from .reporting.accuracy import accuracy
from .reporting.amendment import Amendment
from .reporting.chapter import Chapter
from .reporting.characteristics import OperatingCharacteristics, operating_characteristics
from .reporting.decision_rules import DecisionRules, decision_rules
from .reporting.examples import example_trials, step_through
from .reporting.exhibit import Exhibit
from .reporting.gallery import gallery
from .reporting.power import PowerCurve, power_curve
from .reporting.published.reproduction import Reproduction
from .reporting.real.reports import ClosedReport, FinalReport, OpenReport
from .reporting.replay import Replay, replay
from .reporting.robustness import Robustness
from .reporting.sample_size import SampleSize, sample_size
from .reporting.scoring_comparison import ScoringComparison, compare_scorings
from .reporting.trial import TrialDescription, describe
from .reporting.type_one import type_one_error
from .reporting.versions import compare_versions
from .reporting.workbench import explore
from .simulation.cache import cache
from .simulation.calibration import Calibration, calibrate
from .simulation.results import Simulation, Simulations, simulate
from .simulation.sweeps import Sweep, sweep

__version__: str
__all__ = [
    "Amendment",
    "Analysis",
    "BuildError",
    "Calibration",
    "Chapter",
    "Check",
    "ClosedReport",
    "Comparison",
    "DecisionRules",
    "Design",
    "Exhibit",
    "FinalReport",
    "InputError",
    "Interim",
    "OpenReport",
    "OperatingCharacteristics",
    "PowerCurve",
    "Replay",
    "Reproduction",
    "Robustness",
    "SampleSize",
    "ScoringComparison",
    "Simulation",
    "Simulations",
    "Sweep",
    "TrialDescription",
    "accuracy",
    "analyze",
    "boundaries",
    "cache",
    "calibrate",
    "check",
    "compare",
    "compare_scorings",
    "compare_versions",
    "decision_rules",
    "derive",
    "describe",
    "example_trials",
    "explore",
    "fit",
    "gallery",
    "init",
    "interim",
    "lab",
    "load_design",
    "new",
    "operating_characteristics",
    "power_curve",
    "randomize",
    "replay",
    "report",
    "sample_size",
    "simulate",
    "step_through",
    "sweep",
    "type_one_error",
]
