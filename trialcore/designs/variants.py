"""What the robustness chapter, amendments and calibration ask of a family. Each answers in its ``stress`` module."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from trialcore.designs.base import Design
from trialcore.designs.survivors import Survivors
from trialcore.errors import InputError
from trialcore.sections import Changes
from trialcore.stats.estimates import Estimate
from trialcore.stats.outcomes import at_odds, mean_and_sd


class Variant(NamedTuple):
    """A departure from the design's fields, from its scenario, or from both."""

    name: str
    fields: Changes
    scenario: Changes


class DeathTiming(NamedTuple):
    """For a design whose looks may count a death ahead of the survivors who were randomized with it."""

    ways: dict[str, Changes]  # the overrides for each way of counting, by name
    delayed: Changes  # a scenario in which treatment only delays deaths
    days_later: float
    advice: str  # as Markdown, to follow a cure
    # Of mortality and of the probabilistic index at the first look, in so many trials of a version of the design.
    first_look_bias: Callable[[Any, int], tuple[Estimate, Estimate]]


class Stress(NamedTuple):
    errors: dict[str, str]  # the metrics that are type I errors under the null, with their labels
    target: float  # for each of them
    alpha_field: str  # the level of the final test
    lead: Changes  # the scenario that the trial is planned for
    power: str  # the metric that is its power
    scenarios: list[Changes]  # worth a table each
    headline: dict[str, str]  # metrics and labels; in one order for all of a family's designs, though some add more
    no_futility: Changes
    futility_binds: bool  # whether the stated error rate counts on the futility rule
    no_looks: Changes
    nuisance: dict[str, list[Variant]]  # crossed for the type I error; each list includes the design's own value
    priors: list[Variant]
    inputs: list[Variant]
    truth_fields: tuple[str, ...] = ("assumptions", "scenarios", "simulation")
    alpha_sides: int = 1  # of alpha_field
    target_field: str | None = None  # where the target would otherwise follow alpha_field
    partial_nulls: tuple[Changes, ...] = ()  # scenarios with an effect, in which some claim is still false
    null: Changes = {}  # noqa: RUF012  (where type I error is judged, if not under no effect)
    null_name: str = "no true effect"
    lead_name: str | None = None  # if the design file names it
    held_effect: str | None = None  # what the lead keeps when the control's outcomes move; None if each arm is stated
    drift_in_controls: Callable[[float], str] | None = None  # what so much drift does to them, if outcomes can drift
    futility: Literal["obeyed", "overruled"] | None = None  # what simulated boards do with the rule, if there is one
    directional: bool = True  # False with no control, where a false win for any arm counts and there are no sides
    threshold: bool = False  # whether alpha_field is a probability to exceed, and so near 1
    claim_fields: tuple[tuple[str, str], ...] = ()  # each metric that has a level of its own, and that field
    partial_condition: str = "only one of the effects is real"  # what the partial nulls have in common
    tied_best: Changes | None = None  # with no control: a scenario in which the two best arms are alike
    other_forms: tuple[Variant, ...] = ()  # effects like the planned one, but not of the form that the test suits
    adjustments: tuple[Variant, ...] = ()  # with and without the baseline variables
    death_timing: DeathTiming | None = None

    def lead_with(self, changes: Changes) -> Changes:
        """The lead under other assumptions. By its name, its other arms keep their effect if the control moves."""
        return (self.lead if self.lead_name is None else {"name": self.lead_name}) | changes


def check_comparable(new: Design, old: Design) -> None:
    if type(new) is not type(old):
        kinds = (f"{own.kind} " if (own := each._own_endpoint()) else "" for each in (old, new))
        was, now = (kind + each.family for kind, each in zip(kinds, (old, new), strict=True))
        raise InputError(f"since: a {was} design cannot be compared with a {now} one")


def mortalities(key: str, own: float) -> list[Variant]:
    """The design's own, and at half and twice its odds."""
    shares = [round(at_odds(own, odds), 2) if odds != 1 else own for odds in (0.5, 1, 2)]
    return [Variant(f"{100 * share:g}%", {}, {key: share}) for share in dict.fromkeys(shares)]


def mortality_drift(mortality: float, drift: float) -> str:
    """What a drift of so many log odds in all does to the controls."""
    if not 0 < mortality < 1:
        return f"the odds of more free days to {math.exp(drift):.2f} times what they were"
    return f"control mortality from {mortality:.1%} to {at_odds(mortality, math.exp(-drift)):.1%}"


def futility_treatment(has_rule: bool, overruled: bool = False) -> Literal["obeyed", "overruled"] | None:
    if not has_rule:
        return None
    return "overruled" if overruled else "obeyed"


def accruals(own: float) -> list[Variant]:
    return [Variant(f"{own * times:g}", {}, {"accrual_per_month": own * times}) for times in (0.5, 1, 2)]


def spreads(survivors: Survivors, horizon: int) -> list[Variant]:
    """Survivors' free days as they are, and with the same mean but less or more spread."""
    mean, sd = mean_and_sd(survivors.distribution(horizon))
    narrow, wide = (
        Variant(
            f"SD {sd * times:.3g}", {"assumptions.survivors": {"mean": round(mean, 6), "sd": round(sd * times, 6)}}, {}
        )
        for times in (0.8, 1.2)
    )
    return [narrow, Variant(f"SD {sd:.3g}", {}, {}), wide]


def named(prefix: str, variants: list[Variant]) -> list[Variant]:
    """The outer two of a nuisance list, for a table of one change at a time."""
    return [variant._replace(name=f"{prefix} {variant.name}") for variant in (variants[0], variants[-1])]


def scaled(name: str, field: str, own: float, *times: float) -> list[Variant]:
    return [Variant(f"{name} {own * factor:.3g}", {field: own * factor}, {}) for factor in times]
