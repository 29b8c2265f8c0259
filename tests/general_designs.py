"""Small general designs for every endpoint and rule, and their simulated trials as patient files."""

import json
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from trialcore import load_design
from trialcore.designs.general.kinds import BY_KIND
from trialcore.designs.general.replaying import known_by

KINDS = list(BY_KIND)
THREE = [{"name": "Usual", "control": True}, {"name": "Low"}, {"name": "High"}]
_FUTILE = {"spending": "kim_demets", "rho": 1.5, "power": 0.8}
_SPENT = {"alpha": 0.05, "sides": 1, "spending": "pocock"}

# Each rule has its own conduct too, so that all of that meets every endpoint.
RULES = {
    "fixed": {"looks": [], "boundaries": {"alpha": 0.1}, "arms": [THREE[0], {"name": "New", "ratio": 2}]},
    "spending": {"boundaries": {"alpha": 0.1, "spending": "hwang_shih_decani", "gamma": 1}, "timed_by": "enrolled"},
    "classical": {
        "boundaries": {"alpha": 0.05, "sides": 1, "shape": "wang_tsiatis", "delta": 0.3, "futility": {"z": [0, None]}},
        "randomization": {"strata": ["A", "B", "C"], "block_sizes": [2, 6]},
    },
    "own z": {"boundaries": {"alpha": 0.1, "z": [None, 2.2]}, "assumptions.dropout_per_year": 0.6},
    "beta": {"boundaries": _SPENT | {"futility": _FUTILE | {"binding": True}}, "assumptions.dropout_per_year": 0.4},
    "conditional power": {
        "boundaries": _SPENT | {"futility": {"conditional_power": 0.2}},
        "assumptions.accrual_per_month": [{"months": 2, "rate": 5}, {"months": 1, "rate": 0}, {"rate": 20}],
    },
    "margin": {"boundaries": _SPENT | {"futility": {"z": 0}}, "randomization": {"block_sizes": [4]}},
    "dunnett": {"arms": THREE, "boundaries": _SPENT | {"futility": _FUTILE}, "simulation.method": "exact"},
    "bonferroni": {
        "arms": [THREE[1], THREE[0] | {"ratio": 1.5}, THREE[2]],
        "boundaries": {"alpha": 0.2, "shape": "pocock", "multiplicity": "bonferroni", "futility": {"z": [-0.3, 0.3]}},
        "randomization": {"block_sizes": [7, 14]},
    },
}
_LATE = [THREE[0], THREE[1] | {"max_n": 45}, THREE[2] | {"opens_at": 60}]
# Those whose arms share no boundaries. A margin is that of `_GAINS`.
OWN_RULES = {
    "posterior": {
        "arms": [THREE[1], THREE[0] | {"ratio": 2}, THREE[2]],
        "posterior": {
            "superiority": [0.99, None, 0.95],
            "inferiority": 0.1,
            "equivalence": {"probability": [None, 0.6]},
            "futility": {"probability": 0.85},
        },
        "randomization": {"strata": ["A", "B"], "block_sizes": [4, 8]},
        "assumptions.dropout_per_year": 0.4,
    },
    "best arm": {
        "arms": [{"name": "Usual"}, *THREE[1:]],
        "posterior": {"superiority": 0.9, "inferiority": 0.07, "equivalence": {"probability": 0.6}},
        "allocation": {"floor": 0.15},
        "timed_by": "enrolled",
    },
    "adaptive platform": {
        "arms": _LATE,
        "posterior": {"superiority": 0.95, "inferiority": 0.1},
        "allocation": {"power": 0.5, "control": 0.4},
    },
    "predictive": {"predictive": {"alpha": 0.1, "success": 0.7, "futility": [None, 0.2]}, "timed_by": "enrolled"},
    "platform": {
        "arms": _LATE,
        "boundaries": _SPENT | {"futility": {"z": -0.3}},
        "randomization": {"block_sizes": [3, 6]},
        "assumptions.dropout_per_year": 0.2,
    },
}
_GAINS = {"binary": 0.13, "continuous": 1.1}


def small_design(kind, rule, **more):
    """At most 240 patients, on an endpoint's starting assumptions."""
    by_events = {"timed_by": "events", "looks": [30, 60], "max_events": 90} if kind == "time_to_event" else {}
    if rule in ("classical", "spending", *OWN_RULES) and by_events and rule != "posterior":
        by_events = {"timed_by": "outcomes", "max_events": None, "endpoint.horizon": 90}
    fields = {"max_n": 240, "looks": [80, 160], "randomization": None, "scenarios": [], **by_events}
    fields |= {"arms": [THREE[0], {"name": "New"}], "assumptions.accrual_per_month": 20}
    fields |= {"data.times": "days", "data.unknown": "leave_out"} | {"boundaries": None} | (RULES | OWN_RULES)[rule]
    for name in ("equivalence", "futility"):
        if name in fields.get("posterior", ()):
            fields[f"posterior.{name}.margin"] = _GAINS.get(kind, 1.65)
    if rule == "margin":
        fields["boundaries.margin"] = {"binary": 0.08, "continuous": 0.7}.get(kind, 1.3)
    return load_design(kind, fields | more)


def with_effect(design, times=1.0):
    """A scenario in which the last new arm has a middling chance to win, and any other has less."""
    gain = _GAINS.get(design.endpoint.kind, 0.5) * times
    others = len(design.arms) - 1
    return design._with_gains([gain * (arm + 1) / others - design._margin() for arm in range(others)])


def patient_file(design, trial, day):
    """Those who had arrived by a day, with what was known of them."""
    values, horizon = known_by(design, trial, day), design.endpoint.horizon
    kind, unknown = design.endpoint.READ_AS, np.isnan(values)
    if kind == "time":
        columns = {"event": 1 * (values > 0), "time": np.abs(values)}
        if design.predictive:
            columns["withdrawn"] = np.where(
                (values < 0) & (values == trial.patients.outcome), trial.patients.arrival - values, np.nan
            )
    elif kind == "support":
        day_of_death = values + horizon + 1 if design.endpoint.scoring == "worst_rank" else 2
        columns = {
            "died": np.where(unknown, np.nan, values < 0),
            "death_day": np.where(values < 0, day_of_death, np.nan),
            "free_days": np.maximum(values, 0),
        }
    else:
        columns = {
            "outcome": pd.Series(values).map(dict(enumerate(design.endpoint.levels))) if kind == "level" else values
        }
    arms, arrival = np.array(design._arms())[trial.patients.arm], trial.patients.arrival
    return pd.DataFrame({"id": np.arange(len(arms)), "arm": arms, "randomized": arrival, **columns})[arrival <= day]


def obeying(record):
    """The history of a trial that obeyed every verdict, and kept the record of every look."""
    last = record["looks"][-1] if record else {"stop": False, "dropped": []}
    return {"previous": record, "looks_held": [], "overruled": False if last["stop"] or last["dropped"] else None}


def from_r(script, given):
    """What a script in `reference/` makes of some JSON."""
    if not shutil.which("Rscript"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("R is not on the PATH")
    command = ["Rscript", ROOT / "tests/reference" / script]
    done = subprocess.run(command, input=json.dumps(given), capture_output=True, text=True)
    if "there is no package called" in done.stderr and not os.environ.get("CI"):
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
