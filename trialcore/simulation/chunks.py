"""Cutting work into chunks and running them on threads."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trialcore.designs.base import Job
from trialcore.simulation import cache as store
from trialcore.simulation.progress import progress_bar
from trialcore.stats.jit import Array


class Order(NamedTuple):
    """Trials 0 to trials - 1 of a job, on the random streams of a key."""

    job: Job
    key: int
    trials: int


class _Chunk(NamedTuple):
    order: Order
    first: int
    out: Array
    folder: Path | None


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_orders(
    orders: Sequence[Order], *, workers: int | None = None, cache: bool = True, progress: bool = False
) -> list[Array]:
    results, chunks = [], []
    for order in orders:
        folder = store.folder_for(order.job, order.key) if cache else None
        out, size = np.zeros(order.trials, order.job.record), order.job.chunk
        results.append(out)
        chunks += [_Chunk(order, first, out[first : first + size], folder) for first in range(0, len(out), size)]
    pool = ThreadPoolExecutor(workers or all_cores())
    try:
        with progress_bar("Simulating trials", sum(map(len, results)), progress) as advance:
            for done in pool.map(_fill, chunks):
                advance(done)
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C waits only for the chunks under way
    return results


def _fill(chunk: _Chunk) -> int:
    """Take what the cache holds of a chunk and simulate the rest."""
    (job, key, _), first, out, folder = chunk
    file = folder / f"{first}.npz" if folder else None
    held = store.load(file, job.record)[: len(out)] if file else out[:0]
    out[: len(held)] = held
    if len(held) < len(out):
        job.kernel(*job.inputs, np.uint64(key), first + len(held), out[len(held) :])
        if file:
            store.store(file, out)
    return len(out)
