"""Simulated trials of random designs, written out as patient files, end in `interim` and `analyze` as they did."""

from collections import Counter

import numpy as np
import pytest
from random_designs import random_design
from simulated_patients import export, table

from trialcore import analyze, interim, load_design
from trialcore.designs.base import stream_key
from trialcore.designs.describing import description_of
from trialcore.designs.factorial.spec import levels
from trialcore.engine.log import Verdict
from trialcore.engine.replay import replay_trial
from trialcore.engine.rules.prospect.decisions import Decision as FactorialDecision
from trialcore.simulation.run import run_trials

pytestmark = pytest.mark.slow

DRAWS = 2000


@pytest.fixture
def written(tmp_path):
    def write(patients):
        patients.to_csv(tmp_path / "patients.csv", index=False)
        return tmp_path / "patients.csv"

    return write


def won(design, file, record):
    obeyed = False if record and record["looks"][-1]["stop"] else None
    tests = analyze(design, file, previous=record, overruled=obeyed, looks_held=[]).tests["Intention to treat"]
    return [test.result == "significant" for test in tests]


def close_call(found, chances, errors):
    """Two runs of a sampler can fall on either side of a threshold. They must then agree within their errors."""
    return all(
        abs(value.estimate - theirs) <= max(4 * np.hypot(value.se, se), 10 / DRAWS)
        for value, theirs, se in zip(found, chances, errors, strict=True)
    )


def test_goldilocks(written):
    ends = Counter()
    for number in range(150):
        design, scenario = random_design("goldilocks", number, 600)
        patients, cutoffs, trial = export(design, scenario, 0, DRAWS)
        file, record = written(patients), None
        for cutoff, look in zip(cutoffs, trial.looks, strict=True):
            if not look.data.counts.any():  # a board has nothing to look at
                continue
            found = interim(design, file, cutoff=cutoff, previous=record, look=look.data.n, looks_held=[], draws=DRAWS)
            assert (found.look, found.pending) == (look.data.n, look.data.pending.sum())
            record = found.record
            if found.decision != look.decision.name.lower():
                assert close_call(found.probabilities.values(), look.chance, look.se)
                ends["close call"] += 1
                break
        else:
            expected = [trial.primary, trial.mortality][:: -1 if trial.stop.name == "EXPECT_MORTALITY" else 1]
            assert won(design, file, record) == expected, number
            ends[trial.stop.name] += 1
    assert ends["FUTILITY"] > 10
    assert min(ends["MAXIMUM"], ends["EXPECT_PRIMARY"] + ends["EXPECT_BOTH"]) >= 3
    assert ends["close call"] < 0.08 * ends.total()


def test_factorial(written):
    ends = Counter()
    for number in range(160):
        design, scenario = random_design("factorial", number, 400)
        patients, cutoffs, trial = export(design, scenario, 0, DRAWS)
        file, record, names = written(patients), None, levels(design)
        for cutoff, (data, look) in zip(cutoffs, trial.looks, strict=True):
            found = interim(design, file, cutoff=cutoff, previous=record, draws=DRAWS)
            assert (found.known, found.pending) == (len(data.arm), data.pending.sum())
            record, dropped = found.record, list(np.array(names)[look.dropped])
            same_drops = record["looks"][-1]["dropped"] == dropped
            if found.decision != FactorialDecision(look.decision).name.lower() or not same_drops:
                kind = "max" if same_drops else "now"
                theirs = (look.at_max, look.at_max_se) if same_drops else (look.now, look.now_se)
                tested = [k for k, name in enumerate(names) if f"{kind}.{name}" in found.probabilities]
                ours = [found.probabilities[f"{kind}.{names[k]}"] for k in tested]
                assert close_call(ours, *(each[tested] for each in theirs))
                ends["close call"] += 1
                break
        else:
            assert won(design, file, record) == list(trial.ending["wins"]), number
            ends[FactorialDecision(trial.ending["stop"]).name] += 1
    assert ends["FUTILITY"] > 5
    assert min(ends["MAXIMUM"], ends["FUTILITY_AFTER_DROP"]) >= 3
    assert ends["close call"] < 0.08 * ends.total()


def test_sequential(written):
    ends = Counter()
    for number in range(120):
        design, scenario = random_design("sequential", number, 600)
        changes = {"deaths_count": "at_horizon" if number % 3 == 0 else "at_once"}
        if design.futility:
            changes["futility.aim"] = "boundaries" if number % 4 < 2 else "nominal"
            changes["assumptions.overrule_futility"] = overruled = number % 5 == 0
        design = load_design(design, changes)
        # A board that overrules a binding rule is left with the boundaries of a rule that does not bind.
        overruling = bool(design.futility) and overruled
        unbound = load_design(design, {"futility.binding": False}) if overruling else design
        patients, cutoffs, trial = export(unbound, scenario, 0)
        file, record, stop = written(patients), None, Verdict(trial.record["verdict"][0]).name.lower()
        said = None
        for cutoff, look, _ in zip(cutoffs, trial.looks, design.looks, strict=False):
            found = interim(design, file, cutoff=cutoff, previous=record, overruled=said)
            assert (found.known, found.statistics["z"]) == (look["control"] + look["treated"], pytest.approx(look["z"]))
            record, said = found.record, True if overruling and found.decision == "futility" else None
        ended = len(cutoffs) <= len(design.looks)
        assert said or found.decision == (stop if ended else "continue"), number
        if ended and not said:
            said = False
        results = analyze(design, file, previous=record, overruled=said).tests["Intention to treat"]
        assert [test.result == "significant" for test in results] == [stop == "benefit", stop == "harm"], number
        ends[stop] += 1
        ends["overruled"] += any(each["stop"] for each in record["looks"][:-1]) or bool(said)
    assert min(ends[name] for name in ("benefit", "futility", "no_difference", "overruled")) >= 5


def test_fixed(written):
    ends = Counter()
    for number in range(40):
        design, scenario = random_design("fixed", number, 600)
        (trial,) = description_of(design).job(scenario).inputs
        patients = replay_trial(trial, stream_key(design.simulation.seed, scenario), 0).patients
        arm, outcome = patients.arm, patients.outcome.astype(int)
        file = written(table(design, 0.0 * arm, arm, outcome - 1.0 * design.endpoint.horizon, outcome + 1))
        measures = run_trials(design, [scenario], 1)[0].measures()
        assert won(design, file, None) == [measures["success"][0], measures["harm"][0]], number
        ends[measures["success"][0]] += 1
    assert min(ends[True], ends[False]) >= 5
