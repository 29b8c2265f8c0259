"""Settings that settle what a patient file leaves ambiguous."""

from typing import Literal

from pydantic import Field

from trialcore.designs.base import Name, Section


class FileSettings(Section):
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="How to read 03/04/21: dmy, mdy or ymd.")
    decimal: Literal["point", "comma"] | None = Field(None, description="How to read a number such as 1,250.")
    encoding: Name | None = Field(None, description="The code page of a text file that is not Unicode, such as cp1251.")
    sheet: Name | None = Field(None, description="The sheet to read, where several hold the columns.")
