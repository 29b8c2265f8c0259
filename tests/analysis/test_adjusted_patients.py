"""Adjusted analyses of real patients: three known cases, awkward data, and the posterior against brute force."""

import numpy as np
import pandas as pd
import pytest
from adjusted_designs import adjusted, design_for
from helpers import ROOT
from scipy import special, stats

import trialcore
from trialcore import InputError

pytestmark = pytest.mark.slow

CASES = ROOT / "tests/cases/decisions"
EVERYONE = "Intention to treat"


def analysed(case, overrides=(), **history):
    return trialcore.analyze(CASES / case / "trial.yml", CASES / case / "patients.csv", overrides=overrides, **history)


def only_effect(analysis):
    (effect,) = analysis.effects[EVERYONE].values()
    return effect


def null_success(case, overrides, scenario):
    design = trialcore.load_design(CASES / case / "trial.yml", overrides)
    (result,) = trialcore.simulate(design, [scenario], trials=8000, progress=False)
    return result.metrics["success"]


def test_strata_that_are_only_named_can_stratify_the_analysis():
    stratified = analysed("strata-ignored", {"analysis.stratify": ["stratum"]})
    assert only_effect(stratified).p_value == pytest.approx(0.0055, abs=5e-5)


def test_a_prior_on_the_hazard_ratio_leaves_the_baseline_hazard_free():
    cox = {"posterior.prior.log_hazard_sd": 2.5}
    (verdict,) = analysed("constant-hazard", cox).verdicts[EVERYONE]
    assert (verdict.verdict, verdict.probability) == ("no verdict", pytest.approx(0.948, abs=0.004))
    found = null_success("constant-hazard", cox, {})
    assert found.estimate == pytest.approx(0.025, abs=3 * found.se + 0.002)


def test_adjusting_for_period_keeps_a_drift_from_looking_like_an_effect():
    by_period = {"analysis.adjust": ["period"], "endpoint.effect": "odds_ratio"}
    analysis = analysed("adaptive-drift", by_period, looks_held=[200, 400, 600, 800, 1000])
    assert not analysis.success
    assert only_effect(analysis).estimate == pytest.approx(1.0, abs=0.01)
    found = null_success("adaptive-drift", by_period, {"drift_per_year": 0.2})
    assert found.estimate == pytest.approx(0.025, abs=3 * found.se + 0.004)


def patients(n=400, seed=1):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"id": range(n), "arm": rng.choice(["0", "1"], n), "x": rng.normal(size=n)})
    data["ward"] = rng.choice(["a", "b", "c"], n, p=[0.2, 0.5, 0.3])
    return data.assign(outcome=(rng.logistic(size=n) + data.x + 0.5 * (data.arm == "1") > 0.5).astype(int))


def odds_ratio(data, adjust, design_from=None, **changes):
    design = design_for("binary", data if design_from is None else design_from, adjust, **changes)
    analysis = trialcore.analyze(design, data, overrides={"endpoint.effect": "odds_ratio"})
    return only_effect(analysis), analysis.notes


def test_a_missing_baseline_value_is_filled_in_and_drops_nobody():
    whole = patients()
    gaps = whole.assign(x=whole.x.mask(whole.id < 40), ward=whole.ward.mask(whole.id > 370))
    found, notes = odds_ratio(gaps, ["x", "ward"])
    expected, _ = odds_ratio(gaps.fillna({"x": gaps.x.mean(), "ward": "b"}), ["x", "ward"])
    assert (found.estimate, found.z) == pytest.approx((expected.estimate, expected.z))
    assert sum(int(arm["Patients"]) for arm in found.arms.values()) == 400
    assert any("no 'x'" in note and "40" in note for note in notes)


def test_a_constant_variable_and_an_empty_level_change_nothing():
    whole = patients()
    expected, _ = odds_ratio(whole, ["x"])
    found, notes = odds_ratio(whole.assign(ward="b"), ["x", "ward"], design_from=whole)
    assert (found.estimate, found.z) == pytest.approx((expected.estimate, expected.z))
    assert any("same for every patient" in note for note in notes)


def test_separation_by_a_category_is_harmless_and_by_arm_leaves_a_test():
    whole = patients(1000)
    separated = whole.assign(outcome=whole.outcome.where(whole.ward != "a", 0))
    found, _ = odds_ratio(separated, ["x", "ward"])
    expected, _ = odds_ratio(separated[separated.ward != "a"], ["x", "ward"])
    assert found.ci == pytest.approx(expected.ci, rel=1e-5)

    found, _ = odds_ratio(whole.assign(outcome=whole.outcome.where(whole.arm == "1", 0)), ["x"])
    assert found.estimate is None
    assert found.z > 10


