"""The design-file blocks for running the trial: how its patient files are laid out, and how outcomes are derived."""

from typing import Literal, Self

from pydantic import Field, model_validator

from trialcore.designs.analysis_plan import Plan
from trialcore.designs.base import Design
from trialcore.designs.file_settings import Cells, FileSettings
from trialcore.designs.outline import summary
from trialcore.display.tables import Table
from trialcore.errors import suggest
from trialcore.sections import Name, Section

TimeUnit = Literal["milliseconds", "seconds", "minutes", "hours", "days", "study_days", "weeks", "months", "years"]


class Columns(Section):
    id: Name = Field("id", description="The column of patient identifiers, in every file.")
    arm: Name = Field("arm", description="The column that gives the arm to which the patient was randomized.")
    second_arm: Name | None = Field(
        None,
        description="The column that gives the second factor's level, if a factorial trial's file has a column for "
        "each factor. The role arm then gives the first factor's level.",
    )
    stratum: Name = Field("stratum", description="The column that gives the patient's randomization stratum.")
    randomized: Name = Field("randomized", description="The column that says when the patient was randomized.")
    died: Name = Field(
        "died",
        description="The yes/no column that says whether the patient died by the horizon. A time of death after the "
        "horizon overrules a yes.",
    )
    death: Name = Field("death", description="The column that says when the patient died. It is blank for a survivor.")
    death_day: Name = Field(
        "death_day", description="The column of days from randomization to death, as an alternative to the role death."
    )
    last_seen: Name | None = Field(
        None, description="The column that says when the patient died or was last seen alive. The role died says which."
    )
    last_day: Name | None = Field(
        None,
        description="The column of days from randomization to death or last contact, as an alternative to the role "
        "last_seen.",
    )
    withdrawn: Name = Field(
        "withdrawn", description="The column that says when a patient who left the trial early was last seen."
    )
    free_days: Name = Field(
        "free_days",
        description="The column of free days that you have already counted. It is used when there is no episodes file.",
    )
    support: Name = Field(
        "support", description="The column of the episodes file that gives the kind of support, such as ventilation."
    )
    start: Name = Field("start", description="The column of the episodes file that says when the episode began.")
    end: Name = Field(
        "end",
        description="The column of the episodes file that says when the episode ended. It is blank if the episode has "
        "not ended.",
    )
    day: Name = Field("day", description="The column that gives the study day, in a file with a row for each day.")
    date: Name = Field(
        "date",
        description="The column that gives the date, in a file with a row for each day. The date of randomization is "
        "day 1.",
    )
    status: Cells = Field(
        (),
        description="The columns that give the patient's status, in a file with a row for each day. A status is yes "
        "(on support), no or dead.",
    )
    hours: Name = Field("hours", description="The column of the visits file that gives the hours since randomization.")


class Data(FileSettings):
    columns: Columns = Field(
        Columns(),
        description="The name that your files give to the column for each role. A file may lack a column whose name "
        "you leave at its default.",
    )
    arm_labels: dict[Name, Name] = Field(
        {}, description="The arm or factor level that each label in your files stands for, such as {A: Placebo}."
    )
    not_missing: tuple[Name, ...] = Field(
        (), description="Real categories that would otherwise be read as missing values, such as NA."
    )
    times: Literal["dates", "days"] = Field(
        "dates",
        description="How your files record times such as randomization and death: as dates, or as numbers of days from "
        "any origin.",
    )
    time_units: dict[Name, TimeUnit] = Field(
        {},
        description="The unit of each column of times that is not in elapsed days, such as {AVAL: months}. The unit "
        "study_days counts the day of randomization as day 1.",
    )
    times_of_day: dict[Name, Name | None] = Field(
        {},
        description="The column that holds the time of day for each column of dates, such as {entered: hour}. Write "
        "null for a column of dates that has no such column.",
    )
    first_day: int = Field(
        1, ge=0, le=1, description="The number of the first day of follow-up, in a file with a row for each day."
    )
    unrecorded_days: Literal["unknown", "as_before", "free"] = Field(
        "unknown",
        description="How to read a day on which a survivor has no status. unknown makes the patient's outcome unknown. "
        "as_before carries the last status forward. free counts the day as free.",
    )
    no_episodes: Literal["never_on_support", "unknown"] | None = Field(
        None,
        description="How to read a survivor who has no episode of support. never_on_support means that the patient "
        "needed none. unknown makes the patient's outcome unknown.",
    )
    definition: Literal["after_last_liberation", "consecutive", "free_periods", "free_calendar_days"] = Field(
        "after_last_liberation",
        description="How free days are counted from episodes of support. after_last_liberation counts from the end of "
        "the last episode to the horizon, to the minute. consecutive rounds that time to the nearest day. free_periods "
        "adds up the free periods that last at least shortest_period_hours. free_calendar_days counts the days with no "
        "support at any time.",
    )
    shortest_period_hours: float = Field(
        48.0, ge=0, description="The shortest free period that counts under definition: free_periods, in hours."
    )
    resolution: Literal["days", "minutes"] | None = Field(
        None,
        description="Whether time on support was recorded in days or minutes, which a factorial design's Bayesian "
        "model must know. Leave out to follow the majority of the scores.",
    )
    supports: tuple[Name, ...] = Field(
        (), description="The kinds of support that count against free days. Leave empty to count every kind."
    )
    other_supports: tuple[Name, ...] = Field(
        (), description="The kinds of support that appear in your files but do not count against free days."
    )
    unknown: Literal["refuse", "zero", "prorate", "leave_out"] = Field(
        "refuse",
        description="What to do with a patient whose follow-up is over but whose outcome is unknown. refuse stops with "
        "an error. leave_out omits the patient. On a free-days endpoint, zero scores no free days, and prorate scales "
        "the observed free days up to the horizon.",
    )
    death_before_event: Literal["at_risk", "censored"] = Field(
        "at_risk",
        description="How to analyse a patient who dies before a good event, such as recovery. at_risk keeps the "
        "patient at risk, with no event, to the end of follow-up. censored censors the patient at death; use it only "
        "if the protocol prespecified that.",
    )

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


class Conducted(Design):
    data: Data = Field(Data(), description="How to read the patient files of the real trial.")
    plan: Plan = Field(
        Plan(), description="The analysis plan: the analyses that `trialcore analyze` adds to the primary analysis."
    )

    @model_validator(mode="after")
    def _arms_exist(self) -> Self:
        known = self._arms_called()
        rules = [rule for population in self.plan.populations for rule in population.rules]
        named = [("data.arm_labels", name) for name in self.data.arm_labels.values()]
        for field, name in named + [("plan.populations.rules.arm", rule.arm) for rule in rules if rule.arm]:
            if name not in known:
                raise ValueError(f"{field}: no arm is called '{name}'; {suggest(name, known)}")
        return self

    def _tables(self) -> list[Table]:
        return summary(self)
