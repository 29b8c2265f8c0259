"""General designs beside rpact."""

import math

import numpy as np
import pandas as pd
import pytest
from general_designs import KINDS, THREE, from_r
from scipy import stats

from trialcore import analyze, interim, load_design, simulate
from trialcore.designs.general.estimation import gain_at
from trialcore.designs.general.planning import planned_limits
from trialcore.designs.general.timetable import planned_amount

pytestmark = pytest.mark.slow

THEIRS, OURS = 8000, 20_000  # trials
EFFICACY = [
    ({"spending": "obrien_fleming"}, {"typeOfDesign": "asOF"}),
    ({"spending": "pocock"}, {"typeOfDesign": "asP"}),
    ({"spending": "hwang_shih_decani", "gamma": -3}, {"typeOfDesign": "asHSD", "gammaA": -3}),
    ({"spending": "kim_demets", "rho": 2.5}, {"typeOfDesign": "asKD", "gammaA": 2.5}),
    ({"shape": "obrien_fleming"}, {"typeOfDesign": "OF"}),
    ({"shape": "pocock"}, {"typeOfDesign": "P"}),
    ({"shape": "haybittle_peto"}, {"typeOfDesign": "HP"}),
    ({"shape": "wang_tsiatis", "delta": 0.2}, {"typeOfDesign": "WT", "deltaWT": 0.2}),
]
BETA = [
    ({"spending": "obrien_fleming"}, {"typeBetaSpending": "bsOF"}),
    ({"spending": "pocock"}, {"typeBetaSpending": "bsP"}),
    ({"spending": "hwang_shih_decani", "gamma": -2}, {"typeBetaSpending": "bsHSD", "gammaB": -2}),
    ({"spending": "kim_demets", "rho": 2}, {"typeBetaSpending": "bsKD", "gammaB": 2}),
]


def random_rules(rng, fractions, may_have_two_sides):
    """Ours, and rpact's."""
    futility, binding = rng.choice(["none", "z", "beta", "power"]), bool(rng.random() < 0.5)
    ours, theirs = EFFICACY[rng.integers(4 if futility == "beta" else 8)]
    alpha = float(rng.choice([0.025, 0.025, 0.05]))
    sides = 2 if futility == "none" and may_have_two_sides else 1
    ours, case = ours | {"alpha": alpha, "sides": sides}, {}
    theirs = theirs | {"alpha": alpha, "sided": sides, "informationRates": fractions}
    if futility == "z":
        floors = np.sort(rng.uniform(-0.8, 0.8, len(fractions) - 1)).round(2).tolist()
        ours["futility"], theirs["futilityBounds"] = {"z": floors}, floors
    elif futility == "beta":
        (own, same), power = BETA[rng.integers(4)], float(rng.choice([0.8, 0.9]))
        ours["futility"], theirs = own | {"power": power}, theirs | same | {"beta": 1 - power}
    elif futility == "power":
        case["conditional_power"] = float(rng.choice([0.05, 0.1, 0.2]))
        ours["futility"] = case | {"aim": "nominal"}  # as the R script turns it into z
    if futility != "none":
        ours["futility"]["binding"] = theirs["bindingFutility"] = binding
    return ours, case | {"rules": theirs}