def test_a_variable_that_is_absent_or_has_an_unknown_level_is_refused():
    whole = patients()
    with pytest.raises(InputError, match="has no column 'ward'"):
        odds_ratio(whole.drop(columns="ward"), ["ward"], design_from=whole)
    with pytest.raises(InputError, match="is not a level of 'ward'"):
        odds_ratio(whole.replace({"ward": {"a": "z"}}), ["ward"], design_from=whole)


def test_the_sampled_posterior_agrees_with_a_sum_over_a_grid():
    data = patients(50, seed=3)
    design = design_for("binary", data, ["x"], boundaries=None, posterior={"superiority": 0.999})
    (verdict,) = trialcore.analyze(design, data).verdicts[EVERYONE]

    x, treated = ((data.x - data.x.mean()) / data.x.std(ddof=0)).to_numpy(), (data.arm == "1").to_numpy()
    intercept, slope, effect = np.ix_(*[np.arange(-5.95, 6, 0.1)] * 3)
    log_density = stats.norm.logpdf(slope, scale=2.5) + stats.norm.logpdf(effect, scale=2.5)
    for k, outcome in enumerate(data.outcome):
        log_density = log_density + special.log_expit(
            (2 * outcome - 1) * (intercept + slope * x[k] + effect * treated[k])
        )
    expected = special.softmax(log_density)[:, :, effect.ravel() > 0].sum()
    assert 0.005 < expected < 0.995
    assert verdict.probability == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize("kind", ["binary", "continuous"])
def test_fit_recovers_the_baseline_that_a_pilot_was_drawn_from(kind):
    design = adjusted(kind, baseline__site={"count": 200, "sd": 0.3}, max_n=40_000, looks=[], scenarios=[])
    fitted = trialcore.fit(design, trialcore.replay(design).patients.rename_axis("id").reset_index()).baseline
    assert fitted["severity"].effects == pytest.approx((0, -0.6, -1.3), abs=0.15)
    assert list(fitted["severity"].shares.values()) == pytest.approx([0.3, 0.5, 0.2], abs=0.015)
    assert (fitted["age"].mean, fitted["age"].sd) == pytest.approx((62, 15), abs=0.4)
    assert fitted["age"].effect == pytest.approx(-0.03, abs=0.004)
    assert fitted["site"].sd == pytest.approx(0.3, abs=0.07)


@pytest.mark.parametrize("faultless", ["0", "1"])
def test_an_arm_with_no_failure_still_gives_a_test_of_non_inferiority(faultless):
    data = patients(200).assign(arm=["0", "1"] * 100, outcome=1)
    data.loc[data.index[data.arm != faultless][:2], "outcome"] = 0
    design = design_for("binary", data, ["x"], boundaries={"alpha": 0.025, "sides": 1, "margin": 0.1})
    analysis = trialcore.analyze(design, data)
    assert analysis.success
    assert only_effect(analysis).estimate == pytest.approx(-0.02 if faultless == "0" else 0.02, abs=0.005)


def test_a_small_third_arm_does_not_widen_the_posterior_of_two_large_ones():
    rng = np.random.default_rng(4)
    data = pd.DataFrame({"id": range(603), "arm": np.repeat(["0", "1", "2"], [300, 300, 3]), "x": rng.normal(size=603)})
    data["outcome"] = data.x + 0.2 * (data.arm == "1") + rng.normal(size=603)
    design = design_for("continuous", data, ["x"], boundaries=None, posterior={"superiority": 0.9999})
    analysis = trialcore.analyze(design, data)
    by_the_test = stats.norm.cdf(analysis.effects[EVERYONE]["1 against 0"].z)
    assert by_the_test > 0.9
    assert analysis.verdicts[EVERYONE][0].probability == pytest.approx(by_the_test, abs=0.002)


def test_to_change_the_kind_of_an_adjusted_variable_is_to_amend_the_primary_analysis():
    data = patients().assign(randomized=np.arange(400))
    design = design_for("binary", data, ["ward"], looks=[200], **{"endpoint.horizon": 0, "data.times": "days"})
    record = trialcore.interim(design, data[:200], cutoff=199).record
    with pytest.raises(InputError, match=r"primary analysis has changed.*ward"):
        trialcore.analyze(design, data, previous=record, overrides={"baseline.ward": {"count": 3}})


def test_a_platforms_period_begins_when_its_late_arm_really_opened():
    rng = np.random.default_rng(5)
    arms = np.r_[rng.choice(["0", "1"], 300), ["2"], rng.choice(["0", "1", "2"], 299)]
    data = pd.DataFrame({"id": range(600), "arm": arms, "randomized": range(600), "outcome": rng.normal(size=600)})
    changes = {"arms.2.opens_at": 100, "data.times": "days", "analysis.adjust": ["period"]}
    design = design_for("continuous", data, **changes)
    found = trialcore.analyze(design, data).effects[EVERYONE]["1 against 0"]
    given = trialcore.analyze(design, data.assign(period=data.id // 300)).effects[EVERYONE]["1 against 0"]
    assert found.estimate == pytest.approx(given.estimate)
