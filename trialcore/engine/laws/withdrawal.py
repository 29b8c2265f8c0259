"""Some survivors leave before the horizon, and their free days are prorated. Outcomes are as in `stats.scoring`."""

from typing import NamedTuple

from trialcore.endpoints.endpoint import Law
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount


class ProratedWithdrawal(NamedTuple):
    law: Law
    share: float  # who leave, on a day that is uniform from 1 to the horizon's eve
    horizon: int

    @no_refcount
    def draw_outcomes(self, stream: Key, arm: int, first: int, shifts: Array, out: Array) -> None:
        self.law.draw_outcomes(stream, arm, first, shifts, out)
        if not self.share:
            return
        own_stream = draws.branch(stream, draws.WITHDRAWAL)
        for k in range(len(out)):
            u = draws.uniform_ahead(own_stream, first + k)
            if u < self.share and out[k] >= self.horizon:
                last_seen = 1 + int(u / self.share * (self.horizon - 1))
                out[k] = self.horizon + prorated(int(out[k]) - self.horizon, last_seen, self.horizon)


@no_refcount
def prorated(free_days: int, last_seen: int, horizon: int) -> int:
    """The score of a survivor who was last seen on this day, and whose free days would have been the last ones."""
    return int(horizon * max(last_seen - (horizon - free_days), 0) / last_seen + 0.5)
