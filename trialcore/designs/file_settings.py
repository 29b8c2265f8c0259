"""Settings that settle what a patient file leaves ambiguous."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from trialcore.sections import Name, Section


def _as_text(value: Any) -> Any:
    """Python callers write a code as a number, and a meaning as True. YAML reads an empty key as None."""
    return "blank" if value in (None, "") else str(value) if isinstance(value, int | float) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Cell = Annotated[Name, BeforeValidator(_as_text)]
Cells = Annotated[tuple[Cell, ...], BeforeValidator(_as_list)]


class FileSettings(Section):
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="How to read 03/04/21: dmy, mdy or ymd.")
    decimal: Literal["point", "comma"] | None = Field(None, description="How to read a number such as 1,250.")
    encoding: Name | None = Field(None, description="The code page of a text file that is not Unicode, such as cp1251.")
    sheet: Name | None = Field(None, description="The sheet to read, where several hold the columns.")
    missing: Cells = Field((), description="Your codes for a value that is not known, such as [-99, UNK].")
    values: dict[Cell, dict[Cell, Cell]] = Field(
        {},
        description="What a column's values mean, such as {DTHFL: {Y: yes, blank: no}}. A value may be blank or other; "
        "a meaning may be blank, unknown, dead, or anything that the column could hold.",
    )
    where: dict[Cell, Cells] = Field({}, description="Read only the rows with these values, such as {PARAMCD: OS}.")
