"""From a trial's files to each patient's arm, status and score."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trialcore.errors import InputError
from trialcore.patients import free_days
from trialcore.patients.free_days import TINY, Episode
from trialcore.patients.roles import DAY, Reader
from trialcore.patients.table import DataSource, Table
from trialcore.stats.arrays import Array

KNOWN, PENDING, LEFT_OUT, LATER = "known", "pending", "left out", "randomized later"
ZEROED = "scored as alive with no free day"


class Cohort(NamedTuple):
    """``patients`` has a row for each of ``table``'s; see `read_cohort`."""

    patients: pd.DataFrame
    strata: list[str]
    table: Table
    cutoff: str | None
    notes: list[str]


def read_cohort(
    design: Any,
    data: DataSource,
    episodes: DataSource | None = None,
    cutoff: object = None,
    interim: bool = False,
    pilot: bool = False,
) -> Cohort:
    """Read, check and score. At an interim, patients short of follow-up are pending, as they are in simulation.

    The columns are id, arm and stratum (as numbers), randomized (a day), status, died (by the horizon), died_after and
    withdrew_after (days), death_day, free_days, reason, vital (death or survival is known, even of one left out)
    and prorated (what the episodes up to a withdrawal would score). A pilot needs no arms or strata.
    """
    read = Reader(design, data, episodes, pilot)
    table, names, horizon = read.table, read.names, read.horizon
    ids, dated, alike = read.identifiers(), read.has("randomized"), np.zeros(len(table), int)
    arm = read.arms() if table.has(names.arm) else alike
    stratum, strata = (alike, []) if pilot else read.strata()
    needs_dates = read.episodes is not None or read.has("death") or read.has("withdrawn")
    if cutoff is not None or (needs_dates and design.data.times == "dates"):
        table.require(names.randomized)
    randomized = read.days(table, names.randomized) if dated else np.zeros(len(table))
    if dated:
        table.complain(table.blank(names.randomized), names.randomized, "is missing", quote=False)
    elif needs_dates:
        read.notes.append(f"The file has no column '{names.randomized}', so its times count from each randomization.")
    (died, died_after), withdrew = read.deaths(randomized), read.since("withdrawn", randomized)
    support = read.support(ids, randomized, died_after) if read.episodes else None
    score = np.full(len(table), np.nan) if read.episodes else table.numbers(names.free_days)
    table.complain((score < 0) & (died != 1), names.free_days, "is negative")
    table.complain(score > horizon, names.free_days, f"is past the horizon of {horizon} days")

    no_outcome = np.isnan(score) & (died != 1) & (support is None)
    if interim and not dated:
        _refuse_undated(read, no_outcome, support or {}, (died == 1) | ~np.isnan(withdrew))
    status, cutoff_text = _follow_up(read, cutoff, interim, randomized, died, died_after, no_outcome)
    if (design.endpoint.scoring == "worst_rank" and not pilot) or (_deaths_count_at_once(design) and cutoff_text):
        untimed = (died == 1) & np.isnan(died_after) & (status != LATER)
        table.complain(untimed & table.clean(), names.died, "needs the time or the day of death")
    if len(set().union(*(each.zones for each in read.tables))) > 1:
        raise InputError(f"{table.name}: some times have a time zone and some have none; give all or none")

    reason, prorated = status.copy(), np.full(len(table), np.nan)
    due = np.flatnonzero((status == KNOWN) & np.isfinite(randomized))
    for row in map(int, due):
        history = None if support is None else support.get(row, [])
        score[row], reason[row] = _score(design, died[row], died_after[row], withdrew[row], score[row], history)
        if history is not None and withdrew[row] < horizon - TINY:
            prorated[row] = free_days.prorated(*_counting(design, history), withdrew[row])[0]
    vital = (status == KNOWN) & ~np.isnan(died)
    _settle_unknown(read, status, score, reason)
    table.check(*read.tables[1:])

    if (bare := np.char.startswith(reason.astype(str), "no support")).any():
        read.notes.append(
            "Survivors with no episode of support before the horizon, who score every day free: "
            f"{table.rows_named(bare)}."
        )
    if later := (status == LATER).sum():
        read.notes.append(f"Randomized after the cut-off, and so not counted: {later:,}.")
    known, dead = status == KNOWN, (status == KNOWN) & (died == 1)
    columns = {
        "id": ids,
        "arm": arm,
        "stratum": stratum,
        "randomized": randomized if dated else np.nan,
        "status": status,
        "died": dead,
        "died_after": died_after,
        "withdrew_after": withdrew,
        "death_day": np.where(dead, np.maximum(np.ceil(died_after - TINY), 1), np.nan),
        "free_days": np.where(known, np.round(score * DAY) / DAY, np.nan),
        "reason": reason,
        "vital": vital,
        "prorated": prorated,
    }
    return Cohort(pd.DataFrame(columns), strata, table, cutoff_text, read.notes)


