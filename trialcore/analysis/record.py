"""The record that each interim analysis hands to the next."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import Field

from trialcore.designs.base import Design, design_hash
from trialcore.designs.schema import explained
from trialcore.display.text import listing
from trialcore.errors import InputError, suggest
from trialcore.sections import Probability, Section
from trialcore.stored import read_json

FORMAT = 1
RecordSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | None


class ArmEntry(Section):
    z: float = 0.0
    decision: str
    enrolled: int
    # Only under a `rule`:
    probability: tuple[Probability, float] | None = None  # that it wins, with its Monte Carlo error
    information: float | None = Field(None, gt=0)  # its own, in a platform, on the scale of an entry's
    boundary: float | None = None
    futility_bound: float | None = None
    final: bool = False  # whether this was its own final analysis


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
    probabilities: dict[str, tuple[Probability, float]] | None = None  # with their Monte Carlo errors, to draw the path
    # Only where each arm has its own verdict:
    arms: dict[str, ArmEntry] | None = None  # the control, and those that were judged
    futility_bound: float | None = None
    margin: float | None = None
    progress: int | None = None  # on the scale of the looks, patients in follow-up included
    # Only where arms share no boundary:
    rule: str | None = None  # its key in the design file
    control: str | None = None
    best: dict[str, Probability] | None = None  # the chances that the allocation follows


class Record(Section):
    format: int
    trial: str
    family: str
    design_hash: str
    looks: list[Entry] = Field(min_length=1)


def read_record(design: Design, source: str | os.PathLike[str] | Mapping[str, Any]) -> Record:
    where = "previous" if isinstance(source, Mapping) else str(source)
    content = source if isinstance(source, Mapping) else read_json(Path(source), "interim record", FORMAT)
    with explained(Record, where):
        record = Record.model_validate(content)
    if (record.format, record.trial, record.family) != (FORMAT, design.trial.name, design.family):
        raise InputError(
            f"{where}: is a format {record.format} record of {record.trial}, not one of {design.trial.name}"
        )
    family = design._family()
    if any(each.model_dump()[name] is None for each in record.looks for name in family.remembered):
        raise InputError(f"{where}: each look needs its {listing(family.remembered)}")
    decisions = [decision.name.lower() for decision in family.decisions]
    for each in record.looks:
        for said in (each.decision, *(arm.decision for arm in (each.arms or {}).values())):
            if said not in decisions:
                raise InputError(f"{where}: decision: '{said}' is unknown; {suggest(said, decisions)}")
        for name in each.arms or ():
            if name not in design._arms():
                raise InputError(
                    f"{where}: has the arm '{name}', and the design does not; {suggest(name, design._arms())}"
                )
    return record


def read_history(design: Design, source: RecordSource) -> tuple[list[Entry], list[str]]:
    """The earlier looks, and any notes on them."""
    if source is None:
        return [], []
    record, family = read_record(design, source), design._family()
    amended = record.design_hash != design_hash(design)
    then = family.if_amended(design)
    return record.looks, [f"The design file has changed since the last look. Earlier decisions stand.{then}"] * amended


def record_of(design: Design, looks: list[Entry]) -> dict[str, Any]:
    record = Record(
        format=FORMAT, trial=design.trial.name, family=design.family, design_hash=design_hash(design), looks=looks
    )
    return record.model_dump(mode="json", exclude={"looks": dict(enumerate(map(_unused, looks)))})


def _unused(entry: Entry) -> dict[str, Any]:
    """The fields that its kind of design does not have, so that a release which lacks them can read it."""
    unused: dict[str, Any] = {} if entry.probabilities else {"probabilities": True}
    if entry.rule:
        return unused
    unused |= dict.fromkeys(("rule", "control", "best"), True)
    if entry.arms is None:
        return unused | dict.fromkeys(("arms", "futility_bound", "margin", "progress"), True)
    return unused | {"arms": {"__all__": set(ArmEntry.model_fields) - {"z", "decision", "enrolled"}}}
