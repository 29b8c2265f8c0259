import csv
import inspect
import json

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, cli, follow_manual, prose
from scipy.stats import chisquare
from simulated_patients import export

from trialcore import InputError, analyze, derive, fit, interim, load_design, randomize
from trialcore.designs.describing import stress_of
from trialcore.designs.loading import load_scenario
from trialcore.engine.log import Verdict
from trialcore.engine.rules.prospect.decisions import Decision as FactorialDecision
from trialcore.reporting.gauges import readings
from trialcore.reporting.real.standing import standing

EXAMPLES = ROOT / "book" / "examples"
TRIALS, DRAWS = 200, 1000


def trials(preset):
    """Half under the leading scenario and half under none, so that every decision comes up."""
    design = load_design(preset, {"data.times": "days", "plan": {}})
    for number in range(TRIALS):
        yield (
            design,
            *export(design, load_scenario(design, stress_of(design).lead if number % 2 else {}), number, DRAWS),
        )


def same_within_noise(found, theirs, their_se):
    """Four standard errors of the difference, and never less than a few draws."""
    return abs(found.estimate - theirs) <= max(4 * np.hypot(found.se, their_se), 10 / DRAWS)


@pytest.mark.slow
def test_goldilocks_interims_repeat_the_exact_simulation():
    seen, differing = set(), 0
    for design, patients, cutoffs, trial in trials("victas"):
        held = []
        for cutoff, look in zip(cutoffs, trial.looks, strict=True):
            found = interim(design, patients, cutoff=cutoff, looks_held=held, draws=DRAWS)
            held.append(found.look)
            assert (found.look, found.enrolled, found.pending) == (look.data.n, look.data.n, look.data.pending.sum())
            assert found.probabilities["mortality_now"].estimate == look.chance.mortality_now
            seen.add(found.decision)
            if found.decision != look.decision.name.lower():
                differing += 1
                assert all(map(same_within_noise, found.probabilities.values(), look.chance, look.se))
        stated = {"previous": _stopped(found, trial.stop), "overruled": None if trial.stop.name == "MAXIMUM" else False}
        results = analyze(design, patients, **stated).tests["Intention to treat"]
        tests = {test.name: test.result == "significant" for test in results}
        assert tests == {"VVFD": trial.primary, "Mortality": trial.mortality}
    assert seen >= {"continue", "bypass", "futility", "expect_both"}
    assert differing < 20


def _stopped(found, stop):
    """The last record, made to say what the simulation decided, in case that look was a close call."""
    said = "continue" if stop.name == "MAXIMUM" else stop.name.lower()
    last = found.record["looks"][-1] | {"decision": said, "stop": said != "continue", "probabilities": None}
    return found.record | {"looks": [last]}


@pytest.mark.slow
def test_factorial_interims_repeat_the_exact_simulation():
    seen, differing, names = set(), 0, ["Supine", "Prone", "CMV", "HFOV"]
    for design, patients, cutoffs, trial in trials("prospect"):
        record = None
        for cutoff, (data, look) in zip(cutoffs, trial.looks, strict=True):
            found = interim(design, patients, cutoff=cutoff, previous=record, draws=DRAWS)
            assert (found.known, found.pending) == (len(data.arm), data.pending.sum())
            record, dropped = found.record, [name for name, gone in zip(names, look.dropped, strict=True) if gone]
            seen.add(found.decision)
            same_drops = record["looks"][-1]["dropped"] == dropped
            if found.decision != FactorialDecision(look.decision).name.lower() or not same_drops:
                differing += 1
                for key, value in found.probabilities.items():
                    kind, level = key.split(".")
                    theirs, se = (look.now, look.now_se) if kind == "now" else (look.at_max, look.at_max_se)
                    assert (kind == "max" and not same_drops) or same_within_noise(
                        value, theirs[names.index(level)], se[names.index(level)]
                    )
                record["looks"][-1] |= {
                    "dropped": dropped,
                    "probabilities": None,
                    "decision": "continue",
                    "stop": False,
                }
        won = [
            test.result == "significant"
            for test in analyze(design, patients, looks_held=[]).tests["Intention to treat"]
        ]
        assert won == list(trial.ending["wins"])
    assert seen >= {"continue", "futility", "efficacy"}
    assert differing < 60