def _deaths_count_at_once(design: Any) -> bool:
    return getattr(design, "deaths_count", None) == "at_once"


def left_early(patients: pd.DataFrame, horizon: int) -> pd.Series:
    """Who withdrew before the horizon, and was not heard of again."""
    return (patients.withdrew_after < horizon - TINY) & patients.died_after.isna() & ~patients.died


def _refuse_undated(read: Reader, no_outcome: Array, support: dict[int, list[Episode]], gone: Array) -> None:
    """Deaths are known sooner than survivors' scores. Without dates nothing can hold them back to match."""
    waiting = no_outcome & (not _deaths_count_at_once(read.design))
    for row, episodes in support.items():
        waiting[row] = not gone[row] and any(np.isinf(end) for _, end in episodes)
    if (waiting := waiting & read.table.clean()).any():
        raise InputError(
            f"{read.table.name}: patients who may still be in follow-up: {read.table.rows_named(waiting)}. Without the "
            f"dates of randomization, deaths would count ahead of survivors who came with them, and bias the look; add "
            f"the column '{read.names.randomized}' (data.columns.randomized)"
            + ", or give each episode an end"
            * bool(support)
        )


def _follow_up(
    read: Reader, cutoff: object, interim: bool, randomized: Array, died: Array, died_after: Array, no_outcome: Array
) -> tuple[Array, str | None]:
    """Each patient's status at the cut-off, and that cut-off in words."""
    status, text, horizon = np.full(len(read.table), KNOWN, object), None, read.horizon
    if (interim or cutoff is not None) and read.has("randomized") and not np.isnan(randomized).all():
        day, text = read.cutoff(cutoff, np.nanmax(randomized))
        complete = np.where(_deaths_count_at_once(read.design) & (died_after <= horizon), died_after, horizon)
        status[randomized + complete > day + TINY] = PENDING
        status[randomized > day + TINY] = LATER
        unlived = (status == KNOWN) & (randomized <= read.now) & (randomized + complete > read.now)
        rule = f"is too recent for follow-up to be complete; the cut-off, {text}, is in the future"
        read.table.complain(unlived, read.names.randomized, rule)
    elif not interim:
        rule = "is too recent for follow-up to be complete; give --cutoff to list it as pending"
        read.table.complain((randomized + horizon > read.now) & (died != 1), read.names.randomized, rule)
    else:
        status[no_outcome] = PENDING
        read.notes.append(
            "The file has no times of randomization, so patients with no outcome are taken as pending, and other "
            "survivors as having completed follow-up."
        )
    return status, text


def _counting(design: Any, episodes: list[Episode]) -> tuple[str, list[Episode], float, float]:
    return design.data.definition, episodes, design.endpoint.horizon, design.data.shortest_period_hours / 24


def _score(
    design: Any, died: float, died_after: float, withdrew: float, ready: float, episodes: list[Episode] | None
) -> tuple[float, str]:
    """NaN if the outcome is unknown."""
    spec, horizon = design.data, design.endpoint.horizon
    if died == 1:
        return 0.0, "died" + (f" {died_after:.2f} days after randomization" if died_after >= 0 else "")
    if np.isnan(died):
        return np.nan, "vital status is unknown"
    if episodes is None:
        return ready, "as given" if ready >= 0 else "free days are missing"
    arguments = _counting(design, episodes)
    if withdrew < horizon - TINY:
        return free_days.prorated(*arguments, withdrew) if spec.unknown == "prorate" else (np.nan, "withdrew")
    return free_days.free_days(*arguments)


def _settle_unknown(read: Reader, status: Array, score: Array, reason: Array) -> None:
    unknown, rule = (status == KNOWN) & np.isnan(score) & read.table.clean(), read.spec.unknown
    if rule == "zero":
        score[unknown], reason[unknown] = 0, reason[unknown] + f"; {ZEROED}"
    elif rule == "leave_out":
        status[unknown] = LEFT_OUT
    else:
        for why in set(reason[unknown]):
            rule_text = f"has no outcome ({why}); complete it, or set data.unknown to zero or leave_out"
            read.table.complain(unknown & (reason == why), read.names.id, rule_text)
        return
    if unknown.any():
        fate = ZEROED if rule == "zero" else "left out"
        read.notes.append(f"Unknown outcomes, {fate}: {unknown.sum():,}.")
