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
    id: Name = Field("id", description="The patient's identifier, in every file.")
    arm: Name = Field("arm", description="The arm as randomized.")
    second_arm: Name | None = Field(None, description="For a factorial file with a column a factor: the second's.")
    stratum: Name = Field("stratum", description="The randomization stratum.")
    randomized: Name = Field("randomized", description="When the patient was randomized.")
    died: Name = Field("died", description="Yes or no: died by the horizon. A later time of death overrules a yes.")
    death: Name = Field("death", description="When the patient died.")
    death_day: Name = Field("death_day", description="Or: days from randomization to death.")
    last_seen: Name | None = Field(None, description="Or: when the patient died or was last seen, as died says.")
    last_day: Name | None = Field(None, description="Or: days from randomization to that.")
    withdrawn: Name = Field("withdrawn", description="When a patient who left early was last seen.")
    free_days: Name = Field("free_days", description="The ready score, read when there is no file of episodes.")
    support: Name = Field("support", description="In the episodes: the kind of support.")
    start: Name = Field("start", description="In the episodes: when it began.")
    end: Name = Field("end", description="In the episodes: when it ended; blank while it lasts.")
    day: Name = Field("day", description="In daily rows: the study day.")
    date: Name = Field("date", description="Or: its date. Day 1 is the date of randomization.")
    status: Cells = Field((), description="In daily rows: the columns that say yes (on support), no or dead.")
    hours: Name = Field("hours", description="In the visits: hours since randomization.")


class Data(FileSettings):
    columns: Columns = Field(Columns(), description="Your files' column names. One left as it is may be absent.")
    arm_labels: dict[Name, Name] = Field({}, description="Your labels for arms or levels, such as {A: Placebo}.")
    not_missing: tuple[Name, ...] = Field((), description="Categories that look like a missing value, such as NA.")
    times: Literal["dates", "days"] = Field("dates", description="Times are dates, or numbers of days from any origin.")
    time_units: dict[Name, TimeUnit] = Field(
        {},
        description="The unit of a column of times that are not elapsed days, such as {AVAL: months}. study_days "
        "count the day of randomization as 1.",
    )
    times_of_day: dict[Name, Name | None] = Field(
        {}, description="The column of each date's time, such as {entered: hour}; null for a date that has none."
    )
    first_day: int = Field(1, ge=0, le=1, description="In daily rows: the number of the first day of follow-up.")
    unrecorded_days: Literal["unknown", "as_before", "free"] = Field(
        "unknown", description="A day with no status: makes the outcome unknown, is as_before, or is free."
    )
    no_episodes: Literal["never_on_support", "unknown"] | None = Field(
        None, description="A survivor with no row of support: was never_on_support, or has an unknown outcome."
    )
    definition: Literal["after_last_liberation", "consecutive", "free_periods", "free_calendar_days"] = Field(
        "after_last_liberation",
        description="Free days from episodes: after_last_liberation, to the minute; consecutive, the same to the "
        "nearest day; free_periods, the sum of those that are long enough; free_calendar_days, days untouched by any "
        "episode.",
    )
    shortest_period_hours: float = Field(48.0, ge=0, description="For free_periods: the shortest that counts.")
    resolution: Literal["days", "minutes"] | None = Field(
        None, description="For a factorial model: time is kept in days or minutes. Leave out to go by most scores."
    )
    supports: tuple[Name, ...] = Field((), description="The kinds of support that count. Leave empty for all.")
    other_supports: tuple[Name, ...] = Field((), description="Kinds that the file holds and that do not count.")
    unknown: Literal["refuse", "zero", "prorate", "leave_out"] = Field(
        "refuse", description="An outcome unknown after follow-up: refuse the file, score zero, prorate, or leave_out."
    )
    death_before_event: Literal["at_risk", "censored"] = Field(
        "at_risk",
        description="In a time to a good event, such as recovery, the dead stay at_risk with no event to the end. "
        "Write censored only if the protocol prespecified it.",
    )

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


class Conducted(Design):
    data: Data = Field(Data(), description="Reading real patients' files.")
    plan: Plan = Field(Plan(), description="What `trialcore analyze` adds to the primary analysis.")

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
