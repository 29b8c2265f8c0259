"""Designs to start from, for the rules other than shared boundaries. The gallery gives the source of each.

Their thresholds are set by `calibrate`, so that each holds its own target for type I error.
"""

from trialcore.sections import Changes

STARTS: dict[str, Changes] = {
    "two-arm-adaptive": {
        "trial": {
            "name": "Two-arm adaptive",
            "title": "A small Bayesian trial that gives more patients the better arm",
        },
        "arms": [{"name": "Standard", "control": True}, {"name": "ECMO"}],
        "endpoint": {
            "kind": "binary",
            "name": "survival to discharge",
            "short": "Survival",
            "horizon": 0,
            "better": "higher",
        },
        "max_n": 150,
        "looks": list(range(15, 150, 15)),
        "posterior": {"superiority": 0.9915, "inferiority": 0.0085},
        "allocation": {"floor": 0.25},
        "assumptions": {"rate": 0.12, "accrual_per_month": 4},
        "scenarios": [{"name": "Planned", "rates": [0.12, 0.37]}],
    },
    "three-arms": {
        "trial": {"name": "Three arms", "title": "The best of three treatments in common use, with no control"},
        "arms": [{"name": name} for name in "ABC"],
        "endpoint": {"kind": "binary", "name": "death by day 30", "short": "Death", "horizon": 30, "better": "lower"},
        "max_n": 2000,
        "looks": list(range(300, 2000, 100)),
        "posterior": {
            "superiority": 0.984,
            "inferiority": 0.016,
            "equivalence": {"margin": 0.05, "probability": 0.9},
        },
        "allocation": {"floor": 0.2},
        "assumptions": {"rate": 0.25, "accrual_per_month": 101.5},
        "scenarios": [{"name": "B is best", "rates": [0.25, 0.2, 0.3]}],
    },
    "free-days-odds": {
        "trial": {
            "name": "Organ support",
            "title": "Two drugs against usual care, with adaptive allocation on free days",
        },
        "arms": [{"name": "Usual care", "control": True}, {"name": "Drug A"}, {"name": "Drug B"}],
        "endpoint": {"kind": "free_days", "name": "days free of organ support", "short": "OSFD", "horizon": 21},
        "max_n": 1500,
        "looks": [300, 600, 900, 1200],
        "posterior": {"superiority": 0.9965, "inferiority": 0.0035, "futility": {"margin": 1.2, "probability": 0.95}},
        "allocation": {"power": 0.5, "floor": 0.1, "control": 0.33},
        "assumptions": {
            "control": {"mortality": 0.3, "no_free_day": 0.2, "free_days": {"normal": [14, 5]}},
            "accrual_per_month": 80,
        },
        "scenarios": [{"name": "Drug B works", "odds_ratios": [1, 1, 1.5]}],
    },
    "predictive-survival": {
        "trial": {"name": "Predictive survival", "title": "A trial of time to death whose size is chosen as it goes"},
        "arms": [{"name": "Control", "control": True}, {"name": "New"}],
        "endpoint": {
            "kind": "time_to_event",
            "name": "time to death within a year",
            "short": "Survival",
            "horizon": 365,
        },
        "max_n": 300,
        "timed_by": "enrolled",
        "looks": list(range(100, 300, 25)),
        "predictive": {"alpha": 0.034, "prior": {"gamma": [0.1, 0.1]}, "success": [None, *[0.9] * 7], "futility": 0.1},
        "assumptions": {"median_months": 6.909, "accrual_per_month": 5},
        "scenarios": [{"name": "Planned", "hazard_ratios": [1, 0.5757]}],
    },
    "platform": {
        "trial": {"name": "Platform", "title": "Four drugs that join in turn, each against its concurrent controls"},
        "arms": [
            {"name": "Control", "control": True},
            *(
                {"name": name, "opens_at": 250 * k, "max_n": 250}
                for k, name in enumerate(("First", "Second", "Third", "Fourth"))
            ),
        ],
        "endpoint": {
            "kind": "continuous",
            "name": "recovery score",
            "short": "Score",
            "horizon": 0,
            "better": "higher",
        },
        "max_n": 2000,
        "boundaries": {"alpha": 0.025, "sides": 1, "multiplicity": "none"},
        "assumptions": {"mean": 0, "sd": 1, "accrual_per_month": 50},
        "scenarios": [{"name": "The last one works", "means": [0, 0, 0, 0, 0.25]}],
    },
}
