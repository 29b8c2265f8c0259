"""From a trial's files to each patient's arm, status and score."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trialcore.designs.conduct import Conducted
from trialcore.patients import cells, doubts, free_days, recovery
from trialcore.patients.daily import read_days
from trialcore.patients.dates import DAY
from trialcore.patients.free_days import TINY, Episode
from trialcore.patients.outcomes import FollowUp, as_outcomes, read_follow_up, read_outcome, with_scale_settled
from trialcore.patients.repeated_events import settle_follow_up
from trialcore.patients.roles import Reader
from trialcore.patients.support import Support, read_spells
from trialcore.patients.table import DataSource, Table
from trialcore.patients.unknown_outcomes import settle_unknown_outcomes, settle_unknown_times
from trialcore.patients.vital import CORRECT_DEATHS, Fate, read_fate
from trialcore.stats.arrays import Array

KNOWN, PENDING, LEFT_OUT, LATER = "known", "pending", "left out", "randomized later"
ZEROED = "scored as alive with no free day"
_SHIFTED = 47_482  # 1 January 2100, past which MIMIC moves its dates to hide them
_GAPS = "a day has no status"
_NO_ROWS = "no row of support"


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
    design, table, names, horizon = read.design, read.table, read.names, read.horizon
    alike = np.zeros(len(table), int)
    ids, arm = read.identifiers(), read.arms() if table.has(names.arm) or not pilot else alike
    stratum, strata = (alike, []) if pilot else read.strata()
    if read.numbers_rows:
        named = [name for name in names.model_dump().values() if isinstance(name, str)]
        doubts.repeated_patients(table, arm, [*named, *read.spec.where], lambda column: read.cure("id", column))
    dated = read.randomized(needed=cutoff is not None)
    if not design._scores_free_days():
        status, outcome, cutoff_text, times = _outcomes(read, cutoff, interim, dated)
        nothing = dict.fromkeys(("died_after", "withdrew_after", "death_day", "free_days", "prorated"), np.nan)
        columns = {"died": False, "vital": False, "reason": status, **nothing, "outcome": outcome, **times}
        if design.endpoint.has_events():
            columns["event"] = outcome > 0
        if levels := design.endpoint.level_names():
            columns["level"] = pd.Categorical.from_codes(np.nan_to_num(outcome, nan=-1).astype(int), levels)
        return _cohort(
            read, {"id": ids.tolist(), "arm": arm, "stratum": stratum}, status, columns, strata, dated, cutoff_text
        )
    support = (
        None if read.episodes is None else (read_spells if "start" in read.shape else read_days)(read, read.episodes)
    )
    fate = read_fate(read, support)
    died, died_after, withdrew = fate.died, fate.died_after, fate.withdrew
    score = np.full(len(table), np.nan) if support else _given_scores(read, fate)

    no_outcome = (died != 1) & (_unrecorded(read, support, fate) if support else np.isnan(score))
    if support and design.data.no_episodes == "never_on_support":
        no_outcome &= _has_rows(read)
    if interim and not dated:
        _refuse_undated(read, no_outcome, support, (died == 1) | ~np.isnan(withdrew))
    status, cutoff_text = _follow_up(read, cutoff, interim, dated, fate, no_outcome)
    if (design.endpoint.scoring == "worst_rank" and not pilot) or (design._counts_deaths_at_once() and cutoff_text):
        untimed = (died == 1) & np.isnan(died_after) & (status != LATER)
        flag = names.died if table.has(names.died) else names.free_days
        table.complain(untimed & table.clean(), flag, "needs the time or the day of death")
    read.calendar.finish(table)

    reason, prorated = status.copy(), np.full(len(table), np.nan)
    for row in np.flatnonzero((status == KNOWN) & np.isfinite(read.origin.local)).tolist():
        history = None if support is None else support.spells.of(row)
        own = Fate(*(each[row] for each in fate))
        score[row], reason[row] = _score(design, own, score[row], history, no_outcome[row])
        if history is not None and withdrew[row] < horizon - TINY and not no_outcome[row]:
            prorated[row] = free_days.prorated(*_counting(design, history), withdrew[row])[0]
    vital = (status == KNOWN) & ~np.isnan(died) & ~(fate.lost & (died == 0))
    if support:
        _settle_no_rows(read, (status == KNOWN) & (died == 0), score, reason, prorated)
        _doubt_earlier_episodes(read, support, reason)
        _against_given_scores(read, score, fate)
    _settle_unknown(read, status, score, reason, bool(support and read.shape == ("day",) and (support.end == 0).any()))

    known, dead = status == KNOWN, (status == KNOWN) & (died == 1)
    columns = {
        "died": dead,
        "died_after": died_after,
        "withdrew_after": withdrew,
        "death_day": np.where(dead, np.maximum(np.ceil(died_after - TINY), 1), np.nan),
        "free_days": np.where(known, np.round(score * DAY) / DAY, np.nan),
        "reason": reason,
        "vital": vital,
        "prorated": prorated,
    }
    return _cohort(
        read, {"id": ids.tolist(), "arm": arm, "stratum": stratum}, status, columns, strata, dated, cutoff_text
    )


def _cohort(
    read: Reader,
    who: dict[str, Any],
    status: Array,
    what: dict[str, Any],
    strata: list[str],
    dated: bool,
    cutoff: str | None,
) -> Cohort:
    if later := (status == LATER).sum():
        read.table.remark(f"Randomized after the cut-off, and so not counted: {later:,}")
    columns = who | {"randomized": read.origin.instants() if dated else np.nan, "status": status} | what
    notes = list(dict.fromkeys(note for each in read.tables for note in each.notes(each is not read.table.whole)))
    return Cohort(pd.DataFrame(columns), strata, read.table, cutoff, notes, read.unmet, read)


def _outcomes(
    read: Reader, cutoff: object, interim: bool, dated: bool
) -> tuple[Array, Array, str | None, dict[str, Any]]:
    """For an endpoint that is not free days: each patient's status and outcome, the cut-off in words, and for a time
    to an event the days to the cut-off and to any withdrawal."""
    table, endpoint, times = read.table, read.design.endpoint, {}
    if endpoint.READ_AS == "time":
        found = read_follow_up(read)
        status, until, text = _watched(read, cutoff, interim, dated, found)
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
            _refuse_undated(read, np.isnan(values), None, np.zeros(len(table), bool))
        early, never = (values > 0) * endpoint.has_events(), np.full(len(table), np.nan)
        status, text = _follow_up(read, cutoff, interim, dated, Fate(early, never, never, never), np.isnan(values))
        unknown = (status == KNOWN) & np.isnan(values) & table.clean()
        settle_unknown_outcomes(read, column, values[status == KNOWN], unknown, may_be_pending=dated and not interim)
    read.calendar.finish(table)
    status[unknown] = LEFT_OUT
    return status, np.where(status == KNOWN, values, np.nan), text, times


def _watched(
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


def _given_scores(read: Reader, fate: Fate) -> Array:
    table, horizon = read.table, read.horizon
    column = read.column(table, "free_days")
    score = table.numbers(column, cells.DEAD)
    negative, long = (score < 0) & (fate.died != 1) & table.clean(), score > horizon
    table.complain(negative, column, "is negative", cure=table.cure_for_codes(column, negative))
    table.complain(
        long, column, f"is past the horizon of {horizon} days", cure=table.cure_for_codes(column, score >= 77)
    )
    otherwise = (
        f"{CORRECT_DEATHS} If it came after the horizon, give its time. If the column of deaths is the wrong way "
        "round, turn it round in data.values."
    )
    sign = "Died by the horizon but given free days"
    table.doubt((fate.died == 1) & (score > 0) & table.clean(), column, sign, "deaths", otherwise)
    otherwise = "If they do not, leave those scores blank, and data.unknown will say what becomes of them."
    left = (fate.died == 0) & (score > fate.withdrew + 1) & (read.spec.unknown != "prorate") & ~long
    table.doubt(left, column, "Given more free days than they were followed for", "given_scores", otherwise)
    unsure = fate.lost & (fate.died == 0) & np.isfinite(score)
    table.doubt(unsure, column, "Not known to have been followed to the horizon", "given_scores", otherwise)
    if np.isin(score[np.isfinite(score)], (0, 1)).all() and ((score == 1) & ~table.declared(column)).sum() > 1:
        as_days = table.setting("values", {column: {1: 1}})
        cure = f"{read.cure('free_days', 'NAME')}\nIf these are numbers of days, {as_days}"
        table.object(f"'{column}' holds only 0 and 1, and may be a yes or a no", cure)
    return score


def _doubt_earlier_episodes(read: Reader, support: Support, reason: Array) -> None:
    """A wrong year puts a patient's support before the trial, and would give them every day free."""
    earlier = np.zeros(len(reason), bool)
    for row in np.flatnonzero(reason == "no support").tolist():
        earlier[row] = any(end < 0 for _, end in support.spells.of(row))
    sign = "A survivor's only support ended before randomization"
    read.table.doubt(
        earlier & read.table.clean(), read.names.id, sign, "earlier_episodes", "Otherwise correct the dates."
    )


