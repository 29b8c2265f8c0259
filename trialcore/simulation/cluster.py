"""Running chunks on a Dask cluster. Workers only compute; the cache stays on this machine."""

import logging
import os
import pickle
import queue
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from itertools import islice
from typing import Any

import numpy as np

import trialcore
from trialcore.designs.base import Job
from trialcore.errors import InputError, extra
from trialcore.locations import code_version
from trialcore.simulation.pace import Pace
from trialcore.stats.arrays import Array

VARIABLE = "TRIALCORE_SCHEDULER"  # how a report's notebooks, and those in JupyterLab, learn of the cluster
_CONNECT_SECONDS, _WORKER_SECONDS = 5, 30
_AT_ONCE = 4000  # chunks; it bounds the scheduler's memory, however long the run
_chosen: ContextVar[str | None] = ContextVar("scheduler", default=None)


class ClusterError(InputError):
    """The cluster failed, which says nothing of the design."""


def address() -> str | None:
    return _chosen.get() or os.environ.get(VARIABLE) or None


@contextmanager
def using(scheduler: str | None) -> Iterator[None]:
    """Simulate on this scheduler within the block. An unusable one is refused at once, even if all is cached."""
    if scheduler:
        with _client(scheduler):
            pass
    token = _chosen.set(scheduler or _chosen.get())
    try:
        yield
    finally:
        _chosen.reset(token)


def _version() -> str:
    return f"trialcore {trialcore.__version__} (code {code_version()})"


@contextmanager
def _client(scheduler: str) -> Iterator[Any]:
    distributed = extra("distributed", "cluster", "--scheduler")

    def probe() -> str:  # a local function travels whole, so it runs even where trialcore is missing
        try:
            return str(import_module("trialcore.simulation.cluster")._version())
        except ImportError:
            return "no usable trialcore"

    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"scheduler: cannot reach {scheduler}: {error}") from None
    with _quietly(), client:
        try:
            _await_worker(client, scheduler)
            for worker, version in client.run(probe, on_error="ignore").items():
                _refuse_other(version, _version(), f"worker {worker}")
            yield client
        except distributed.KilledWorker:
            raise ClusterError(f"scheduler: {scheduler} keeps losing its workers; finished chunks are kept") from None
        except Exception as error:
            # Once its scheduler has gone, each of Dask's calls fails in a way of its own.
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ClusterError(f"scheduler: lost {scheduler}; finished chunks are kept, so run this again") from None


@contextmanager
def _quietly() -> Iterator[None]:
    """Dask logs a traceback for a lost connection, which is then raised anyway."""
    logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched", "core", "comm")]
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)


def _await_worker(client: Any, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise ClusterError(f"scheduler: {scheduler} has had no worker for {_WORKER_SECONDS} seconds") from None


def _refuse_other(theirs: str, ours: str, who: str) -> None:
    if theirs != ours:
        raise ClusterError(f"scheduler: {who} has {theirs}, and this machine has {ours}; install the same on both")


def _compute(version: str, packed: bytes, key: int, first: int, count: int) -> Array:
    _refuse_other(_version(), version, "a worker")  # it may have joined since the first check
    module, name, inputs, record = pickle.loads(packed)
    out = np.zeros(count, record)
    job = Job(getattr(import_module(module), name), inputs, record, count)
    return out[: Pace(job, key).take_turn(first, out)]


def compute(scheduler: str, work: Sequence[tuple[Job, int, int, int]]) -> Iterator[tuple[int, Array] | None]:
    """Simulate each (job, key, first, count), in as many turns as it takes.

    After each turn, yields its place in ``work`` and its next trials; and None while there is no news.
    """
    # Kernels go by name, so that a worker uses its own compiled copy.
    packed = {
        id(job): pickle.dumps((job.kernel.__module__, job.kernel.__name__, job.inputs, job.record)) for job, *_ in work
    }
    waiting, finished = iter(enumerate(work)), queue.SimpleQueue[Any]()
    sent: dict[Any, tuple[int, tuple[Job, int, int, int]]] = {}

    def send(batch: dict[int, tuple[Job, int, int, int]]) -> None:
        columns = zip(*((_version(), packed[id(job)], *rest) for job, *rest in batch.values()), strict=True)
        for item, future in zip(batch.items(), client.map(_compute, *columns, pure=False), strict=True):
            sent[future] = item
            future.add_done_callback(finished.put)

    with _client(scheduler) as client:
        while True:
            if len(sent) <= _AT_ONCE // 2 and (batch := dict(islice(waiting, _AT_ONCE // 2))):
                send(batch)
            if not sent:
                return
            try:
                future = finished.get(timeout=1)
            except queue.Empty:  # Dask itself would wait for ever for a worker
                _await_worker(client, scheduler)
                yield None
                continue
            (place, (job, key, first, count)), trials = sent.pop(future), future.result()
            future.release()
            yield place, trials
            if len(trials) < count:
                send({place: (job, key, first + len(trials), count - len(trials))})