@pytest.mark.slow
def test_sequential_interims_repeat_the_exact_simulation():
    seen = set()
    for design, patients, cutoffs, trial in trials("chill"):
        record = None
        for cutoff, look in zip(cutoffs[:3], trial.looks, strict=False):
            found = interim(design, patients, cutoff=cutoff, previous=record)
            assert (found.statistics["z"], found.statistics["upper_boundary"]) == pytest.approx(
                (look["z"], look["upper"])
            )
            record, gauges = found.record, standing(design, found)
            assert ("YES" in set(readings(gauges.read, found.look).Crossed)) == found.stop
        stop = Verdict(trial.record["verdict"][0]).name.lower()
        assert found.decision == (stop if len(cutoffs) < 4 else "continue")
        assert analyze(design, patients, previous=record, overruled=False if found.stop else None).success == (
            stop == "benefit"
        )
        seen.add(stop)
    assert seen >= {"benefit", "futility", "no_difference"}


def test_a_factorial_looks_stated_errors_against_its_spread_over_seeds():
    data = pd.read_csv(EXAMPLES / "prospect/patients.csv", skiprows=1)
    looks = [
        interim(
            "prospect",
            data,
            cutoff="2041-02-17",
            draws=DRAWS,
            overrides={"simulation.seed": seed, "thresholds.success": 1},
        )
        for seed in range(25)
    ]
    for name, values in (
        ("median_error", [[x for key, x in look.statistics.items() if key.startswith("median.")] for look in looks]),
        ("allocation_error", [list(look.allocation["all"].values()) for look in looks]),
    ):
        assert 0.5 < np.mean([look.statistics[name] for look in looks]) / np.std(values, axis=0, ddof=1).max() < 2


def test_a_look_that_drops_a_level_says_so_first():
    found = interim("prospect", EXAMPLES / "prospect/patients.csv", cutoff="2041-02-17", draws=4000)
    assert "Decision: Drop Supine, and continue." in str(found)


def test_alpha_spent_stays_spent_through_an_amendment():
    data, design = EXAMPLES / "chill/patients.csv", load_design("chill", {"boundaries.spending": "pocock"})
    first = interim(design, data, cutoff="2040-11-01")
    second = interim("chill", data, cutoff="2041-08-01", previous=first.record, amended=True)
    assert (first.look, second.look) == (81, 162)
    assert second.statistics["alpha_spent"] == first.statistics["alpha_spent"]
    assert second.statistics["upper_boundary"] is None
    assert "boundaries.spending was pocock" in second.notes[0]


def test_looks_that_are_close_off_schedule_or_out_of_order_say_so():
    data = pd.read_csv(EXAMPLES / "victas/patients.csv", skiprows=1)
    data["arm"] = np.random.default_rng(0).permutation(data.arm)  # so that no probability is a certainty
    found = interim("victas", data, cutoff="2040-09-01", look=500, looks_held=[200, 300, 400], draws=DRAWS)
    assert "off schedule" in found.notes[0]
    edge = {"thresholds.futility": found.probabilities["primary_max"].estimate, "thresholds.success": 1}
    assert "within Monte Carlo noise" in " ".join(
        interim("victas", data, cutoff="2040-09-01", looks_held=[200, 300, 400], draws=DRAWS, overrides=edge).notes
    )
    with pytest.raises(InputError, match="the last look already had"):
        interim("victas", data, cutoff="2040-09-01", previous=found.record, overruled=found.stop or None)
    with pytest.raises(InputError, match="not one of CHILL"):
        interim("chill", EXAMPLES / "chill/patients.csv", previous=found.record)
    with pytest.raises(InputError, match="--previous"):
        interim("prospect", EXAMPLES / "prospect/patients.csv")


def test_a_stale_record_needs_the_later_looks_and_an_early_end_does_not_reorder_the_gate():
    data, plain = EXAMPLES / "chill/patients.csv", {"overrides": {"plan": {}}}
    first = interim("chill", data, cutoff="2040-11-01", **plain).record
    with pytest.raises(InputError, match="no record of the looks at 162 and 243"):
        analyze("chill", data, previous=first, **plain)
    found = analyze("chill", data, previous=first, looks_held=[162, 243], **plain)
    assert found.tests["Intention to treat"][0].level == pytest.approx(0.022, abs=1e-4)
    early = pd.read_csv(EXAMPLES / "victas/patients.csv", skiprows=1).drop(columns=["randomized"])
    early = early.assign(died=early.pop("death").notna())
    assert analyze("victas", early[:400], looks_held=[200]).tests["Intention to treat"][0].name == "VVFD"


def test_a_format_1_record_opens_whole():
    """The file stands for users' own, and so is never edited to suit a change."""
    file = ROOT / "tests/reference/record-1.json"
    found = interim("chill", EXAMPLES / "chill/patients.csv", cutoff="2041-08-01", previous=file)
    assert found.record["looks"][0] == json.loads(file.read_text())["looks"][0]


