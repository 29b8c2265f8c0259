import json

import numpy as np
import pytest
from helpers import cli

import trialcore
from trialcore import InputError, load_design, simulate
from trialcore.designs.describing import description_of
from trialcore.designs.loading import PRESETS
from trialcore.simulation.chunks import Order, run_orders
from trialcore.simulation.run import run_trials


def files(cache):
    return {file: file.stat().st_mtime_ns for file in cache.rglob("*") if file.is_file()}


@pytest.mark.parametrize("preset", PRESETS)
def test_one_worker_and_two_give_identical_trials(preset):
    design = load_design(preset)
    one, two, fewer = (
        run_trials(design, design._scenarios()[1:2], trials, workers=workers, cache=False)[0].trials
        for trials, workers in ((2300, 1), (2300, 2), (70, 2))
    )
    assert one.tobytes() == two.tobytes()
    assert one[:70].tobytes() == fewer.tobytes()


@pytest.mark.parametrize("preset", PRESETS)
def test_one_trial_a_call_gives_identical_trials(preset, monkeypatch):
    design = load_design(preset)
    job = description_of(design).job(design._scenarios()[1])
    at_once = np.zeros(200, job.record)
    job.kernel(*job.inputs, np.uint64(7), 0, at_once)
    monkeypatch.setattr("trialcore.simulation.pace._CALL_SECONDS", 0)
    assert run_orders([Order(job, 7, 200)], cache=False)[0].tobytes() == at_once.tobytes()


def test_the_cache_is_reused_for_a_rewording_and_for_nothing_else(empty_cache):
    first = simulate("victas", [{}], trials=400)
    held = files(empty_cache)
    assert simulate("victas", [{}], trials=400, overrides=["trial.title=Other", "arms.control=X"]) == first
    assert files(empty_cache) == held
    for change in ("simulation.seed=2", "thresholds.futility=0.3", "assumptions.survivors.sd=6"):
        assert simulate("victas", [{}], trials=400, overrides=[change]) != first


def test_other_code_does_not_share_the_cache(empty_cache, monkeypatch):
    simulate("victas", [{}], trials=10)
    monkeypatch.setattr("trialcore.simulation.cache.code_version", lambda: "other")
    simulate("victas", [{}], trials=10)
    assert len(files(empty_cache)) == 2


def test_a_run_extends_and_a_damaged_entry_is_recomputed(empty_cache):
    simulate("victas", [{}], trials=1200)
    first, second, _ = sorted(files(empty_cache), key=lambda file: int(file.stem))
    first.write_bytes(first.read_bytes()[:100])
    flipped = bytearray(second.read_bytes())
    flipped[len(flipped) // 2] ^= 0xFF
    second.write_bytes(flipped)
    assert simulate("victas", [{}], trials=1900) == simulate("victas", [{}], trials=1900, cache=False)


def test_an_unwritable_cache_only_warns(empty_cache):
    empty_cache.write_text("a file where the folder should be")
    with pytest.warns(UserWarning, match="not being cached"):
        assert simulate("victas", [{}], trials=10)[0].trials == 10


@pytest.mark.parametrize("options", [{"trials": 0}, {"trials": 10**9}, {"seed": -1}, {"workers": 0}, {"trials": 2.5}])
def test_impossible_arguments_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate("victas", **options)


def test_json_is_all_that_is_printed():
    done = cli(
        "simulate", "victas", "--scenario", "{mortality_effect: 0.05}", "--scenario", "{}", "--trials", 300, "--json"
    )
    effect, null = json.loads(done.stdout)
    assert (effect["scenario"]["mortality_effect"], null["scenario"]["control_mortality"]) == (0.05, 0.25)
    p = effect["metrics"]["success"]["estimate"]
    assert effect["metrics"]["success"]["se"] == pytest.approx(np.sqrt(p * (1 - p) / effect["trials"]))
    assert {"mean_n", "success_both", "success_primary_only", "success_mortality_only"} < set(null["metrics"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulate", "victus"], "did you mean 'victas'"),
        (["simulate", "victas", "--scenario", "{mortality_efect: 1}"], "did you mean 'mortality_effect'"),
        (["simulate", "victas", "--scenario", "{mortality_effect: 0.3}"], "mortality_effect: a reduction"),
        (["simulate", "victas", "--scenario", "0.3"], "must be a mapping"),
        (["new", "nothing"], "no such design file or preset"),
    ],
)
def test_a_mistake_exits_2_without_a_traceback(arguments, message):
    done = cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_every_public_name_imports():
    assert all(callable(getattr(trialcore, name)) for name in trialcore.__all__)
