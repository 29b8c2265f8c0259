"""Settings that settle what a patient file leaves ambiguous."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from trialcore.errors import suggest
from trialcore.sections import Name, Section

# What `data.confirmed` can state. Each ends a sentence that starts with "If", or "The design confirms that".
READINGS = {
    "deaths": "the deaths are right, whatever else is recorded for those patients",
    "untimed_deaths": "every death with no time came by the horizon",
    "death_dates": "a death's date counts before its day, and either before a last contact or a daily status",
    "given_scores": "the given scores stand for patients who were not followed to the horizon",
    "derived_scores": "the score from the episodes counts, and not the given one",
    "patient_arms": "the patient file has each arm as randomized",
    "withdrawals": "follow-up ended when the patient was last seen, whatever is recorded later",
    "all_supports": "every kind of support counts",
    "open_episodes": "an episode with no end lasted to the horizon",
    "earlier_episodes": "those whose support ended before randomization needed none after it",
    "study_days": "the study days are right, whatever their dates",
    "baseline_day": "day 0 is the baseline, and does not count",
    "midnights": "a time of 00:00 is midnight",
    "date_cells": "the spreadsheet's date cells have day and month the right way round",
    "event_is_death": "the endpoint's event is death",
    "censored_alive": "every patient who was censored early, and is not marked as dead, was alive",
    "where_once": "a column of data.where that is filled once for a patient holds for all of their rows",
    "chosen_follow_up": "the rows that data.where leaves out have no bearing on the time to the event",
    "from_randomization": "every time counts from randomization, whatever the order of the rows",
    "rounded_times": "an event that is rounded to just past the horizon or the cut-off came by it",
    "exact_times": "an event that is timed just past the horizon or the cut-off came after it",
    "counted_from_one": "AVAL counted the day of randomization as 1 before it was put in another unit",
    "counted_from_zero": "AVAL counted the day of randomization as 0 before it was put in another unit",
    "simulated": "these patients are simulated, as for a dry run",
}


def _as_text(value: Any) -> Any:
    """Python callers write a code as a number, and a meaning as True. YAML reads an empty key as None."""
    return "blank" if value in (None, "") else str(value) if isinstance(value, int | float) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _a_reading(name: str) -> str:
    if name not in READINGS:
        raise ValueError(f"'{name}' is nothing that can be confirmed; {suggest(name, READINGS)}")
    return name


Readings = Annotated[tuple[Annotated[str, AfterValidator(_a_reading)], ...], BeforeValidator(_as_list)]
Cell = Annotated[Name, BeforeValidator(_as_text)]
Cells = Annotated[tuple[Cell, ...], BeforeValidator(_as_list)]


class FileSettings(Section):
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year in a date such as 03/04/21: dmy, mdy or ymd."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark in your files: point or comma. It decides whether 1,250 is 1250 or 1.25."
    )
    encoding: Name | None = Field(None, description="The code page of a text file that is not Unicode, such as cp1251.")
    sheet: Name | None = Field(
        None, description="The workbook's sheet to read, if several sheets have the same columns."
    )
    missing: Cells = Field((), description="The codes that mean an unknown value in every column, such as [-99, UNK].")
    values: dict[Cell, dict[Cell, Cell]] = Field(
        {},
        description="What the values in a column mean, such as {DTHFL: {Y: yes, blank: no}}. On the left of a pair, "
        "blank matches an empty cell, and other matches any unlisted value. The meaning on the right may be blank, "
        "unknown, dead, or any value that the column could hold.",
    )
    where: dict[Cell, Cells] = Field(
        {}, description="The values that a row must have in order to be read, such as {PARAMCD: OS}."
    )
    ignore: Cells = Field(
        (), description="The columns to ignore, although their names suggest a role such as the date of death."
    )
    confirmed: Readings = Field(
        (),
        description="The doubts about your data that you have checked, such as [deaths]. The error message for a doubt "
        "gives the word to add.",
    )
