"""The manual's computed pages: the references, from the schema and the docstrings, and the executed tutorial."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

import trialcore
from trialcore.designs.catalogue import all_classes
from trialcore.designs.conduct import Conducted
from trialcore.designs.schema import section_in
from trialcore.designs.writing import flow
from trialcore.display.text import escape
from trialcore.locations import sources
from trialcore.publishing.blocks import Block, fenced
from trialcore.publishing.chapters import Code
from trialcore.publishing.notebook_files import new_cell

TUTORIAL = "book/python.md"
_EXAMPLE = re.compile(r"(?ms)^```python\n(.*?)^```$")


def tutorial_code(scratch: Path) -> Code:
    examples = _EXAMPLE.findall((sources() / TUTORIAL).read_text(encoding="utf-8"))
    (scratch / "tutorial").mkdir()
    return Code(TUTORIAL, [new_cell("code", source) for source in examples], {}, scratch / "tutorial")


def tutorial_page(outputs: list[list[Block]]) -> str:
    """Its Markdown, with what each example gave beneath it."""
    remaining = iter(outputs)

    def followed(example: re.Match[str]) -> str:
        shown = (text if kind == "markdown" else fenced(text, "{raw} html") for kind, text, _ in next(remaining))
        return "\n\n".join([example[0], *shown])

    return _EXAMPLE.sub(followed, (sources() / TUTORIAL).read_text(encoding="utf-8"))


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


def _is_common(row: str) -> bool:
    return row.split("`")[1].split(".")[0] in ("protocol", "data", "plan")


def design_reference() -> str:
    """A row stands once: for every family, for all of a family's kinds of endpoint, or for one kind."""
    common, tables = list(filter(_is_common, _rows(Conducted))), {}
    for family, kinds in all_classes().items():
        rows = {kind: [row for row in _rows(model) if row not in common] for kind, model in kinds.items()}
        alike = [row for row in next(iter(rows.values())) if all(row in own for own in rows.values())]
        tables[f"the `{family}` family"] = alike
        tables |= {f"its `{kind}` endpoint": [row for row in own if row not in alike] for kind, own in rows.items()}
    return "".join(
        f"\n## Fields of {title}\n\n| Field | Default | Meaning |\n|---|---|---|\n" + "\n".join(rows) + "\n"
        for title, rows in (tables | {"every family": common}).items()
        if rows
    )


def python_reference() -> str:
    entries = []
    for name in trialcore.__all__:
        item = getattr(trialcore, name)
        texts = [_entry(name, item)]
        if inspect.isclass(item):
            members = ((own, each) for own, each in vars(item).items() if own[0] != "_")
            documented = (each for each in members if inspect.isfunction(each[1]) or isinstance(each[1], property))
            texts += [_entry(f"{name}.{own}", each) for own, each in documented if each.__doc__]
        entries.append(f"\n## {name}\n\n" + "\n\n".join(fenced(text, "text") for text in texts))
    return "\n".join(entries) + "\n"


def _entry(heading: str, item: object) -> str:
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
        heading += str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return f"{textwrap.fill(heading, 100, subsequent_indent='    ')}\n\n{inspect.getdoc(item)}"