def _has_rows(read: Reader) -> Array:
    return np.bincount(read.who[read.who >= 0], minlength=len(read.table)) > 0


def _settle_no_rows(read: Reader, survivors: Array, score: Array, reason: Array, prorated: Array) -> None:
    """A survivor with no row at all may never have needed support, or their rows may not have been entered."""
    table, meaning = read.table, read.spec.no_episodes
    has_rows = _has_rows(read)
    absent = survivors & ~has_rows & (np.isfinite(score) | np.isfinite(prorated)) & table.clean()
    if meaning == "unknown":
        score[absent] = prorated[absent] = np.nan
        reason[absent] = _NO_ROWS
    elif meaning == "never_on_support":
        table.warn(absent, read.names.id, "Survivors with no row of support, who score every day free")
    elif read.episodes is not None and len(read.episodes.whole) and (read.who >= 0).all():  # or that is the cause
        cure = (
            f"If they were never on support, {table.setting('no_episodes', 'never_on_support')}\n"
            f"If their support is not known, {table.setting('no_episodes', 'unknown')}"
        )
        table.complain(absent, read.names.id, "is a survivor with no row of support", cure=cure)
    sentence = "Survivors with no episode of support before the horizon, who score every day free"
    if "start" in read.shape:
        table.warn((reason == "no support") & has_rows & table.clean(), read.names.id, sentence)


