"""`Reproduction`: a preset's results beside those that were published for it."""

from functools import cached_property

import pandas as pd
from matplotlib.figure import Figure

from trialcore.designs.loading import DesignSource, load_design, preset_of
from trialcore.errors import InputError, check_whole
from trialcore.reporting import plots
from trialcore.reporting.exhibit import ERRORS, Exhibit, Result
from trialcore.reporting.published import avf, chill, prospect, victas
from trialcore.reporting.published.sources import Check, Reproduced, load

_COMPARE = {"victas": victas.compare, "prospect": prospect.compare, "chill": chill.compare, "avf": avf.compare}
_AGAINST_JAGS = {"victas": victas.against_jags, "prospect": prospect.against_jags}


class Reproduction(Result):
    """A preset's results beside those that were published for it. The published figures enter no computation.

    It shows as the comparisons and their tolerances, and each method gives an `Exhibit`.
    """

    def __init__(self, design: DesignSource) -> None:
        self.design = load_design(design)
        if (preset := preset_of(self.design)) is None:
            raise InputError("design: only a preset's published design has figures to reproduce")
        self._preset, self._source = preset, load(f"{preset}.yml")

    @cached_property
    def _found(self) -> Reproduced:
        return _COMPARE[self._preset](self.design, self._source)

    def to_frame(self) -> pd.DataFrame:
        """A row for each comparison, with its ``difference``, its ``tolerance`` and whether that is ``met``."""
        rows = [(each.what, each.difference, each.tolerance, each.is_met()) for each in self._found.checks]
        return pd.DataFrame(rows, columns=["comparison", "difference", "tolerance", "met"])

    def exhibit(self) -> Exhibit:
        checks = self._found.checks
        met = sum(check.is_met() for check in checks)
        said = f"{met} of {len(checks)} comparisons with the published figures are within tolerance."
        exhibit = Exhibit(self.design).say(f"**{said}**")
        figure, caption = self._found.agreement or (
            _tolerance_figure(checks),
            "Each comparison. A cross marks one that misses its tolerance, and at the edge it may lie beyond.",
        )
        exhibit.figure(figure, caption, f"{said} The next table has them all.").say(self._found.about)
        if met < len(checks):
            exhibit.say(
                "**Not every published figure is reproduced.** The table shows which, and what was tried follows."
            )
        table = pd.DataFrame(
            {
                "Comparison": [check.what for check in checks],
                "Published": [check.published for check in checks],
                "Here": [check.here for check in checks],
                "Difference": [f"{check.difference:.3g}" for check in checks],
                "Tolerance": [f"{check.tolerance:g}" for check in checks],
                "Met": ["yes" if check.is_met() else "NO" for check in checks],
            }
        )
        return exhibit.table(table.loc[:, table.ne("").any()], "Absolute differences from the published figures.")

    def reconstructed(self) -> Exhibit:
        """What the source leaves unsaid and how it was filled in, with what other readings would give."""
        return Exhibit(self.design).bullets(self._source["reconstructed"]).include(self._found.readings)

    def slips(self) -> Exhibit:
        """Mistakes that were found in the source."""
        return Exhibit(self.design).bullets(self._source.get("slips", ["None was found."]))

    def against_jags(self, draws: int = 20_000) -> Exhibit:
        """The exact sampler, with so many draws, beside recorded runs of the source's model in JAGS."""
        check_whole("draws", draws, 1000, 10_000_000)
        exhibit = Exhibit(self.design)
        if self._preset not in _AGAINST_JAGS:
            return exhibit.say("This source has no Bayesian model.")
        jags = load(f"{self._preset}_jags.json")
        table, score = _AGAINST_JAGS[self._preset](self.design, jags, draws)
        exhibit.say(
            f"""For each of {len(jags["cases"])} simulated data sets, JAGS {jags["jags"]} gave {jags["draws"]:,} draws,
            and the exact sampler {draws:,}. Over all the quantities compared, the largest difference is **{score:.1f}**
            standard errors."""
        )
        return exhibit.table(table, f"The exact sampler beside JAGS. PP is a predictive probability. {ERRORS}")

    def tables(self) -> Exhibit:
        """The published tables, with ours beside them."""
        return self._found.tables


def _tolerance_figure(checks: list[Check]) -> Figure:
    figure, axes = plots.canvas(0.9 + 0.24 * len(checks))
    for at, check in enumerate(checks):
        share = check.difference / check.tolerance if check.tolerance else 0 if check.is_met() else 2
        colour, marker = (plots.BLUE, "o") if check.is_met() else (plots.HARM.colour, "X")
        axes.plot(min(share, 2), at, marker, color=colour, clip_on=False)
    axes.axvline(1, color="black", linestyle=":", linewidth=1)
    axes.set_yticks(range(len(checks)), [plots.clipped(check.what, 52) for check in checks], size=9.5)
    axes.set(xlabel="Difference, as a share of its tolerance", xlim=(-0.04, 2), ylim=(len(checks) - 0.5, -0.5))
    axes.grid(axis="y", alpha=0.2)
    return figure
