"""Simulated scores, in whole days or in minutes."""

from typing import NamedTuple

from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount


class FreeTime(NamedTuple):
    """A score is as `data` defines it."""

    cumulative: Array  # by arm, over death and then each number of whole free days
    guide: Array
    ticks: int  # in a day

    @no_refcount
    def draw_outcomes(self, stream: Key, arm: int, first: int, shifts: Array, out: Array) -> None:
        """Minutes fall evenly within the same whole day that the patient would otherwise score."""
        draws.fill_uniforms(stream, first, out)
        for k in range(len(out)):
            u = draws.shifted_quantile(out[k], shifts[k]) if len(shifts) else out[k]
            cell = draws.cell_of(u, self.cumulative, self.guide, arm)
            whole_days = cell - 1
            out[k] = whole_days
            if whole_days > 0 and self.ticks > 1:
                below, above = self.cumulative[arm, cell - 1], self.cumulative[arm, cell]
                out[k] = whole_days * self.ticks - int((above - u) / (above - below) * self.ticks)
