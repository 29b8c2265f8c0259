"""The sentence and the picture with which a chapter opens, for any family."""

import numpy as np
from matplotlib.figure import Figure

from trialcore.designs.base import Design, sizes
from trialcore.designs.loading import load_scenario
from trialcore.display.text import beside, chance, count, escape, percent, sentence_case
from trialcore.reporting import plots
from trialcore.reporting.families import presentation_of
from trialcore.reporting.flow import branching_diagram
from trialcore.reporting.page import Page
from trialcore.reporting.scenarios import name_of, named_scenarios
from trialcore.reporting.timeline import timeline
from trialcore.reporting.type_one import null_condition
from trialcore.simulation.run import Run, order_for
from trialcore.simulation.what_if import as_promised, run_variant, stress_of, worst_error
from trialcore.stats.estimates import Estimate, mean_of

_RESULTS = {"success": "A win", "harm": "Harm", "equivalence": "Equivalence", "futility": "Futility"}
_MOST_SCENARIOS = 8


def error_in_brief(page: Page) -> str:
    """Markdown. Its interval is given if that does not settle which side of the target it is on."""
    design, stress = page.design, stress_of(page.design)
    worst = worst_error(null := run_variant(design, as_promised(design), stress.null, None))
    (low, high), target = worst.interval(), percent(stress.target)
    rate, doubt = worst.rate(), f" (95% interval {low:.2%} to {high:.2%})"
    if low > stress.target:
        verdict = f"**above its target of {target}**"
    elif rate.estimate > stress.target:
        verdict = f"over its target of {target}, but by no more than simulation noise{doubt}"
    else:
        verdict = f"within its target of {target}" + f" as far as simulation can tell{doubt}" * (high > stress.target)
    shown = beside(rate.estimate, stress.target) if abs(rate.estimate - stress.target) < 0.001 else chance(rate)
    claim = "no one test makes a false claim more than" if worst.tests > 1 else "it makes a false claim"
    some = f" At least one of the {worst.tests} tests makes one {chance(null.metrics()['success'])} of the time."
    side = "one-sided " if stress.directional else ""
    return (
        f"With {null_condition(null.design)}, {claim} {shown} of the time. That {side}*type I error* is "
        f"{verdict}.{some * (worst.tests > 1)}"
    )


def _power_curve(page: Page, lead: Run) -> None:
    design, stress = page.design, stress_of(page.design)
    label, points = presentation_of(design).curve(design)
    if len(points) < 2:
        return
    trials = min(design.simulation.trials, 4 * order_for(design, lead.scenario).job.chunk)
    runs = [lead if each == lead.scenario else page.run(each, trials) for each in points.values()]
    powers = [mean_of(run.measures()[stress.power]) for run in runs]
    figure, axes = plots.canvas(2.5)
    plots.band(axes, list(points), powers, plots.BENEFIT)
    for x, run, power in zip(points, runs, powers, strict=True):
        if run is lead and not lead.scenario.is_null():
            axes.plot([x, x], [0, power.estimate], ":", color="black", linewidth=1)
            axes.plot(x, power.estimate, "o", color="black", markersize=11, fillstyle="none")
            side = "right" if x == max(points) else "center"
            ground = {"facecolor": "white", "linewidth": 0}
            words = f"As planned: {power.estimate:.0%}"
            axes.text(x, max(power.estimate / 2, 0.12), words, ha=side, size=12, weight="bold", bbox=ground)
    axes.set(xlabel=plots.wrap(label, 80), ylabel="Power", ylim=(0, 1.06))
    axes.grid(axis="y", alpha=0.25)
    plots.as_percent(axes.yaxis)
    told = "; ".join(f"{power.estimate:.0%} at {x:.3g}" for x, power in zip(points, powers, strict=True))
    page.figure(
        figure,
        f"The chance of {presentation_of(design).claim(design)}. The band is two Monte Carlo errors, from at least "
        f"{trials:,} simulated trials a point.",
        f"A power curve. {label}: power is {told}.",
    )


def _may_fall_short(design: Design) -> bool:
    return bool(design._looks() or presentation_of(design).schedule(design).size not in (None, design.max_n))


def headline(page: Page) -> None:
    design, stress, family = page.design, stress_of(page.design), presentation_of(page.design)
    lead, most = page.run(stress.lead), f"{'at most ' * _may_fall_short(design)}{design.max_n:,} patients"
    page.say(
        f"**The trial has {most}, and no planned effect to find.**"
        if lead.scenario.is_null()
        else f"""**The trial has {chance(lead.metrics()[stress.power])} power, with {most}.** That is its chance of
        {escape(family.claim(design))}, in the scenario “{escape(name_of(design, stress.lead))}”. The primary outcome is
        {escape(design.endpoint.name)}.""",
        error_in_brief(page),
        answer=True,
    )
    _power_curve(page, lead)
    figure, key = timeline(lead, family.schedule(design))
    page.figure(figure, f"The trial's timeline, in that scenario. {key}")


