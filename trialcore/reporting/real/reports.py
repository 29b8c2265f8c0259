"""The reports on real patients: open, closed and final. With no ``data``, each shows a preset's simulated patients."""

from typing import Any

from trialcore.analysis.looks import DRAWS, analysis_of, interim_of, summary_of
from trialcore.analysis.results import verdict
from trialcore.analysis.study import Study
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import DesignSource, load_design
from trialcore.display.text import escape
from trialcore.patients.cohort import KNOWN, read_cohort
from trialcore.patients.table import DataSource
from trialcore.reporting.exhibit import Exhibit, Result
from trialcore.reporting.real import description, final, monitoring, planned
from trialcore.reporting.real.examples import or_example


def _says_nothing_of_looks(history: dict[str, Any]) -> bool:
    return history.get("previous") is None and history.get("looks_held") is None


class OpenReport(Result):
    """An interim analysis's open report, which holds nothing by arm. `interim` writes it, and names the arguments.

    It shows as the accrual so far, and `counts` gives an `Exhibit`.
    """

    def __init__(
        self,
        design: DesignSource,
        data: DataSource | None = None,
        *,
        episodes: DataSource | None = None,
        cutoff: object = None,
    ) -> None:
        self.design = load_design(design)
        files = or_example(self.design, data=data, episodes=episodes, cutoff=cutoff)
        self._cohort = read_cohort(self.design, **files, interim=True)

    def exhibit(self) -> Exhibit:
        exhibit = Exhibit(self.design)
        monitoring.introduce(exhibit, self._cohort)
        monitoring.accrual(exhibit, self._cohort)
        return exhibit

    def counts(self) -> Exhibit:
        """The patients and their outcomes, all arms together."""
        table = monitoring.count_table(self.design, {"All arms": summary_of(self._cohort.patients)})
        return Exhibit(self.design).table(table, "The trial so far.")


class ClosedReport(Result):
    """An interim analysis's closed report, for the monitoring board. `interim` writes it, and names the arguments.

    ``history`` is any of ``previous``, ``overruled``, ``looks_held`` and ``amended``. ``result`` is what ``trialcore
    interim --json`` printed, which saves running the analysis again. It shows as the decision and its evidence, and
    each method gives an `Exhibit`.
    """

    def __init__(
        self,
        design: DesignSource,
        data: DataSource | None = None,
        *,
        episodes: DataSource | None = None,
        cutoff: object = None,
        look: int | None = None,
        draws: int = DRAWS,
        result: str | None = None,
        **history: Any,
    ) -> None:
        self.design, self._draws, self._is_example = load_design(design), draws, data is None
        files = or_example(self.design, data=data, episodes=episodes, cutoff=cutoff)
        self._cohort = read_cohort(self.design, **files, interim=True)
        if self._is_example and _says_nothing_of_looks(history):  # the example held its earlier looks on schedule
            outcomes = (self._cohort.patients.status == KNOWN).sum()
            history["looks_held"] = [size for size in layout_of(self.design).looks if size < 0.95 * outcomes]
        history.setdefault("previous", None)
        if result:
            self._result = monitoring.restored(result)
        else:
            self._result = interim_of(self.design, self._cohort, look=look, draws=draws, **history)

    def exhibit(self) -> Exhibit:
        exhibit, result = Exhibit(self.design), self._result
        monitoring.introduce(exhibit, self._cohort)
        planned_for = f"{result.look:,} {layout_of(self.design).look_unit}"
        exhibit.say(
            f"## {escape(verdict(result))}",
            f"That is what the design says at the look planned for {planned_for}. {escape(result.rule)}",
        )
        if result.notes:
            exhibit.say(f"**Read the {'warnings' if len(result.notes) > 1 else 'warning'} below before deciding.**")
        monitoring.evidence(exhibit, result, self._draws)
        for note in result.notes:
            exhibit.warn(escape(note))
        if self._is_example:
            exhibit.say("The example's file holds the whole trial, so its later patients are set aside.")
        monitoring.next_allocation(exhibit, result)
        return exhibit

    def by_arm(self) -> Exhibit:
        """The patients and their outcomes in each arm."""
        table = monitoring.count_table(self.design, self._result.arms)
        return Exhibit(self.design).table(table, f"The trial so far, on {self.design.endpoint.name}.")

    def history(self) -> Exhibit:
        """The looks that are on record, with this one."""
        return Exhibit(self.design).table(monitoring.history_table(self._result), "What the next look will be told.")


class FinalReport(Result):
    """The report of the final analysis. `analyze` writes it, and names the arguments.

    ``history`` and ``result`` are as for `ClosedReport`. It shows as the primary result, and each method gives an
    `Exhibit`.
    """

    def __init__(
        self,
        design: DesignSource,
        data: DataSource | None = None,
        *,
        episodes: DataSource | None = None,
        visits: DataSource | None = None,
        result: str | None = None,
        **history: Any,
    ) -> None:
        self.design, self._is_example = load_design(design), data is None
        files = or_example(self.design, data=data, episodes=episodes, visits=visits)
        cohort = read_cohort(self.design, files["data"], files["episodes"], visits=files["visits"])
        self._study = Study(self.design, cohort, files["visits"])
        if self._is_example and _says_nothing_of_looks(history):
            history["looks_held"] = []  # the simulated patients had no interim analysis
        history.setdefault("previous", None)
        if result:
            self._result = final.restored(result)
        else:
            self._result = analysis_of(Study(self.design, cohort, files["visits"]), **history)

    def exhibit(self) -> Exhibit:
        exhibit = Exhibit(self.design)
        monitoring.introduce(exhibit, self._study.cohort)
        final.headline(exhibit, self._result, self._study)
        if self._is_example and layout_of(self.design).looks and self._result.notes:
            exhibit.say("The example had no interim analysis. A real trial gives its last record with `--previous`.")
        for note in self._result.notes:
            exhibit.warn(escape(note))
        return exhibit

    def patients(self) -> Exhibit:
        """The flow of patients, as a CONSORT diagram."""
        return Exhibit(self.design).figure(description.consort(self._study), "The flow of patients (CONSORT).")

    def primary(self) -> Exhibit:
        """The primary tests and the effect, in each population."""
        final.primary(exhibit := Exhibit(self.design), self._result)
        return exhibit

    def planned_analyses(self) -> Exhibit:
        """Whatever the design's analysis plan adds."""
        planned.planned_analyses(exhibit := Exhibit(self.design), self._study, self._result)
        return exhibit
