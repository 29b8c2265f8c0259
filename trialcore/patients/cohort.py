"""From a trial's files to each patient's arm, status and score."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trialcore.designs.layout import layout_of
from trialcore.patients import doubts, recovery
from trialcore.patients.baseline import read_baseline
from trialcore.patients.outcomes import as_outcomes, read_follow_up, read_outcome, with_scale_settled
from trialcore.patients.repeated_events import settle_follow_up
from trialcore.patients.roles import Reader
from trialcore.patients.scores import read_free_days, scored_columns
from trialcore.patients.status import KNOWN, LATER, LEFT_OUT, refuse_undated, status_at_cutoff, status_for_events
from trialcore.patients.table import DataSource, Table
from trialcore.patients.unknown_outcomes import settle_unknown_outcomes, settle_unknown_times
from trialcore.patients.vital import Fate
from trialcore.stats.arrays import Array


class Cohort(NamedTuple):
    """``patients`` has a row for each of ``table``'s; see `read_cohort`."""

    patients: pd.DataFrame
    strata: list[str]
    table: Table
    cutoff: str | None
    notes: list[str]
    unmet: Sequence[str] = ()  # the columns of `data.where` that are left for the visits to have
    reader: Reader | None = None  # for the roles that only a plan needs


def read_cohort(
    design: Any,
    data: DataSource,
    episodes: DataSource | None = None,
    cutoff: object = None,
    interim: bool = False,
    pilot: bool = False,
    visits: DataSource | None = None,
) -> Cohort:
    """Read, check and score. At an interim, patients short of follow-up are pending, as they are in simulation.

    The columns are id, arm and stratum (as numbers), randomized (a day), status, died (by the horizon), died_after and
    withdrew_after (days), death_day, free_days, reason, vital (death or survival is known, even of one left out)
    and prorated (what the episodes up to a withdrawal would score). A pilot needs no arms or strata.
    An endpoint that is not free days adds outcome and, if it has them, event or level.
    A time to an event adds the days to the cut-off (elapsed) and to a withdrawal (gone_after).
    Each variable that the primary analysis reads has the column that `baseline.column_of` names.
    """
    read = Reader(design, data, episodes, pilot, visits)
    cohort = cohort_of(read, cutoff, interim, pilot)
    read.table.check(*read.tables[1:])
    assert cohort is not None
    return cohort


def cohort_of(read: Reader, cutoff: object, interim: bool, pilot: bool) -> Cohort | None:
    """As `read_cohort`, but problems are only noted in the reader's tables. None if there is no patient."""
    if not len(read.table):
        return None
    settle_follow_up(read)
    table, names = read.table, read.names
    alike = np.zeros(len(table), int)
    ids = read.identifiers()
    arm = read.arms() if table.has(names.arm) or not pilot else alike
    stratum, strata = (alike, []) if pilot else read.strata()
    if read.numbers_rows:
        named = [name for name in names.model_dump().values() if isinstance(name, str)]
        doubts.repeated_patients(table, arm, [*named, *read.spec.where], lambda column: read.cure("id", column))
    dated = read.randomized(needed=cutoff is not None)
    if read.layout.scores_free_days:
        status, outcome_columns, cutoff_text = _free_day_columns(read, cutoff, interim, dated, pilot)
    else:
        status, outcome_columns, cutoff_text = _outcome_columns(read, cutoff, interim, dated)

    if later := (status == LATER).sum():
        table.remark(f"Randomized after the cut-off, and so not counted: {later:,}")
    randomized = read.origin.instants() if dated else np.nan
    columns = {"id": ids.tolist(), "arm": arm, "stratum": stratum, "randomized": randomized, "status": status}
    columns |= read_baseline(read, read.layout.columns_read, status != LATER) if not pilot else {}
    notes = list(dict.fromkeys(note for each in read.tables for note in each.notes(each is not table.whole)))
    return Cohort(pd.DataFrame(columns | outcome_columns), strata, table, cutoff_text, notes, read.unmet, read)


