"""A quick answer, and then better ones, from the trials that a report would run."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from trialcore.designs.base import Design, Scenario
from trialcore.simulation.cores import usable
from trialcore.simulation.pace import Pace
from trialcore.simulation.run import Run, order_for

_FIRST, _MOST = 500, 25_000  # trials a case in a round; between the two, each round makes four times as many in all


class Refinement:
    """Simulates some cases a round at a time. Nothing is cached, since a control passes through many values."""

    def __init__(self, cases: Sequence[tuple[Design, Scenario]]) -> None:
        self._cases, self._orders = cases, [order_for(*case) for case in cases]
        self._paces = [Pace(order.job, order.key) for order in self._orders]
        self._trials = [np.zeros(0, order.job.record) for order in self._orders]

    def is_done(self) -> bool:
        return all(len(held) == order.trials for held, order in zip(self._trials, self._orders, strict=True))

    def runs(self) -> list[Run]:
        """Empty until the first round is over."""
        return [Run(*case, held) for case, held in zip(self._cases, self._trials, strict=True) if len(held)]

    def advance(self, stop: threading.Event) -> None:
        """One more round, of which nothing is kept if ``stop`` is set meanwhile."""

        def fill(pace: Pace, first: int, out: np.ndarray) -> None:
            done = 0
            while done < len(out) and not stop.is_set():
                done += pace.take_turn(first + done, out[done:])

        cores, longer, work = usable(), [], []
        for held, order, pace in zip(self._trials, self._orders, self._paces, strict=True):
            more = min(max(3 * len(held), _FIRST), _MOST, order.trials - len(held))
            longer.append(out := np.concatenate([held, np.zeros(more, held.dtype)]))
            cuts = np.linspace(len(held), len(out), cores + 1).astype(int).tolist()
            work += [(pace, first, out[first:last]) for first, last in pairwise(cuts)]
        with ThreadPoolExecutor(cores) as pool:
            list(pool.map(lambda each: fill(*each), work))
        if not stop.is_set():
            self._trials = longer
