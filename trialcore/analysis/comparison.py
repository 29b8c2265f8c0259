"""The rank comparison of two groups, and what to report with it."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr, ndtri

from trialcore.display import charts
from trialcore.display.tables import Shown, Table
from trialcore.display.text import p_value
from trialcore.errors import InputError
from trialcore.stats.arrays import Array
from trialcore.stats.pairs import group, ordered_tally, win_statistics

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MAX_UNORDERED = 50_000  # distinct outcomes, when each pair must be compared


_SUMMARIES = {
    "mortality": "Mortality",
    "weighted_mortality": "Mortality, weighted over the other factor",
    "survivors": "Survivors' median (IQR)",
    "quartiles": "Median (IQR)",
}


@dataclass(frozen=True)
class Comparison(Shown):
    """Treated against control. With strata, pairs are formed within them and weighted as in van Elteren's test.

    Attributes
    ----------
    n_treated, n_control, n_missing
        Patients compared, and those left out for a missing value.
    wins, losses, ties
        Pairs, from the treated patient's side.
    probabilistic_index, ci
        The chance that a treated patient does better, ties counting half, and its 95% interval.
    z, p_value
        Positive when the treated do better; two-sided, tie-corrected, without continuity correction.
    win_ratio, win_odds
        With their 95% intervals. None where they are infinite or undefined.
    arms
        For "treated" and "control": quartiles and, given deaths, mortality and survivors' quartiles.
    notes
        Anything else that a reader should know, such as rows of other arms.
    """

    n_treated: int
    n_control: int
    n_missing: int
    wins: int
    losses: int
    ties: int
    probabilistic_index: float
    ci: tuple[float, float]
    z: float
    p_value: float
    win_ratio: float | None
    win_ratio_ci: tuple[float, float] | None
    win_odds: float | None
    win_odds_ci: tuple[float, float] | None
    arms: dict[str, dict[str, Any]]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What ``trialcore compare --json`` prints."""
        return asdict(self)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each measure of effect, with its ``estimate``, 95% interval (``low``, ``high``) and ``p_value``."""
        import pandas as pd

        effects = {
            "probabilistic_index": (self.probabilistic_index, self.ci),
            "win_ratio": (self.win_ratio, self.win_ratio_ci),
            "win_odds": (self.win_odds, self.win_odds_ci),
        }
        rows = [(value, *(ends or (None, None)), self.p_value) for value, ends in effects.values()]
        return pd.DataFrame(rows, pd.Index(effects, name="measure"), ["estimate", "low", "high", "p_value"], float)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The probabilistic index and its interval."""
        return index_plot(ax, {"Treated against control": self})

    def _tables(self) -> list[Table]:
        return [Table("Treated against control, by ranks.", ["Measure", "Value"], facts(self))]

    def _remarks(self) -> tuple[str, ...]:
        return self.notes

    def __str__(self) -> str:
        return "\n".join([*(f"{name:<33} {value}" for name, value in facts(self)), *self.notes])


def index_plot(ax: "Axes | None", comparisons: dict[str, Comparison]) -> "Axes":
    rows = [(name, (found.probabilistic_index, *found.ci)) for name, found in comparisons.items()]
    return charts.intervals(ax, rows, "Probabilistic index and 95% interval; 0.5 is no difference", 0.5)


def facts(result: Comparison, names: tuple[str, str] = ("treated", "control")) -> list[tuple[str, str]]:
    """A comparison as labelled lines. ``names`` are the two groups'."""

    def with_interval(value: float | None, ends: tuple[float, float] | None) -> str:
        return "undefined" if value is None else f"{value:.3f}" + (f" ({ends[0]:.3f} to {ends[1]:.3f})" if ends else "")

    lines = [
        (f"Patients, {names[0]} and {names[1]}", f"{result.n_treated:,} and {result.n_control:,}"),
        ("Left out for a missing value", f"{result.n_missing:,}"),
        ("Probabilistic index (95% CI)", with_interval(result.probabilistic_index, result.ci)),
        ("z, and two-sided p-value", f"{result.z:.3f}, {p_value(result.p_value)}"),
        ("Wins, losses, ties", f"{result.wins:,}; {result.losses:,}; {result.ties:,}"),
        ("Win ratio (95% CI)", with_interval(result.win_ratio, result.win_ratio_ci)),
        ("Win odds (95% CI)", with_interval(result.win_odds, result.win_odds_ci)),
    ]
    for key, label in _SUMMARIES.items():
        for arm, summary in zip(names, result.arms.values(), strict=True):
            if (value := summary.get(key)) is not None:
                lines.append((f"{label}, {arm}", f"{value:.1%}" if key.endswith("mortality") else quartile_text(value)))
    return lines


