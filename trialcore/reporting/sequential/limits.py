"""Tables and figures of a group-sequential design's boundaries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr

from trialcore.analysis.results import Interim
from trialcore.designs.sequential.outlook import chances_after
from trialcore.designs.sequential.parts import trial_of
from trialcore.designs.sequential.replay import replay
from trialcore.designs.sequential.rules import bounds_at, conditional_powers, futility_bound, plan_of
from trialcore.designs.sequential.spec import Sequential
from trialcore.display.text import probability, sentence_case, z_text
from trialcore.engine.rules.boundaries import floor_at
from trialcore.reporting import plots
from trialcore.reporting.gauges import Gauge, Limit, Path, Standing, Z, as_held, exact
from trialcore.reporting.sequential.words import futility_measure, stops_for_harm
from trialcore.stats.spending import spent


def boundary_table(design: Sequential) -> pd.DataFrame:
    plan, sides, rows = plan_of(design), design.boundaries.sides, []
    rules = plan.rules
    for n, (lower, upper), futile in zip(plan.looks, plan.bounds, plan.futile, strict=True):
        t = n / design.max_n
        spending = sides if stops_for_harm(design) or t == 1 else 1
        rows.append(
            {
                "Patients": f"{n:,}",
                "Information": f"{t:.3g}",
                "Benefit if z ≥": z_text(upper),
                **({"Harm if z ≤": z_text(lower) if stops_for_harm(design) or t == 1 else ""} if sides == 2 else {}),
                **({"Futility if z <": z_text(futility_bound(rules, t)) if futile else ""} if design.futility else {}),
                "Nominal level": f"{ndtr(-upper) + (ndtr(lower) if spending == 2 else 0):.6f}",
                "Alpha spent": f"{spending * spent(rules.spending, rules.gamma, rules.alpha, t):.6f}",
            }
        )
    return pd.DataFrame(rows)


def draw_boundaries(axes: Axes, design: Sequential) -> None:
    plan = plan_of(design)
    axes.plot(plan.looks, plan.bounds[:, 1], label="Benefit", **plots.BENEFIT.line())
    if design.boundaries.sides == 2:
        first = 0 if stops_for_harm(design) else -1
        axes.plot(plan.looks[first:], plan.bounds[first:, 0], label="Harm", **plots.HARM.line())
    if design.futility:
        bounds = [futility_bound(plan.rules, n / design.max_n) for n in design.futility.looks]
        axes.plot(design.futility.looks, bounds, label="Futility", **plots.FUTILITY.line())
    axes.axhline(0, color=plots.GREY, linewidth=0.6)
    axes.set(xlabel="Patients with an outcome", ylabel="z", xticks=plan.looks)


def boundary_figure(design: Sequential, path: Sequence[float] = ()) -> Figure:
    """With one trial's z at each look, if given."""
    figure, axes = plots.canvas(3.3)
    draw_boundaries(axes, design)
    if len(path):
        axes.plot(plan_of(design).looks[: len(path)], path, label="This trial", **plots.arm(1).line())
    plots.legend_below(figure, axes, 4)
    return figure


def conditional_power_figure(design: Sequential) -> Figure:
    """The measure that the futility rule reads, with the other under the current trend beside it."""
    looks, z, measure = design.looks[-4:], np.linspace(-1.5, 3.5, 51), futility_measure(design)
    figure, panels = plots.canvas(3.2, len(looks), sharey=True, squeeze=False)
    for axes, n in zip(panels[0], looks, strict=True):
        fractions = [look / design.max_n for look in design.looks if look <= n]
        curves = {
            "nominal conditional power": pd.DataFrame(
                [conditional_powers(design, value, fractions[-1]) for value in z]
            ),
            "the chance of benefit": pd.DataFrame([chances_after(design, fractions, value) for value in z]),
        }
        powers = curves.pop(measure)
        for name, style in zip(powers, ("-", "--", "-."), strict=True):
            axes.plot(z, powers[name], style, label=f"Under the {name}")
        for name, other in curves.items():
            axes.plot(z, other["current trend"], color="black", linewidth=0.8, label=f"{sentence_case(name)}, trend")
        if design.futility and n in design.futility.looks:
            plots.threshold(axes, design.futility.conditional_power, "")
        axes.set(title=f"{n:,} patients", xlabel="z")
    panels[0, 0].set_ylabel(sentence_case(measure))
    plots.legend_below(figure, panels[0, 0], 2)
    return figure


