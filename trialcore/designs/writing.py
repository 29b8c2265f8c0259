"""Writing a design as a commented file."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel

from trialcore.designs.base import Design
from trialcore.files import write_new


def flow(value: Any) -> str:
    """A value as YAML on one line."""
    return yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**9)[1:-2]


def _item(value: Any) -> list[str]:
    """An entry of a list: on one line if it fits, and otherwise with a line for each key."""
    if len(flow(value)) < 112 or not isinstance(value, dict):
        return [f"- {flow(value)}"]
    return [f"{' ' if index else '-'} {key}: {flow(entry)}" for index, (key, entry) in enumerate(value.items())]


def _lines(section: BaseModel, unused: set[str], path: str = "") -> Iterator[str]:
    indent = "  " * path.count(".")
    values = section.model_dump(mode="json", exclude_none=True)
    brief = section.model_dump(mode="json", exclude_defaults=True)
    fields = type(section).model_fields
    for name in sorted(fields, key=lambda name: {"simulation": 1, "data": 2, "plan": 3}.get(name, 0)):
        value = getattr(section, name)
        if path + name in unused and name not in brief:
            continue
        if not indent:
            yield ""
        yield from (f"{indent}# {line}" for line in textwrap.wrap(fields[name].description or "", 116 - len(indent)))
        if isinstance(value, BaseModel):
            yield f"{indent}{name}:"
            yield from _lines(value, unused, f"{path}{name}.")
        elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel | tuple):
            yield f"{indent}{name}:"
            yield from (f"{indent}  {line}" for item in brief.get(name, values[name]) for line in _item(item))
        elif isinstance(value, dict) and len(flow(values[name])) > 100:
            yield f"{indent}{name}:"
            yield from (f"{indent}  {flow(key)}: {flow(each)}" for key, each in values[name].items())
        else:
            yield f"{indent}{name}: {flow(values.get(name))}"


def design_text(design: Design) -> str:
    return "\n".join(_lines(design, design._unused_fields())).lstrip() + "\n"


def save_design(design: Design, path: Path, heading: str = "") -> None:
    comment = "".join(f"# {line}\n" for line in heading.splitlines())
    heading = f"{comment}\n" if comment else ""
    write_new(path, heading + design_text(design))
