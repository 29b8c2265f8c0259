"""The robustness chapter's opening: every stress in one picture, against the target."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from matplotlib.figure import Figure

from trialcore.designs.variants import Stress
from trialcore.display.text import chance, escape, listing, percent
from trialcore.reporting import plots
from trialcore.reporting.exhibit import Exhibit
from trialcore.simulation.what_if import WorstError
from trialcore.stats.estimates import Estimate

AS_DESIGNED = "As designed"


class Stressed(NamedTuple):
    group: str
    name: str
    error: WorstError | None  # None where that is not possible
    power: Estimate | None = None


def _figure(rows: Sequence[Stressed], target: float) -> Figure:
    powers = [row.power for row in rows if row.power]
    lines: list[Stressed | str] = []
    for group, own in groupby(rows, lambda row: row.group):
        if group:
            lines.append(group)
        lines += own
    figure, (panels,) = plots.canvas(1.2 + 0.21 * len(lines), 2 if powers else 1, sharey=True, squeeze=False)
    for at, row in enumerate(lines):
        if isinstance(row, str):
            continue
        if row.error:
            (rate, _), (low, high) = row.error.rate(), row.error.interval()
            style = (
                {"color": plots.HARM.colour, "fmt": "X", "markersize": 7}
                if low > target
                else {"color": plots.BLUE, "fmt": "o", "markersize": 4}
            )
            panels[0].errorbar(rate, at, xerr=[[max(rate - low, 0)], [max(high - rate, 0)]], **style)
        if row.power:
            panels[1].errorbar(row.power.estimate, at, xerr=2 * row.power.se, fmt="o", markersize=4, color=plots.BLUE)
    panels[0].axvline(target, color="black", linestyle=":", linewidth=1)
    panels[0].set(title=f"Type I error; target {percent(target)}", xlim=(0, max(panels[0].get_xlim()[1], 1.5 * target)))
    if powers:
        panels[1].axvline(powers[0].estimate, color="black", linestyle=":", linewidth=1)
        panels[1].set(title="Power", xlim=(max(min(powers).estimate - 0.15, 0), min(max(powers).estimate + 0.1, 1.01)))
    names = [line if isinstance(line, str) else plots.clipped(line.name, 42) for line in lines]
    panels[0].set_yticks(range(len(lines)), names, size=9.5)
    for line, label in zip(lines, panels[0].get_yticklabels(), strict=True):
        label.set_weight("bold" if isinstance(line, str) or not line.group else "normal")
    for axes in panels:
        axes.set_ylim(len(lines) - 0.4, -0.8)
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="y", alpha=0.2)
        axes.locator_params(axis="x", nbins=4)
        plots.as_percent(axes.xaxis)
    return figure


def held_effect(stress: Stress) -> str:
    """Plain text. Power under another control means nothing until the effect that goes with it is stated."""
    if stress.held_effect is None:
        return "Where one arm's outcomes are moved, the other's stay as they are, so the effect changes too."
    return f"Where the control's outcomes are moved, the effect is held fixed as {stress.held_effect}."


def overview(exhibit: Exhibit, rows: Sequence[Stressed], failures: Sequence[str], target: float, terms: str) -> Exhibit:
    """As Markdown, ``failures`` say where an error above the target was confirmed, and ``terms`` what was moved."""
    said = f"**No stress was found to raise the type I error above its target of {percent(target)}.**"
    if failures:
        said = f"**The type I error rises above its target of {percent(target)} {listing(failures)}.**"
    if powers := [(row.power, row.name) for row in rows if row.power]:
        (as_designed, _), (least, where) = powers[0], min(powers)
        said += f" Power is {chance(as_designed)} as designed"
        if chance(least) != chance(as_designed) and where != AS_DESIGNED:
            said += f", and falls as low as {chance(least)}, for “{escape(where)}”."
        else:
            said += ", and no stress lowers it."
    return exhibit.say(said, terms).figure(
        _figure(rows, target),
        "Every stress. Bars are 95% intervals for Monte Carlo error, and a cross marks one that lies above the target, "
        "as one in 40 can by chance.",
        "; ".join(f"{row.name}: type I error {row.error.rate().estimate:.1%}" for row in rows if row.error),
    )
