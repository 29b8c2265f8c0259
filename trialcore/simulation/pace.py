"""Simulating for a short turn at a time. A kernel cannot be stopped, and a trial takes microseconds or seconds."""

import time

import numpy as np

from trialcore.designs.base import Job
from trialcore.stats.arrays import Array

TURN_SECONDS = 0.4
_CALL_SECONDS = 0.1
_GROWTH = 16  # a few quick trials say little about the next thousand


class Pace:
    """Runs a job's kernel on as many trials a call as its speed so far allows. Threads may share one."""

    def __init__(self, job: Job, key: int) -> None:
        self._job, self._key, self._size = job, np.uint64(key), 1

    def take_turn(self, first: int, out: Array) -> int:
        """Fill the start of ``out`` with trials first, first + 1, ... Returns how many, which is at least one."""
        done, start = 0, time.perf_counter()
        end = start + TURN_SECONDS
        while True:
            part = out[done : done + self._size]
            self._job.kernel(*self._job.inputs, self._key, first + done, part)
            done, now = done + len(part), time.perf_counter()
            fitting = int(len(part) * _CALL_SECONDS / max(now - start, 1e-9))
            self._size, start = max(1, min(fitting, max(self._size, _GROWTH * len(part)))), now
            if done == len(out) or now >= end:
                return done
