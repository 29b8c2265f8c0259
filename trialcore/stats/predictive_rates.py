"""The chance that a comparison of two rates will be significant, when more outcomes are in."""

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled
from trialcore.stats.proportions import beta_binomial, pooled_z
from trialcore.stats.sparse_counts import corrected_z


@compiled
def predictive_success(
    deaths: Array, known: Array, unknown: Array, prior: tuple[float, float], z: float, corrected: bool = False
) -> float:
    """The probability that `pooled_z`, or else `corrected_z`, will exceed z once the unknown outcomes are in.

    Each array holds control, then treated. The rates have independent beta priors. The double sum is exact and takes
    one pass, since the most treated deaths that still win never falls as control deaths rise.
    """
    least_c, mass_c = beta_binomial(int(unknown[0]), prior[0] + deaths[0], prior[1] + known[0] - deaths[0])
    least_t, mass_t = beta_binomial(int(unknown[1]), prior[0] + deaths[1], prior[1] + known[1] - deaths[1])
    n_control, n_treated = known[0] + unknown[0], known[1] + unknown[1]
    total = winning = 0.0
    t = 0
    for c in range(len(mass_c)):
        while t < len(mass_t):
            table = deaths[0] + least_c + c, n_control, deaths[1] + least_t + t, n_treated
            wins = pooled_z(*table) > z
            if wins and corrected:  # the corrected z is slow, and never the larger
                wins = corrected_z(*table, 0.0) > z
            if not wins:
                break
            winning += mass_t[t]
            t += 1
        total += mass_c[c] * winning
    return min(total, 1.0)
