"""Deaths in a time to a good event, such as recovery.

Censoring a death would say that the patient may yet recover, so that a drug which kills the slowest would seem to speed
recovery. The dead stay at risk, with no event, for as long as they could have been followed. That is Fine and Gray's
risk set when the end of each patient's follow-up is known.
"""

from typing import Any, NamedTuple

import numpy as np

from trialcore.patients import cells, doubts
from trialcore.patients.free_days import TINY
from trialcore.patients.outcomes import FollowUp
from trialcore.patients.roles import Reader
from trialcore.patients.vital import agreed_death, days_to_event
from trialcore.stats.arrays import Array


class Deaths(NamedTuple):
    died: Array  # at any time: 1, 0, or NaN if no column says
    after: Array  # days from randomization, where known


def read_deaths(read: Reader) -> Deaths:
    """From `died`, `death` and `death_day`, of which a file may have any or none."""
    table, names = read.table, read.names
    timed = [role for role in ("death", "death_day") if read.has(role)]
    if "death" in timed and read.calendar.dated:
        read.column(table, "randomized")
    after = agreed_death(read, {getattr(names, role): days_to_event(read, role) for role in timed}, None)
    died = np.full(len(table), np.nan)
    if read.has("died"):
        died = doubts.event_flags(table, read.column(table, "died"))
        table.complain((died == 0) & (after <= (read.horizon or np.inf)), names.died, "contradicts the time of death")
    elif timed:
        unknown = np.any([table.said_unknown(getattr(names, role)) for role in timed], axis=0)
        died = np.where(unknown, np.nan, 0.0)
    return Deaths(np.where(np.isfinite(after), 1.0, died), after)


def end_of_follow_up(read: Reader, found: FollowUp, interim: bool, dated: bool) -> Any:
    """With no cut-off: the days for which each patient could have been followed. NaN if nothing says."""
    horizon = read.horizon or np.inf
    if read.horizon and not interim:
        return horizon
    followed = np.nan_to_num(found.days)
    if dated:
        randomized = read.origin.instants()
        latest = np.nanmax(np.r_[randomized + followed, -np.inf])
        return np.minimum(latest - randomized, horizon)
    return np.nan if interim else followed.max()


def with_deaths_at_risk(read: Reader, found: FollowUp, end: Any, enrolled: Array) -> FollowUp:
    """Those who died without the event are followed to their ``end``, and are marked as gone from any forecast."""
    table = read.table
    died, after = read_deaths(read)
    if found.marked_dead.any() or "dead" in map(cells.fold, table.said_of(found.column).values()):
        table.complain(found.marked_dead & (died == 0), found.column, f"contradicts '{read.names.died}'")
        died = np.where(found.marked_dead, 1.0, np.nan_to_num(died))  # a column that can say dead says who is not
    table.complain((found.event == 1) & (found.days > after + 1), found.column, "is an event after the patient's death")

    # A form often has nothing under the event for one who died. To leave them out would favour a drug that kills.
    unfilled = np.isnan(found.event) & (died == 1)
    found = found._replace(event=np.where(unfilled, 0.0, found.event))
    no_event = (found.event == 0) & enrolled
    died_on = np.where(np.isnan(after), found.days, after)
    dead = no_event & (died == 1) & ~(died_on > end + TINY)
    early = no_event & ~dead & ~(found.days >= np.fmin(end, read.horizon or np.inf) - TINY) & np.isfinite(found.days)
    doubts.unread_deaths(table, early & (died == 0), read.taken())
    sign = "Censored early with no vital status, in a time to a good event"
    table.doubt(early & np.isnan(died) & table.clean(), found.column, sign, "censored_alive", cure_by_deaths(read))
    if not dead.any():
        return found
    if np.isnan(end).all():
        cure = f"Give --cutoff, and the column '{read.names.randomized}' (data.columns.randomized)."
        table.object("the dead stay at risk up to the cut-off, and nothing says how long that is for each", cure)
    elif ((read.origin.instants() + end)[dead] > read.now + 1).any() and np.ndim(end):
        table.object("the dead stay at risk up to the cut-off, which is in the future", read.cure_for_a_dry_run())
    table.remark("Patients who died without the event stay at risk, with no event, to the end of follow-up")
    return found._replace(days=np.where(dead, end, found.days), withdrew=np.where(dead, 0.0, found.withdrew))


def cure_by_deaths(read: Reader) -> str:
    if any(map(read.has, ("died", "death", "death_day"))):
        return "If any of them died, record it."
    for role in ("died", "death"):
        # A column such as `status` or `CNSR` is as likely to be the event's own.
        for column in filter(doubts.is_named_for_deaths, read.unread(role)):
            return read.cure(role, column)
    return f"If any died, add a column '{read.names.died}' of yes and no, or name yours as data.columns.died."