def quartile_text(values: list[float | str]) -> str:
    """The median, and then the quartiles, all with the same decimals."""
    digits = 0 if all(isinstance(x, str) or x % 1 == 0 for x in values) else 1
    if digits and all(abs(x) < 1 for x in values if not isinstance(x, str)):
        digits += 2
    low, middle, high = (x if isinstance(x, str) else f"{x:,.{digits}f}".replace("-", "−") for x in values)
    return f"{middle} ({low} to {high})"


def _ranked_quartiles(alive: Array, day: Array | None, outcome: Array) -> list[float | str]:
    """The patients at the quartiles of the ranks, since a death and a number of days have no average."""
    order = np.lexsort([np.where(alive, outcome, 0 if day is None else day), alive])
    chosen = order[np.ceil(np.array([0.25, 0.5, 0.75]) * len(order)).astype(int) - 1]
    return [float(outcome[i]) if alive[i] else "death" if day is None else f"death on day {day[i]:g}" for i in chosen]


def _describe(
    rows: Array, outcomes: Array, died: Array | None, day: Array | None, ranked: Array | None
) -> dict[str, Any]:
    """``ranked`` marks the deaths that rank below all outcomes; it is None if the patients have no single order."""
    summary: dict[str, Any] = {}
    if died is not None:
        summary |= {"deaths": int(died[rows].sum()), "mortality": float(died[rows].mean())}
    if outcomes.shape[1]:
        alive = outcomes[rows if died is None else rows & ~died, 0]
        alive = alive[~np.isnan(alive)]
        plain = np.percentile(alive, [25, 50, 75]).tolist() if len(alive) else None
        summary["quartiles" if died is None else "survivors"] = plain
        if died is not None and ranked is not None:
            summary["quartiles"] = _ranked_quartiles(
                ~ranked[rows], None if day is None else day[rows], outcomes[rows, 0]
            )
    return summary


def compare_arrays(
    treated: Array,
    outcomes: Array,
    stratum: Array | None = None,
    died: Array | None = None,
    day: Array | None = None,
    signs: Array | None = None,
    death_is_zero: bool = False,
    level: float = 0.95,
) -> Comparison:
    """``outcomes`` is (patients, levels), most important first; a sign of -1 marks a level where lower is better.

    A death ranks below them all, and by ``day`` if that is given. A survivor's ``day`` is that of last contact, or NaN
    for full follow-up. A pair passes over a level that either patient lacks. With ``death_is_zero``, deaths are only
    described: their outcome is ranked as it stands.
    """
    n = len(treated)
    dead = np.zeros(n, bool) if died is None or death_is_zero else died
    time = np.zeros(n) if day is None else np.where(np.isnan(day), np.inf, day)
    time = np.where(~dead & (time >= time[dead].max(initial=-np.inf)), np.inf, time)  # outlived every death
    levels = np.where(dead[:, None], 0.0, outcomes * (1 if signs is None else signs))
    ordered = bool(np.isinf(time[~dead]).all() and not np.isnan(levels).any())
    if not ordered:  # the dead are compared on what they have with survivors who were lost sooner
        levels = outcomes * (1 if signs is None else signs)
    strata, distinct, size = group(
        np.zeros(n, int) if stratum is None else stratum, treated, np.c_[~dead, time, levels]
    )
    useful = np.bincount(strata, size[0]) * np.bincount(strata, size[1]) > 0
    if not useful.any():
        where = " in the same stratum" if len(useful) > 1 else ""
        raise InputError(f"no treated patient has a control to be compared with{where}")
    if ordered:
        tally = ordered_tally(strata, size)
    elif (np.bincount(strata).astype(float) ** 2).sum() > MAX_UNORDERED**2:
        raise InputError(
            f"with censoring or missing levels, at most {MAX_UNORDERED:,} distinct outcomes can be compared"
        )
    else:
        from trialcore.stats.hierarchy import pairwise_tally  # compiled, so not loaded until it is needed

        tally = pairwise_tally(strata, distinct, size)
    found = win_statistics(tally, float(ndtri(0.5 + level / 2)))
    odds = [p / (1 - p) if p < 1 else None for p in (found.index, *found.ci)]
    ranked = dead if ordered and (signs is None or (signs[:1] > 0).all()) else None
    arms = {
        name: _describe(rows, outcomes, died, day, ranked)
        for name, rows in (("treated", treated), ("control", ~treated))
    }
    result = Comparison(
        int(treated.sum()),
        int((~treated).sum()),
        0,
        found.wins,
        found.losses,
        found.ties,
        found.index,
        found.ci,
        found.z,
        float(2 * ndtr(-abs(found.z))),
        found.win_ratio,
        found.win_ratio_ci,
        odds[0],
        None if odds[1] is None or odds[2] is None else (odds[1], odds[2]),
        arms,
    )
    if lonely := int(size[:, ~useful[strata]].sum()):
        result = replace(result, notes=(f"Patients in strata with one arm only, who form no pair: {lonely:,}.",))
    return result
