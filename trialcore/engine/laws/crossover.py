"""Some patients get another arm's treatment, and are still analysed as they were randomized."""

from typing import NamedTuple

from trialcore.endpoints.endpoint import Law
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount


class Crossover(NamedTuple):
    """A new arm's patients cross to the control's treatment, and the control's to the first new arm's."""

    law: Law
    shares: Array  # by arm

    @no_refcount
    def draw_outcomes(self, stream: Key, arm: int, first: int, shifts: Array, out: Array) -> None:
        """A patient who crosses over keeps their random number, and so their rank among those treated alike."""
        self.law.draw_outcomes(stream, arm, first, shifts, out)
        if not self.shares[arm]:
            return
        own_stream = draws.branch(stream, draws.CROSSOVER)
        other_arm = 0 if arm else 1
        for k in range(len(out)):
            if draws.uniform_ahead(own_stream, first + k) < self.shares[arm]:
                self.law.draw_outcomes(stream, other_arm, first + k, shifts[k : k + 1], out[k : k + 1])
