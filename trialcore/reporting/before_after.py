"""What an amendment does to power, type I error and size, in a few sentences and a picture."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from trialcore.designs.base import Design
from trialcore.designs.describing import as_promised, stress_of
from trialcore.display.text import amount, beside, chance, listing, percent
from trialcore.reporting import plots
from trialcore.reporting.exhibit import Exhibit
from trialcore.sections import Changes
from trialcore.simulation.what_if import WorstError, run_variant, worst_error
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate, mean_of


class Version(NamedTuple):
    won: Array | None  # in each trial; None if no effect is planned for
    error: WorstError
    size: Estimate
    most: int


def version_of(design: Design, scenario: Changes, metric: str) -> Version:
    lead = run_variant(design, {}, scenario, None)
    measures, null = lead.measures(), run_variant(design, as_promised(design), stress_of(design).null, None)
    won = None if lead.scenario.is_null() else measures[metric]
    return Version(won, worst_error(null), mean_of(measures["mean_n"]), design.max_n)


def _figure(old: Version, new: Version, target: float) -> Figure:
    rows = {
        "Type I error": [(each.error.rate(), beside(each.error.rate().estimate, target)) for each in (old, new)],
        "Most patients": [(Estimate(each.most, 0), f"{each.most:,}") for each in (old, new)],
        "Mean patients": [(each.size, f"{each.size.estimate:,.0f}") for each in (old, new)],
    }
    if old.won is not None and new.won is not None:
        rows = {"Power": [(power, f"{power.estimate:.0%}") for power in map(mean_of, (old.won, new.won))]} | rows
    ends = {"Power": 1.0, "Type I error": 1.15 * max(target, *(value.estimate for value, _ in rows["Type I error"]))}
    figure, panels = plots.canvas(0.2 + 0.72 * len(rows), 1, len(rows))
    for axes, (name, pair) in zip(panels, rows.items(), strict=True):
        values, errors = zip(*(value for value, _ in pair), strict=True)
        bars = axes.barh(
            ["Before", "After"], values, 0.8, xerr=[2 * se for se in errors], color=["#b6bbc4", plots.BLUE]
        )
        axes.bar_label(
            bars,
            [text for _, text in pair],
            padding=9,
            weight="bold",
            bbox={"facecolor": "white", "linewidth": 0, "pad": 1},
        )
        axes.set(xlim=(0, 1.15 * ends.get(name, max(old.most, new.most))), xticks=[], ylim=(1.6, -0.6))
        axes.set_ylabel(plots.wrap(name, 8), rotation=0, ha="right", va="center", weight="bold", labelpad=10)
        axes.spines["bottom"].set_visible(False)
        if name == "Type I error":
            axes.axvline(target, color="black", linestyle=":", linewidth=1.2)
    return figure


def _power(old: Array, new: Array) -> str:
    (was, now), (change, se) = map(mean_of, (old, new)), mean_of(1.0 * new - old)
    if abs(change) <= 2 * se:
        return f"leaves power at about {chance(now)}"
    shown = [chance(was), chance(now)] if chance(was) != chance(now) else [f"{x.estimate:.1%}" for x in (was, now)]
    return f"{'raises' if change > 0 else 'lowers'} power from {shown[0]} to {shown[1]}"


def before_and_after(
    exhibit: Exhibit,
    old: Version,
    new: Version,
    where: str,
    target: float,
    failures: Sequence[str],
    planned: Estimate | None = None,
) -> None:
    """``where`` says, as Markdown, what the powers are under, and ``failures`` where else the error is too high.

    ``planned`` is the power that the old version's own report gave, which a change of assumptions must not hide.
    """
    holds = bool(new.error.interval()[0] <= target)
    errors = [beside(each.error.rate().estimate, target) for each in (old, new)]
    effects = [_power(old.won, new.won)] if old.won is not None and new.won is not None else []
    within = new.error.rate().estimate <= target
    if within:
        effects.append(f"keeps the type I error within its target of {percent(target)}")
    else:
        effects.append(f"has a type I error {'not clearly ' if holds else ''}above its target of {percent(target)}")
    opening = f"**The amendment {', and '.join(effects)}.**"
    if failures:
        opening += f" **{'But that' if holds else 'That'} error is above the target {listing(failures)}.**"
    if planned and (old.won is None or chance(planned) != chance(mean_of(old.won))):
        opening += f" **On its own assumptions and planned effect, the old version had {chance(planned)} power.**"
    close = ", which simulation cannot tell from the target" if holds and new.error.interval()[1] > target else ""
    most = f"stays at {new.most:,}" if old.most == new.most else f"goes from {old.most:,} to {new.most:,}"
    exhibit.say(
        opening,
        f"""The type I error was {errors[0]}, and is {errors[1]}{close}. The maximum size {most}, and the mean goes
        from {amount(old.size)} to {amount(new.size)}. {"Power and mean size are" if effects[1:] else "Mean size is"}
        {where}.""",
    )
    exhibit.figure(
        _figure(old, new, target),
        "Before and after the amendment. The dotted line is the target, and whiskers are two Monte Carlo errors.",
        f"Bars of the figures above. The amendment {', and '.join(effects)}.",
    )
