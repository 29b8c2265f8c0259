"""Interruptions, damage and sharing, with real processes."""

import json
import os
import subprocess
import sys
import time

from helpers import cache_without_results

import trialcore
from trialcore import simulate

TRIALS = 150_000


def test_a_killed_run_resumes_and_two_runs_share_a_cache(tmp_path):
    alone = simulate("chill", [{}], trials=TRIALS, cache=False)
    cache = cache_without_results(tmp_path / "cache")
    command = [sys.executable, "-m", "trialcore", "simulate", "chill", "--scenario={}", f"--trials={TRIALS}", "--json"]

    def start():
        return subprocess.Popen(
            [*command, "--workers", "1"], env=os.environ | {"TRIALCORE_CACHE": str(cache)}, stdout=subprocess.PIPE
        )

    with start() as first:
        while first.poll() is None and not list((cache / "results").rglob("*.npz")):
            time.sleep(0.01)
        first.kill()
    kept = {file: file.stat().st_mtime_ns for file in (cache / "results").rglob("*.npz")}
    for run in [start(), start()]:
        assert json.loads(run.communicate()[0]) == [alone[0].to_dict()]
    assert 0 < len(kept) < len(list((cache / "results").rglob("*.npz")))
    assert {file: file.stat().st_mtime_ns for file in kept} == kept


def test_the_cache_is_shown_and_cleared_sparing_other_files(empty_cache):
    simulate("avf", [{}], trials=10)
    (empty_cache / "results" / "mine.txt").write_text("mine")
    assert trialcore.cache()["results"]["files"] == 1
    assert trialcore.cache(clear=True)["results"] == {"files": 0, "bytes": 0}
    assert (empty_cache / "results" / "mine.txt").exists()


def test_compiled_code_is_reused_and_a_damaged_entry_is_compiled_again(tmp_path):
    program = "from trialcore.stats.ranks import normal_cdf as f; print(round(f(1.96), 4), len(f.stats.cache_hits))"

    def run(cache):
        env = os.environ | {"TRIALCORE_CACHE": str(cache)}
        return subprocess.check_output([sys.executable, "-c", program], env=env, text=True).split()

    assert [run(tmp_path), run(tmp_path)] == [["0.975", "0"], ["0.975", "1"]]
    (entry,) = tmp_path.glob("compiled/*/*")
    whole = entry.read_bytes()
    for damaged in (b"", whole[:2000] + bytes(8 * [255]) + whole[2008:]):
        entry.write_bytes(damaged)
        assert run(tmp_path) == ["0.975", "0"]
    assert run(tmp_path) == ["0.975", "1"]
    assert run(entry / "no folder can be made here") == ["0.975", "0"]
