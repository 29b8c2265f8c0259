"""A real analysis is decided by the engine's rule, and alike whichever schema its design is written in.

That real and simulated trials reach the same verdicts is shown, for every rule, in test_general_loop, test_real_trials
and test_whole_trials.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from trialcore import InputError, analyze, boundaries, interim, load_design
from trialcore.analysis import looks
from trialcore.engine.log import Verdict

PLAIN = {"plan": {}, "data": {"times": "days"}}
RANKS = PLAIN | {"randomization": {"block_sizes": [4]}, "futility": None, "deaths_count": "at_horizon"}


def patients(design, controls, treated):
    """Survivors whose free days are alike in both arms, all followed up by day 1000."""
    names = [design.arms.control] * controls + [design.arms.treatment] * treated
    free_days = np.r_[np.arange(controls), np.arange(treated)] % 20
    return pd.DataFrame({"id": range(len(names)), "arm": names, "randomized": 0, "died": 0, "free_days": free_days})


def test_the_verdict_is_the_one_that_the_rule_wrote_in_the_log(monkeypatch):
    ask_rule = looks.ask_rule

    def finding_benefit(query, rng):
        judgement = ask_rule(query, rng)
        assert judgement.verdicts[1] != Verdict.BENEFIT
        query.log.verdict[-1, 1] = Verdict.BENEFIT
        return judgement

    monkeypatch.setattr(looks, "ask_rule", finding_benefit)
    design = load_design("chill", RANKS)
    assert interim(design, patients(design, 40, 41), cutoff=1000).decision == "benefit"
    assert analyze(design, patients(design, 162, 162), looks_held=[]).success


def test_a_look_that_no_simulated_trial_would_hold_is_refused():
    design = load_design("chill", RANKS | {"max_n": 30_000, "looks": [80, 90]})
    with pytest.raises(InputError, match="an arm has no outcome yet"):
        interim(design, patients(design, 80, 0), cutoff=1000)
    first = interim(design, patients(design, 40, 40), cutoff=1000)
    with pytest.raises(InputError, match="no more information"):
        interim(design, patients(design, 40, 42), cutoff=1000, previous=first.record)
    assert interim(design, patients(design, 42, 42), cutoff=1000, previous=first.record).decision == "continue"


def test_a_final_analysis_with_less_information_than_a_look_still_pays_for_that_look():
    design = load_design("chill", RANKS | {"looks": [300], "boundaries.spending": "pocock"})
    look = interim(design, patients(design, 150, 150), cutoff=1000)
    result = analyze(design, patients(design, 149, 149), previous=look.record)
    critical = -ndtri(result.tests["Intention to treat"][0].level)
    assert critical == pytest.approx(boundaries([300 / 324, 300 / 324 + 1e-4], spending="pocock")[-1], abs=1e-6)


def test_only_an_unrecorded_look_that_had_the_futility_rule_unbinds_it():
    rule = {"alpha": 0.025, "sides": 1, "futility": {"z": [None, 1], "binding": True}}
    design = load_design("continuous", {"max_n": 300, "looks": [100, 200], "boundaries": rule})
    arms = [arm.name for arm in design.arms] * 150
    data = pd.DataFrame({"id": range(300), "arm": arms, "outcome": np.arange(300) // 2 % 7 + np.tile([0, 0.01], 150)})

    def notes(looks_held):
        return " ".join(analyze(design, data, looks_held=looks_held).notes)

    assert "binding" not in notes([100])
    assert "does not count on the binding futility rule" in notes([100, 200])


def test_a_trial_with_no_looks_is_tested_at_exactly_its_level():
    design = load_design("avf", PLAIN)
    arms = design.studies[0].arms
    data = pd.DataFrame({"id": range(40), "arm": [arms.control, arms.treatment] * 20, "died": 0, "free_days": 5})
    assert [test.level for test in analyze(design, data).tests["Intention to treat"]] == [design.alpha / 2] * 2
    with pytest.raises(InputError, match="has no interim look"):
        interim(design, data)


@pytest.mark.parametrize("short", ["VVFD", "Harm-free days"])
def test_success_does_not_depend_on_what_a_test_is_called(short):
    design = load_design(
        "victas", {"endpoint.short": short, "looks": [], "early_mortality": None, "max_n": 40, "plan": {}}
    )
    patients = pd.DataFrame({"arm": design._arms() * 20, "died": "no", "free_days": [5, 20] * 20})
    result = analyze(design, patients)
    assert [test.result for test in result.tests["Intention to treat"]] == ["significant", "not significant"]
    assert result.success
