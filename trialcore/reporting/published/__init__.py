"""Published figures and other programs' results, for comparison only."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from trialcore.designs.loading import preset_of
from trialcore.errors import InputError
from trialcore.reporting import plots
from trialcore.reporting.page import Page


def load(name: str) -> dict[str, Any]:
    return yaml.safe_load((Path(__file__).parent / name).read_text(encoding="utf-8"))


def source_of(page: Page) -> dict[str, Any]:
    """What was published for the page's design."""
    preset = preset_of(page.given)
    if preset is None:
        raise InputError("design: only a preset's published design has figures to reproduce")
    return load(f"{preset}.yml")


def verdicts(checks: list[tuple[str, float, float]]) -> pd.DataFrame:
    """A table from (what was compared, the difference found, the tolerance)."""
    rows = [[what, f"{found:.3g}", f"{limit:g}", "yes" if found <= limit else "NO"] for what, found, limit in checks]
    return pd.DataFrame(rows, columns=["Comparison", "Difference", "Tolerance", "Met"])


def open_with(page: Page, checks: list[tuple[str, float, float]], source: str) -> None:
    """The same in a sentence and a picture."""
    shares = [found / limit if limit else 2.0 * (found > 0) for _, found, limit in checks]
    met = f"{sum(share <= 1 for share in shares)} of {len(shares)} comparisons with {source} are within tolerance."
    page.say(f"**{met}**")
    figure, axes = plots.canvas(0.9 + 0.24 * len(checks))
    for at, share in enumerate(shares):
        colour, marker = (plots.BLUE, "o") if share <= 1 else (plots.HARM.colour, "X")
        axes.plot(min(share, 2), at, marker, color=colour, clip_on=False)
    axes.axvline(1, color="black", linestyle=":", linewidth=1)
    axes.set_yticks(range(len(checks)), [plots.clipped(what, 52) for what, _, _ in checks], size=9.5)
    axes.set(xlabel="Difference, as a share of its tolerance", xlim=(-0.04, 2), ylim=(len(checks) - 0.5, -0.5))
    axes.grid(axis="y", alpha=0.2)
    page.figure(
        figure,
        "Each comparison. A cross marks one that misses its tolerance, and at the edge it may lie beyond.",
        f"{met} The next table has them all.",
    )
