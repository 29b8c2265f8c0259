"""The endpoint that each word after ``kind:`` stands for."""

from pkgutil import resolve_name
from typing import Any

from trialcore.endpoints.endpoint import Endpoint

_CLASSES = (  # a module is named for its kind
    "binary.Binary",
    "ordinal.Ordinal",
    "continuous.Continuous",
    "time_to_event.TimeToEvent",
    "free_days.FreeDays",
)
KINDS: dict[str, type[Endpoint[Any]]] = {
    name.partition(".")[0]: resolve_name(f"{__package__}.{name}") for name in _CLASSES
}