def outline(page: Page) -> None:
    design = page.design
    names, looks, horizon = design._arms(), len(design._looks()), design.endpoint.horizon
    most, endpoint = f"{'Up to ' * _may_fall_short(design)}{design.max_n:,} patients", design.endpoint.name
    page.say(
        f"""**{most} are randomized among {len(names)} arms, and compared on {escape(endpoint)}, with
        {count(looks, "interim look") if looks else "no interim look"}.**"""
    )
    followed = f"Followed to day {horizon:,} for {endpoint}" if horizon else f"Followed for {endpoint}"
    end = [followed, *[f"{sentence_case(count(looks, 'interim look'))}, by the design's rules"] * bool(looks)]
    page.figure(
        branching_diagram([f"{most} randomized"], [[name] for name in names], [*end, "Final analysis"]),
        "The trial in outline.",
        f"{most} are randomized to {'; '.join(names)}. {'. '.join(end)}.",
    )


def _endings(run: Run) -> dict[str, Estimate]:
    """Each trial counts once, under the first result that it had."""
    measures, left, found = run.measures(), np.ones(len(run.trials), bool), {}
    for key in _RESULTS:
        ended = left & measures.get(key, False)
        found[key], left = mean_of(ended), left & ~ended
    return found | {"": mean_of(left)}


def _ending_figure(endings: dict[str, dict[str, Estimate]]) -> Figure:
    figure, axes = plots.canvas(1 + 0.48 * len(endings))
    left = np.zeros(len(endings))
    for key, name in (_RESULTS | {"": "No verdict"}).items():
        shares = np.array([each[key].estimate for each in endings.values()])
        if shares.any():
            bars = axes.barh(
                range(len(left)), shares, 0.7, left, label=name, **plots.RESULTS.get(key, plots.UNDECIDED).fill()
            )
            plots.label_bars(axes, bars, [f"{share:.0%}" * bool(share > 0.06) for share in shares])
        left += shares
    axes.set_yticks(range(len(left)), [plots.wrap(sentence_case(name), 28) for name in endings])
    axes.set(xlabel="Simulated trials", xlim=(0, 1), ylim=(len(left) - 0.5, -0.5))
    plots.as_percent(axes.xaxis)
    plots.legend_below(figure, axes, 5)
    return figure


def results(page: Page) -> None:
    design, stress = page.design, stress_of(page.design)
    named = list(named_scenarios(design).items())[:_MOST_SCENARIOS]
    endings, lead = {name: _endings(page.run(scenario)) for name, scenario in named}, page.run(stress.lead)
    if not lead.scenario.is_null():
        page.say(
            f"""**The trial ends in a win {chance(lead.metrics()["success"])} of the time in the scenario
            “{escape(name_of(design, stress.lead))}”, and {chance(page.run(stress.null).metrics()["success"])} of the
            time with {null_condition(design)}.**"""
        )
    worst = max(each.se for own in endings.values() for each in own.values())
    page.figure(
        _ending_figure(endings),
        f"How trials end. One counts as a win if any of its tests does. No Monte Carlo error exceeds {worst:.3f}.",
        "; ".join(f"{name}: {own['success'].estimate:.0%} end in a win" for name, own in endings.items()),
    )


def stopping(page: Page) -> None:
    design, stress = page.design, stress_of(page.design)
    if not design._looks():
        return
    scenarios = dict.fromkeys(load_scenario(design, each) for each in (stress.lead, {}))
    runs = {presentation_of(design).scenario_name(design, each): page.run(each) for each in scenarios}
    ends, said = sizes(design), []
    figure, axes = plots.canvas(2.7)
    for style, (name, run) in zip(plots.SERIES, runs.items(), strict=False):
        measures = run.measures()
        stopped = np.logical_or.accumulate([measures[f"stop_at.{n}"] for n in ends])
        plots.band(axes, ends[:-1], list(map(mean_of, stopped[:-1])), style, plots.label(sentence_case(name)))
        said.append(f"{chance(mean_of(stopped[-2]))} of trials in the scenario “{escape(name)}”")
    axes.set(xlabel=f"Look, by its {design._looks_count()}", ylabel="Stopped so far", xlim=(0, ends[-1]), ylim=(0, 1))
    plots.as_percent(axes.yaxis)
    plots.as_count(axes.xaxis)
    plots.legend_below(figure, axes, 1 + (max(map(len, runs)) < 36))
    page.say(f"**A look ends {', and '.join(said)}.** The examples below show how.")
    page.figure(figure, "The share of trials that have stopped by each look. Bands are two Monte Carlo errors.")