def _against_given_scores(read: Reader, score: Array, fate: Fate) -> None:
    """A ready score is not used beside episodes, but it should not contradict them."""
    table, column = read.table, read.names.free_days
    if table.has(column):
        given = table.as_numbers(table.peek(column))[0]
        differs = np.where(fate.died == 1, given > 0, (np.abs(given - score) >= 1) & ~(fate.withdrew < read.horizon))
        sign = f"'{column}' is a day or more from the score that the episodes give"
        otherwise = "If the given score counts, leave out --episodes. If both should agree, check data.definition."
        table.doubt(differs & np.isfinite(score), column, sign, "derived_scores", otherwise)


def _unrecorded(read: Reader, support: Support, fate: Fate) -> Array:
    """Who lacks a status on a day when they were still followed."""
    return support.first_gap <= np.fmin(np.floor(fate.withdrew + TINY), read.horizon)


def left_early(patients: pd.DataFrame, horizon: int) -> pd.Series:
    """Who withdrew before the horizon, and was not heard of again."""
    return (patients.withdrew_after < horizon - TINY) & patients.died_after.isna() & ~patients.died


def _refuse_undated(read: Reader, no_outcome: Array, support: Support | None, gone: Array) -> None:
    """Deaths are known sooner than survivors' scores. Without dates nothing can hold them back to match."""
    waiting = no_outcome & (not read.design._counts_deaths_at_once())
    if support:
        waiting |= support.spells.ongoing & ~gone
        if support.last_alive is not None and read.spec.unrecorded_days != "unknown":  # days to come would be filled
            waiting |= ~(support.last_alive >= read.horizon) & ~gone
    if (waiting := waiting & read.table.clean()).any():
        read.table.object(
            f"patients who may still be in follow-up: {read.table.rows_named(waiting)}. Without the "
            f"dates of randomization, deaths would count ahead of survivors who came with them, and bias the look; add "
            f"the column '{read.names.randomized}' (data.columns.randomized)"
            + ", or give each episode an end"
            * ("start" in read.shape)
        )


