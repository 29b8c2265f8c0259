"""What saving a widget's design would do to the design file, in words."""

from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from typing import Any, NamedTuple

from trialcore.designs.base import Design
from trialcore.designs.describing import stress_of
from trialcore.designs.editing import Steps, differences, differences_within
from trialcore.designs.writing import flow
from trialcore.reporting.scenarios import name_of

_LONGEST = 60  # characters of a changed value that are shown


class Edit(NamedTuple):
    field: str
    words: str
    removal: bool = False


def edits(old: Design, new: Design) -> Iterator[Edit]:
    for path, before, after in differences(old, new):
        lists = isinstance(before, list) and isinstance(after, list)
        if path[0] == "scenarios" and lists and len(before) != len(after):
            yield from _entry_edits(old, path, before, after)
        else:
            yield _changed(path, before, after)


def changes_text(old: Design, new: Design) -> str:
    return "; ".join(each.words for each in edits(old, new))


def unshown_changes(old: Design, new: Design, shown_fields: Iterable[str]) -> list[str]:
    """What else changes when controls move these fields. Removals come first."""
    shown = [f"{field}." for field in shown_fields]

    def is_shown(edit: Edit) -> bool:
        own = f"{edit.field}."
        return not edit.removal and any(field.startswith(own) or own.startswith(field) for field in shown)

    unshown = sorted((each for each in edits(old, new) if not is_shown(each)), key=lambda each: not each.removal)
    found = [each.words for each in unshown]
    if (lead := stress_of(new).lead_name) != stress_of(old).lead_name:
        found.append(
            f"the report gives power for the scenario “{lead}”, the first with a benefit"
            if lead
            else "the report gives no power, since no scenario has a benefit"
        )
    return found


def _dotted(path: Steps) -> str:
    return ".".join(map(str, path))


def _changed(path: Steps, before: Any, after: Any) -> Edit:
    was, now = (text if len(text := flow(value)) <= _LONGEST else "[…]" for value in (before, after))
    return Edit(_dotted(path), f"{_dotted(path)} {was} → {now}", removal=after is None and isinstance(before, dict))


def _entry_edits(old: Design, path: Steps, before: list[Any], after: list[Any]) -> Iterator[Edit]:
    """For a list that grew or shrank. In a run of unlike entries, the first were edited and the rest came or went."""
    matcher = SequenceMatcher(None, list(map(flow, before)), list(map(flow, after)), autojunk=False)
    for _, old_start, old_end, new_start, new_end in matcher.get_opcodes():
        kept = min(old_end - old_start, new_end - new_start)
        for step in range(kept):
            pair = before[old_start + step], after[new_start + step]
            yield from (_changed(*each) for each in differences_within(*pair, (*path, old_start + step)))
        for entry in before[old_start + kept : old_end]:
            what = flow(entry)
            if entry in stress_of(old).scenarios:
                what = f"the scenario “{name_of(old, entry)}”, {what},"
            yield Edit(_dotted(path), f"{what} is removed from {_dotted(path)}", removal=True)
        for index in range(new_start + kept, new_end):
            stated = {key: value for key, value in after[index].items() if value is not None}
            yield Edit(_dotted((*path, index)), f"{flow(stated)} is added to {_dotted(path)}")
