"""A picture of what each published model lets a treatment do."""

import numpy as np
from scipy.special import gammaincc

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_scenario
from trialcore.reporting import plots
from trialcore.reporting.exhibit import Exhibit
from trialcore.stats.arrays import Array
from trialcore.stats.outcomes import mean_and_sd


def model_picture(design: Design, effect: float) -> Exhibit:
    description, exhibit = description_of(design), Exhibit(design)
    if not {"victas", "prospect"} & description.layout.topics:
        return exhibit
    _, *alive = next(iter(description.arm_outcomes(load_scenario(design, {})).values())).shares
    if not sum(alive):
        return exhibit
    draw = _tilted_days if "victas" in description.layout.topics else _faster_recovery
    return draw(exhibit, np.array(alive) / sum(alive), description.layout.arms, effect)


def _tilted_days(exhibit: Exhibit, survivors: Array, arms: list[str], effect: float) -> Exhibit:
    days, theta = np.arange(len(survivors)), effect / max(mean_and_sd(survivors)[1], 0.5)
    figure, axes = plots.canvas(2.7)
    for arm, name in enumerate(arms):
        tilted = survivors * np.exp(arm * theta * (days - days[-1]))
        axes.plot(days, tilted / tilted.sum(), label=plots.label(name), **plots.arm(arm).line())
    axes.set(xlabel="Free days", ylabel="Share of survivors", ylim=(0, None))
    plots.as_percent(axes.yaxis)
    plots.legend_below(figure, axes)
    caption = f"The model lets treatment tilt the survivors' free days, here the assumed ones by θ = {theta:.2g}."
    return exhibit.figure(figure, caption)


def _faster_recovery(exhibit: Exhibit, survivors: Array, arms: list[str], effect: float) -> Exhibit:
    horizon, (mean_free, sd) = len(survivors) - 1, mean_and_sd(survivors)
    mean, sd, days = max(horizon - mean_free, 0.5), max(sd, 0.5), np.linspace(0, horizon, 200)
    first, second = np.exp(0.4 * effect), np.exp(0.8 * effect)
    figure, axes = plots.canvas(2.7)
    for arm, (name, ratio) in enumerate(zip(arms, (1, first, second, first * second), strict=True)):
        on_support = gammaincc((mean / sd) ** 2, days * ratio * mean / sd**2)
        axes.plot(days, on_support, label=plots.label(name), **plots.arm(arm).curve())
    axes.set(xlabel="Days", ylabel="Survivors on support", xlim=(0, horizon), ylim=(0, 1.02))
    plots.as_percent(axes.yaxis)
    plots.legend_below(figure, axes, 2)
    caption = f"The model lets each factor speed recovery, here by made-up rate ratios of {first:.2g} and {second:.2g}."
    return exhibit.figure(figure, caption)