def _free_day_columns(
    read: Reader, cutoff: object, interim: bool, dated: bool, pilot: bool
) -> tuple[Array, dict[str, Any], str | None]:
    """Each patient's status, the columns of their outcome, and the cut-off in words."""
    design, table, names = read.design, read.table, read.names
    readings = read_free_days(read)
    fate = readings.fate
    if interim and not dated:
        refuse_undated(read, readings.no_outcome, readings.support, (fate.died == 1) | ~np.isnan(fate.withdrew))
    status, cutoff_text = status_at_cutoff(read, cutoff, interim, dated, fate, readings.no_outcome)
    if (design.endpoint.scoring == "worst_rank" and not pilot) or (
        layout_of(design).counts_deaths_at_once and cutoff_text
    ):
        untimed = (fate.died == 1) & np.isnan(fate.died_after) & (status != LATER)
        flag = names.died if table.has(names.died) else names.free_days
        table.complain(untimed & table.clean(), flag, "needs the time or the day of death")
    read.calendar.finish(table)
    return status, scored_columns(read, readings, status), cutoff_text


def _outcome_columns(
    read: Reader, cutoff: object, interim: bool, dated: bool
) -> tuple[Array, dict[str, Any], str | None]:
    """The same for any other endpoint."""
    endpoint = read.design.endpoint
    status, outcome, cutoff_text, times = _outcomes(read, cutoff, interim, dated)
    nothing = dict.fromkeys(("died_after", "withdrew_after", "death_day", "free_days", "prorated"), np.nan)
    columns = {"died": False, "vital": False, "reason": status, **nothing, "outcome": outcome, **times}
    if endpoint.has_events():
        columns["event"] = outcome > 0
    if levels := endpoint.level_names():
        columns["level"] = pd.Categorical.from_codes(np.nan_to_num(outcome, nan=-1).astype(int), levels)
    return status, columns, cutoff_text


def _outcomes(
    read: Reader, cutoff: object, interim: bool, dated: bool
) -> tuple[Array, Array, str | None, dict[str, Any]]:
    """For an endpoint that is not free days: each patient's status and outcome, the cut-off in words, and for a time
    to an event the days to the cut-off and to any withdrawal."""
    table, endpoint, times = read.table, read.design.endpoint, {}
    if endpoint.READ_AS == "time":
        found = read_follow_up(read)
        status, until, text = status_for_events(read, cutoff, interim, dated, found)
        expected, randomized = until, read.origin.instants()
        design = read.design
        may_be_cut_short = interim or design.looks or design.max_events or design.follow_up_months is not None
        if may_be_cut_short and dated and not text and np.isfinite(randomized).all():  # but not before the last patient
            expected = np.minimum(randomized.max(initial=0) - randomized, until)
        found = with_scale_settled(read, found, until, expected)
        if endpoint.better == "shorter" and read.spec.death_before_event != "censored":
            end = until if text else recovery.end_of_follow_up(read, found, interim, dated)
            found = recovery.with_deaths_at_risk(read, found, end, status == KNOWN)
        values = as_outcomes(found, until)
        times = {"elapsed": until if text else np.nan, "gone_after": found.withdrew}
        unknown = (status == KNOWN) & np.isnan(values) & table.clean()
        settle_unknown_times(read, found, status == KNOWN, unknown)
    else:
        values, column = read_outcome(read)
        if interim and not dated and read.horizon and endpoint.READ_AS != "number":
            refuse_undated(read, np.isnan(values), None, np.zeros(len(table), bool))
        early, never = (values > 0) * endpoint.has_events(), np.full(len(table), np.nan)
        status, text = status_at_cutoff(
            read, cutoff, interim, dated, Fate(early, never, never, never), np.isnan(values)
        )
        unknown = (status == KNOWN) & np.isnan(values) & table.clean()
        settle_unknown_outcomes(read, column, values[status == KNOWN], unknown, may_be_pending=dated and not interim)
    read.calendar.finish(table)
    status[unknown] = LEFT_OUT
    return status, np.where(status == KNOWN, values, np.nan), text, times
