"""Refusing a record that is not of these patients, or that their data no longer bear out."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from trialcore.analysis.fingerprint import Fingerprint, differences, settled_count, those_settled
from trialcore.analysis.record import Change, Entry, Record
from trialcore.analysis.rules.real_rule import RealRule
from trialcore.analysis.stops import days_followed
from trialcore.errors import InputError
from trialcore.patients.status import KNOWN

# Data are corrected between looks. So many patients may always differ, and so may these shares of a look's.
_FEW = 5
_WITHDRAWN = 0.03  # where the file has fewer in all
_CORRECTED = 0.1  # missing from a file that has grown, or in another arm
_Z_CORRECTED = 0.75  # and z may move by this
_SAME_Z = 0.02
_SURE = 3.0  # z, beyond which a sampled probability says no more
_OUTCOME_ROLES = ("outcome", "event", "time", "died", "death", "death_day", "free_days")
_RUN_AGAIN = (
    "Give this trial's own record. If these are the same patients, and their data were corrected, run that look again "
    "on the corrected data and give its new record"
)


def check_patients(
    rule: RealRule, record: Record, patients: pd.DataFrame, cutoff: str | None, changes: list[Change], amended: bool
) -> list[Change]:
    """``patients`` are those enrolled. Returns the changes, of which any that altered the outcomes are now primary."""
    last = record.looks[-1]
    _check_cutoff(last, record.fingerprint, patients, cutoff)
    if record.fingerprint is None:
        _check_first_patients(rule, record, patients, changes)
        return changes
    found, look = differences(record.fingerprint, patients, rule.plan.arms), f"the look at {last.look:,}"
    among = f"of {found.sampled:,} patients of {look}"
    most = max(_FEW, _CORRECTED * found.sampled)
    if found.absent > most:
        raise InputError(f"previous: is of other patients: {found.absent:,} {among} are not in this file. {_RUN_AGAIN}")
    if found.other_arm > most:
        about = min(round(found.other_arm), found.sampled)
        raise InputError(f"previous: is of other patients: about {about:,} {among} have another arm here. {_RUN_AGAIN}")
    remapped = [each for each in changes if each.field.removeprefix("data.columns.") in _OUTCOME_ROLES]
    if found.other_outcome <= max(_FEW, found.if_unrelated / 2) and not (remapped and found.other_outcome > 0.5):
        return changes
    differ = f"about {min(round(found.other_outcome), found.sampled):,} {among} have another outcome here"
    reading = [each for each in changes if each.field.startswith(("endpoint.", "data.", "design hash"))]
    if not reading:
        raise InputError(f"previous: is of other patients: {differ}. {_RUN_AGAIN}")
    if not amended:
        raise InputError(
            f"previous: {differ}, and the design has changed in {', '.join(each.field for each in reading)}. If the "
            f"endpoint was amended, give --amended, and the report will say so. {_RUN_AGAIN}"
        )
    return [each.model_copy(update={"primary": True}) if each in reading else each for each in changes]


def _day(cutoff: str) -> float:
    """On the scale of the times of randomization."""
    if cutoff.startswith("day "):
        return float(cutoff.removeprefix("day "))
    return float((pd.Timestamp(cutoff) - pd.Timestamp(0)) / pd.Timedelta(days=1))


def _check_cutoff(last: Entry, fingerprint: Fingerprint | None, patients: pd.DataFrame, cutoff: str | None) -> None:
    look = f"the look at {last.look:,}"
    cure = "Give the whole trial's file, and the record of the look before this analysis"
    if last.cutoff and cutoff and _day(last.cutoff) > _day(cutoff):
        raise InputError(f"previous: {look} has a later cut-off, {last.cutoff}, than this analysis, {cutoff}. {cure}")
    counts = [(last.enrolled, len(patients), "patients randomized")]
    if fingerprint:
        what = "events" if "elapsed" in patients else "outcomes"
        counts.append((fingerprint.settled, settled_count(patients), what))
    else:
        counts.append((last.known, int((patients.status == KNOWN).sum()), "outcomes"))
    for then, now, what in counts:
        if then - now > max(_FEW, _WITHDRAWN * then):
            raise InputError(
                f"previous: is from a later cut-off, or of other patients: {look} had {then:,} {what}, and this file "
                f"has {now:,}. {cure}. If patients were removed since, run that look again without them"
            )


def _patients_then(rule: RealRule, record: Record, patients: pd.DataFrame) -> pd.DataFrame | None:
    """The outcomes that the last look had, as today's file has them. None if they cannot be told."""
    last, known = record.looks[-1], patients[patients.status == KNOWN]
    dated = patients.randomized.notna().all()
    if "elapsed" in patients:
        if not (dated and last.cutoff):
            unchanged = len(patients) <= last.enrolled and record.fingerprint is not None
            return known if unchanged and (days_followed(patients) or 0) <= 1.01 * (last.days_followed or 0) else None
        followed = _day(last.cutoff) - known.randomized
        is_date = not last.cutoff.startswith("day ")
        if is_date and (known.randomized % 1 == 0).all():  # a date has no hour, so follow-up is in whole days
            followed = np.floor(followed)
        rounding = 1 / 1440 if is_date else 1e-5 * abs(_day(last.cutoff))  # of the cut-off on record
        censored = known.outcome.where(known.outcome.abs() <= followed + rounding, -followed)
        return known.assign(outcome=censored)[followed >= 0]
    if record.fingerprint:
        return those_settled(record.fingerprint, known)
    if not dated:
        return known[: last.known] if last.begins([rule.plan.arms[arm] for arm in patients.arm]) else None
    wait = rule.plan.endpoint.horizon or 0
    if rule.plan.counts_deaths_at_once:
        wait = known.died_after.where(known.died, wait)
    return known.loc[(known.randomized + wait).sort_values(kind="stable").index][: last.known]


