"""One simulated trial's patients, as columns.

Each patient has a number in order of arrival. Those who will have an outcome also have one within their arm, and that
number alone picks their outcome's random numbers. So an arm's tenth patient is the same whatever the ratios and the
rules, and two designs can be compared on the same patients.
"""

from typing import NamedTuple

import numpy as np

from trialcore.engine.arrivals import ARRIVAL_STREAMS, Arrivals, forget_arrivals, new_arrivals
from trialcore.stats import draws
from trialcore.stats.arrays import Array, Key
from trialcore.stats.jit import no_refcount

ALLOCATION_STREAM, STRATUM_STREAM, LOSS_STREAM, _FIRST_ARM_STREAM = range(ARRIVAL_STREAMS, ARRIVAL_STREAMS + 4)


class ByArm(NamedTuple):
    """The patients who will have an outcome. Each array has a row for each arm, in order of arrival."""

    arrival: Array
    stratum: Array
    columns: Array  # (arms, columns, patients): the baseline variables, and then the period if that is noted
    outcome: Array  # at the end of follow-up; only for cuts that must know it before it is seen
    known_on: Array  # the day on which it is known; only for cuts that count deaths at once


class Patients(NamedTuple):
    """A trial that needs only counts steps over its patients in batches, and fills in no column but ``arrivals``."""

    streams: Array  # of random numbers
    arrivals: Arrivals
    arm: Array
    stratum: Array
    lost: Array  # whether each will have no outcome
    by_arm: ByArm
    scratch: Array  # two rows, for a population to work in


def new_patients(most: int, columns: Array) -> Patients:
    """They share their ``columns`` with the evidence."""
    arms = len(columns)
    streams = np.empty(_FIRST_ARM_STREAM + 2 * arms, np.uint64)
    rows = (arms, most)
    return Patients(
        streams=streams,
        arrivals=new_arrivals(most, streams[:ARRIVAL_STREAMS]),
        arm=np.empty(most, np.int8),
        stratum=np.zeros(most, np.int16),
        lost=np.empty(most, np.bool_),
        by_arm=ByArm(np.empty(rows), np.zeros(rows, np.int16), columns, np.empty(rows), np.empty(rows)),
        scratch=np.empty((2, most)),
    )


@no_refcount
def restart_patients(patients: Patients, key: Key, trial_number: int) -> None:
    for use in range(len(patients.streams)):
        draws.restart(patients.streams[use:], key, trial_number, draws.PATIENTS + use)
    forget_arrivals(patients.arrivals)


@no_refcount
def outcome_stream(patients: Patients, arm: int) -> Key:
    return patients.streams[_FIRST_ARM_STREAM + 2 * arm]


@no_refcount
def dropout_stream(patients: Patients, arm: int) -> Key:
    return patients.streams[_FIRST_ARM_STREAM + 2 * arm + 1]
