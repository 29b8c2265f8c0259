"""A general design's boundaries, on the z, p and effect scales."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtr

from trialcore.designs.general.estimation import gain_at, shown_effect
from trialcore.designs.general.planning import conditional_power_at, drift_of, planned_limits, planned_rule
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit, best_arm
from trialcore.designs.general.timetable import planned_amount, planned_fractions
from trialcore.display.charts import Style
from trialcore.display.text import escape, percent, probability, z_text
from trialcore.engine.rules.boundaries import Limits
from trialcore.reporting import plots
from trialcore.reporting.general import words
from trialcore.reporting.page import Page
from trialcore.stats.arrays import Array

_STYLES = {"Harm": plots.HARM, "Futility": plots.FUTILITY}


def lines_of(design: General, limits: Limits) -> dict[str, Array]:
    """Each boundary's z by analysis. It is infinite where there is none."""
    rule = design._tests()
    lines = {benefit(design): limits.uppers} | ({"Harm": -limits.uppers} if rule.sides == 2 else {})
    return lines | ({"Futility": limits.floors} if rule.futility else {})


def style_of(name: str) -> Style:
    return _STYLES.get(name, plots.BENEFIT)


def draw(axes: Axes, fractions: Sequence[float] | Array, lines: dict[str, Array]) -> None:
    for name, values in lines.items():
        shown = np.isfinite(values)
        axes.plot(np.array(fractions)[shown], values[shown], label=name, **style_of(name).line())
    axes.set(xlabel="Information, as a share of that planned", xlim=(0, None))
    plots.as_percent(axes.xaxis)


def _table(design: General, lines: dict[str, Array], sign: int, shown: Callable[[float], str]) -> pd.DataFrame:
    """``sign`` is 1 on a scale that rises with z."""
    table = {"Analysis": words.analyses(design)}
    for name, values in lines.items():
        side = "≥" if (name not in _STYLES) == (sign > 0) else "≤"
        table[f"{name} if {side}"] = [shown(value) if math.isfinite(value) else "none" for value in values]
    return pd.DataFrame(table)


def level(p: float) -> str:
    return f"{p:.6f}" if p >= 5e-7 else "<0.000001"


def state_futility(page: Page) -> None:
    design: General = page.design
    if rule := design._tests().futility:
        act = "An arm is closed" if words.is_multi_arm(design) else "The trial stops"
        page.say(
            escape(f"{act} for futility if {words.futility(design)}.")
            + (
                " That rule is *binding*: the boundaries count on it, so it must be obeyed."
                if rule.binding
                else " That rule is *non-binding*: a monitoring board may overrule it, and the level still holds."
            )
        )


def boundaries(page: Page) -> None:
    design: General = page.design
    rule, limits, fractions = design._tests(), planned_limits(design), planned_fractions(design)
    lines, several = lines_of(design, limits), words.is_multi_arm(design)
    method = words.efficacy(design) if design.looks or rule.z else "With one analysis, there is one critical value."
    effects = _as_effects(design, lines)
    _open(page, lines, effects)
    page.say(escape(f"{words.level(design)} {words.multiplicity(design)} {method}"))
    state_futility(page)
    page.say("## On the z scale")
    table = _table(design, lines, 1, z_text)
    table.insert(1, "Information", [f"{t:.1%}" for t in fractions])
    table["Alpha spent"] = list(map(level, np.minimum(limits.spent / limits.shares, 1)))
    whose = ", for each comparison" if rule.multiplicity == "none" else ", for all comparisons together"
    page.table(
        table, f"The boundaries at the planned information. Alpha spent is cumulative and one-sided{whose * several}."
    )
    page.say("## As p-values")
    page.table(
        _table(
            design,
            {name: np.where(np.isinf(z), np.nan, ndtr(-z)) for name, z in lines.items() if name != "Harm"},
            -1,
            level,
        ),
        f"One-sided p-values for {benefit(design).lower()}, with no adjustment."
        + " Double the first column for a two-sided p-value, which then serves for harm too." * (rule.sides == 2),
    )
    page.say(
        "## As observed effects",
        """The tests decide on z. These are the effects that would give those values, if the arms are of their planned
        sizes and controls fare as planned, so a real trial's differ a little.""",
    )
    scale = design.endpoint.scale()
    for who, own in effects.items():
        page.table(
            _table(design, own, scale.better, words.effect_text), f"{scale.name}, {who} against {design._arms()[0]}."
        )


