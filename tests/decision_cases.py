"""Small invented trials, each with one right conclusion. Their records are of the first release."""

import numpy as np
import pandas as pd
from helpers import ROOT

from trialcore import analyze, interim

FOLDER = ROOT / "tests" / "cases" / "decisions"
EVERYONE = "Intention to treat"


def final(name, file="patients.csv", **options):
    return analyze(FOLDER / name / "trial.yml", FOLDER / name / file, **options)


def look(name, file="patients.csv", **options):
    return interim(FOLDER / name / "trial.yml", FOLDER / name / file, **options)


def record(name):
    return FOLDER / name / "record.json"


def first_test(result):
    return result.tests[EVERYONE][0]


def only_effect(result):
    (effect,) = result.effects[EVERYONE].values()
    return effect


def binary_patients(n, seed, rates=(0.35, 0.33), arms=("C", "T")):
    """Numbered from 1 and allocated in turn, so that two seeds differ only in their outcomes."""
    arm = np.arange(n) % len(arms)
    outcome = np.random.default_rng([24, seed]).random(n) < np.array(rates)[arm]
    return pd.DataFrame({"id": np.arange(1, n + 1), "arm": np.array(list(arms))[arm], "outcome": outcome.astype(int)})
