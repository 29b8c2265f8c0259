"""Each family's words and controls."""

from importlib import import_module
from typing import Any

from trialcore.designs.base import Design
from trialcore.reporting.family import Presentation


def presentation_of(design: Design) -> Presentation[Any, Any]:
    """Found by the family's name, so that a notebook imports no other."""
    found: Presentation[Any, Any] = import_module(f"trialcore.reporting.{design.family}.family").PRESENTATION
    return found
