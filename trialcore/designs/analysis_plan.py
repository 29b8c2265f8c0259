"""The design-file block that lists populations, descriptions and further analyses."""

from typing import Literal, Self

from pydantic import Field, model_validator

from trialcore.designs.base import Alpha
from trialcore.errors import suggest
from trialcore.sections import Name, Section, Sentence, check_distinct

EVERYONE = "Intention to treat"
Model = Literal[
    "rank", "linear", "logistic", "cox", "mixed", "gee", "site_interaction", "subgroups", "repeated", "repeated_gee",
    "factorial_interaction", "table", "box", "kaplan_meier",
]  # fmt: skip
_REGRESSIONS = ("linear", "logistic", "cox", "mixed", "gee")
# The fields that only some models read.
_READ_BY = {
    "covariates": (*_REGRESSIONS, "site_interaction", "subgroups", "repeated", "repeated_gee"),
    "transform": ("linear", "mixed", "gee", "site_interaction", "subgroups", "repeated", "repeated_gee"),
    "event": ("cox", "kaplan_meier"),
    "better": ("cox", "kaplan_meier"),
    "robust": ("linear", "logistic", "mixed", "subgroups"),
    "imputations": _REGRESSIONS,
    "subgroups": ("subgroups",),
    "random_site": ("subgroups",),
    "hours": ("repeated", "repeated_gee"),
    "contrast_from": ("repeated", "repeated_gee"),
    "death_patterns": ("repeated", "repeated_gee"),
}


class Rule(Section):
    column: Name = Field(description="A column or a derived variable. A missing value fails the rule.")
    equals: Name | None = Field(None, description="It must be this,")
    at_least: float | None = Field(None, description="or at least this,")
    at_most: float | None = Field(None, description="or at most this.")
    arm: Name | None = Field(None, description="The one arm that the rule applies to.")

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if (self.equals is None) == (self.at_least is None and self.at_most is None):
            raise ValueError("give equals, or else at_least or at_most")
        return self


class Flag(Section):
    name: Name = Field(description="The new yes/no variable.")
    any_of: tuple[Rule, ...] = Field(min_length=1, description="It is yes when any of these holds.")


class Population(Section):
    name: Name = Field(description="Its name.")
    rules: tuple[Rule, ...] = Field((), description="A patient must meet them all.")
    as_treated: bool = Field(False, description="Analyse by the treatment received.")


class Exposure(Section):
    measure: Name = Field(description="A column of the visits.")
    block_hours: float = Field(gt=0, description="Length of a block. Its reading is its highest.")
    hours: float = Field(gt=0, le=10_000, description="How long to describe.")
    low: float = Field(description="The bottom of the target range.")
    high: float = Field(description="A block is on target when its reading is below this.")
    blocks: int = Field(ge=1, description="blocks_on_target counts among so many, from the first that is on target.")


class Analysis(Section):
    name: Sentence = Field(description="Its heading.")
    source: Sentence | None = Field(None, description="Where the written plan asks for it.")
    model: Model = Field(description="What to do. The manual's page on analysis plans lists the models.")
    outcomes: tuple[Name, ...] = Field(min_length=1, description="Columns or derived variables, each analysed in turn.")
    population: Name = Field(EVERYONE, description="Whom to analyse.")
    among: tuple[Rule, ...] = Field((), description="Rules that narrow the population, such as to survivors.")
    alpha: Alpha = Field(0.05, description="Two-sided level. Intervals are at 1 - alpha.")
    covariates: tuple[Name, ...] = Field((), description="To adjust for.")
    transform: Literal["log", "square", "rank"] | None = Field(None, description="Of the outcome: log, square or rank.")
    event: Name | None = Field(
        None,
        description="Yes/no: the time ended in the event. Left out, a derived time has its own, and any other did.",
    )
    better: Literal["longer", "shorter"] | None = Field(
        None, description="For a time in a column of yours: shorter if its event is good, so that no death is censored."
    )
    robust: bool = Field(False, description="Huber-White standard errors; in a mixed model, by site.")
    imputations: int = Field(
        0, ge=0, le=200, description="Impute missing values so many times, and pool by Rubin's rules."
    )
    subgroups: tuple[Name, ...] = Field((), description="Variables whose interaction with treatment to test.")
    random_site: bool = Field(False, description="Give the subgroup models a random effect of site.")
    hours: tuple[float, ...] = Field((), description="The visits of a repeated measure. Left out, all in the file.")
    contrast_from: float | None = Field(None, description="Also average the differences from this hour on.")
    death_patterns: tuple[float, ...] = Field((), description="Fit apart those who died by each of these days.")

    @model_validator(mode="after")
    def _fits_its_model(self) -> Self:
        for field, models in _READ_BY.items():
            if getattr(self, field) != type(self).model_fields[field].default and self.model not in models:
                raise ValueError(f"{field} does not apply to the model {self.model}")
        if self.model == "subgroups" and not self.subgroups:
            raise ValueError("the model subgroups needs subgroups")
        if self.imputations == 1:
            raise ValueError("imputations must be 0, or 2 or more")
        return self


class Plan(Section):
    populations: tuple[Population, ...] = Field((), max_length=20, description="Besides intention to treat.")
    received: Name | None = Field(None, description="The column of the arm whose treatment was received.")
    site: Name = Field("stratum", description="The column of sites.")
    screened: int | None = Field(None, ge=0, description="Patients screened, for the CONSORT diagram.")
    categorical: tuple[Name, ...] = Field((), description="Columns of numbers that stand for categories.")
    flags: tuple[Flag, ...] = Field((), description="Yes/no variables made from others.")
    labels: dict[Name, Name] = Field({}, description="What reports call a variable, such as {pf: P/F ratio}.")
    units: dict[Name, Name] = Field({}, description="The units that follow a label, such as {age: years}.")
    exposure: Exposure | None = Field(None, description="Exposure to treatment over time.")
    analyses: tuple[Analysis, ...] = Field((), max_length=200, description="The analyses, in the order to report them.")

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [EVERYONE, *(population.name for population in self.populations)]
        check_distinct("populations", names)
        for index, analysis in enumerate(self.analyses):
            if analysis.population not in names:
                raise ValueError(f"analyses.{index}.population: is not listed; {suggest(analysis.population, names)}")
        if not self.received and any(population.as_treated for population in self.populations):
            raise ValueError("received: is needed to analyse as treated")
        return self
