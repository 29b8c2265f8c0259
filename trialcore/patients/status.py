"""Each patient's follow-up status at a cut-off: whether their outcome counts yet."""

from typing import Any

import numpy as np

from trialcore.patients.free_days import TINY
from trialcore.patients.outcomes import FollowUp
from trialcore.patients.roles import Reader
from trialcore.patients.support import Support
from trialcore.patients.vital import Fate
from trialcore.stats.arrays import Array

KNOWN, PENDING, LEFT_OUT, LATER = "known", "pending", "left out", "randomized later"
_SHIFTED = 47_482  # 1 January 2100, past which MIMIC moves its dates to hide them


def status_at_cutoff(
    read: Reader, cutoff: object, interim: bool, dated: bool, fate: Fate, no_outcome: Array
) -> tuple[Array, str | None]:
    """Each patient's status at the cut-off, and that cut-off in words."""
    table, horizon, randomized = read.table, read.horizon, read.origin.instants()
    status, text = np.full(len(table), KNOWN, object), None
    if (interim or cutoff is not None) and dated and not np.isnan(randomized).all():
        day, text = read.calendar.cutoff(cutoff, read.origin)
        if cutoff is None and day.max() > read.now:
            rule = f"the last randomization, {text}, is in the future; correct it, or give --cutoff"
            table.object(rule, read.cure_for_a_dry_run())
            return status, text
        if cutoff is None:
            table.remark(f"No cut-off was given, so it is the last randomization, {text}")
        complete = np.where(read.layout.counts_deaths_at_once & (fate.died_after <= horizon), fate.died_after, horizon)
        status[randomized + complete > day + TINY] = PENDING
        status[randomized > day + TINY] = LATER
        unlived = (status == KNOWN) & (randomized <= read.now) & (randomized + complete > read.now)
        rule = f"is too recent for follow-up to be complete; the cut-off, {text}, is in the future"
        read.refuse_future(table, unlived, read.names.randomized, rule)
    elif not interim and read.now < _SHIFTED <= np.nanmin(np.r_[randomized, np.inf]) < np.inf:
        table.remark("Every randomization is after 2099, so dates were taken as shifted, and follow-up as complete")
    elif not interim:
        unlived = (randomized + horizon > read.now) & (fate.died != 1)
        rule = "is too recent for follow-up to be complete, and would be pending at an interim's --cutoff"
        read.refuse_future(table, unlived, read.names.randomized, rule)
    else:
        status[no_outcome] = PENDING
        table.remark(
            "The file has no times of randomization, so patients with no outcome are taken as pending, and the "
            "others as having completed follow-up"
        )
    return status, text


def status_for_events(
    read: Reader, cutoff: object, interim: bool, dated: bool, found: FollowUp
) -> tuple[Array, Any, str | None]:
    """Each patient's status and the days within which an event counts. With no cut-off, all in the file do."""
    table, randomized, horizon = read.table, read.origin.instants(), read.horizon or np.inf
    status = np.full(len(table), KNOWN, object)
    open_ended = np.isinf(found.days)
    if dated:  # the file gives these times, so the result does not depend on today's date
        sentence = "Follow-up ends in the future, and the patients were taken as real"
        future = ~open_ended & (randomized + found.days > read.now)
        table.warn(future, read.names.randomized, sentence, read.cure_for_a_dry_run())
    if cutoff is None or not dated or np.isnan(randomized).all():
        if interim and open_ended.any():
            table.object("nothing says how long patients with no event were followed; give --cutoff, or their time")
        rule = "is too recent for follow-up to be complete, and no column gives the last contact"
        read.refuse_future(table, open_ended & (randomized + horizon > read.now), read.names.randomized, rule)
        return status, horizon, None
    day, text = read.calendar.cutoff(cutoff, read.origin)
    status[randomized > day + TINY] = LATER
    if (open_ended & (np.minimum(day, randomized + horizon) > read.now)).any():
        rule = f"the cut-off, {text}, is in the future, and no column gives the last contact"
        table.object(rule, read.cure_for_a_dry_run())
    # A date has no hour, so its patient has been followed for whole days.
    return status, np.clip(np.where(read.origin.timed, day - randomized, np.floor(day - randomized)), 0, horizon), text


def refuse_undated(read: Reader, no_outcome: Array, support: Support | None, gone: Array) -> None:
    """Deaths are known sooner than survivors' scores. Without dates nothing can hold them back to match."""
    waiting = no_outcome & (not read.layout.counts_deaths_at_once)
    if support:
        waiting |= support.spells.ongoing & ~gone
        if support.last_alive is not None and read.spec.unrecorded_days != "unknown":  # days to come would be filled
            waiting |= ~(support.last_alive >= read.horizon) & ~gone
    if (waiting := waiting & read.table.clean()).any():
        or_end = ", or give each episode an end" if "start" in read.shape else ""
        read.table.object(
            f"patients who may still be in follow-up: {read.table.rows_named(waiting)}. Without the "
            f"dates of randomization, deaths would count ahead of survivors who came with them, and bias the look; add "
            f"the column '{read.names.randomized}' (data.columns.randomized){or_end}"
        )
