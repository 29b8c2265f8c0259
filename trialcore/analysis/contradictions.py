"""Refusing a record whose decisions contradict its own statistics."""

from trialcore.analysis.record import Entry, Record
from trialcore.analysis.rules.real_rule import RealRule
from trialcore.errors import InputError

_GOING_ON = ("continue", "bypass")


def check_decisions(rule: RealRule, record: Record, unchanged: bool) -> None:
    """A look's thresholds are not on record, so probabilities are checked only while the design is ``unchanged``."""
    for entry in record.looks:
        problem = _against_boundaries(entry)
        if entry.stop == (entry.decision in _GOING_ON):
            problem = f"its decision is {entry.decision}, and its stop is {str(entry.stop).lower()}"
        if not problem and unchanged and entry is record.looks[-1]:
            problem = rule.contradiction(entry)
        if problem:
            raise InputError(
                f"previous: the look at {entry.look:,} contradicts itself: {problem}. Give the record as it was "
                "written, or run that look again. To go on from a stop, give --overruled"
            )


def _against_boundaries(entry: Entry) -> str | None:
    lower, upper = entry.boundaries or (None, None)
    judged: list[tuple[float, str, float | None, float | None, float | None]] = []
    if entry.rule == "boundaries":
        judged = [
            (arm.z, arm.decision, None, arm.boundary, arm.futility_bound)
            for arm in (entry.arms or {}).values()
            if arm.information
        ]
    elif entry.boundaries:
        new_arms = list((entry.arms or {}).values())[1:]
        said = [(arm.z, arm.decision) for arm in new_arms]
        if entry.z is not None:
            said.append((entry.z, entry.decision))
        judged = [(z, decision, lower, upper, entry.futility_bound) for z, decision in said]
    for z, decision, lower, upper, floor in judged:
        if (decision == "benefit") != (upper is not None and z >= upper):
            bound, name = upper, "boundary for benefit"
        elif entry.rule is None and (decision == "harm") != (lower is not None and z <= lower):
            bound, name = lower, "boundary for harm"
        elif decision == "harm" and z >= 0:
            bound, name = None if upper is None else -upper, "boundary for harm"
        elif _contradicts_futility(z, decision, floor, recorded=entry.arms is not None):
            bound, name = floor, "futility boundary"
        else:
            continue
        shown = "none" if bound is None else f"{bound:.3f}"
        return f"its decision is {decision}, but z is {z:.3f} and its {name} is {shown}"
    return None


def _contradicts_futility(z: float, decision: str, floor: float | None, recorded: bool) -> bool:
    """A z of just 0 may be that of data which say nothing, and those get no verdict."""
    if floor is None:
        return recorded and decision == "futility"
    if decision == "futility":
        return z > floor
    return decision == "continue" and z < floor and z != 0
