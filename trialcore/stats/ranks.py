"""Rank tests on counts of ordered cells, worst cell first."""

import math

from trialcore.stats.arrays import Array
from trialcore.stats.jit import compiled, no_refcount


@compiled
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2))


@no_refcount
def rank_sum(control: Array, treated: Array) -> tuple[float, float, float]:
    """The Mann-Whitney statistic less its null mean, its tie-corrected null variance, and the number of patients."""
    doubled = below_control = below = spread = 0 * control[0]  # whole counts keep to fast, exact integer sums
    for cell in range(len(control)):
        tied = control[cell] + treated[cell]
        doubled += treated[cell] * (2 * below_control + control[cell])
        spread += below * tied * (below + tied)  # sums to (n³ - Σt³) / 3, with no cancellation
        below_control += control[cell]
        below += tied
    n, pairs = float(below), float(below_control * (below - below_control))
    if pairs == 0:
        return 0.0, 0.0, n
    return (doubled - pairs) / 2, pairs * spread / (4 * n * (n - 1)), n


@no_refcount
def wilcoxon_z(control: Array, treated: Array) -> float:
    """Positive when the treated do better; no continuity correction; 0 when all tie or an arm is empty."""
    excess, variance, _ = rank_sum(control, treated)
    return excess / math.sqrt(variance) if variance > 0 else 0.0


@no_refcount
def range_of_wilcoxon_z(
    control: Array, treated: Array, more_control: float, more_treated: float
) -> tuple[float, float]:
    """Limits that `wilcoxon_z` cannot pass, whatever the outcomes of so many more patients.

    Each new pair moves the statistic by at most a half. The variance follows n³ - Σt³, which new patients cannot
    lower, and which they raise most by tying with nobody.
    """
    excess, variance, n = rank_sum(control, treated)
    if variance == 0:
        return -math.inf, math.inf
    pairs = control.sum() * treated.sum()
    final_pairs = (control.sum() + more_control) * (treated.sum() + more_treated)
    final_n = n + more_control + more_treated
    scale = final_pairs / (12 * final_n * (final_n - 1))
    untied = variance * 12 * n * (n - 1) / pairs
    smallest_sd = math.sqrt(scale * untied)
    largest_sd = math.sqrt(scale * (untied + final_n**3 - n**3))
    low = excess - (final_pairs - pairs) / 2
    high = excess + (final_pairs - pairs) / 2
    return min(low / smallest_sd, low / largest_sd), max(high / smallest_sd, high / largest_sd)


@no_refcount
def outcomes_differ(control: Array, treated: Array) -> bool:
    """Whether the ranks can say anything: each arm has a patient, and not all tie."""
    return rank_sum(control, treated)[1] > 0


@no_refcount
def rank_sum_skewness(control: Array, treated: Array) -> float:
    """Of the treated arm's sum of midranks, over all ways of sharing these patients between the arms."""
    n_treated, n = treated.sum(), control.sum() + treated.sum()
    below = second = third = 0.0
    for cell in range(len(control)):
        tied = control[cell] + treated[cell]
        centred = below + (tied - n) / 2
        second += tied * centred**2 / n
        third += tied * centred**3 / n
        below += tied
    if second <= 0 or n <= 2 or not 0 < n_treated < n:
        return 0.0
    return (n - 2 * n_treated) / (n - 2) * math.sqrt((n - 1) / (n_treated * (n - n_treated))) * third / second**1.5


@no_refcount
def margin_slopes(control: Array, treated: Array, of_excess: Array, of_variance: Array) -> None:
    """How the first two results of `rank_sum` move with each count, the arm sizes held fixed.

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


@no_refcount
def tie_death_with_zero(counts: Array) -> None:
    """Score death as zero free days: move each row's first cell (deaths) into its second (alive, no free day)."""
    for row in range(len(counts)):
        counts[row, 1] += counts[row, 0]
        counts[row, 0] = 0


@no_refcount
def probabilistic_index(control: Array, treated: Array) -> tuple[float, float]:
    """P(a treated patient does better, ties counting half) and its variance, from each patient's placement."""
    n_control, n_treated = control.sum(), treated.sum()
    if n_control == 0 or n_treated == 0:
        return 0.5, 0.25
    index = treated_square = control_square = control_below = treated_below = 0.0
    per_control, per_treated = 1 / n_control, 1 / n_treated
    for cell in range(len(control)):
        beats = (control_below + control[cell] / 2) * per_control
        index += treated[cell] * beats * per_treated
        treated_square += treated[cell] * beats**2
        control_square += control[cell] * (1 - (treated_below + treated[cell] / 2) * per_treated) ** 2
        control_below += control[cell]
        treated_below += treated[cell]
    of_treated = (treated_square / n_treated - index**2) / max(n_treated - 1, 1)
    return index, max(of_treated + (control_square / n_control - index**2) / max(n_control - 1, 1), 0.0)
