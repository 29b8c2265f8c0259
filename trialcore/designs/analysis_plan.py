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
    column: Name = Field(
        description="The column or derived variable that the rule tests. A patient whose value is missing fails the "
        "rule.",
    )
    equals: Name | None = Field(
        None,
        description="The value that the rule's column must have. Give either equals, or one or both of at_least and "
        "at_most.",
    )
    at_least: float | None = Field(None, description="The lowest value of the rule's column that meets the rule.")
    at_most: float | None = Field(None, description="The highest value of the rule's column that meets the rule.")
    arm: Name | None = Field(
        None, description="The arm to which the rule applies. Leave out to apply the rule to every arm."
    )

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if (self.equals is None) == (self.at_least is None and self.at_most is None):
            raise ValueError("give equals, or else at_least or at_most")
        return self


class Flag(Section):
    name: Name = Field(description="The name of the new yes/no variable.")
    any_of: tuple[Rule, ...] = Field(
        min_length=1, description="The flag's rules. The flag is yes for a patient who meets any of them."
    )


class Population(Section):
    name: Name = Field(description="The name of the population.")
    rules: tuple[Rule, ...] = Field((), description="The rules that a patient must all meet to be in the population.")
    as_treated: bool = Field(
        False, description="Whether to analyse patients by the treatment that they received, which plan.received gives."
    )


class Exposure(Section):
    measure: Name = Field(
        description="The column of the visits file that holds the repeated measure, such as temperature."
    )
    block_hours: float = Field(
        gt=0, description="The length of each block of time, in hours. A block is judged by its highest reading."
    )
    hours: float = Field(
        gt=0, le=10_000, description="How many hours after randomization the report's plot and table of exposure cover."
    )
    low: float = Field(description="The lower limit of the measure's target range.")
    high: float = Field(
        description="The upper limit of the measure's target range. A block is on target if its highest reading is "
        "below this.",
    )
    blocks: int = Field(
        ge=1,
        description="How many consecutive blocks the variable blocks_on_target examines, starting at the patient's "
        "first block on target.",
    )


class Analysis(Section):
    name: Sentence = Field(description="The heading of the analysis in the report.")
    source: Sentence | None = Field(
        None, description="The section of your written analysis plan that asks for this analysis."
    )
    model: Model = Field(
        description="The model or summary to use, such as table, logistic or cox. The manual's page on analysis plans "
        "lists them all.",
    )
    outcomes: tuple[Name, ...] = Field(
        min_length=1, description="The columns or derived variables to analyse. Each is analysed separately."
    )
    population: Name = Field(
        EVERYONE, description="The name of the population to analyse: Intention to treat, or one of plan.populations."
    )
    among: tuple[Rule, ...] = Field(
        (),
        description="Further rules that a patient must meet to be in this analysis, for example to analyse only "
        "survivors.",
    )
    alpha: Alpha = Field(
        0.05,
        description="The two-sided significance level of the analysis. Confidence intervals have a coverage of 1 - "
        "alpha.",
    )
    covariates: tuple[Name, ...] = Field((), description="The variables for which the model adjusts.")
    transform: Literal["log", "square", "rank"] | None = Field(
        None, description="The transformation to apply to the outcome before fitting: log, square or rank."
    )
    event: Name | None = Field(
        None,
        description="The yes/no variable that says whether each patient's time ended in the event. If you leave it "
        "out, a derived time uses its own event, and any other time is taken to be uncensored.",
    )
    better: Literal["longer", "shorter"] | None = Field(
        None,
        description="Which times are better, when the time is one of your own columns. Write shorter for a good event, "
        "such as discharge, so that patients who die stay at risk. Write longer for a bad event.",
    )
    robust: bool = Field(
        False, description="Whether to use robust (Huber-White) standard errors. A mixed model clusters them by site."
    )
    imputations: int = Field(
        0,
        ge=0,
        le=200,
        description="The number of multiple imputations, which are pooled by Rubin's rules. 0 imputes nothing.",
    )
    subgroups: tuple[Name, ...] = Field(
        (), description="The variables that define the subgroups. Each is tested for an interaction with treatment."
    )
    random_site: bool = Field(False, description="Whether the subgroup models have a random effect of site.")
    hours: tuple[float, ...] = Field(
        (),
        description="The visits at which to analyse a repeated measure, in hours since randomization. Leave empty for "
        "all visits.",
    )
    contrast_from: float | None = Field(
        None,
        description="The hour from which a repeated measure's treatment differences are averaged and jointly tested. "
        "Leave out to start at the first visit.",
    )
    death_patterns: tuple[float, ...] = Field(
        (),
        description="The days that divide patients by time of death, for a separate fit in each group. For example, "
        "[3, 7] gives three groups: died by day 3, died after day 3 and by day 7, and alive at day 7.",
    )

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
    populations: tuple[Population, ...] = Field(
        (), max_length=20, description="The populations to analyse besides the intention-to-treat population."
    )
    received: Name | None = Field(
        None, description="The column that names the arm whose treatment each patient received."
    )
    site: Name = Field("stratum", description="The column that gives each patient's site.")
    screened: int | None = Field(None, ge=0, description="The number of patients screened, for the CONSORT diagram.")
    categorical: tuple[Name, ...] = Field((), description="The columns whose numbers are codes for categories.")
    flags: tuple[Flag, ...] = Field((), description="New yes/no variables, each defined by rules on other variables.")
    labels: dict[Name, Name] = Field(
        {}, description="The label that reports give each variable, such as {pf: P/F ratio}."
    )
    units: dict[Name, Name] = Field(
        {}, description="The unit that reports print after each variable's label, such as {age: years}."
    )
    exposure: Exposure | None = Field(
        None, description="How to summarize exposure to treatment from a repeated measure, such as temperature."
    )
    analyses: tuple[Analysis, ...] = Field(
        (), max_length=200, description="The plan's analyses, in the order in which the report shows them."
    )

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
