"""The manual's design-file reference, generated from the schema."""

from collections.abc import Iterator

from pydantic import BaseModel

from trialcore.designs import FAMILIES, part
from trialcore.designs.schema import section_in
from trialcore.designs.writing import flow
from trialcore.reporting.text import escape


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
    tables = (
        f"\n## Fields of the `{family}` family\n\n| Field | Default | Meaning |\n|---|---|---|\n"
        + "\n".join(_rows(part(family, "spec").DESIGN))
        for family in FAMILIES
    )
    return "\n".join(tables) + "\n"
