"""Scoring each patient's free days, from their support or a ready score, and settling those that are unknown."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trialcore.designs.conduct import Conducted
from trialcore.patients import cells, free_days
from trialcore.patients.daily import read_days
from trialcore.patients.dates import DAY
from trialcore.patients.free_days import TINY, Episode
from trialcore.patients.roles import Reader
from trialcore.patients.status import KNOWN, LEFT_OUT
from trialcore.patients.support import Support, read_spells
from trialcore.patients.table import Table
from trialcore.patients.vital import CORRECT_DEATHS, Fate, read_fate
from trialcore.stats.arrays import Array

ZEROED = "scored as alive with no free day"
_GAPS = "a day has no status"
_NO_ROWS = "no row of support"


class Readings(NamedTuple):
    """What the files say of every patient, whatever the cut-off."""

    support: Support | None  # None if scores are given ready
    fate: Fate
    given: Array  # the ready scores, or NaN
    no_outcome: Array  # whether each is not known to have died, and lacks a score or a day's status


def read_free_days(read: Reader) -> Readings:
    support = None
    if read.episodes is not None:
        read_support = read_spells if "start" in read.shape else read_days
        support = read_support(read, read.episodes)
    fate = read_fate(read, support)
    if support is None:
        given = _given_scores(read, fate)
        return Readings(None, fate, given, (fate.died != 1) & np.isnan(given))
    no_outcome = (fate.died != 1) & _unrecorded(read, support, fate)
    if read.spec.no_episodes == "never_on_support":
        no_outcome &= _has_rows(read)
    return Readings(support, fate, np.full(len(read.table), np.nan), no_outcome)


def scored_columns(read: Reader, readings: Readings, status: Array) -> dict[str, Any]:
    """Those of a `Cohort`. A patient whose unknown score is to be left out has their ``status`` changed to say so."""
    design = read.design
    support, fate, given, no_outcome = readings
    score = given.copy()
    reason = status.copy()
    prorated = np.full(len(read.table), np.nan)
    for row in np.flatnonzero((status == KNOWN) & np.isfinite(read.origin.local)).tolist():
        episodes = None if support is None else support.spells.of(row)
        patient = Fate(*(column[row] for column in fate))
        score[row], reason[row] = _score(design, patient, score[row], episodes, no_outcome[row])
        if episodes is not None and fate.withdrew[row] < read.horizon - TINY and not no_outcome[row]:
            prorated[row] = free_days.prorated(*_counting(design, episodes), fate.withdrew[row])[0]

    vital = (status == KNOWN) & ~np.isnan(fate.died) & ~(fate.lost & (fate.died == 0))
    if support:
        _settle_no_rows(read, (status == KNOWN) & (fate.died == 0), score, reason, prorated)
        _doubt_earlier_episodes(read, support, reason)
        _against_given_scores(read, score, fate)
    has_day_zero = bool(support and read.shape == ("day",) and (support.end == 0).any())
    _settle_unknown(read, status, score, reason, has_day_zero)

    known = status == KNOWN
    dead = known & (fate.died == 1)
    return {
        "died": dead,
        "died_after": fate.died_after,
        "withdrew_after": fate.withdrew,
        "death_day": np.where(dead, np.maximum(np.ceil(fate.died_after - TINY), 1), np.nan),
        "free_days": np.where(known, np.round(score * DAY) / DAY, np.nan),
        "reason": reason,
        "vital": vital,
        "prorated": prorated,
    }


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


def _counting(design: Conducted, episodes: list[Episode]) -> tuple[str, list[Episode], float, float]:
    return design.data.definition, episodes, design.endpoint.horizon, design.data.shortest_period_hours / 24


def _unrecorded(read: Reader, support: Support, fate: Fate) -> Array:
    """Who lacks a status on a day when they were still followed."""
    return support.first_gap <= np.fmin(np.floor(fate.withdrew + TINY), read.horizon)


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


def _doubt_earlier_episodes(read: Reader, support: Support, reason: Array) -> None:
    """A wrong year puts a patient's support before the trial, and would give them every day free."""
    earlier = np.zeros(len(reason), bool)
    for row in np.flatnonzero(reason == "no support").tolist():
        earlier[row] = any(end < 0 for _, end in support.spells.of(row))
    sign = "A survivor's only support ended before randomization"
    read.table.doubt(
        earlier & read.table.clean(), read.names.id, sign, "earlier_episodes", "Otherwise correct the dates."
    )


def _against_given_scores(read: Reader, score: Array, fate: Fate) -> None:
    """A ready score is not used beside episodes, but it should not contradict them."""
    table, column = read.table, read.names.free_days
    if table.has(column):
        given = table.as_numbers(table.peek(column))[0]
        differs = np.where(fate.died == 1, given > 0, (np.abs(given - score) >= 1) & ~(fate.withdrew < read.horizon))
        sign = f"'{column}' is a day or more from the score that the episodes give"
        otherwise = "If the given score counts, leave out --episodes. If both should agree, check data.definition."
        table.doubt(differs & np.isfinite(score), column, sign, "derived_scores", otherwise)


def _settle_unknown(read: Reader, status: Array, score: Array, reason: Array, day_zero: bool) -> None:
    table, rule = read.table, read.spec.unknown
    unknown = (status == KNOWN) & np.isnan(score) & table.clean()
    if read.episodes is not None:  # a bad row of support is reported once
        unknown[read.who[~read.episodes.clean() & (read.who >= 0)]] = False
        unknown &= bool(len(read.episodes)) or read.episodes.whole is table.whole
    gaps = f"If days go unrecorded after discharge, {table.setting('unrecorded_days', 'as_before|free')}"
    if read.spec.unrecorded_days != "unknown":
        gaps = "data.unrecorded_days fills no day marked unknown, unless data.values makes that mark a blank."
        if read.spec.unrecorded_days != "free":
            gaps += " Nor is there anything to carry forward before a first status."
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


def left_early(patients: pd.DataFrame, horizon: int) -> pd.Series:
    """Who withdrew before the horizon, and was not heard of again."""
    return (patients.withdrew_after < horizon - TINY) & patients.died_after.isna() & ~patients.died
