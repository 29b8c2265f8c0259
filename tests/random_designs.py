"""Valid designs drawn at random, far from the presets, each with a scenario. Tests and benchmarks share them."""

import numpy as np

from trialcore import InputError, load_design
from trialcore.designs.loading import load_scenario
from trialcore.sections import DAYS_PER_MONTH

PRESETS = {"goldilocks": "victas", "factorial": "prospect", "sequential": "chill", "fixed": "avf"}


def random_design(family, number, most_patients=5000):
    """40 patients or more, up to five looks, a horizon of 7 to 180 days, and mortality of 2 to 60%.

    Even numbers have no effect, and odd ones an effect that the trial has a fair chance of finding.
    """
    rng = np.random.default_rng([number, list(PRESETS).index(family)])
    while True:
        n, horizon = round(_log_uniform(rng, 40, most_patients)), round(_log_uniform(rng, 7, 180))
        mean = horizon * rng.uniform(0.35, 0.92)
        sd = np.sqrt(mean * (horizon - mean)) * rng.uniform(0.2, 0.65)
        drawn = {
            "looks": sorted({round(n * share) for share in rng.uniform(0.1, 0.95, rng.integers(1, 6))}),
            "mortality": round(rng.uniform(0.02, 0.6), 3),
            "accrual": round(n / _log_uniform(rng, 6, 72), 2),
            "mean": round(mean, 2),
            "sd": round(sd, 2),
        }
        size = min(rng.uniform(2, 6) / np.sqrt(n), 0.8)  # in standard deviations
        fewer_dead = round(size * drawn["mortality"] * (1 - drawn["mortality"]), 4)
        gain = round(size * min(sd, horizon - mean), 3)
        fields, effect = _FIELDS[family](rng, horizon, fewer_dead, gain, **drawn)
        try:
            common = {"max_n": n, "endpoint.horizon": horizon, "data": {"times": "days"}, "plan": {}}
            design = load_design(PRESETS[family], common | fields)
            return design, load_scenario(design, effect if number % 2 else {})
        except InputError:
            continue


def known_at_looks(design):
    """About how many outcomes a look has, on average over the looks. The fewer, the sparser the design."""
    pending = design.assumptions.accrual_per_month * design.endpoint.horizon / DAYS_PER_MONTH
    return np.maximum(np.array(design.looks) - pending * (design.family == "goldilocks"), 0).mean()


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _one_of(rng, *choices):
    return choices[rng.integers(len(choices))]


def _goldilocks(rng, horizon, fewer_dead, gain, looks, mortality, accrual, mean, sd):
    effect, early = {"mortality_effect": fewer_dead, "survivor_effect": gain}, len(looks) > 1 and rng.random() < 0.3
    return {
        "endpoint.scoring": _one_of(rng, "free_days", "alive_and_free"),
        "early_mortality": {"looks": looks[:1], "alpha": 0.001, "success": 0.9} if early else None,
        "looks": looks[early:],
        "priors.dirichlet": _one_of(rng, 1 / 3, 10 / (horizon + 1), 2 / (horizon + 1)),
        "assumptions": {
            "control_mortality": mortality,
            "accrual_per_month": accrual,
            "survivors": {"mean": mean, "sd": sd},
        },
        "scenarios": {"mortality_effects": [0], "survivor_effects": [0], "featured": [effect]},
    }, effect


def _factorial(rng, horizon, fewer_dead, gain, looks, mortality, accrual, mean, sd):
    effects = _one_of(rng, [0, gain, 0, gain], [gain, gain, 0, 0], [0, gain / 2, gain / 2, gain])
    return {
        "endpoint.scoring": _one_of(rng, "free_days", "alive_and_free"),
        "looks": looks,
        "assumptions": {
            "mortality": mortality,
            "accrual_per_month": accrual,
            "survivors": {"mean": mean, "sd": sd},
            "durations": _one_of(rng, "days", "days", "minutes"),
        },
        "scenarios": {"effects": [effects], "explorer_gains": [0]},
    }, {"effects": effects}


def _arm(mortality, mean, sd):
    return {"mortality": mortality, "no_free_day": 0.05, "free_days": {"normal": [mean, sd]}}


def _sequential(rng, horizon, fewer_dead, gain, looks, mortality, accrual, mean, sd):
    effect, means = {"mortality_effect": fewer_dead, "survivor_effect": gain}, rng.random() < 0.2
    futility = {"looks": looks[len(looks) // 2 :], "conditional_power": 0.15, "binding": bool(rng.random() < 0.4)}
    return {
        "endpoint.scoring": "free_days" if means else _one_of(rng, "free_days", "alive_and_free", "worst_rank"),
        "test": "means" if means else "van_elteren",
        "looks": looks,
        "boundaries.spending": _one_of(rng, "obrien_fleming", "pocock", "hwang_shih_decani"),
        "futility": _one_of(rng, futility, futility, None),
        "randomization": {"strata": [f"Site {k}" for k in range(_one_of(rng, 1, 3, 14))], "block_sizes": [2, 4, 6]},
        "assumptions.control": _arm(mortality, mean, sd),
        "assumptions.accrual_per_month": accrual,
        "scenarios": {"effect": effect},
    }, effect


def _fixed(rng, horizon, fewer_dead, gain, looks, mortality, accrual, mean, sd):
    arm, arms = _arm(mortality, mean, sd), {"control": "Usual", "treatment": "New"}
    return {
        "endpoint.scoring": _one_of(rng, "free_days", "alive_and_free", "worst_rank"),
        "studies": [{"name": "Pilot", "arms": arms, "control": arm, "treatment": arm}],
        "scenarios": {"sizes": [100], "mortality_effects": [0], "survivor_effects": [0]},
    }, {"mortality_effect": fewer_dead, "survivor_effect": gain}


_FIELDS = {"goldilocks": _goldilocks, "factorial": _factorial, "sequential": _sequential, "fixed": _fixed}
