"""Results as tables, DataFrames and plots; and `sweep`."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
from helpers import DESIGNS, ROOT, cli
from matplotlib.figure import Figure

import trialcore
from trialcore import InputError, simulate, sweep
from trialcore.reporting.real.examples import or_example

OWN = sorted(DESIGNS.glob("other_*.yml"))
SEQUENTIAL = DESIGNS / "other_sequential.yml"


def drawn(result, *arguments):
    """The x and y of a plot's first line."""
    axes = result.plot(*arguments, ax=Figure().subplots())
    axes.figure.draw_without_rendering()
    return [list(values) for values in axes.lines[0].get_data()]


@pytest.mark.parametrize("file", OWN, ids=lambda file: file.stem)
def test_a_simulation_shows_tabulates_and_plots_its_metrics(file):
    results = simulate(file, trials=200)
    frame, last = results.to_frame(), results[-1]
    assert isinstance(results, list)
    assert list(frame.success) == [each.metrics["success"].estimate for each in results] == drawn(results)[0]
    assert list(frame.mean_n_se) == [each.metrics["mean_n"].se for each in results]
    assert len(last.per_trial) == 200
    assert list(last.per_trial.mean()) == pytest.approx(list(last.to_frame().estimate))
    assert last.per_trial.n.sem(ddof=0) == pytest.approx(last.metrics["mean_n"].se)
    assert drawn(last)[0][0] == frame.success.iloc[-1]
    assert all(f"{frame.success.iloc[-1]:.3f} (" in each._repr_html_() for each in (results, last))
    assert set(json.loads(json.dumps(dataclasses.asdict(last)))) == {"scenario", "trials", "metrics"}
    assert pickle.loads(pickle.dumps(last)).per_trial.equals(last.per_trial)


def test_a_design_shows_as_a_summary_with_its_text_as_text():
    shown = trialcore.load_design(DESIGNS / "other_goldilocks.yml")._repr_html_()
    assert "up to 600, with looks at 240 and 420" in shown
    assert "primary 0.019" in shown
    assert "&lt;script&gt;" in shown
    assert "<script>" not in shown


@pytest.mark.parametrize("preset", ["victas", "chill"])
def test_analyses_show_tabulate_and_plot(preset):
    files = or_example(trialcore.load_design(preset), data=None, episodes=None, cutoff=None)
    look = trialcore.interim(preset, **files, looks_held=[200, 300, 400] if preset == "victas" else [], draws=1000)
    frame = look.to_frame()
    if look.probabilities:
        assert drawn(look)[0] == list(frame.estimate[frame.se.notna()]) == [p for p, _ in look.probabilities.values()]
    else:
        assert drawn(look) == [[look.known], [frame.estimate["z"]]]
    assert f"{look.enrolled:,} enrolled" in look._repr_html_()
    final = trialcore.analyze(preset, files["data"], episodes=files["episodes"], looks_held=[], overrides={"plan": {}})
    ((population, tests),) = final.tests.items()
    assert list(final.to_frame().p_value) == [test.p_value for test in tests]
    (compared,) = final.comparisons[population].values()
    assert drawn(final)[0] == drawn(compared)[0] == [compared.to_frame().estimate["probabilistic_index"]]
    assert all(f"{compared.ci[0]:.3f} to" in each._repr_html_() for each in (final, compared))


def test_a_calibration_shows_tabulates_and_plots():
    found = trialcore.calibrate(SEQUENTIAL, power=0.8, trials=500)
    assert drawn(found) == [list(found.tried), list(found.to_frame().estimate)]
    assert f">{found.value:g}<" in found._repr_html_()


@pytest.mark.parametrize("file", OWN, ids=lambda file: file.stem)
def test_a_sweep_is_simulate_at_each_value(file):
    found = sweep(file, {"max_n": np.array([600, 900]), "simulation.seed": range(2)}, [{}], trials=200)
    expected = [simulate(file, [{}], overrides={"max_n": n}, seed=s, trials=200)[0] for n in (600, 900) for s in (0, 1)]
    assert found.results == expected
    assert found.to_frame()[["max_n", "simulation.seed"]].to_numpy().tolist() == [
        [600, 0],
        [600, 1],
        [900, 0],
        [900, 1],
    ]
    assert drawn(found, "mean_n") == [[600, 900], [each.metrics["mean_n"].estimate for each in expected[::2]]]


def test_a_sweep_meets_the_same_patients():
    """With one analysis, a trial that succeeds at a level succeeds at any higher one."""
    found = sweep(DESIGNS / "other_fixed.yml", {"alpha": [0.01, 0.05]}, {"mortality_effect": 0.07}, trials=2000)
    strict, lax = (each.per_trial.success for each in found.results)
    assert 0 < strict.sum() == (strict & lax).sum() < lax.sum()


def test_looks_move_with_the_size_when_asked_or_when_they_must():
    def stops(sizes, **options):
        found = sweep(SEQUENTIAL, {"max_n": sizes}, [{}], trials=50, **options)
        return [int(name[8:]) for name in found.results[-1].metrics if name.startswith("stop_at.")], found.notes[0]

    assert stops([400, 1000])[0] == [200, 350, 1000]
    assert stops([400, 1000], move_looks=True) == stops([250, 1000])
    assert stops([250, 1000]) == ([400, 700, 1000], "The looks keep their share of max_n.")


def test_the_sweep_command():
    done = cli(
        "sweep", SEQUENTIAL, "--vary", "looks=[150, 300],[250]", "--vary=boundaries.alpha=0.01", "--trials=50", "--json"
    )
    rows = json.loads(done.stdout)["results"]
    assert [row["fields"] for row in rows[::2]] == [{"looks": n, "boundaries.alpha": 0.01} for n in ([150, 300], [250])]
    assert cli("sweep", ROOT / "tests", "--vary", "max_n=1").returncode == 2


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"maxn": [600]}, "did you mean 'max_n'"),
        ({"max_n": 600}, "a list of values"),
        ({"max_n": []}, "a list of values"),
        ({}, "name a field"),
        (["max_n=600,600"], "repeated"),
        (["max_n=many"], "whole number"),
        (["boundaries.alpha=0.05,5"], "with boundaries.alpha=5"),
        ({"max_n": range(400, 900)}, "at most 400"),
    ],
)
def test_a_sweep_names_its_mistake(vary, words):
    with pytest.raises(InputError, match=words):
        sweep(SEQUENTIAL, vary, trials=10)


@pytest.mark.parametrize(
    ("family", "field"),
    [("sequential", "scenarios.effect.survivor_effect"), ("goldilocks", "scenarios.featured.0.survivor_effect")],
)
def test_other_effects_meet_the_same_patients(family, field):
    found = sweep(DESIGNS / f"other_{family}.yml", {field: [1.0, 1.01]}, trials=500)
    first, second = (each.per_trial.success for each in found.results[1::2])
    assert 0.1 < first.mean() < 0.9  # so that unrelated trials would differ in at least 18%
    assert (first != second).mean() < 0.05
    assert "changed no result" in sweep(DESIGNS / f"other_{family}.yml", {field: [1, 2]}, [{}], trials=20).notes[-1]
