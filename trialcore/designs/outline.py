"""A design's fields in words."""

import textwrap
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from trialcore.designs.base import Design, design_hash
from trialcore.display.tables import Table
from trialcore.display.text import listing


def plain(value: Any) -> str:
    """A field's value in words. A block's defaults go unsaid."""
    if isinstance(value, BaseModel):
        given = [(key, each) for key, each in value if each != type(value).model_fields[key].default]
        return "; ".join(f"{key.replace('_', ' ')}: {plain(each)}" for key, each in given) or "the defaults"
    if isinstance(value, tuple):
        nested = bool(value) and isinstance(value[0], tuple | BaseModel)
        return ", ".join(f"({plain(each)})" if nested else plain(each) for each in value) or "none"
    if isinstance(value, dict):
        pairs = (f"{key}: ({plain(x)})" if isinstance(x, dict) else f"{key}: {plain(x)}" for key, x in value.items())
        return "; ".join(pairs) or "none"
    if isinstance(value, bool) or value is None:
        return {True: "yes", False: "no", None: "none"}[value]
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def fields(section: BaseModel, prefix: str = "") -> Iterator[list[str]]:
    unused = section._unused_fields() if isinstance(section, Design) else ()
    yield from (row for row in _fields(section, prefix) if row[0] not in unused)


def _fields(section: BaseModel, prefix: str) -> Iterator[list[str]]:
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from fields(value, f"{prefix}{name}.") if name not in ("data", "plan") else ()
        elif isinstance(value, tuple) and value and hasattr(value[0], "name"):
            for index, entry in enumerate(value):
                yield from fields(entry, f"{prefix}{name}.{index}.")
        elif value is not None:
            yield [prefix + name, plain(value)]


def summary(design: Any) -> list[Table]:
    """What the trial is, and then a line for each block of its file."""
    endpoint, looks = design.endpoint, design._looks()
    until = f" to day {endpoint.horizon}" if endpoint.horizon else ""
    how = f"scored as {endpoint.scoring}" if design._scores_free_days() else endpoint.kind
    unit = f" {design._look_unit()}".removesuffix(" patients")
    rows = [
        ["Family", design.family],
        ["Arms", "; ".join(design._arms())],
        ["Endpoint", f"{endpoint.name} ({endpoint.short}){until}, {how}"],
        ["Size", f"up to {design.max_n:,}, with looks at {listing(looks)}{unit}" if looks else f"{design.max_n:,}"],
    ]
    said = {"format", "family", "trial", "arms", "factors", "endpoint", "max_n", "looks", "data", "plan"}
    for name, value in design:
        if name not in said and (words := in_full(value)):
            rows.append([name, textwrap.shorten(words, 320, placeholder=" …")])
    return [Table(f"{design.trial.name}: {design.trial.title}", ["Design", design_hash(design)], rows)]


def in_full(value: Any) -> str:
    """Defaults included, since a level that was left at its default is still a rule. Long lists go last."""
    if not isinstance(value, BaseModel):
        return "" if value is None else plain(value)
    parts = [f"{name} {plain(each)}" for name, each in value if each is not None]
    return "; ".join(sorted(parts, key=lambda part: len(part) > 80))
