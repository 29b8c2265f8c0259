"""Dask clusters of real processes on this machine."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest
from distributed import Client, LocalCluster
from helpers import DESIGNS, cache_without_results, cli

import trialcore
from trialcore import InputError, calibrate, simulate
from trialcore.simulation.pace import TURN_SECONDS

pytestmark = pytest.mark.slow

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


def once_a_chunk_is_kept(cache, act):
    """Act in the background. The list returned will hold the number of chunks that had been kept by then."""
    seen = []

    def watch():
        for _ in range(6000):
            if done := len(list(cache.rglob("*.npz"))):
                act()
                return seen.append(done)
            time.sleep(0.01)

    threading.Thread(target=watch, daemon=True).start()
    return seen


def test_a_cluster_gives_identical_results_when_a_worker_is_killed(client, alone, empty_cache):
    victim = next(iter(client.run(os.getpid).values()))
    killed = once_a_chunk_is_kept(empty_cache, lambda: os.kill(victim, signal.SIGKILL))
    assert simulate("chill", [{}], trials=TRIALS, scheduler=client.scheduler.address) == alone
    assert 0 < killed[0] < len(list(empty_cache.rglob("*.npz")))
    client.wait_for_workers(2, timeout=60)


def test_calibration_runs_on_the_cluster(client, empty_cache):
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    found = calibrate("avf", power=0.8, trials=1000, scheduler=client.scheduler.address)
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before
    trialcore.cache(clear=True)
    assert calibrate("avf", power=0.8, trials=1000) == found


def test_a_report_simulates_its_notebooks_on_the_cluster(client, tmp_path, monkeypatch):
    design, tables = DESIGNS / "other_fixed.yml", []
    for name, scheduler in (("here", None), ("there", client.scheduler.address)):
        monkeypatch.setenv("TRIALCORE_CACHE", str(cache_without_results(tmp_path / name)))
        before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        trialcore.report(design, tmp_path / name / "out", quick=True, formats="docx", scheduler=scheduler)
        tables.append({file.name: file.read_bytes() for file in (tmp_path / name / "out").glob("tables/*/*")})
    sent = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) - before
    assert sent >= len(list((tmp_path / "there").rglob("*.npz"))) > 20
    assert tables[0] == tables[1]


def test_a_long_run_is_sent_in_parts(client, alone, monkeypatch):
    monkeypatch.setattr("trialcore.simulation.cluster._AT_ONCE", 8)
    assert simulate("chill", [{}], trials=TRIALS, cache=False, scheduler=client.scheduler.address) == alone


def test_a_chunk_that_takes_many_turns_is_finished(client, empty_cache):
    def shorten(seconds):
        from trialcore.simulation import pace

        pace.TURN_SECONDS = seconds

    client.run(shorten, 0)  # each turn is then one trial
    before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    try:
        found = simulate("chill", [{}], trials=30, scheduler=client.scheduler.address)
    finally:
        client.run(shorten, TURN_SECONDS)
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) - before >= 30
    assert found == simulate("chill", [{}], trials=30) == simulate("chill", [{}], trials=30, cache=False)


@pytest.mark.parametrize(("lost", "message"), [("worker", "has had no worker"), ("scheduler", "lost tcp://")])
def test_losing_the_cluster_is_an_error_and_finished_chunks_are_kept(
    alone, empty_cache, tmp_path, monkeypatch, lost, message
):
    def start(*words):
        options = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *words, *options, "--scheduler-file", tmp_path / "scheduler.json"]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL)

    parts = {"scheduler": start("scheduler", "--port", "0"), "worker": start("worker", "--no-nanny", "--nthreads", "1")}
    try:
        with Client(scheduler_file=tmp_path / "scheduler.json", timeout=60) as client:
            client.wait_for_workers(1, timeout=60)
            address = client.scheduler.address
        monkeypatch.setattr("trialcore.simulation.cluster._WORKER_SECONDS", 1)
        cache_without_results(empty_cache)
        once_a_chunk_is_kept(empty_cache, parts[lost].kill)
        if lost == "worker":
            with pytest.raises(InputError, match=message):
                simulate("chill", [{}], trials=10 * TRIALS, scheduler=address)
        else:
            options = "--scenario", "{}", "--trials", 10 * TRIALS, "--scheduler", address, "--json"
            done = cli("simulate", "chill", *options, env=os.environ | {"TRIALCORE_CACHE": str(empty_cache)})
            assert (done.returncode, done.stdout) == (2, "")
            assert message in done.stderr
            assert "Traceback" not in done.stderr
    finally:
        for process in parts.values():
            process.kill()
            process.wait()
    assert list(empty_cache.rglob("*.npz"))
    assert simulate("chill", [{}], trials=TRIALS) == alone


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
