"""The manual's reference pages, generated from the schema and the docstrings."""

import inspect
import textwrap
from collections.abc import Iterator

from pydantic import BaseModel

import trialcore
from trialcore.designs.conduct import Conducted
from trialcore.designs.families import DESIGNS
from trialcore.designs.schema import section_in
from trialcore.designs.writing import flow
from trialcore.display.text import escape


def _rows(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        if field.description:
            value = field.default
            if field.is_required():
                default = "required"
            elif value is None or isinstance(value, BaseModel):
                default = "optional"
            else:
                default = f"`{flow(round(value, 4) if isinstance(value, float) else value)}`"
            yield f"| `{prefix}{name}` | {default} | {escape(field.description)} |"
            if section := section_in(field.annotation):
                yield from _rows(section, f"{prefix}{name}.")


def design_reference() -> str:
    shared = ("protocol", "data", "plan")
    tables = {f"the `{family}` family": (model, False) for family, model in DESIGNS.items()}
    text = ""
    for title, (model, common) in (tables | {"every family": (Conducted, True)}).items():
        rows = [row for row in _rows(model) if (row.split("`")[1].split(".")[0] in shared) == common]
        text += f"\n## Fields of {title}\n\n| Field | Default | Meaning |\n|---|---|---|\n" + "\n".join(rows) + "\n"
    return text


def python_reference() -> str:
    entries = []
    for name in trialcore.__all__:
        item = getattr(trialcore, name)
        heading = name
        if inspect.isfunction(item):
            signature = inspect.signature(item)
            bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            heading += str(signature.replace(parameters=bare, return_annotation=signature.empty))
        call = textwrap.fill(heading, 100, subsequent_indent="    ")
        entries.append(f"\n## {name}\n\n```text\n{call}\n\n{inspect.getdoc(item)}\n```")
    return "\n".join(entries) + "\n"
