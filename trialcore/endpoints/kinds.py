"""The endpoint that each word after ``kind:`` stands for."""

from typing import Any

from trialcore.endpoints.binary import Binary
from trialcore.endpoints.continuous import Continuous
from trialcore.endpoints.endpoint import Endpoint
from trialcore.endpoints.ordinal import Ordinal
from trialcore.endpoints.time_to_event import TimeToEvent

KINDS: dict[str, type[Endpoint[Any]]] = {
    "binary": Binary,
    "ordinal": Ordinal,
    "continuous": Continuous,
    "time_to_event": TimeToEvent,
}
