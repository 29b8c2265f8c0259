"""Reading published figures, and what a comparison with them gives."""

from pathlib import Path
from typing import Any, NamedTuple

import yaml
from matplotlib.figure import Figure

from trialcore.reporting.exhibit import Exhibit


def load(name: str) -> dict[str, Any]:
    return yaml.safe_load((Path(__file__).parent / name).read_text(encoding="utf-8"))


class Check(NamedTuple):
    what: str
    difference: float
    tolerance: float
    published: str = ""  # where one figure is compared
    here: str = ""

    def is_met(self) -> bool:
        return bool(self.difference <= self.tolerance)


class Reproduced(NamedTuple):
    checks: list[Check]
    about: str  # the source, as Markdown
    tables: Exhibit  # the published figures beside ours
    readings: Exhibit  # what other readings of the source would give
    agreement: tuple[Figure, str] | None = None  # a picture of many figures, and its caption
