"""Drawing each patient's arm among those that are open, so that no place goes unused."""

import numpy as np

from trialcore.engine.arrivals import draw_arrivals
from trialcore.engine.enrolment import DRAWS, OUTCOMES, PATIENTS, PLACES, Changes, Enrolment, Position
from trialcore.engine.patients import ALLOCATION_STREAM, LOSS_STREAM, STRATUM_STREAM, Patients
from trialcore.stats import draws
from trialcore.stats.arrays import Array
from trialcore.stats.blocks import next_in_block
from trialcore.stats.jit import no_refcount


@no_refcount
def draw_counts(patients: Patients, shares: Array, position: Position, count: int) -> None:
    """The same arms as `draw_one_by_one` would give, counted in passes that vectorize."""
    uniforms = patients.by_arm.arrival[0][:count]  # which a trial that needs only counts never reads
    draws.fill_uniforms(patients.streams[ALLOCATION_STREAM], position.passed[DRAWS], uniforms)
    last = _last_with_a_share(shares)
    edge = 0.0
    in_earlier_arms = 0
    for arm in range(last + 1):
        edge += shares[arm]
        below_edge = count
        if arm < last:
            below_edge = 0
            for k in range(len(uniforms)):
                below_edge += uniforms[k] < edge
        position.enrolled[arm] += below_edge - in_earlier_arms
        position.kept[arm] += below_edge - in_earlier_arms
        in_earlier_arms = below_edge
    for measure in range(len(position.passed)):
        position.passed[measure] += count


@no_refcount
def draw_one_by_one(
    enrolment: Enrolment, patients: Patients, changes: Changes, position: Position, count: int, in_blocks: bool
) -> None:
    """By ``changes.shares`` or else ``in_blocks``, where a patient passes over the places of arms that are not open."""
    passed, enrolled, kept, blocks = position.passed, position.enrolled, position.kept, position.blocks
    streams, by_arm = patients.streams, patients.by_arm
    first = passed[PATIENTS]
    draws_made = passed[DRAWS]
    if enrolment.one_by_one:
        draw_arrivals(enrolment.accrual, patients.arrivals, first, first + count)
    for patient in range(np.uint64(first), np.uint64(first + count)):  # numba checks a signed index
        stratum = 0
        if len(blocks) > 1:
            u = draws.uniform_ahead(streams[STRATUM_STREAM], int(patient))
            stratum = draws.cell_of(u, enrolment.stratum_cumulative, enrolment.stratum_guide, 0)
        while True:
            u = draws.uniform_ahead(streams[ALLOCATION_STREAM], draws_made)
            draws_made += 1
            if in_blocks:
                arm = next_in_block(u, blocks, stratum, enrolment.block_multiples, enrolment.ratios)
            else:
                arm = _arm_at(u, changes.shares, stratum)
            if changes.taking[arm]:
                break
        lost = enrolment.lost > 0 and draws.uniform_ahead(streams[LOSS_STREAM], int(patient)) < enrolment.lost
        patients.arm[patient] = arm
        patients.stratum[patient] = stratum
        patients.lost[patient] = lost
        row = np.uint64(arm)
        enrolled[row] += 1
        if not lost:
            by_arm.arrival[row, np.uint64(kept[row])] = patients.arrivals.days[patient]
            by_arm.stratum[row, np.uint64(kept[row])] = stratum
            kept[row] += 1
            passed[OUTCOMES] += 1
    passed[PLACES] += count
    passed[PATIENTS] += count
    passed[DRAWS] = draws_made


@no_refcount
def _arm_at(u: float, shares: Array, stratum: int) -> int:
    arm = 0
    edge = 0.0
    for each in range(shares.shape[1] - 1):
        edge += shares[np.uint64(stratum), each]
        arm += u >= edge
    return arm


@no_refcount
def _last_with_a_share(shares: Array) -> int:
    last = len(shares) - 1
    while not shares[last]:
        last -= 1
    return last
