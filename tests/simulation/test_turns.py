"""Slow trials, on a pretended clock, and interruptions."""

import subprocess
import sys
import threading
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from trialcore.designs.base import Job
from trialcore.simulation.chunks import Order, run_orders


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, calls=[], before_call=lambda first: None)

    def kernel(seconds, key, first, out):
        clock.before_call(first)
        clock.now += seconds * len(out)
        clock.calls.append((first, len(out)))
        out[:] = np.arange(first, first + len(out))

    def run(seconds, trials):
        (out,) = run_orders([Order(Job(kernel, (seconds,), np.dtype(int), 500), 0, trials)], workers=1)
        assert out.tolist() == list(range(trials))

    clock.run = run
    monkeypatch.setattr("trialcore.simulation.pace.time", SimpleNamespace(perf_counter=lambda: clock.now))
    return clock


def watch_progress(monkeypatch, advance):
    monkeypatch.setattr("trialcore.simulation.chunks.progress_bar", lambda *_: nullcontext(lambda n, _: advance(n)))


@pytest.mark.parametrize("seconds", [0.002, 0.015, 0.3, 5])
def test_progress_moves_each_second_or_each_trial(clock, empty_cache, monkeypatch, seconds):
    steps = []
    watch_progress(monkeypatch, steps.append)
    clock.run(seconds, 600)
    assert sum(steps) == 600
    assert max(steps) * seconds <= max(1, seconds)


def test_fast_trials_soon_go_a_whole_chunk_a_call(clock, empty_cache):
    clock.run(20e-6, 10_000)
    assert len(clock.calls) <= 10_000 / 500 + 3


def test_a_run_that_stops_within_a_chunk_resumes_there(clock, empty_cache):
    def fail(first):
        if first == 40:
            raise MemoryError

    clock.before_call = fail
    with pytest.raises(MemoryError):
        clock.run(1, 100)
    clock.before_call, clock.calls = lambda first: None, []
    clock.run(1, 100)
    assert clock.calls[0] == (40, 1)


def test_a_run_does_not_cut_short_what_another_has_saved(clock, empty_cache):
    def overtake(first):
        if first == 3:
            raise MemoryError
        if first == 1:
            clock.before_call = lambda first: None
            clock.run(1, 100)
            clock.before_call = overtake

    clock.before_call = overtake
    with pytest.raises(MemoryError):
        clock.run(1, 100)
    clock.before_call, clock.calls = lambda first: None, []
    clock.run(1, 100)
    assert not clock.calls


def test_an_interruption_stops_the_threads(clock, empty_cache, monkeypatch):
    threads, interrupted = set(), threading.Event()

    def hold(first):
        threads.add(threading.current_thread())
        if first:
            interrupted.wait()

    def interrupt(count):
        if count:
            raise KeyboardInterrupt

    clock.before_call = hold
    watch_progress(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        clock.run(1, 1000)
    interrupted.set()
    threads.pop().join()
    assert len(clock.calls) <= 2


def test_ctrl_c_does_not_wait_for_a_kernel_that_never_returns():
    """As it might be in a first compilation, or one very long trial."""
    program = """
import _thread, atexit, gc, signal, sys, threading
from trialcore.designs.base import Job
from trialcore.simulation.chunks import Order, run_orders

def kernel(key, first, out):
    _thread.interrupt_main()
    threading.Event().wait()

atexit.register(lambda: print(gc.get_freeze_count()))
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    run_orders([Order(Job(kernel, (), int, 5), 0, 5)], cache=False)
except KeyboardInterrupt:
    sys.exit(130)
"""
    done = subprocess.run([sys.executable, "-c", program], stdout=subprocess.PIPE, timeout=300)
    assert done.returncode == 130
    assert int(done.stdout) > 1000  # objects spared the last garbage collections
