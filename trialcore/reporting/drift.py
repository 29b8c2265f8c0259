"""The drift in outcomes that a report tests a design against: one that is plausible over that trial's length."""

from typing import NamedTuple

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.translation import days_of
from trialcore.sections import DAYS_PER_MONTH

# From the first patient to the last. The first takes a mortality of 38% to 31%, and the others are of a like size.
_WHOLE_DRIFT = {"log odds": 0.3, "log hazard": 0.2, "SD": 0.2}
_DAYS_PER_YEAR = 365.25


class Drift(NamedTuple):
    name: str
    per_year: float
    in_controls: str  # such as "control mortality from 38.0% to 31.2%"


def _enrolment_days(design: Design) -> float:
    """To reach the maximum size at the assumed accrual."""
    accrual = description_of(design).layout.accrual
    assert accrual is not None, "a design whose outcomes can drift has a calendar"
    return float(days_of(accrual, design.max_n)[0])


def plausible_drifts(design: Design) -> list[Drift]:
    """For the worse and for the better; none if the design has no calendar. A trial of under a year drifts less."""
    in_controls = description_of(design).stress.drift_in_controls
    if in_controls is None:
        return []
    endpoint = description_of(design).layout.own_endpoint
    whole = _WHOLE_DRIFT[endpoint.words(False).drift_unit if endpoint else "log odds"]
    years = _enrolment_days(design) / _DAYS_PER_YEAR
    per_year = float(f"{whole / max(years, 1):.2g}")
    return [
        Drift("Outcomes worsen", -per_year, in_controls(-per_year * years)),
        Drift("Outcomes improve", per_year, in_controls(per_year * years)),
    ]


def drift_in_words(design: Design) -> str:
    """Plain text."""
    worse, better = plausible_drifts(design)
    months = _enrolment_days(design) / DAYS_PER_MONTH
    return (
        f"Over the {months:,.0f} months that full enrolment takes, the drift for the better moves "
        f"{better.in_controls}. The drift for the worse moves {worse.in_controls}."
    )
