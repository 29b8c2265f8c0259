"""How many of this machine's cores to use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from trialcore.errors import InputError, check_whole

VARIABLE = "TRIALCORE_WORKERS"  # how a report's notebooks learn of a limit
MAX_WORKERS = 1024
_chosen: ContextVar[int | None] = ContextVar("workers", default=None)


def limit() -> int | None:
    if chosen := _chosen.get():
        return chosen
    if not (given := os.environ.get(VARIABLE, "").strip()):
        return None
    if not (given.isdecimal() and 1 <= int(given) <= MAX_WORKERS):
        raise InputError(f"{VARIABLE}: must be a whole number from 1 to {MAX_WORKERS:,}; got '{given}'")
    return int(given)


def usable() -> int:
    if workers := limit():
        return workers
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def using(workers: int | None) -> Iterator[None]:
    """Use so many within the block."""
    check_whole("workers", workers, 1, MAX_WORKERS)
    token = _chosen.set(workers or _chosen.get())
    try:
        yield
    finally:
        _chosen.reset(token)
