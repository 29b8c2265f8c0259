"""Days alive and free of a support, compared under proportional odds. An outcome is its rank under the scoring."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from trialcore.display.text import number, percent
from trialcore.endpoints import arm_outcomes
from trialcore.endpoints.endpoint import Assumed, Bad, IntervalKind, OddsRatios, Span, SparseData, Words
from trialcore.endpoints.ordered import Ordered
from trialcore.sections import Changes, Section
from trialcore.stats.arrays import Array
from trialcore.stats.outcomes import at_odds
from trialcore.stats.scoring import ranked_cells, scored

_DEATH = {
    "free_days": "A death scores zero days",
    "alive_and_free": "A death ranks below every survivor",
    "worst_rank": "A death ranks below every survivor, and an earlier one below a later",
}
_PART_WORDS = {
    "mortality_effects": "the absolute difference in mortality",
    "zero_effects": "the absolute difference in the share alive with no free day",
    "survivor_effects": "the free days that survivors gain",
}
_PARTS = tuple(_PART_WORDS)
_Shares = tuple[Annotated[float, Field(ge=-1, le=1)], ...]


class Assumptions(Assumed):
    control: arm_outcomes.Arm = Field(description="The distribution of outcomes in the control arm.")


class Effects(Section):
    odds_ratios: OddsRatios | None = Field(
        None,
        description="The odds ratio of a better outcome in each arm, which is the same at every cut-point of the "
        "scale.",
    )
    mortality_effects: _Shares | None = Field(
        None, description="The absolute reduction in mortality, in each arm. 0.05 is five percentage points."
    )
    zero_effects: _Shares | None = Field(
        None,
        description="The absolute reduction in the proportion of patients who survive with no free day, in each arm.",
    )
    survivor_effects: tuple[float, ...] | None = Field(
        None, description="The gain in mean free days among survivors who have any free day, in each arm."
    )


class FreeDaysTruth(Assumptions, Effects):
    pass


def _parts(truth: FreeDaysTruth, arm: int) -> dict[str, float]:
    return {name: own[arm] if (own := getattr(truth, name)) else 0.0 for name in _PARTS}


class FreeDays(Ordered[FreeDaysTruth]):
    ASSUMED: ClassVar = Assumptions
    EFFECTS: ClassVar = Effects
    READ_AS: ClassVar = "support"
    START: ClassVar = {
        "endpoint": {"name": "days free of organ support", "short": "OSFD", "horizon": 21},
        "max_n": 900,
        "looks": [300, 600],
        "assumptions": {
            "control": {"mortality": 0.3, "no_free_day": 0.15, "free_days": {"normal": [14, 5]}},
            "accrual_per_month": 35,
        },
        "scenarios": [
            {"name": "Planned", "odds_ratios": [1, 1.5]},
            {"name": "No fewer deaths", "survivor_effects": [0, 2]},
        ],
    }

    kind: Literal["free_days"] = Field(
        description="The kind of endpoint. free_days is the days alive and off a support, such as a ventilator."
    )
    horizon: int = Field(
        ge=2,
        le=365,
        description="The length of each patient's follow-up, in days from randomization. Free days run from 0 to this "
        "horizon.",
    )
    scoring: Literal["free_days", "alive_and_free", "worst_rank"] = Field(
        "alive_and_free",
        description="How a death is ranked. free_days scores a death as zero free days. alive_and_free ranks a death "
        "below every survivor. worst_rank also ranks an earlier death below a later death.",
    )
    sparse_data: SparseData = "corrected"
    interval: IntervalKind = "test"

    def _outcomes(self, truth: FreeDaysTruth, arm: int) -> Array:
        """Deaths by day, and then survivors by free days."""
        effects = arm_outcomes.Effects(**{name[:-1]: value for name, value in _parts(truth, arm).items()})
        odds = truth.odds_ratios[arm] if truth.odds_ratios else 1
        shares = truth.control.outcomes(self.horizon, effects)
        return np.maximum(truth.case_mix().with_odds_ratio(shares, math.log(odds)), 0)

    def cells(self, truth: FreeDaysTruth, arm: int) -> Array:
        return scored(self._outcomes(truth, arm), self.scoring)

    def log_odds(self, truth: FreeDaysTruth, arm: int) -> float | None:
        if _parts(truth, arm) != _parts(truth, 0):
            return None
        return math.log(truth.odds_ratios[arm]) if truth.odds_ratios else 0.0

    def no_totals(self, arms: int, patients: int) -> Array:
        return np.zeros((arms, ranked_cells(self.scoring, self.horizon)[-1] + 1))

    def with_gains(self, truth: FreeDaysTruth, gains: Sequence[float]) -> Changes:
        alike = {name: [own] * len(gains) for name, own in _parts(truth, 0).items() if getattr(truth, name)}
        return alike | self.odds_ratios(truth, gains)

    def recorded(self, values: Array) -> Array:
        """Free days; and for a death that ranks below them, a negative number."""
        return values - ranked_cells(self.scoring, self.horizon)[self.horizon]

    def bad_outcomes(self, assumed: FreeDaysTruth) -> Bad:
        name = "Dead or no free day" if self.scoring == "free_days" else "Deaths"
        return Bad(name, -1, ranked_cells(self.scoring, self.horizon)[self.horizon - 1])

    def words(self, margin: bool) -> Words:
        outcome = f"A survivor scores from 0 to {self.horizon} free days. {_DEATH[self.scoring]}"
        return Words(outcome, *self.test_words(margin), ("Free days", "Share of patients"))

    def facts(self, truth: FreeDaysTruth, arm: int) -> dict[str, str]:
        dead, zero, *free = self.curve(truth, arm)[1]
        mean = f"{np.average(np.arange(1, self.horizon + 1), weights=free):.1f}" if sum(free) else ""
        return {"Died": f"{dead:.1%}", "Alive, no free day": f"{zero:.1%}", "Mean free days of the rest": mean}

    def curve(self, truth: FreeDaysTruth, arm: int) -> tuple[Sequence[str], Array]:
        return ["Died", *map(str, range(self.horizon + 1))], scored(self._outcomes(truth, arm), "alive_and_free")

    def described(self, values: Array) -> dict[str, str]:
        worst, name = (values == 0, "Dead or no free day") if self.scoring == "free_days" else (values < 0, "Deaths")
        low, middle, high = map(number, np.quantile(np.maximum(values, 0), [0.25, 0.5, 0.75]))
        return {
            name: f"{worst.sum():,} ({worst.mean():.1%})",
            "Median free days [quartiles], death as zero": f"{middle} [{low}, {high}]",
        }

    def nuisance(self, truth: FreeDaysTruth) -> tuple[str, list[tuple[str, Changes]]]:
        own = truth.control.mortality
        low, high = (round(at_odds(own, odds), 3) for odds in (0.5, 2))
        return "Control mortality", [
            (percent(x), {"control": {"mortality": x}}) for x in dict.fromkeys((low, own, high))
        ]

    def held_effect(self, truth: FreeDaysTruth) -> str:
        held = [words for name, words in _PART_WORDS.items() if getattr(truth, name)]
        if truth.odds_ratios or not held:
            held.insert(0, super().held_effect(truth))
        return " and ".join(held)

    def spans(self, truth: FreeDaysTruth) -> dict[str, Span]:
        control, days = truth.control, math.ceil(self.horizon / 5)
        return super().spans(truth) | {
            "mortality_effects": Span("Fewer deaths", -0.2, min(control.mortality, 0.3), 0.005),
            "zero_effects": Span("Fewer with no free day", -0.2, min(control.no_free_day, 0.3), 0.005),
            "survivor_effects": Span("Free days gained", -days, days, 0.1),
        }

    def departures(self, truth: FreeDaysTruth, arms: int) -> dict[str, Changes]:
        """The two parts of an odds ratio's effect, each without the other."""
        if not truth.odds_ratios or any(getattr(truth, name) for name in _PARTS):
            return {}
        rows = np.array([self.curve(truth, arm)[1] for arm in range(arms)])
        means = rows[:, 2:] @ np.arange(1, self.horizon + 1) / np.maximum(rows[:, 2:].sum(axis=1), 1e-12)
        parts = {
            "Only its change in mortality": {"mortality_effects": (rows[0, 0] - rows[:, 0]).round(6).tolist()},
            "Only its change in survivors' free days": {"survivor_effects": (means - means[0]).round(4).tolist()},
        }
        return {name: {"odds_ratios": None} | part for name, part in parts.items()}
