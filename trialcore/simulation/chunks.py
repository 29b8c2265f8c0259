"""Cutting work into chunks and running them on threads or a cluster.

A chunk is one cache file, with the same bounds in every run. It is filled in turns, and saved after each.
"""

import atexit
import gc
import queue
import threading
import time
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trialcore.designs.base import Job
from trialcore.display.progress import progress_bar
from trialcore.simulation import cache as store
from trialcore.simulation import cluster, cores
from trialcore.simulation.pace import TURN_SECONDS, Pace
from trialcore.stats.arrays import Array
from trialcore.stats.jit import is_compiling

_TICK_SECONDS = 0.25
_COMPILING = "Compiling this kind of design, once, for up to a minute"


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
    pace: Pace


def run_orders(
    orders: Sequence[Order], *, workers: int | None = None, cache: bool = True, progress: bool = False
) -> list[Array]:
    results, chunks = [], []
    store.most_bytes()  # a mistake in it is said before the wait
    for order in orders:
        folder = store.folder_for(order.job, order.key) if cache else None
        out, size = np.zeros(order.trials, order.job.record), order.job.chunk
        pace = Pace(order.job, order.key)
        results.append(out)
        chunks += [
            _Chunk(order, first, out[first : first + size], folder and folder / f"{first}.npz", pace)
            for first in range(0, len(out), size)
        ]
    scheduler = cluster.address()
    work = _on_cluster(scheduler, chunks) if scheduler else _on_threads(workers or cores.usable(), chunks)
    with progress_bar("Simulating trials", sum(map(len, results)), progress) as advance, closing(work):
        try:
            for done in work:
                advance(done, _COMPILING if not done and not scheduler and is_compiling() else "")
        except KeyboardInterrupt:
            atexit.register(gc.freeze)  # Python's last garbage collections can take seconds over numba's objects
            raise
    if cache:
        store.trim({chunk.file.parent for chunk in chunks if chunk.file})
    return results


def _take_cached(chunk: _Chunk) -> int:
    """Fill the start of a chunk from the cache, and return how many trials that gave."""
    held = store.load(chunk.file, chunk.out.dtype)[: len(chunk.out)] if chunk.file else chunk.out[:0]
    chunk.out[: len(held)] = held
    return len(held)


def _keep(chunk: _Chunk, count: int) -> None:
    # Another run may have got further with this chunk since it was read.
    if chunk.file and (count == len(chunk.out) or count > len(store.load(chunk.file, chunk.out.dtype))):
        store.store(chunk.file, chunk.out[:count])


def _on_threads(workers: int, chunks: list[_Chunk]) -> Generator[int, None, None]:
    """Yields each count of trials done, and 0 while there is no news."""
    waiting, stop = deque(chunks), threading.Event()
    news = queue.SimpleQueue[int | BaseException]()

    def fill(chunk: _Chunk) -> None:
        if done := _take_cached(chunk):
            news.put(done)
        while done < len(chunk.out) and not stop.is_set():
            count = chunk.pace.take_turn(chunk.first + done, chunk.out[done:])
            done += count
            _keep(chunk, done)
            news.put(count)

    def work() -> None:
        while not stop.is_set():
            try:
                chunk = waiting.popleft()
            except IndexError:
                return
            try:
                fill(chunk)
            except BaseException as error:
                return news.put(error)

    # Not a ThreadPoolExecutor: Python would wait at exit for its threads, through a compilation or a very long trial.
    threads = [threading.Thread(target=work, daemon=True) for _ in range(min(workers, len(chunks)))]
    left = sum(len(chunk.out) for chunk in chunks)
    try:
        for thread in threads:
            thread.start()
        while left:
            try:
                count = news.get(timeout=_TICK_SECONDS)
            except queue.Empty:
                count = 0
            if isinstance(count, BaseException):
                raise count
            left -= count
            yield count
    finally:
        stop.set()
        end = time.monotonic() + 1.5 * TURN_SECONDS  # for the turns under way to be saved
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0, end - time.monotonic()))


def _on_cluster(scheduler: str, chunks: list[_Chunk]) -> Generator[int, None, None]:
    held = list(map(_take_cached, chunks))
    yield sum(held)
    lacking = [(chunk, have) for chunk, have in zip(chunks, held, strict=True) if have < len(chunk.out)]
    work = [(chunk.order.job, chunk.order.key, chunk.first + have, len(chunk.out) - have) for chunk, have in lacking]
    for turn in cluster.compute(scheduler, work) if work else ():
        if turn is None:
            yield 0
            continue
        place, trials = turn
        chunk, have = lacking[place]
        chunk.out[have : have + len(trials)] = trials
        lacking[place] = chunk, have + len(trials)
        _keep(*lacking[place])
        yield len(trials)
