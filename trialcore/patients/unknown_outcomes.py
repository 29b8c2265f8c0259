"""Patients whose follow-up is over and whose outcome is not known, on an endpoint that is not free days.

They are left out if the design says so. That is never done, or offered, where the blanks are one kind of outcome.
"""

import numpy as np

from trialcore.patients import units
from trialcore.patients.cells import fold
from trialcore.patients.outcomes import FollowUp
from trialcore.patients.roles import Reader
from trialcore.stats.arrays import Array

_STILL_RUNNING = "If they are still in follow-up, this is an interim analysis: give `interim` or `check` its --cutoff."
_FEWEST = 3  # blanks, for them to be a way of writing an outcome


def settle_unknown_outcomes(read: Reader, column: str, values: Array, unknown: Array, may_be_pending: bool) -> None:
    """``values`` are those of the patients whose follow-up is over."""
    table = read.table
    blank = unknown & ~table.said_unknown(column)
    only_yes = read.design.endpoint.READ_AS == "flag" and (values == 1).any() and not (values == 0).any()
    unsaid = only_yes and blank.any() and "blank" not in map(fold, table.said_of(column))
    if unsaid and (blank.sum() >= _FEWEST or read.spec.unknown != "leave_out"):
        cure = f"If a blank means no, {table.setting('values', {column: {'blank': 'no'}})}"
        table.complain(blank, column, "has no outcome, in a column of nothing but yes and blank", False, cure)
    else:
        _leave_out_or_refuse(read, unknown, column, "outcome", _STILL_RUNNING if may_be_pending else "")


def settle_unknown_times(read: Reader, found: FollowUp, enrolled: Array, unknown: Array) -> None:
    """The blame goes to the column that is blank."""
    table = read.table
    _leave_out_or_refuse(read, unknown & np.isnan(found.event), found.column, "outcome")
    for event, column in ((1, found.event_times), (0, found.contact_times)):
        alike = enrolled & (found.event == event)
        untimed = unknown & alike
        if untimed.sum() < _FEWEST or (untimed != alike).any():
            _leave_out_or_refuse(read, untimed, column or found.column, "time")
        elif event:
            table.object(f"no patient with an event has a time in '{column}'", "Give the times of the events.")
        else:
            table.object(f"no patient without an event has a time in '{column}'", _cure_by_horizon(read, found))


def _cure_by_horizon(read: Reader, found: FollowUp) -> str:
    table, column, cure = read.table, found.contact_times, "Give the time of each one's last contact."
    in_days = column != read.names.last_seen and not np.isfinite(units.days_per_unit(table.aside(), column)).any()
    if read.horizon and in_days and not (table.blank(column) & (found.event != 0)).any():
        how = table.setting("values", {column: {"blank": read.horizon}})
        cure += f"\nIf a blank there means that the patient was followed to the horizon, {how}"
    return cure


def _leave_out_or_refuse(read: Reader, unknown: Array, column: str, what: str, cure: str = "") -> None:
    table = read.table
    if read.spec.unknown == "leave_out":
        table.warn(unknown, column, "Unknown outcomes, left out")
    else:
        cure = f"{cure}\nTo go on without, {table.setting('unknown', 'leave_out')}".strip()
        table.complain(unknown, column, f"has no {what}; complete it, or set data.unknown to leave_out", False, cure)
