"""Published figures and other programs' results, for comparison only."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from trialcore.designs.loading import preset_of
from trialcore.errors import InputError
from trialcore.reporting.page import Page


def load(name: str) -> dict[str, Any]:
    return yaml.safe_load((Path(__file__).parent / name).read_text(encoding="utf-8"))


def source_of(page: Page) -> dict[str, Any]:
    """What was published for the page's design."""
    preset = preset_of(page.given)
    if preset is None:
        raise InputError("design: only a preset's published design has figures to reproduce")
    return load(f"{preset}.yml")


def verdicts(checks: list[tuple[str, float, float]]) -> pd.DataFrame:
    """A table from (what was compared, the difference found, the tolerance)."""
    rows = [[what, f"{found:.3g}", f"{limit:g}", "yes" if found <= limit else "NO"] for what, found, limit in checks]
    return pd.DataFrame(rows, columns=["Comparison", "Difference", "Tolerance", "Met"])
