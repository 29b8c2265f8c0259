"""What a report opens with: its power and its type I error, in two sentences and two pictures."""

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_design
from trialcore.display.text import chance, count, escape, sentence_case
from trialcore.reporting import plots
from trialcore.reporting.exhibit import Exhibit
from trialcore.reporting.flow import branching_diagram
from trialcore.reporting.scenarios import run_scenario, trials_for_a_curve
from trialcore.reporting.timeline import timeline
from trialcore.reporting.type_one import error_in_brief
from trialcore.simulation.run import Run
from trialcore.stats.estimates import mean_of


def _may_fall_short(design: Design) -> bool:
    description = description_of(design)
    return bool(description.layout.looks) or description.planned_size() < design.max_n


def headline(design: Design) -> Exhibit:
    description, exhibit = description_of(design), Exhibit(design)
    lead = run_scenario(design, description.stress.lead)
    patients = f"{'at most ' if _may_fall_short(design) else ''}{design.max_n:,} patients"
    power = f"**The trial has {patients}, and no planned effect to find.**"
    if not lead.scenario.is_null():
        power = f"""**The trial has {chance(lead.metrics()[description.stress.power])} power, with {patients}.** That is
            its chance of {escape(description.claim())}, in the scenario
            “{escape(description.scenario_name(lead.scenario))}”. The primary outcome is
            {escape(design.endpoint.name)}."""
    exhibit.say(power, error_in_brief(design), answer=True)
    _draw_power(exhibit, lead)
    figure, key = timeline(lead)
    return exhibit.figure(figure, f"The trial's timeline, in that scenario. {key}")


def _draw_power(exhibit: Exhibit, lead: Run) -> None:
    """Against the effect or, where that has no multiples, against the size."""
    design, description = lead.design, description_of(lead.design)
    (label, points), trials = description.effect_curve(), trials_for_a_curve(design, chunks=4)
    runs = {x: lead if each == lead.scenario else run_scenario(design, each, trials) for x, each in points.items()}
    if study := description.scoring_study():
        label, planned = "Patients", description.stress.lead
        runs = {n: run_scenario(load_design(design, description.resized(n)), planned, trials) for n in study.sizes}
        runs = dict(sorted((runs | {design.max_n: lead}).items()))
    if len(runs) < 2:
        return
    powers = {x: mean_of(run.measures()[description.stress.power]) for x, run in runs.items()}
    figure, axes = plots.canvas(2.5)
    plots.band(axes, list(powers), list(powers.values()), plots.BENEFIT)
    for x, (power, _) in powers.items():
        if runs[x] is lead and not lead.scenario.is_null():
            axes.plot([x, x], [0, power], ":", color="black", linewidth=1)
            axes.plot(x, power, "o", color="black", markersize=11, fillstyle="none")
            side, ground = "right" if x == max(powers) else "center", {"facecolor": "white", "linewidth": 0}
            axes.text(x, max(power / 2, 0.12), f"As planned: {power:.0%}", ha=side, size=12, weight="bold", bbox=ground)
    axes.set(xlabel=plots.wrap(label, 80), ylabel="Power", ylim=(0, 1.06))
    axes.grid(axis="y", alpha=0.25)
    plots.as_percent(axes.yaxis)
    told = "; ".join(f"{power.estimate:.0%} at {x:.3g}" for x, power in powers.items())
    exhibit.figure(
        figure,
        f"The chance of {description.claim()}. The band is two Monte Carlo errors, from at least {trials:,} simulated "
        "trials a point.",
        f"A power curve. {label}: power is {told}.",
    )


def outline(design: Design) -> Exhibit:
    layout, endpoint = description_of(design).layout, design.endpoint
    patients = f"{'Up to ' if _may_fall_short(design) else ''}{design.max_n:,} patients"
    looks = count(len(layout.looks), "interim look") if layout.looks else "no interim look"
    stages = [f"Followed for {endpoint.name}"]
    if endpoint.horizon:
        stages = [f"Followed to day {endpoint.horizon:,} for {endpoint.name}"]
    if layout.looks:
        stages.append(f"{sentence_case(looks)}, by the design's rules")
    exhibit = Exhibit(design).say(
        f"**{patients} are randomized among {len(layout.arms)} arms, and compared on {escape(endpoint.name)}, with "
        f"{looks}.**"
    )
    return exhibit.figure(
        branching_diagram([f"{patients} randomized"], [[name] for name in layout.arms], [*stages, "Final analysis"]),
        "The trial in outline.",
        f"{patients} are randomized to {'; '.join(layout.arms)}. {'. '.join(stages)}.",
    )
