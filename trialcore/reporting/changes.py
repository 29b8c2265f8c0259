"""What differs between two versions of a design, in words."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from trialcore.designs.analysis_plan import Rule
from trialcore.designs.conduct import Conducted
from trialcore.designs.outline import plain
from trialcore.reporting.field_names import VALUES, field_name, key_name
from trialcore.reporting.real.labels import MODELS, label_of, rule_text

_MOST_ENTRIES = 8  # of a list, beyond which the first table only counts them
_VARIABLES = {"outcomes", "covariates", "subgroups", "event", "column", "categorical"}  # fields of the plan


class Change(NamedTuple):
    field: str
    old: Any
    new: Any
    choice: bool = False  # among the format's own words; any other text is the user's


def _names(blocks: object) -> tuple[str, ...] | None:
    """The names in a list of blocks that each have their own."""
    names = tuple(getattr(each, "name", "") for each in blocks) if isinstance(blocks, tuple) else ("",)
    return names if all(names) and len(set(names)) == len(names) else None


def changes(old: BaseModel, new: BaseModel, prefix: str = "") -> Iterator[Change]:
    """The trial's rules come first."""
    for name in sorted(type(new).model_fields, key=lambda name: name in ("simulation", "data", "plan")):
        field, before, after = prefix + name, getattr(old, name), getattr(new, name)
        if before == after or name == "protocol":
            continue
        blocks = isinstance(after, tuple) and bool(after) and isinstance(after[0], BaseModel)
        were, are = _names(before), _names(after)
        if isinstance(before, BaseModel) and isinstance(after, BaseModel):
            yield from changes(before, after, f"{field}.")
        elif were is not None and are is not None and were != are:  # an entry is known by its name, wherever it moved
            yield Change(field, were, are)
            for index, entry in enumerate(after):
                if entry.name in were:
                    yield from changes(before[were.index(entry.name)], entry, f"{field}.{index}.")
                else:
                    yield Change(f"{field}.{index}", None, entry)
        elif blocks and isinstance(before, tuple) and len(before) == len(after):
            for index, pair in enumerate(zip(before, after, strict=True)):
                yield from changes(pair[0], pair[1], f"{field}.{index}.")
        else:
            yield Change(field, before, after, _is_choice(type(new).model_fields[name].annotation))


def _is_choice(annotation: Any) -> bool:
    return get_origin(annotation) is Literal or any(map(_is_choice, get_args(annotation)))


def _variable(design: Conducted, name: str) -> str:
    """Two columns can share a label, so one that the plan gives has its column beside it."""
    label = label_of(design, name, False)
    return f"{label} ({name})" if name in design.plan.labels else label


def _in_words(design: Conducted, field: str, value: Any, choice: bool) -> str:
    key = field.rpartition(".")[2]
    if isinstance(value, Rule):
        return rule_text(design, value)
    if isinstance(value, BaseModel):
        given = (
            f"{key_name(own, key)}: {_in_words(design, f'{field}.{own}', x, _is_choice(info.annotation))}"
            for own, x in value
            if x != (info := type(value).model_fields[own]).default and not (own == "name" and key.isdigit())
        )
        return "; ".join(given) or "the defaults"
    if isinstance(value, tuple) and value and isinstance(value[0], str | BaseModel | int):
        block = isinstance(value[0], BaseModel) and not isinstance(value[0], Rule)
        entries = [("({})" if block else "{}").format(_in_words(design, field, each, choice)) for each in value]
        return ("; " if any("," in each for each in entries) else ", ").join(entries)
    if isinstance(value, str) and choice:
        return (MODELS if key == "model" else VALUES).get(value, value.replace("_", " "))
    if isinstance(value, str) and field.startswith("plan.") and key in _VARIABLES:
        return _variable(design, value)
    if isinstance(value, int) and not isinstance(value, bool) and key != "seed":
        return f"{value:,}"
    return plain(value)


def in_words(old: Conducted, new: Conducted) -> tuple[list[list[str]], list[list[str]]]:
    """Rows for the design's own fields, in brief; and rows for its long lists and its analysis plan, in full."""
    brief, full = [], []
    for field, *values, choice in changes(old, new):
        texts = [_in_words(design, field, value, choice) for design, value in zip((old, new), values, strict=True)]
        row = [field_name(new, field), *(texts if texts[0] != texts[1] else map(plain, values))]
        counts = [len(each) if isinstance(each, tuple) else 0 for each in values]
        if field.startswith("plan."):
            full.append(row)
        elif max(counts) > _MOST_ENTRIES and counts[0] != counts[1]:  # equal counts would hide the change
            full.append(row)
            shown = (f"{n} entries" if n > _MOST_ENTRIES else words for n, words in zip(counts, row[1:], strict=True))
            brief.append([row[0], *shown])
        else:
            brief.append(row)
    return brief, full