def _as_effects(design: General, lines: dict[str, Array]) -> dict[str, dict[str, Array]]:
    """The boundaries as observed effects, for each set of arms that are of one size."""
    alike: dict[int, list[int]] = {}
    for arm, ratio in list(enumerate(design._ratios()))[1:]:
        alike.setdefault(ratio, []).append(arm)
    amounts = planned_amount(design) * np.array(planned_fractions(design))
    return {
        ", ".join(design._arms()[arm] for arm in arms): {
            name: np.array([shown_effect(design, gain_at(design, arms[0], *at)) for at in zip(amounts, z, strict=True)])
            for name, z in lines.items()
        }
        for arms in alike.values()
    }


def _open(page: Page, lines: dict[str, Array], effects: dict[str, dict[str, Array]]) -> None:
    design: General = page.design
    scale, wins, (who, own) = design.endpoint.scale(), benefit(design), next(iter(effects.items()))
    effect, whose = own[wins][-1], f" of {who}" * (len(effects) > 1)
    page.say(
        f"**To show {wins.lower()} at the final analysis, z must reach {z_text(lines[wins][-1], 2)}.**"
        + escape(f" The observed {scale.name.lower()}{whose} is then about {words.effect_text(effect)}.")
        * math.isfinite(effect)
    )
    if design.looks:
        figure, (left, right) = plots.canvas(3.3, 2)
        for axes, shown, label, middle in ((left, lines, "z", 0), (right, own, scale.name, scale.shown(0))):
            draw(axes, planned_fractions(design), shown)
            axes.axhline(middle, color=plots.GREY, linewidth=0.6)
            axes.set_ylabel(label)
        plots.legend_below(figure, left)
        page.figure(figure, f"The boundaries, as z and as the observed effect{whose}.")


def futility(page: Page) -> None:
    design: General = page.design
    if not (spec := design._tests().futility):
        return
    rule, limits, lead = planned_rule(design), planned_limits(design), design._lead_scenario()
    planned, name = drift_of(design, lead, best_arm(lead)), words.scenario_name(design, lead)
    page.say("## What futility gives up")
    if spec.power:
        effect = shown_effect(design, gain_at(design, best_arm(lead), planned_amount(design), rule.drift))
        page.say(
            f"""The futility boundary is drawn for the effect at which one comparison has {percent(spec.power)} power:
            that under which the final z has a mean of {rule.drift:.3f}."""
            + f" The {design.endpoint.scale().name.lower()} is then {words.effect_text(effect)}."
            * math.isfinite(effect)
        )
    rows = []
    for now, (look, t, z) in enumerate(zip(words.analyses(design), rule.expected, limits.floors, strict=True)):
        if math.isfinite(z):
            drifts = {"Under the current trend": z / math.sqrt(t)} | (
                {f"Under “{name}”": planned} if math.isfinite(planned) else {}
            )
            powers = {
                under: probability(conditional_power_at(design, rule, limits, now, z, drift))
                for under, drift in drifts.items()
            }
            rows.append({"Analysis": look, "z": z_text(z, 3), **powers})
    if rows:
        aim = "It is the chance of crossing this design's boundary for benefit at any later analysis."
        if spec.aim == "nominal":
            aim = f"It aims at the critical value of a trial with no looks, {rule.z_nominal:.3f}."
        page.table(
            pd.DataFrame(rows), f"Conditional power of a comparison that stands just on the futility boundary. {aim}"
        )
