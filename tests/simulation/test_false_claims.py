"""Type I error under a partial effect, which side a calibration holds, and the command that a warning names."""

import json
import re
import shlex
import warnings

import pytest
from helpers import ROOT, Read, cli

from trialcore import Amendment, InputError, calibrate, load_design, simulate
from trialcore.designs.loading import load_scenario
from trialcore.designs.writing import save_design
from trialcore.reporting.robustness import Robustness
from trialcore.simulation.false_claims import false_claims

VICTAS = load_design("victas", {"simulation.null_trials": 40_000})
SURVIVORS = {"survivor_effect": 1.4}


def follow(warning, design, folder):
    """Run the command that a warning names, and return the design that it writes."""
    save_design(design, folder / "trial.yml")
    words = shlex.split(re.search("`trialcore (.*?)`", warning)[1].replace("DESIGN", "trial.yml"))
    done = cli(*words, cwd=folder)
    assert done.returncode == 0, done.stderr
    return load_design(folder / words[-1])


@pytest.mark.parametrize(
    ("preset", "scenario", "claims"),
    [
        ("victas", {}, ["success"]),
        ("victas", SURVIVORS, ["success_mortality"]),
        ("victas", {"mortality_effect": 0.02, "survivor_effect": -2}, ["success_primary"]),
        ("victas", {"mortality_effect": 0.05}, []),
        ("prospect", {"effects": [0, 2, 0, 2]}, ["wins.Supine", "wins.CMV", "wins.HFOV"]),
        ("prospect", {"effects": [0, 2, 2, 0]}, []),
        ("chill", {"death_delay": 3}, []),
        ("chill-2020", {"death_delay": 3}, ["success"]),
    ],
)
def test_which_claims_are_false(preset, scenario, claims):
    design = load_design(preset)
    assert list(false_claims(design, load_scenario(design, scenario))) == claims


def test_a_false_mortality_claim_is_flagged_and_the_command_cures_it(tmp_path):
    with pytest.warns(UserWarning, match="success_mortality is a false claim.*--vary alpha.mortality"):
        (found,) = simulate(VICTAS, [SURVIVORS], trials=20_000)
    assert 0.03 < found.metrics["success_mortality"].estimate < 0.045
    page = Read(Robustness(VICTAS).partial_effects())
    (warning,) = page.warnings
    cured = follow(warning, VICTAS, tmp_path)
    assert cured.alpha.mortality < 0.02
    page = Read(Robustness(cured).partial_effects())
    assert not page.warnings


def test_calibration_varies_the_level_of_the_claim_concerned():
    assert calibrate(VICTAS, scenarios=[SURVIVORS], trials=5000).field == "alpha.mortality"
    assert all(each["survivor_effect"] for each in calibrate(VICTAS, vary="alpha.mortality", trials=5000).scenarios)
    with pytest.warns(UserWarning, match="success_mortality is a false claim"):
        assert calibrate(VICTAS, trials=10_000).field == "alpha.primary"
    with pytest.warns(UserWarning, match="run this with the calibrated design"):  # a mild scenario loosens the level
        assert calibrate(VICTAS, scenarios=[{"survivor_effect": 0.2}], trials=10_000).value > VICTAS.alpha.mortality
    with pytest.raises(InputError, match="needs no effect"):
        calibrate(VICTAS, scenarios=[{"mortality_effect": 0.05}])


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("victas", {"alpha.primary": 0.2}),
        ("chill", {"boundaries.alpha": 0.1}),
        ("avf", {"alpha": 0.1}),
    ],
)
def test_the_command_in_an_amendments_warning_cures_it(preset, changes, tmp_path):
    old = load_design(preset, {"simulation.null_trials": 10_000})
    page = Read(Amendment(new := load_design(old, changes), old).error_rate())
    cured = follow(page.warnings[0], new, tmp_path)
    for since in (old, cured):  # and by its own target, which must not have fallen with the level
        assert "The error rate holds" in Read(Amendment(cured, since).error_rate()).said[1]


def test_a_calibration_says_which_side_it_holds(tmp_path):
    done = cli("calibrate", "avf", "--type-one", 0.05, "--sides", 1, "--trials", 5000, "-o", tmp_path / "new.yml")
    assert "one-sided type I error, target 0.05 (half of a two-sided 0.1)" in done.stdout
    assert "(two-sided)" in done.stdout.splitlines()[0]
    assert "# one-sided type I error, target 0.05" in (tmp_path / "new.yml").read_text()
    with warnings.catch_warnings(action="error"):
        assert json.dumps(calibrate("avf", type_one=0.025, trials=5000).to_dict()).count('"sides": 1') == 1


def test_a_two_sided_design_is_calibrated_only_once_the_sides_are_given(tmp_path):
    file = ROOT / "tests/cases/decisions/calibrate-sidedness/trial.yml"
    done = cli("calibrate", file, "--type-one", 0.05, "-o", tmp_path / "new.yml")
    assert (done.returncode, "--sides 2" in done.stderr, (tmp_path / "new.yml").exists()) == (2, True, False)
    both, one = (calibrate(file, type_one=0.05, sides=sides, trials=20_000, progress=False) for sides in (2, 1))
    assert (both.target, one.target) == (0.025, 0.05)
    assert (both.value, one.value) == pytest.approx((0.05, 0.1), rel=0.2)


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [
        ("chill", {"type_one": 0.05}, "could mean either"),
        ("avf", {"type_one": 0.01}, "could mean either"),
        ("avf", {"type_one": 0.05, "overrides": {"alpha": 0.1}}, "could mean either"),
        ("avf", {"type_one": 0.05, "sides": 3}, "from 1 to 2"),
        ("avf", {"power": 0.8, "sides": 2}, "only with --type-one"),
        ("three-arms", {"type_one": 0.05, "sides": 2}, "with no control"),
    ],
)
def test_sides_that_are_unclear_or_mean_nothing_are_refused(name, given, words):
    with pytest.raises(InputError, match=words):
        calibrate(name, **given)