def _follow_up(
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
        complete = np.where(
            read.design._counts_deaths_at_once() & (fate.died_after <= horizon), fate.died_after, horizon
        )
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


def _counting(design: Conducted, episodes: list[Episode]) -> tuple[str, list[Episode], float, float]:
    return design.data.definition, episodes, design.endpoint.horizon, design.data.shortest_period_hours / 24


def _score(
    design: Conducted, fate: Fate, ready: float, episodes: list[Episode] | None, gaps: bool
) -> tuple[float, str]:
    """For one patient. NaN if the outcome is unknown."""
    spec, horizon = design.data, design.endpoint.horizon
    if fate.died == 1:
        return 0.0, "died" + (f" {fate.died_after:.2f} days after randomization" if fate.died_after >= 0 else "")
    if episodes is not None and gaps:
        return np.nan, _GAPS
    if np.isnan(fate.died):
        return np.nan, "vital status is unknown"
    if episodes is None:
        return ready, "as given" if ready >= 0 else "free days are missing"
    if fate.lost:
        return np.nan, "the end of follow-up is unknown"
    arguments = _counting(design, episodes)
    if fate.withdrew < horizon - TINY:
        prorates = spec.unknown == "prorate"
        return free_days.prorated(*arguments, float(fate.withdrew)) if prorates else (np.nan, "withdrew")
    return free_days.free_days(*arguments)


def _settle_unknown(read: Reader, status: Array, score: Array, reason: Array, day_zero: bool) -> None:
    table, rule = read.table, read.spec.unknown
    unknown = (status == KNOWN) & np.isnan(score) & table.clean()
    if read.episodes is not None:  # a bad row of support is reported once
        unknown[read.who[~read.episodes.clean() & (read.who >= 0)]] = False
        unknown &= bool(len(read.episodes)) or read.episodes.whole is table.whole
    gaps = f"If days go unrecorded after discharge, {table.setting('unrecorded_days', 'as_before|free')}"
    if read.spec.unrecorded_days != "unknown":
        gaps = "data.unrecorded_days fills no day marked unknown, unless data.values makes that mark a blank."
        gaps += " Nor is there anything to carry forward before a first status." * (read.spec.unrecorded_days != "free")
    if day_zero and read.spec.first_day:
        gaps = f"If day 0 is the first day of follow-up, {table.setting('first_day', 0)}\n{gaps}"
    if rule in ("zero", "leave_out"):
        if (unknown & (reason == _GAPS)).any():
            table.warn(unknown & (reason == _GAPS), read.names.id, "Unknown for want of a daily status", gaps)
        if rule == "zero":
            score[unknown], reason[unknown] = 0, reason[unknown] + f"; {ZEROED}"
        else:
            status[unknown] = LEFT_OUT
        if unknown.any():
            table.warn(unknown, read.names.id, f"Unknown outcomes, {ZEROED if rule == 'zero' else 'left out'}")
        return
    for why in sorted(set(reason[unknown])):
        cure = gaps if why == _GAPS else f"To go on without, {table.setting('unknown', 'zero|leave_out')}"
        if why == "vital status is unknown" and _no_survivor_marked(table, read.names.died):
            cure = f"If a blank means alive, {table.setting('values', {read.names.died: {'blank': 'no'}})}"
        text = f"has no outcome ({why}); complete it, or set data.unknown to zero or leave_out"
        table.complain(unknown & (reason == why), read.names.id, text, cure=cure)


def _no_survivor_marked(table: Table, column: str) -> bool:
    alive = {word for word, meaning in (cells.YES_NO | cells.VITAL).items() if not meaning}
    return table.has(column) and not table.peek(column).among(alive).any()
