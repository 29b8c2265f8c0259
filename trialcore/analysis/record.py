"""The record that each interim analysis hands to the next."""

import math
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import Field

from trialcore.analysis.fingerprint import Fingerprint
from trialcore.designs.base import Design, design_hash, fields_in_force
from trialcore.designs.describing import monitoring_plan
from trialcore.designs.schema import explained
from trialcore.display.text import listing
from trialcore.engine.rules.boundaries import Boundary
from trialcore.errors import InputError, suggest
from trialcore.sections import Probability, Section
from trialcore.stored import read_json

FORMAT = 1
RecordSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | None


class ArmEntry(Section):
    z: float = 0.0
    decision: str
    enrolled: int
    final: bool = False  # whether this was its own final analysis
    # Only under a `rule`:
    probability: tuple[Probability, float] | None = None  # that it wins, with its Monte Carlo error
    information: float | None = Field(None, gt=0)  # its own, in a platform, on the scale of an entry's
    boundary: float | None = None
    futility_bound: float | None = None


class Change(Section):
    """To the design, since the look before."""

    field: str
    old: str
    new: str
    primary: bool  # whether it is to the level, the endpoint or the test


class Entry(Section):
    look: int
    cutoff: str | None
    enrolled: int
    known: int
    decision: str
    stop: bool
    allocation: dict[str, dict[str, Probability]]
    dropped: list[str] = Field(default_factory=list)  # every level dropped so far
    information: float | None = Field(None, gt=0)  # n₀n₁ / (n₀ + n₁), which an amended maximum size leaves alone
    alpha_spent: Probability | None = None  # by one side, so far
    z: float | None = None
    boundaries: tuple[float | None, float | None] | None = None
    futility_bound: float | None = None
    probabilities: dict[str, tuple[Probability, float]] | None = None  # with their Monte Carlo errors, to draw the path
    # Only where each arm has its own verdict:
    arms: dict[str, ArmEntry] | None = None  # the control, and those that were judged
    margin: float | None = None
    progress: int | None = None  # on the scale of the looks, patients in follow-up included
    # Only where arms share no boundary:
    rule: str | None = None  # its key in the design file
    control: str | None = None
    best: dict[str, Probability] | None = None  # the chances that the allocation follows
    # Records of the first release lack these:
    count: int | None = None  # on the scale of the looks
    days_followed: float | None = None  # in all, for a time to an event
    final: bool = False  # whether it had all the planned information, and so was the final analysis
    changes: list[Change] = Field(default_factory=list)

    def of_arm(self, name: str) -> ArmEntry:
        """A look that has one verdict for the whole trial gives it to any arm."""
        if self.arms:
            return self.arms[name]
        return ArmEntry(z=self.z or 0.0, decision=self.decision, enrolled=self.enrolled, final=self.final)

    def boundary(self) -> Boundary:
        """That which all arms shared. What the record lacks could not be crossed."""
        lower, upper = self.boundaries or (None, None)
        return Boundary(
            upper=math.inf if upper is None else upper,
            lower=-math.inf if lower is None else lower,
            floor=-math.inf if self.futility_bound is None else self.futility_bound,
        )

    def chances(self) -> dict[str, float]:
        """Its probabilities, without their errors."""
        return {name: chance for name, (chance, _) in (self.probabilities or {}).items()}

    def begins(self, arms: list[str]) -> bool:
        """Whether the first of these patients have this look's count in each arm. In a file with no dates, only that
        shows the rows to be in the order of randomization."""
        first = Counter(arms[: self.enrolled])
        return bool(self.arms) and all(first[name] == arm.enrolled for name, arm in (self.arms or {}).items())


class Record(Section):
    format: int
    trial: str
    family: str
    design_hash: str
    looks: list[Entry] = Field(min_length=1)
    # Records of the first release lack these:
    design: dict[str, Any] | None = None  # its fields at the last look
    fingerprint: Fingerprint | None = None  # of that look's patients
    unrecorded: dict[int, int | None] = Field(default_factory=dict)  # each such look's count; None if it was not held

    def is_of_first_release(self) -> bool:
        return self.fingerprint is None


def read_record(design: Design, source: str | os.PathLike[str] | Mapping[str, Any]) -> Record:
    where = "previous" if isinstance(source, Mapping) else str(source)
    content = source if isinstance(source, Mapping) else read_json(Path(source), "interim record", FORMAT)
    with explained(Record, where):
        record = Record.model_validate(content)
    if (record.format, record.trial, record.family) != (FORMAT, design.trial.name, design.family):
        raise InputError(
            f"{where}: is a format {record.format} record of {record.trial}, not one of {design.trial.name}"
        )
    plan = monitoring_plan(design)
    if any(each.model_dump()[name] is None for each in record.looks for name in plan.record_needs):
        raise InputError(f"{where}: each look needs its {listing(plan.record_needs)}")
    decisions = [decision.name.lower() for decision in plan.decisions]
    for each in record.looks:
        for said in (each.decision, *(arm.decision for arm in (each.arms or {}).values())):
            if said not in decisions:
                raise InputError(f"{where}: decision: '{said}' is unknown; {suggest(said, decisions)}")
        for name in each.arms or ():
            if name not in plan.arms:
                raise InputError(
                    f"{where}: has the arm '{name}', and the design does not. An arm keeps its name through a trial; "
                    "data.arm_labels reads another label for it"
                )
    return record


def with_its_design(source: RecordSource, filed: Design) -> RecordSource:
    """A record of the first release has only its design's hash. If that is ``filed``, changes can be listed."""
    if source is None or (record := read_record(filed, source)).design is not None:
        return source
    if record.design_hash != design_hash(filed):
        return source
    return as_plain_data(record) | {"design": fields_in_force(filed)}


def as_plain_data(record: Record) -> dict[str, Any]:
    return record.model_dump(mode="json", exclude={"looks": dict(enumerate(map(_unused, record.looks)))})


def _unused(entry: Entry) -> dict[str, Any]:
    """The fields that its kind of design does not have."""
    unused: dict[str, Any] = {} if entry.probabilities else {"probabilities": True}
    unused |= {name: True for name in ("count", "days_followed", "final", "changes") if not getattr(entry, name)}
    if entry.rule:
        return unused
    unused |= dict.fromkeys(("rule", "control", "best"), True)
    if entry.arms is None:
        return unused | dict.fromkeys(("arms", "futility_bound", "margin", "progress"), True)
    used = {"z", "decision", "enrolled", "final"} if entry.final else {"z", "decision", "enrolled"}
    return unused | {"arms": {"__all__": set(ArmEntry.model_fields) - used}}
