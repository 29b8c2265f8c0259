"""Cutting work into chunks and running them on threads or a cluster."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trialcore.designs.base import Job
from trialcore.simulation import cache as store
from trialcore.simulation import cluster
from trialcore.simulation.progress import progress_bar
from trialcore.stats.arrays import Array


class Order(NamedTuple):
    """Trials 0 to trials - 1 of a job, on the random streams of a key."""

    job: Job
    key: int
    trials: int


class _Chunk(NamedTuple):
    order: Order
    first: int
    out: Array
    file: Path | None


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
        chunks += [
            _Chunk(order, first, out[first : first + size], folder and folder / f"{first}.npz")
            for first in range(0, len(out), size)
        ]
    scheduler = cluster.address()
    with progress_bar("Simulating trials", sum(map(len, results)), progress) as advance:
        for done in _on_cluster(scheduler, chunks) if scheduler else _on_threads(workers or all_cores(), chunks):
            advance(done)
    return results


def _take_cached(chunk: _Chunk) -> int:
    """Fill the start of a chunk from the cache, and return how many trials that gave."""
    held = store.load(chunk.file, chunk.out.dtype)[: len(chunk.out)] if chunk.file else chunk.out[:0]
    chunk.out[: len(held)] = held
    return len(held)


def _keep(chunk: _Chunk) -> None:
    if chunk.file:
        store.store(chunk.file, chunk.out)


def _fill(chunk: _Chunk) -> int:
    (job, key, _), held = chunk.order, _take_cached(chunk)
    if held < len(chunk.out):
        job.kernel(*job.inputs, np.uint64(key), chunk.first + held, chunk.out[held:])
        _keep(chunk)
    return len(chunk.out)


def _on_threads(workers: int, chunks: list[_Chunk]) -> Iterator[int]:
    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(_fill, chunks)
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C waits only for the chunks under way


def _on_cluster(scheduler: str, chunks: list[_Chunk]) -> Iterator[int]:
    held = list(map(_take_cached, chunks))
    yield sum(held)
    lacking = [(chunk, have) for chunk, have in zip(chunks, held, strict=True) if have < len(chunk.out)]
    work = [(chunk.order.job, chunk.order.key, chunk.first + have, len(chunk.out) - have) for chunk, have in lacking]
    for place, trials in cluster.compute(scheduler, work) if work else ():
        chunk, have = lacking[place]
        chunk.out[have:] = trials
        _keep(chunk)
        yield len(trials)
