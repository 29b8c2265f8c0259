"""What ``--quick`` means."""

from trialcore.designs.base import Design
from trialcore.designs.loading import load_design

TRIALS, NULL_TRIALS = 200, 2000
NOTICE = "Draft from a quick run: few trials were simulated, so Monte Carlo errors are large."


def drafted(design: Design) -> Design:
    runs = design.simulation
    fewer = {
        "simulation.trials": min(runs.trials, TRIALS),
        "simulation.null_trials": min(runs.null_trials, NULL_TRIALS),
    }
    return load_design(design, fewer)
