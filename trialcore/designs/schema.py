"""Walking a design's schema, and saying in its terms what is wrong with a file."""

import reprlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from trialcore.errors import InputError, suggest

_RULES = {
    "tuple_type": "must be a list, such as [1, 2]",
    "dict_type": "must be keys and values, such as {key: value}",
    "model_type": "must be a block of keys and values",
    "string_type": "must be text (put it in quotes)",
    "int_parsing": "must be a whole number, with no separators",
    "int_from_float": "must be a whole number",
    "float_parsing": "must be a number, with a decimal point and no unit",
}


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The block that a field holds, be it optional or a list of blocks."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def annotation_at(model: type[BaseModel], path: Sequence[str | int]) -> Any:
    """The type of the field at a path, or None where there is no such field. List positions are passed over."""
    annotation: Any = model
    for step in path:
        if get_origin(annotation) is dict:
            annotation = get_args(annotation)[1]
        elif not str(step).isdigit():
            section = section_in(annotation)
            if section is None or step not in section.model_fields:
                return None
            annotation = section.model_fields[str(step)].annotation
    return annotation


def field_paths(model: type[BaseModel]) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield name
        if section := section_in(field.annotation):
            yield from (f"{name}.{path}" for path in field_paths(section))


def unknown_key(model: type[BaseModel], path: Sequence[str | int]) -> str:
    """Suggest the same key in another block, or else the nearest key in this one."""
    elsewhere = [known for known in field_paths(model) if known.split(".")[-1] == path[-1]]
    section = section_in(annotation_at(model, path[:-1]))
    if len(elsewhere) == 1:
        return f"unknown key; did you mean '{elsewhere[0]}'?"
    if section is None:
        return "unknown key; " + suggest(".".join(map(str, path)), field_paths(model))
    return "unknown key; " + suggest(str(path[-1]), section.model_fields)


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    kind = error["type"]
    if kind == "extra_forbidden":
        rule = unknown_key(model, error["loc"])
    elif kind == "missing":
        rule = "is required"
    elif kind == "value_error":
        rule = str(error["ctx"]["error"])
    else:
        given = "nothing" if error["input"] is None else reprlib.repr(error["input"])
        wording = error["msg"].replace("Input should", "must").replace("Tuple should", "must")
        rule = f"{_RULES.get(kind, wording.replace(' after validation', ''))}; got {given}"
    field = ".".join(map(str, error["loc"]))
    return f"{field}: {rule}" if field else rule


@contextmanager
def explained(model: type[BaseModel], where: str) -> Iterator[None]:
    """Turn a failed validation into one line per mistake: place, field and rule."""
    try:
        yield
    except ValidationError as error:
        errors = error.errors()
        # A list whose only item failed is also reported as too short, which would mislead.
        causes = [e for e in errors if e["type"] != "too_short" or len(e["input"]) < e["ctx"]["min_length"]]
        raise InputError("\n".join(f"{where}: {_explain(model, cause)}" for cause in causes or errors)) from None
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def holds_list(annotation: Any) -> bool:
    return get_origin(annotation) is tuple or any(map(holds_list, get_args(annotation)))


def value_at(section: BaseModel, path: str) -> Any:
    """The value of a field, such as ``looks.0``. Only fields, keys and positions are followed, never an attribute."""
    value: Any = section
    steps = path.split(".")
    for depth, step in enumerate(steps):
        held = {str(at): each for at, each in enumerate(value)} if isinstance(value, tuple) else {}
        held = dict(value) if isinstance(value, BaseModel | dict) else held
        if step not in held:
            within = ".".join(steps[:depth]) or "the design"
            hint = suggest(step, held) if held else "it is not set" if value is None else "it has no parts"
            raise InputError(f"{within} has no '{step}'; {hint}")
        value = held[step]
    return value