def random_case(number):
    rng, kind = np.random.default_rng([15, number]), KINDS[number % len(KINDS)]
    ratio, unit = int(rng.choice([1, 1, 2, 3])), 12 * int(rng.integers(4, 12))
    tenths = [*sorted(rng.choice(range(3, 10), rng.integers(1, 5), replace=False).tolist()), 10]
    margin, timed = bool(rng.random() < 0.35), kind == "time_to_event"
    rules, case = random_rules(rng, [x / 10 for x in tenths], not margin and kind not in ("binary", "time_to_event"))
    counts, n = [unit // (1 + timed) * x for x in tenths], 10 * unit
    fields = {"arms": [THREE[0], {"name": "New", "ratio": ratio}], "randomization": None, "scenarios": []}
    fields |= {"max_n": n, "looks": counts[:-1], "boundaries": rules, "assumptions.accrual_per_month": 30}
    if margin:
        rules["margin"] = {"binary": 0.07, "continuous": 0.6}.get(kind, 1.25)
    if kind in ("binary", "continuous"):
        fields |= {"endpoint.horizon": 0, "endpoint.better": "higher"}
        fields |= {"assumptions.rate": round(rng.uniform(0.2, 0.7), 2)} if kind == "binary" else {}
    elif timed:
        fields |= {"endpoint.horizon": None, "max_events": counts[-1], "assumptions.hazard_per_month": 0.05}
        fields |= {"assumptions.dropout_per_year": round(rng.uniform(0, 0.1), 2)}
    else:
        fields |= {"assumptions.accrual_per_month": 0.01}  # so that nobody is pending at a look
    design = load_design(kind, fields)
    gain = gain_at(design, 1, planned_amount(design), float(rng.uniform(1.5, 3.3)))
    scenario = design._with_gains([gain])
    truth, margin = design._truth(design._scenario(scenario)), rules.get("margin")
    simulated = {"maxNumberOfIterations": THEIRS, "seed": number + 1}
    if kind == "binary":
        own = {"pi2": truth.rates[0], "pi1": truth.rates[1], "thetaH0": -(margin or 0), "plannedSubjects": counts}
        case |= {"call": "getSimulationRates", "arguments": own | simulated | {"allocationRatioPlanned": ratio}}
    elif kind == "continuous":
        own = {"alternative": gain, "stDev": truth.sd, "thetaH0": -(margin or 0), "maxNumberOfSubjects": n}
        own |= {"allocationRatioPlanned": ratio, "normalApproximation": True}
        case |= {"call": "getPowerMeans", "arguments": own}
    elif timed:
        own = {"lambda2": 0.05, "hazardRatio": truth.hazard_ratios[1], "thetaH0": margin or 1, "directionUpper": False}
        own |= {"plannedEvents": counts, "maxNumberOfSubjects": n, "accrualTime": 0, "accrualIntensity": 30}
        own |= dict.fromkeys(("dropoutRate1", "dropoutRate2"), truth.dropout_per_year)
        case |= {"call": "getSimulationSurvival", "arguments": own | simulated | {"allocation1": ratio}}
    else:
        control, treated = (design.endpoint.cells(truth, arm).tolist() for arm in (0, 1))
        own = {"control": control, "treated": treated, "gain": gain + math.log(margin or 1), "n": n, "ratio": ratio}
        case |= {"call": "cells"} | own
    return design, scenario, case


@pytest.fixture(scope="module")
def cases():
    made = [random_case(number) for number in range(40)]
    return list(zip(made, from_r("rpact.R", [case for *_, case in made]), strict=True))


@pytest.mark.parametrize("number", range(40))
def test_a_random_design(cases, number):
    """Within three errors, and 0.007 on a probability or 1.2% on a mean for the other's approximations."""
    (design, scenario, case), theirs = cases[number]
    limits = planned_limits(design)
    assert limits.uppers == pytest.approx(theirs["uppers"], abs=5e-5)
    if design.boundaries.futility:
        assert limits.floors[:-1] == pytest.approx(theirs["floors"], abs=5e-5)
    (ours,) = simulate(design, [scenario], trials=OURS, cache=False, progress=False)
    both = math.sqrt(1 + OURS / THEIRS * case["call"].startswith("getSimulation"))
    power, size = ours.metrics["reject"], ours.metrics["mean_n"]
    assert power.estimate == pytest.approx(theirs["reject"], abs=3 * both * power.se + 0.007)
    assert size.estimate == pytest.approx(theirs["size"], abs=3 * both * size.se + 0.012 * size.estimate)


def log_rank_z(time, event, treated):
    groups = (stats.CensoredData.right_censored(time[own], ~event[own]) for own in (treated, ~treated))
    return stats.logrank(*groups).statistic


def finished_trial(kind, seed):
    """Run through `interim` and `analyze` with every look on time, and summarized for rpact."""
    rng, timed, n = np.random.default_rng([16, seed]), kind == "time_to_event", 600
    ours, theirs = EFFICACY[seed % len(EFFICACY)]
    ours, theirs = ours | {"alpha": 0.025, "sides": 1}, theirs | {"informationRates": [1 / 3, 2 / 3, 1]}
    if seed % 3 == 0:
        ours["futility"] = {"z": -0.5, "binding": True}
        theirs |= {"futilityBounds": [-0.5, -0.5], "bindingFutility": True}
    counts = [100, 200, 300] if timed else [200, 400, 600]
    own = (
        {"max_events": 300, "endpoint.horizon": None} if timed else {"endpoint.horizon": 0, "endpoint.better": "higher"}
    )
    design = load_design(kind, {"max_n": n, "looks": counts[:-1], "boundaries": ours} | own)
    if kind == "continuous":  # as rpact has it
        design = load_design(design, {"endpoint.variance": "pooled"})
    treated = np.arange(n) % 2 == 1
    patients = pd.DataFrame({"id": range(n), "arm": np.array(design._arms())[1 * treated]})
    y = {
        "binary": 1 * (rng.random(n) < 0.35 + 0.1 * treated),
        "continuous": rng.normal(10 + 0.9 * treated, 4),
        "time_to_event": rng.exponential(300 * (1 + 0.33 * treated)),
    }[kind]
    record, rows = None, []
    for count in counts:
        if timed:
            day = np.sort(y)[count - 1]
            data = patients.assign(event=1 * (y <= day), time=np.minimum(y, day))
            rows.append({"overallEvents": count, "overallLogRanks": log_rank_z(np.minimum(y, day), y <= day, treated)})
        else:
            data, row = patients.assign(outcome=y)[:count], {}
            for group, own in ((1, y[:count][1::2]), (2, y[:count][::2])):
                sums = (
                    {"Events": int(own.sum())} if kind == "binary" else {"Means": own.mean(), "StDevs": own.std(ddof=1)}
                )
                row |= {f"overall{name}{group}": value for name, value in (sums | {"SampleSizes": len(own)}).items()}
            rows.append(row)
        if count == counts[-1] or (record := interim(design, data, previous=record).record)["looks"][-1]["stop"]:
            break
    (effect,) = analyze(design, data, previous=record).effects["Intention to treat"].values()
    arguments = {"directionUpper": False} if timed else {"normalApproximation": kind == "binary"}
    return effect, {"rules": theirs, "data": pd.DataFrame(rows).to_dict("list"), "arguments": arguments}


@pytest.mark.parametrize("kind", ["binary", "continuous", "time_to_event"])
def test_adjusted_estimates(kind):
    """rpact turns z into an effect by its own standard error, so the two agree to a fortieth of the interval."""
    trials = [finished_trial(kind, seed) for seed in range(10)]
    found = from_r("rpact.R", [case for _, case in trials])
    assert {2, 3} <= {theirs["stage"] for theirs in found}
    for (ours, _), theirs in zip(trials, found, strict=True):
        assert ours.adjusted_p_value == pytest.approx(theirs["p"], rel=1e-4)
        adjusted, width = [ours.adjusted_estimate, *ours.adjusted_ci], ours.ci[1] - ours.ci[0]
        if theirs["stage"] == 1:  # nothing to allow for, so ours are the plain figures, which R's own tests check
            assert adjusted == [ours.estimate, *ours.ci]
        else:
            assert adjusted == pytest.approx([theirs["median"], *theirs["ci"]], abs=width / 40)
