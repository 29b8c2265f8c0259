"""A few states in order, compared under proportional odds."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator
from scipy.special import expit, logit

from trialcore.endpoints.endpoint import Assumed, Bad, IntervalKind, OddsRatios, SparseData, Words
from trialcore.endpoints.level_order import why_reversed
from trialcore.endpoints.ordered import Ordered
from trialcore.sections import Changes, Name, Probability, Section, check_distinct
from trialcore.stats.arrays import Array
from trialcore.stats.proportional_odds import shifted


def _sum_to_one(values: tuple[float, ...]) -> tuple[float, ...]:
    if abs(sum(values) - 1) > 0.005:
        raise ValueError(f"must sum to 1, not {sum(values):g}")
    return values


Distribution = Annotated[tuple[Probability, ...], AfterValidator(_sum_to_one)]


class Assumptions(Assumed):
    probabilities: Distribution = Field(
        description="The proportion of control patients at each level of the scale, from worst to best."
    )


class Effects(Section):
    odds_ratios: OddsRatios | None = Field(
        None,
        description="The odds ratio of a better outcome in each arm, which is the same at every cut-point of the "
        "scale.",
    )
    distributions: tuple[Distribution, ...] | None = Field(
        None,
        description="The proportion of patients at each level of the scale, for each arm. Use this in place of "
        "odds_ratios if the odds are not proportional.",
    )


class OrdinalTruth(Assumptions, Effects):
    pass


def _same_odds_ratios(shares: Array, old_control: Array, new_control: Array) -> Array:
    """The shares that are to the new control, at each cut, as ``shares`` are to the old. Some may be < 0 or NaN."""
    own, old, new = (np.cumsum(each)[:-1].round(12) for each in (shares, old_control, new_control))
    with np.errstate(invalid="ignore"):  # an empty end of the scale has no odds ratio
        moved = expit(logit(new) + logit(own) - logit(old))
    cumulative = np.where(own == old, new, moved)
    return np.diff(cumulative, prepend=0, append=1).round(12) + 0.0


class Ordinal(Ordered[OrdinalTruth]):
    ASSUMED: ClassVar = Assumptions
    EFFECTS: ClassVar = Effects
    READ_AS: ClassVar = "level"
    RESTATED: ClassVar = {"probabilities": "distributions"}
    START: ClassVar = {
        "endpoint": {
            "name": "state on day 14",
            "short": "State",
            "horizon": 14,
            "levels": ["Dead", "Ventilated", "In hospital", "At home"],
        },
        "max_n": 900,
        "looks": [300, 600],
        "assumptions": {"probabilities": [0.2, 0.15, 0.35, 0.3], "accrual_per_month": 35},
        "scenarios": [
            {"name": "Planned", "odds_ratios": [1, 1.5]},
            {"name": "No fewer deaths", "distributions": [[0.2, 0.15, 0.35, 0.3], [0.2, 0.08, 0.33, 0.39]]},
        ],
    }

    kind: Literal["ordinal"] = Field(description="The kind of endpoint. ordinal is a scale of a few ordered levels.")
    horizon: int = Field(
        ge=0,
        le=3650,
        description="The days from randomization until a patient's outcome is known. Write 0 if the outcome is known "
        "at once.",
    )
    levels: tuple[Name, ...] = Field(
        min_length=2, max_length=200, description="The levels of the scale, from worst to best."
    )
    worst: Name | None = Field(
        None,
        description="The worst level of the scale. Give it to confirm the order of levels, if trialcore finds that the "
        "order looks reversed.",
    )
    sparse_data: SparseData = "corrected"
    interval: IntervalKind = "test"

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        check_distinct("levels", self.levels)
        return self

    @model_validator(mode="after")
    def _worst_first(self) -> Self:
        if self.worst is not None and self.worst != self.levels[0]:
            raise ValueError(
                f"worst: is '{self.worst}', but levels go from worst to best and start with '{self.levels[0]}'"
            )
        if self.worst is None and (why := why_reversed(self.levels, f"{self.name} {self.short}")):
            raise ValueError(
                f"levels: must go from worst to best, but {why}. Reverse them, and with them assumptions.probabilities "
                f"and any distributions. If '{self.levels[0]}' truly is the worst, add worst: '{self.levels[0]}' here"
            )
        return self

    def cells(self, truth: OrdinalTruth, arm: int) -> Array:
        if truth.distributions and truth.odds_ratios:
            raise ValueError("give odds_ratios or distributions, not both")
        given = np.array(truth.distributions[arm] if truth.distributions else truth.probabilities)
        if len(given) != len(self.levels):
            field = "distributions: each" if truth.distributions else "probabilities:"
            raise ValueError(f"{field} needs a value for each of the {len(self.levels)} levels, not {len(given)}")
        return truth.case_mix().with_odds_ratio(given / given.sum(), self.log_odds(truth, arm) or 0)

    def log_odds(self, truth: OrdinalTruth, arm: int) -> float | None:
        return None if truth.distributions else math.log(truth.odds_ratios[arm]) if truth.odds_ratios else 0.0

    def no_totals(self, arms: int, patients: int) -> Array:
        return np.zeros((arms, len(self.levels)))

    def with_gains(self, truth: OrdinalTruth, gains: Sequence[float]) -> Changes:
        control = {"probabilities": truth.distributions[0], "distributions": None} if truth.distributions else {}
        return control | self.odds_ratios(truth, gains)

    def bad_outcomes(self, assumed: OrdinalTruth) -> Bad:
        return Bad(self.levels[0], -1, 0)

    def level_names(self) -> Sequence[str]:
        return self.levels

    def words(self, margin: bool) -> Words:
        outcome = f"Its levels, from the worst to the best, are: {'; '.join(self.levels)}"
        return Words(outcome, *self.test_words(margin), ("", "Share of patients"))

    def facts(self, truth: OrdinalTruth, arm: int) -> dict[str, str]:
        return {level: f"{share:.1%}" for level, share in zip(self.levels, self.cells(truth, arm), strict=True)}

    def curve(self, truth: OrdinalTruth, arm: int) -> tuple[Sequence[str], Array]:
        return self.levels, self.cells(truth, arm)

    def described(self, values: Array) -> dict[str, str]:
        counts = np.bincount(values.astype(int), minlength=len(self.levels))
        return {level: f"{n:,} ({n / len(values):.1%})" for level, n in zip(self.levels, counts, strict=True)}

    def fitted(self, values: Array) -> Changes:
        counts = np.bincount(values.astype(int), minlength=len(self.levels))
        return {"probabilities": (counts / len(values)).round(6).tolist()}

    def nuisance(self, truth: OrdinalTruth) -> tuple[str, list[tuple[str, Changes]]]:
        own = np.array(truth.probabilities) / sum(truth.probabilities)
        worse, better = ({"probabilities": shifted(own, math.log(times)).round(6).tolist()} for times in (0.5, 2))
        return "Controls' odds", [("halved", worse), ("as assumed", {}), ("doubled", better)]

    def rebased(self, truth: OrdinalTruth, changes: Changes) -> Changes:
        if not truth.distributions or "probabilities" not in changes:
            return changes
        moved = truth.model_copy(update={"probabilities": changes["probabilities"], "distributions": None})
        old_control, new_control = self.cells(truth, 0), self.cells(moved, 0)
        rows = [list(changes["probabilities"])]
        for arm in range(1, len(truth.distributions)):
            row = _same_odds_ratios(self.cells(truth, arm), old_control, new_control)
            if not np.all(row >= 0):
                raise ValueError(
                    f"probabilities: no arm can keep {self.held_effect(truth)} against this control; give each arm's "
                    "shares in distributions"
                )
            rows.append(row.tolist())
        return changes | {"distributions": rows}

    def held_effect(self, truth: OrdinalTruth) -> str:
        return "the odds ratio at each cut of the scale" if truth.distributions else super().held_effect(truth)

    def departures(self, truth: OrdinalTruth, arms: int) -> dict[str, Changes]:
        if not truth.odds_ratios or len(self.levels) < 3:
            return {}
        found = {}
        for name, cut in (("Only fewer at the worst level", 0), ("Only more at the best level", len(self.levels) - 2)):
            only = np.arange(len(self.levels) - 1) == cut
            control = np.cumsum(self.cells(truth, 0))[:-1]
            below = [np.where(only, np.cumsum(self.cells(truth, arm))[:-1], control) for arm in range(arms)]
            rows = np.diff(below, prepend=0, append=1)
            if np.min(rows) >= 0:
                found[name] = {"odds_ratios": None, "distributions": np.round(rows, 9).tolist()}
        return found