@pytest.mark.parametrize("preset", ["victas", "prospect"])
def test_the_example_episodes_give_the_example_scores(preset):
    data = EXAMPLES / preset / "patients.csv"
    derived = derive(preset, data, episodes=EXAMPLES / preset / "episodes.csv")
    assert list(derived.free_days) == pytest.approx(list(derive(preset, data).free_days), abs=1.1 / 1440)


def test_the_reports_keep_labels_as_text_and_hold_no_patient(tmp_path, empty_cache):
    data = tmp_path / "patients.csv"
    data.write_text(
        (EXAMPLES / "chill/patients.csv").read_text().replace("Hypothermia", "=1+1").replace("Usual temperature", "<b>")
    )
    changes = ["--set", "arms={control: <b>, treatment: '=1+1'}", "--set", "plan={}", "--cutoff", "2040-11-01"]
    cli("interim", "chill", data, "-o", tmp_path / "out", "--format", "html,pdf,docx", "--json", *changes)
    result, out = json.loads((tmp_path / "out/closed/result.json").read_text()), tmp_path / "out"
    assert json.loads((out / "closed/record.json").read_text()) == result["record"]
    opened, closed = (prose(next(out.glob(f"{side}/html/reports/*/*.html"))) for side in ("open", "closed"))
    assert "<b> =1+1" in closed
    assert f"{result['statistics']['z']:.3f}".replace("-", "−") in closed
    assert not any(word in opened for word in ("<b>", "=1+1", "Decision", "boundary"))
    cells = [
        cell
        for file in out.rglob("*.csv")
        for row in csv.reader(file.read_text("utf-8-sig").splitlines())
        for cell in row
    ]
    assert "'=1+1" in cells
    assert "=1+1" not in cells
    for file in (file for file in out.rglob("*") if file.is_file()):
        assert b"SIM-0" not in file.read_bytes()
        assert str(tmp_path).encode() not in file.read_bytes()
    assert {file.name for file in out.glob("*/report.*")} == {"report.pdf", "report.docx"}
    assert ",'=1+1," in cli("derive", "chill", data, *changes).stdout


def test_allocation_lists_are_seeded_and_balanced_in_blocks():
    lists = randomize("prospect", seed=7, patients=100)
    assert lists.equals(randomize("prospect", seed=7, patients=100))
    assert not randomize("prospect", patients=100).equals(randomize("prospect", patients=100))
    blocks = pd.crosstab([lists.stratum, lists.block], lists.arm)
    assert set(map(tuple, blocks.to_numpy())) == {(1, 1, 1, 1), (2, 2, 2, 2)}
    assert lists.groupby("stratum").arm.agg(tuple).nunique() == 8


def test_every_order_of_a_block_is_equally_likely():
    orders = (
        randomize("victas", seed=1, patients=24_000, block_sizes=[4]).groupby("block").arm.agg(tuple).value_counts()
    )
    assert len(orders) == 6
    assert chisquare(orders).pvalue > 0.001


def test_adaptive_lists_follow_the_records_probabilities_by_stratum():
    design = load_design("prospect", {"allocation.balance_strata": True})
    found = interim(design, EXAMPLES / "prospect/patients.csv", cutoff="2041-03-15", draws=DRAWS)
    lists = randomize(design, seed=1, patients=4000, previous=found.record)
    shares = pd.crosstab(lists.stratum, lists.arm, normalize="index")
    for stratum, row in shares.iterrows():
        assert row.reindex(design._arms(), fill_value=0).to_dict() == pytest.approx(found.allocation[stratum], abs=0.03)


@pytest.mark.parametrize("preset", ["victas", "prospect", "chill", "avf"])
def test_a_fitted_design_simulates_the_pilots_distribution(preset, tmp_path):
    rng = np.random.default_rng(0)
    pilot = pd.DataFrame(
        {"id": range(300), "died": rng.random(300) < 0.3, "free_days": rng.integers(-8, 25, 300).clip(0)}
    )
    pilot.loc[pilot.died, "free_days"] = 0
    fit(preset, pilot, tmp_path / "fitted.yml")
    design = load_design(tmp_path / "fitted.yml")
    control = inspect.getmodule(design).cell_probabilities(design, load_scenario(design, {}))[0]
    alive = control[-design.endpoint.horizon - 1 :]
    assert alive == pytest.approx(np.bincount(pilot.free_days[~pilot.died], minlength=len(alive)) / 300, abs=1e-5)


@pytest.mark.slow
def test_the_manuals_commands_run(tmp_path):
    (tmp_path / "book").symlink_to(ROOT / "book")
    assert len(follow_manual("real-patients.md", tmp_path)) >= 8
    assert "Significant by intention to treat" in prose(next(tmp_path.glob("final-prospect/html/reports/*/*.html")))
