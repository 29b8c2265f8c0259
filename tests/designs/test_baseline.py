"""The keys for baseline variables and the primary analysis, and the defaults that follow from other keys."""

import numpy as np
import pytest
from adjusted_designs import BASELINE, adjusted
from scipy.special import expit

import trialcore
from trialcore import InputError, load_design
from trialcore.designs.base import fields_in_force
from trialcore.endpoints.case_mix import CaseMix, Category


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"analysis__adjust": ["severty"]}, "did you mean 'severity'"),
        ({"analysis__stratify": ["age"], "analysis__adjust": []}, "'age' is a number"),
        ({"analysis__stratify": ["severity"]}, "in both adjust and stratify"),
        ({"baseline__age": {"mean": 62}}, "needs its standard deviation"),
        ({"baseline__age": {"mean": 62, "sd": 15, "effect": 1.03}}, "for each of its units"),
        ({"baseline__site": {"count": 8, "effect": 1}}, "effect: is not for groups"),
        ({"baseline__severity": {"shares": {"A": 0.5, "B": 0.3}}}, "must sum to 1"),
        ({"baseline__period": {"count": 3}}, "choose another name"),
        ({"randomization": {"by": ["site"], "strata": ["A", "B"]}}, "this or strata"),
        ({"assumptions__crossover": [0.1, 0.1, 0.1]}, "each of the 2 arms"),
        ({"rule": "posterior", "posterior__prior": {"beta": [2, 2]}}, "give log_odds_sd in its place"),
    ],
)
def test_what_cannot_be_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        adjusted("binary", **changes)


@pytest.mark.parametrize(
    ("name", "changes", "adjust", "stratify"),
    [
        ("two-arm-adaptive", {"analysis.adjust": ["period"]}, ["period"], []),
        ("ordinal", {"baseline": BASELINE, "randomization.by": ["site"]}, [], ["site"]),
        ("ordinal", {"baseline": BASELINE, "randomization.by": ["site"], "analysis.stratify": []}, [], []),
        (
            "ordinal",
            {"baseline": BASELINE, "randomization.by": ["site", "severity"], "analysis.adjust": ["site"]},
            ["site"],
            ["severity"],
        ),
    ],
)
def test_the_default_analysis_follows_the_design_and_survives_a_copy(name, changes, adjust, stratify, tmp_path):
    design = load_design(name, changes)
    trialcore.new(design, output=tmp_path / "copy.yml")
    for each in (design, load_design(design), load_design(tmp_path / "copy.yml")):
        assert fields_in_force(each)["analysis"] == {"adjust": adjust, "stratify": stratify}


def test_a_typical_patients_shares_average_to_the_whole_arms():
    rng, shares = np.random.default_rng(1), np.array([0.1, 0.0, 0.6, 0.3])
    mix = CaseMix((Category((0.25, 0.75), (-1.5, 0.5)),), 0.8)
    shifts = rng.choice([-1.5, 0.5], 400_000, p=[0.25, 0.75]) + rng.normal(0, 0.8**0.5, 400_000)
    typical = np.cumsum(mix.typical(shares))[:-1]
    for log_odds in (0.0, 0.7):
        below = expit(np.log(typical / (1 - typical)) - log_odds - shifts[:, None]).mean(axis=0)
        assert np.cumsum(mix.with_odds_ratio(shares, log_odds))[:-1] == pytest.approx(below, abs=0.002)
