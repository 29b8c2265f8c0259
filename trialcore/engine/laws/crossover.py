"""Some patients of each new arm get the control's treatment, and are still analysed as they were randomized."""

from typing import NamedTuple

from trialcore.endpoints.endpoint import Law
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount


class Crossover(NamedTuple):
    law: Law
    share: float

    @no_refcount
    def draw_outcomes(self, stream: Key, arm: int, first: int, days: Array, out: Array) -> None:
        """A patient who crosses over keeps their random number, and so their rank among those treated alike."""
        self.law.draw_outcomes(stream, arm, first, days, out)
        if arm == 0 or not self.share:
            return
        own_stream = draws.branch(stream, draws.CROSSOVER)
        for k in range(len(out)):
            if draws.uniform_ahead(own_stream, first + k) < self.share:
                self.law.draw_outcomes(stream, 0, first + k, days[k : k + 1], out[k : k + 1])
