"""Telling whether a file holds the patients that an earlier look had, with no patient's row on record.

The record keeps a checksum of each identifier. It also keeps a few sums, to which each patient adds +1 or -1 by a
checksum of their identifier and their arm; and the same for their outcome. A patient whose arm has changed moves each
sum by 2 half of the time, so the mean square of the moves, halved, estimates how many have changed. That tells a few
corrections from other patients who happen to have the same identifiers.
"""

import hashlib
from typing import NamedTuple

import numpy as np
import pandas as pd

from trialcore.patients.status import KNOWN
from trialcore.sections import Section
from trialcore.stats.arrays import Array

_MOST_PATIENTS = 4000  # a larger look is sampled, by the checksums' order
_DIGITS = 12  # of an identifier's checksum
_SUMS = 64  # so that an estimated count has a relative error of 18%


class Fingerprint(Section):
    settled: int  # patients with an outcome or, for a time to an event, with an event
    ids: str  # their checksums, end to end
    arm_names: tuple[str, ...]
    arms: tuple[int, ...]
    split: float  # an outcome counts only as above this or not, so that rounding it differently changes little
    above: float  # the share that are
    outcomes: tuple[int, ...]


class Differences(NamedTuple):
    """Counts are among the ``sampled`` patients of the earlier look."""

    sampled: int
    absent: int
    other_arm: float
    other_outcome: float
    if_unrelated: float  # the outcomes that would differ, had they been other patients'


def _checksum(text: str) -> bytes:
    return hashlib.blake2b(text.encode(), digest_size=_SUMS // 8).digest()


def _keys(patients: pd.DataFrame) -> pd.Series:
    """A spreadsheet may drop an identifier's leading zeros between two looks."""
    return patients.id.map(lambda name: _checksum(str(name).casefold().lstrip("0")).hex()[:_DIGITS])


def _outcomes(patients: pd.DataFrame) -> pd.Series:
    """NaN where follow-up can still change it."""
    known = patients.status == KNOWN
    if "elapsed" in patients:
        return patients.outcome.where(known & patients.event)
    if "outcome" in patients:
        return patients.outcome.where(known)
    return patients.free_days.mask(patients.died, -1.0).where(known)


def settled_count(patients: pd.DataFrame) -> int:
    return int(_outcomes(patients).notna().sum())


def _sums(keys: pd.Series, labels: pd.Series) -> Array:
    checksums = b"".join(_checksum(f"{key} {label}") for key, label in zip(keys, labels, strict=True))
    bits = np.unpackbits(np.frombuffer(checksums, np.uint8)).reshape(-1, _SUMS)
    return (2 * bits.astype(int) - 1).sum(axis=0)


def _sides(outcomes: pd.Series, split: float) -> pd.Series:
    return (outcomes > split).astype(int).where(outcomes.notna(), -1)


def _evenest_split(outcomes: pd.Series) -> float:
    values, counts = np.unique(outcomes, return_counts=True)
    if len(values) < 2:
        return float(values.sum())
    below = int(np.argmin(np.abs(np.cumsum(counts)[:-1] - len(outcomes) / 2)))
    return float(values[below] + values[below + 1]) / 2


def fingerprint_of(patients: pd.DataFrame, arm_names: list[str]) -> Fingerprint:
    outcomes = _outcomes(patients).dropna()
    keys = _keys(patients.loc[outcomes.index]).sort_values()[:_MOST_PATIENTS]
    split = _evenest_split(outcomes[keys.index])
    sides = _sides(outcomes[keys.index], split)
    return Fingerprint(
        settled=len(outcomes),
        ids="".join(keys),
        arm_names=tuple(arm_names),
        arms=_sums(keys, patients.arm[keys.index].map(arm_names.__getitem__)).tolist(),
        split=split,
        above=float(sides.mean()) if len(sides) else 0.0,
        outcomes=_sums(keys, sides).tolist(),
    )


def _recorded(then: Fingerprint) -> list[str]:
    return [then.ids[at : at + _DIGITS] for at in range(0, len(then.ids), _DIGITS)]


def those_settled(then: Fingerprint, patients: pd.DataFrame) -> pd.DataFrame | None:
    """The patients who had an outcome at the look, unless it was too large for all to be on record."""
    return patients[_keys(patients).isin(_recorded(then))] if then.settled <= _MOST_PATIENTS else None


def differences(then: Fingerprint, patients: pd.DataFrame, arm_names: list[str]) -> Differences:
    if len(arm_names) == len(then.arm_names) and set(arm_names) != set(then.arm_names):  # an arm was renamed
        arm_names = list(then.arm_names)
    recorded, keys = _recorded(then), _keys(patients)
    keys = keys[keys.isin(recorded)]
    absent = len(set(recorded) - set(keys))

    def changed(before: tuple[int, ...], labels: pd.Series) -> float:
        """An absent patient moves every sum by 1."""
        return max(float(np.mean((_sums(keys, labels) - before) ** 2)) - absent, 0.0) / 2

    sides = _sides(_outcomes(patients)[keys.index], then.split)
    alike = then.above * (sides == 1).sum() + (1 - then.above) * (sides == 0).sum()
    return Differences(
        sampled=len(recorded),
        absent=absent,
        other_arm=changed(then.arms, patients.arm[keys.index].map(arm_names.__getitem__)),
        other_outcome=changed(then.outcomes, sides),
        if_unrelated=float(len(keys) - alike),
    )
