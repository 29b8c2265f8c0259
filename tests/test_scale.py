"""Clusters, interruptions and shared caches, with real processes on this machine."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest
from distributed import Client, LocalCluster
from helpers import cli

import trialcore
from trialcore import InputError, calibrate, simulate
from trialcore.locations import cache_folder

TRIALS = 150_000


@pytest.fixture(scope="module")
def alone():
    return simulate("chill", [{}], trials=TRIALS, cache=False)


@pytest.fixture(scope="module")
def client(alone):
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_cluster_gives_identical_results_when_a_worker_is_killed(client, alone, empty_cache):
    victim, killed = next(iter(client.run(os.getpid).values())), []

    def kill_midway():
        for _ in range(6000):
            if done := len(list(empty_cache.rglob("*.npz"))):
                os.kill(victim, signal.SIGKILL)
                return killed.append(done)
            time.sleep(0.01)

    threading.Thread(target=kill_midway, daemon=True).start()
    assert simulate("chill", [{}], trials=TRIALS, scheduler=client.scheduler.address) == alone
    assert 0 < killed[0] < len(list(empty_cache.rglob("*.npz")))
    client.wait_for_workers(2, timeout=60)


def test_calibration_runs_on_the_cluster(client, empty_cache):
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    found = calibrate("avf", power=0.8, trials=1000, scheduler=client.scheduler.address)
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before
    trialcore.cache(clear=True)
    assert calibrate("avf", power=0.8, trials=1000) == found


def test_a_worker_with_another_version_is_refused(client):
    def pretend(version):
        sys.modules.get("trialcore", __import__("trialcore")).__version__ = version

    client.run(pretend, "0.0.1", workers=list(client.run(os.getpid))[:1])
    with pytest.raises(InputError, match=r"worker .* has trialcore 0\.0\.1"):
        simulate("chill", [{}], trials=10, scheduler=client.scheduler.address)
    client.run(pretend, trialcore.__version__)


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as ours:  # bound and not listening, so nothing else can answer on this port
        ours.bind(("127.0.0.1", 0))
        done = cli("simulate", "chill", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}", timeout=120)
    assert done.returncode == 2
    assert "cannot reach tcp://127.0.0.1" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_killed_run_resumes_and_two_runs_share_a_cache(tmp_path, alone):
    (tmp_path / "compiled").symlink_to(cache_folder() / "compiled")
    command = [
        sys.executable,
        "-m",
        "trialcore",
        "simulate",
        "chill",
        "--scenario",
        "{}",
        "--trials",
        str(TRIALS),
        "--json",
    ]

    def start():
        return subprocess.Popen(
            [*command, "--workers", "1"], env=os.environ | {"TRIALCORE_CACHE": str(tmp_path)}, stdout=subprocess.PIPE
        )

    with start() as first:
        while first.poll() is None and not list((tmp_path / "results").rglob("*.npz")):
            time.sleep(0.01)
        first.kill()
    kept = {file: file.stat().st_mtime_ns for file in (tmp_path / "results").rglob("*.npz")}
    for run in [start(), start()]:
        assert json.loads(run.communicate()[0]) == [alone[0].to_dict()]
    assert 0 < len(kept) < len(list((tmp_path / "results").rglob("*.npz")))
    assert {file: file.stat().st_mtime_ns for file in kept} == kept


def test_the_cache_is_shown_and_cleared_sparing_other_files(empty_cache):
    simulate("avf", [{}], trials=10)
    (empty_cache / "results" / "mine.txt").write_text("mine")
    assert trialcore.cache()["results"]["files"] == 1
    assert trialcore.cache(clear=True)["results"] == {"files": 0, "bytes": 0}
    assert (empty_cache / "results" / "mine.txt").exists()
