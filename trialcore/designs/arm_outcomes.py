"""Free days with the day of death, as the sequential and fixed families rank and stress them."""

import numpy as np
from pydantic import Field

from trialcore.designs import base
from trialcore.endpoints.arm_outcomes import Arm
from trialcore.stats.scoring import Scoring


class RankedEndpoint(base.Endpoint):
    scoring: Scoring = Field(  # type: ignore[assignment]
        description="How a death is ranked. free_days scores a death as zero free days. alive_and_free ranks a death "
        "below every survivor. worst_rank also ranks an earlier death below a later death.",
    )


def shapes(arm: Arm, field: str, horizon: int) -> list[tuple[str, dict[str, object]]]:
    """Overrides that keep an arm's mean free days: narrower, as they are, and as wide as can be."""
    mean = round(float(arm.free_days.distribution(horizon) @ np.arange(1, horizon + 1)), 6)
    room = min(mean - 1, horizon - mean)
    narrow, wide = (
        {f"{field}.free_days": {"uniform": [mean - half, mean + half]}} for half in (room / 2, room * 0.999)
    )
    return [("narrow uniform", dict(narrow)), ("as assumed", {}), ("wide uniform", dict(wide))]
