"""Rank tests on counts of ordered cells, worst cell first."""

import math

from trialcore.stats.jit import Array, compiled


@compiled
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


@compiled
def rank_sum(control: Array, treated: Array) -> tuple[float, float]:
    """The Mann-Whitney statistic less its null mean, and its tie-corrected null variance."""
    wins = n_control = n_treated = spread = 0.0
    for cell in range(len(control)):
        wins += treated[cell] * (n_control + control[cell] / 2)
        below, tied = n_control + n_treated, control[cell] + treated[cell]
        spread += below * tied * (below + tied)  # sums to (n³ - Σt³) / 3, with no cancellation
        n_control += control[cell]
        n_treated += treated[cell]
    n = n_control + n_treated
    if n_control == 0 or n_treated == 0:
        return 0.0, 0.0
    return wins - n_control * n_treated / 2, n_control * n_treated * spread / (4 * n * (n - 1))


@compiled
def wilcoxon_z(control: Array, treated: Array) -> float:
    """Positive when the treated do better; no continuity correction; 0 when all tie or an arm is empty."""
    excess, variance = rank_sum(control, treated)
    return excess / math.sqrt(variance) if variance > 0 else 0.0


@compiled
def margin_slopes(control: Array, treated: Array, of_excess: Array, of_variance: Array) -> None:
    """How the two results of `rank_sum` move with each count, the arm sizes held fixed.

    Fills ``of_excess`` (2, cells), control first, and ``of_variance`` (cells), which is the same for both arms.
    """
    n_control, n_treated = control.sum(), treated.sum()
    n = n_control + n_treated
    scale = n_control * n_treated / (4 * n * (n - 1)) if n > 1 else 0.0
    control_below = treated_below = 0.0
    for cell in range(len(control)):
        of_excess[0, cell] = n_treated / 2 - treated_below - treated[cell] / 2
        of_excess[1, cell] = control_below + control[cell] / 2 - n_control / 2
        of_variance[cell] = -scale * (control[cell] + treated[cell]) ** 2
        control_below += control[cell]
        treated_below += treated[cell]


@compiled
def tie_death_with_zero(counts: Array) -> None:
    """Score death as zero free days: move each row's first cell (deaths) into its second (alive, no free day)."""
    for row in range(len(counts)):
        counts[row, 1] += counts[row, 0]
        counts[row, 0] = 0
