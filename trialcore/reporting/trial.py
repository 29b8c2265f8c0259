"""`describe`: a design in words, tables and pictures."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, load_design, load_scenario
from trialcore.display.text import escape
from trialcore.errors import InputError, check_whole
from trialcore.reporting import headline, provenance, ranking, simulated_patients, timeline
from trialcore.reporting.calibration import calibration_exhibit
from trialcore.reporting.drift import plausible_drifts
from trialcore.reporting.exhibit import Exhibit, Result
from trialcore.reporting.model_pictures import model_picture
from trialcore.reporting.scenarios import ScenarioSource, featured_scenarios, or_planned
from trialcore.simulation.calibration import Calibration


def describe(design: DesignSource) -> "TrialDescription":
    """A design in words, tables and pictures. It shows as its arms, endpoint and analysis."""
    return TrialDescription(load_design(design))


class TrialDescription(Result):
    """What `describe` returns. A method gives an `Exhibit`, unless it says otherwise.

    Attributes
    ----------
    planned, null
        The leading scenario, and the one in which the type I error is judged, as `simulate` takes them.
    featured
        By name, the scenarios that a report gives in detail.
    topics
        The words for its tests, models and rules, which the tags of the standard notebooks' cells name.
    """

    def __init__(self, design: Design) -> None:
        self.design: Any = design
        self._description = description_of(design)
        self.planned: dict[str, Any] = dict(self._description.stress.lead)
        self.null: dict[str, Any] = dict(self._description.stress.null)
        self.featured: dict[str, dict[str, Any]] = featured_scenarios(design)
        self.topics = self._description.layout.topics

    def exhibit(self) -> Exhibit:
        return Exhibit(self.design).labelled(self._description.facts())

    def headline(self) -> Exhibit:
        """Its power and type I error in two sentences, with a power curve and a timeline."""
        return headline.headline(self.design)

    def outline(self) -> Exhibit:
        """Its arms and looks in a sentence and a diagram."""
        return headline.outline(self.design)

    def overview(self) -> Exhibit:
        """Its title, who is randomized to what, and any cautions on the design."""
        names = self.design.trial
        exhibit = Exhibit(self.design)
        exhibit.say(f"**{escape(names.name)}**: {escape(names.title)}", escape(self._description.overview()))
        for caution in self._description.cautions():
            exhibit.warn(escape(caution))
        return exhibit

    def analyses(self) -> Exhibit:
        """When its interim and final analyses are held."""
        description = self._description
        looks = "The trial has no interim look."
        if description.layout.looks:
            looks = f"The trial looks at its results at {description.looks_in_words()}, and enrolment does not pause."
        unless_stopped = "Unless a look has ended the trial, the" if description.layout.looks else "The"
        if {"predictive", "victas", "prospect"} & self.topics:  # whose looks end only the enrolment
            unless_stopped = "The"
        return Exhibit(self.design).say(
            escape(f"{looks} {unless_stopped} final analysis is held {description.final_analysis_in_words()}.")
        )

    def timetable(self, scenario: ScenarioSource | None = None) -> Exhibit:
        """The month and the size at which each analysis is expected; by default in the leading scenario."""
        return timeline.timetable(self.design, or_planned(self.design, scenario))

    def outcomes(
        self, scenarios: Sequence[ScenarioSource] | None = None, drawn: ScenarioSource | None = None
    ) -> Exhibit:
        """How each arm's simulated patients fare in some scenarios, and a picture of the one that is ``drawn``.

        By default the scenarios are the featured ones, and the leading one is drawn.
        """
        chosen = [load_scenario(self.design, each) for each in scenarios or self.featured.values()]
        return simulated_patients.outcomes(self.design, chosen, or_planned(self.design, drawn))

    def mean_free_days(self) -> Exhibit:
        """What each of its scenarios does to mean free days."""
        return simulated_patients.mean_free_days(self.design)

    def scorings(self, scoring: str | None = None) -> Exhibit:
        """How each scoring of free days orders five patients. ``scoring`` is picked out; by default the design's."""
        return ranking.scorings(self.design, self._scoring(scoring))

    def ranking_example(
        self, control: Sequence[float], treated: Sequence[float], scoring: str | None = None
    ) -> Exhibit:
        """A comparison by ranks of a few made-up patients, pair by pair.

        A patient is a number of free days or, if it is negative, minus the day of death.
        """
        return ranking.worked_example(self.design, control, treated, self._scoring(scoring))

    def _scoring(self, scoring: str | None) -> str:
        if "free-days" not in self.topics:
            raise InputError("design: its endpoint is not free days, so it has no scoring of deaths")
        return ranking.checked_scoring(scoring or self.design.endpoint.scoring)

    def priors(self) -> Exhibit:
        """The priors of its model, and a warning of any that is worth many patients."""
        exhibit, priors = Exhibit(self.design), self._description.model()
        if not priors:
            return exhibit.say("This design has no Bayesian model, and so no prior.")
        exhibit.table(pd.DataFrame(priors.items(), columns=["Parameter", "Prior"]), "This design's priors.")
        for caution in self._description.cautions():
            exhibit.warn(escape(caution))
        return exhibit

    def model_picture(self, effect: float = 0.5) -> Exhibit:
        """For VICTAS's model or PROSpect's: what a treatment does, if it gains about ``effect`` standard deviations."""
        return model_picture(self.design, effect)

    def sampler_diagnostics(self, draws: int = 100_000) -> Exhibit:
        """Whether its Markov chain converges, on the first analysis of one simulated trial."""
        check_whole("draws", draws, 1000, 10_000_000)
        exhibit, (facts, converged) = Exhibit(self.design), self._description.sampler_diagnostics(draws)
        if facts:
            table = pd.DataFrame(facts.items(), columns=["Diagnostic", "Value"])
            exhibit.table(table, "Convergence at the first analysis of one simulated trial.")
        if not converged:
            exhibit.warn("The sampler mixes poorly on these data, so exact results need more draws than usual.")
        return exhibit

    def variations(self) -> dict[str, dict[str, Any]]:
        """By name, the overrides for other versions of it that are worth a comparison. See `compare_versions`."""
        return self._description.variations()

    def drifts(self) -> list[dict[str, Any]]:
        """Two scenarios with no true effect, in which outcomes worsen or improve plausibly over the trial."""
        return [self.null | {"drift_per_year": drift.per_year} for drift in plausible_drifts(self.design)]

    def calibration(self, found: Calibration) -> Exhibit:
        """What `calibrate` found for it, beside the value that it has."""
        return calibration_exhibit(self.design, found)

    def provenance(self, quick: bool = False) -> Exhibit:
        """The seed, hashes and versions that its report is built from, and how precise its figures are."""
        return provenance.provenance(self.design, quick)

    def fields(self) -> Exhibit:
        """Every field of the design, but for its data and its analysis plan."""
        return provenance.fields_of(self.design)
