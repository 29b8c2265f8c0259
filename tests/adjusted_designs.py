"""Small designs with baseline variables, for the tests of adjusted analyses."""

import numpy as np

from trialcore import load_design

KINDS = ("binary", "ordinal", "continuous", "time_to_event", "free_days")
BASELINE = {
    "severity": {"shares": {"Mild": 0.3, "Moderate": 0.5, "Severe": 0.2}, "effects": [0, -0.6, -1.3]},
    "age": {"mean": 62, "sd": 15, "effect": -0.03},
    "site": {"count": 8, "sd": 0.3},
}
RULES = {
    "boundaries": {},
    "posterior": {"boundaries": None, "posterior": {"superiority": 0.99, "inferiority": 0.01}},
    "predictive": {"boundaries": None, "predictive": {"alpha": 0.04, "success": 0.95, "futility": 0.1}},
}


def adjusted(kind, rule="boundaries", **changes):
    """A starting design of 300 patients with one look, adjusted for severity and age unless the changes say."""
    fields = {"baseline": BASELINE, "analysis": {"adjust": ["severity", "age"]}, "max_n": 300, "looks": [150]}
    if kind == "time_to_event":
        fields |= {
            "timed_by": "enrolled",
            "max_events": None,
            "endpoint.horizon": 60,
            "assumptions.dropout_per_year": 0,
        }
    if changes.get("looks") == []:
        fields["boundaries.futility"] = None
    return load_design(kind, fields | RULES[rule] | {key.replace("__", "."): value for key, value in changes.items()})


def design_for(kind, data, adjust=(), stratify=(), **changes):
    """With no looks, for a table whose arms are called 0, 1 and so on, and in which a higher outcome is better."""
    baseline = {}
    for name in (*adjust, *stratify):
        if name == "site":
            baseline[name] = {"count": 2}
        elif data[name].dtype.kind in "if":
            baseline[name] = {"mean": 0, "sd": 1}
        else:
            levels = sorted(data[name].dropna().unique())
            baseline[name] = {"shares": dict.fromkeys(levels, 1 / len(levels))}
    fields = {
        "arms": [{"name": name, "control": name == "0"} for name in sorted(data.arm.unique())],
        "baseline": baseline,
        "analysis": {"adjust": list(adjust), "stratify": list(stratify)},
        "max_n": len(data),
        "looks": [],
        "boundaries": {"alpha": 0.05, "multiplicity": "none"},
        "randomization": None,
        "scenarios": [],
    }
    if kind == "ordinal":
        levels = [str(level) for level in range(data.outcome.max() + 1)]
        fields |= {"endpoint.levels": levels, "assumptions.probabilities": list(np.ones(len(levels)) / len(levels))}
    elif kind == "time_to_event":
        fields |= {
            "endpoint.horizon": None,
            "endpoint.better": "longer",
            "max_events": int(data.event.sum()),
            "data.time_units": {"time": "days"},
        }
    else:
        fields["endpoint.better"] = "higher"
    return load_design(kind, fields | changes)