def futility_table(design: Sequential) -> pd.DataFrame:
    """Both measures, under the current trend, for a trial that stands just at the futility boundary."""
    rows = []
    for n in design.futility.looks if design.futility else ():
        fractions = [look / design.max_n for look in design.looks if look <= n]
        z = futility_bound(plan_of(design).rules, fractions[-1])
        both = conditional_powers(design, z, fractions[-1]), chances_after(design, fractions, z)
        rows.append([f"{n:,}", z_text(z, 3), *(probability(each["current trend"]) for each in both)])
    return pd.DataFrame(rows, columns=["Patients", "Futility if z <", "Nominal conditional power", "Chance of benefit"])


def overrun_table(design: Sequential) -> pd.DataFrame:
    """The benefit boundaries when the last interim look, or the final analysis, is off schedule."""
    plan, rows = plan_of(design), []
    cases = {"As planned": (0, 0.0), "Final analysis early": (-1, -0.2), "Final analysis late": (-1, 0.2)}
    cases |= {"Last look early": (-2, -0.2), "Last look late": (-2, 0.2)} if design.looks else {}
    for name, (look, share) in cases.items():
        n = plan.looks.copy()
        n[look] += int(share * np.diff(plan.looks, prepend=0).min())
        uppers = [
            bounds_at(plan.rules, n[: k + 1] / design.max_n, plan.futile, k == len(n) - 1)[1] for k in range(len(n))
        ]
        rows.append([name, *(f"{z_text(z, 3)} at {size:,}" for z, size in zip(uppers, n, strict=True))])
    return pd.DataFrame(rows, columns=["", *(f"Look {k + 1}" for k in range(len(design.looks))), "Final"])


def futility_error(design: Sequential, trials: int) -> float:
    """How far the chance of benefit is from its threshold, at most, at simulated trials' futility boundaries."""
    scenario, worst = design._scenario({}), 0.0
    rule: Any = trial_of(design, scenario).rule
    for number in range(trials):
        fractions = replay(design, scenario, number).looks["t"]
        for look, (n, t) in enumerate(zip(design.looks, fractions, strict=False)):
            if design.futility and n in design.futility.looks:
                floor = floor_at(rule, rule.aims, look, t)
                chance = chances_after(design, fractions[: look + 1], floor)["current trend"]
                worst = max(worst, abs(chance - design.futility.conditional_power))
    return worst


def standing(design: Sequential, result: Interim) -> Standing:
    """The futility rule reads a probability. Its z at the planned information is drawn, and decides nothing."""
    plan, looks, rule = plan_of(design), result.record["looks"], design.futility

    def boundary(side: int) -> dict[int, float | None]:
        planned = dict(zip(plan.looks.tolist(), plan.bounds[:, side], strict=True))
        return as_held(planned, result, {each["look"]: each["boundaries"][side] for each in looks})

    limits = [Limit("Stop for benefit", plots.BENEFIT, "≥", boundary(1))]
    limits += [Limit("Stop for harm", plots.HARM, "≤", boundary(0))] * stops_for_harm(design)
    path = Path("", plots.arm(1), exact((each["look"], each["z"]) for each in looks))
    z = Gauge(f"{Z}, which is above 0 if {design.arms.treatment} does better", [path], limits)
    if not rule or "conditional_power.current_trend" not in result.statistics:
        return Standing([z], [z._replace(measure=Z)])
    floor = Limit("Stop for futility", plots.FUTILITY, "<", dict.fromkeys(rule.looks, rule.conditional_power))
    key = f"{'chance_of_benefit' if rule.aim == 'boundaries' else 'conditional_power'}.current_trend"
    now = Path("", plots.arm(1), exact([(result.look, result.statistics[key])]))
    as_z = floor._replace(values={n: futility_bound(plan.rules, n / design.max_n) for n in rule.looks})
    trend = Gauge(f"{sentence_case(futility_measure(design))} under the current trend", [now], [floor])
    return Standing([z._replace(limits=[*limits, as_z])], [z._replace(measure=Z), trend])