class _RecomputedZ(NamedTuple):
    """An arm at the last look."""

    arm: str
    decision: str
    recorded: float  # z
    now: float  # from today's file


def _recomputed_zs(rule: RealRule, record: Record, patients: pd.DataFrame) -> list[_RecomputedZ]:
    """Empty where the record has no z, or today's file cannot give it again."""
    last, names, then = record.looks[-1], rule.plan.arms, _patients_then(rule, record, patients)
    said = {names[1]: (last.decision, last.z)} if last.z is not None else {}
    for name, arm in (last.arms or {}).items():
        if name == names[0]:
            continue
        if last.rule != "posterior":
            said[name] = arm.decision, arm.z
        elif arm.probability and last.control:  # a probability of beating the control is much like a p-value
            said[name] = arm.decision, float(np.clip(ndtri(arm.probability[0]), -_SURE, _SURE))
    found = []
    for name, (decision, recorded) in said.items():
        z = None if then is None else rule.questions.recomputed_z(then, names.index(name))
        if z is not None and recorded is not None:
            found.append(
                _RecomputedZ(
                    name, decision, recorded, float(np.clip(z, -_SURE, _SURE)) if last.rule == "posterior" else z
                )
            )
    return found


def reproduces(rule: RealRule, record: Record, patients: pd.DataFrame) -> bool:
    """Whether the design gives the last look the z and the alpha that are on record."""
    last, again = record.looks[-1], _recomputed_zs(rule, record, patients)
    alpha = rule.alpha_due(last)
    if not again or alpha is None or any(abs(each.now - each.recorded) > _SAME_Z for each in again):
        return False
    return math.isclose(alpha, last.alpha_spent or 0, rel_tol=1e-4)


def check_standing_verdicts(rule: RealRule, record: Record, patients: pd.DataFrame, went_on: frozenset[str]) -> None:
    """A verdict of benefit or harm that was obeyed is the trial's result. Corrected data must still bear it out."""
    last = record.looks[-1]
    upper = (last.boundaries or (None, None))[1]
    for each in _recomputed_zs(rule, record, patients):
        if each.decision not in ("benefit", "harm") or each.arm in went_on:
            continue
        sign = 1 if each.decision == "benefit" else -1
        needed = sign * each.recorded - _Z_CORRECTED if upper is None else min(upper, sign * each.recorded) - _SAME_Z
        if sign * each.now < needed:
            raise InputError(
                f"previous: the look at {last.look:,} found {each.decision} for {each.arm}, with a z of "
                f"{each.recorded:.2f}. That look's outcomes, as this file has them, give {each.now:.2f}, which does "
                "not bear it out. Run that look again on the corrected data, and give its new record"
            )


def _check_first_patients(rule: RealRule, record: Record, patients: pd.DataFrame, changes: list[Change]) -> None:
    """A record of the first release has no fingerprint. But its patients were the first to be randomized."""
    last = record.looks[-1]
    other = f"previous: is of other patients: the look at {last.look:,} had"
    if last.cutoff and patients.randomized.notna().all():
        by_then = int((patients.randomized <= _day(last.cutoff)).sum())
        if abs(by_then - last.enrolled) > max(_FEW, _CORRECTED * last.enrolled):
            raise InputError(
                f"{other} {last.enrolled:,} randomized by {last.cutoff}, and this file has {by_then:,}. {_RUN_AGAIN}"
            )
    if any(each.primary for each in changes):
        return
    for each in _recomputed_zs(rule, record, patients):
        if abs(each.now - each.recorded) > _Z_CORRECTED:
            raise InputError(
                f"{other} a z of {each.recorded:.2f} for {each.arm}, and the first {last.known:,} outcomes of this "
                f"file give {each.now:.2f}. {_RUN_AGAIN}"
            )
