"""Changing values in a design file, with its comments and layout left as they are."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from trialcore.designs.base import Design
from trialcore.designs.loading import design_from_text
from trialcore.designs.writing import flow
from trialcore.errors import InputError
from trialcore.files import encoding_of, read_text, replace_whole

Steps = tuple[str | int, ...]


def differences(old: Design, new: Design) -> list[tuple[Steps, Any, Any]]:
    """Each innermost field that differs, with both values. A list of numbers is one field."""
    return list(differences_within(old.model_dump(mode="json"), new.model_dump(mode="json"), ()))


def differences_within(before: Any, after: Any, path: Steps) -> Iterator[tuple[Steps, Any, Any]]:
    """The same, for two plain values of the field at ``path``."""
    if isinstance(before, dict) and isinstance(after, dict) and before.keys() == after.keys():
        for key in after:
            yield from differences_within(before[key], after[key], (*path, key))
    elif _nested(before) and _nested(after) and len(before) == len(after):
        for index, pair in enumerate(zip(before, after, strict=True)):
            yield from differences_within(pair[0], pair[1], (*path, index))
    elif before != after:
        yield path, before, after


def _nested(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(each, list | dict) for each in value)


def edited(text: str, new: Design, where: str) -> str:
    """``text`` with the values of ``new``. It is read back, so it cannot come to mean anything else."""
    try:
        for path, _, value in differences(design_from_text(text, where), new):
            text = _set(text, path, value)
        if design_from_text(text, where) == new:
            return text
    except (yaml.YAMLError, InputError, LookupError):
        pass
    raise InputError(f"{where}: these values cannot be put in its layout (has it YAML anchors?); save under a new name")


def _end(node: yaml.Node) -> int:
    """Of its last value. A block's own end takes in the comments that follow it."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        return _end(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
    return node.end_mark.index


def _set(text: str, path: Steps, value: Any) -> str:
    node: Any = yaml.compose(text, yaml.BaseLoader)
    key = None
    for depth, step in enumerate(path):
        if isinstance(node, yaml.SequenceNode):
            node, key = node.value[int(step)], None
            continue
        held = {name.value: (each, name) for name, each in node.value} if isinstance(node, yaml.MappingNode) else {}
        if step in held:
            node, key = held[step]
            continue
        for name in reversed(path[depth + 1 :]):  # the file left it at its default
            value = {name: value}
        if not held:
            value = {step: value}
            break
        if node.flow_style:
            at = node.value[0][0].start_mark.index
            return f"{text[:at]}{step}: {flow(value)}, {text[at:]}"
        at = (text + "\n").index("\n", _end(node) - 1)
        return f"{text[:at]}\n{' ' * node.value[0][0].start_mark.column}{step}: {flow(value)}{text[at:]}"
    if isinstance(node, yaml.SequenceNode) and isinstance(value, list) and len(value) == len(node.value):
        for index, each in enumerate(value):  # one by one, so that a comment stays with its item
            text = _set(text, (*path, index), each)
        return text
    start, end = node.start_mark.index, _end(node)
    if key is None or (node.start_mark.line == node.end_mark.line == key.start_mark.line and start < end):
        return text[:start] + flow(value) + text[end:]
    # The old value is empty, or has lines of its own, whose comments go beneath the new one.
    start, stop = text.index(":", key.end_mark.index) + 1, (text + "\n").index("\n", end)
    comments = re.findall(r"(?:^|\s)(#.*)", text[start:end])
    kept = "".join(f"\n{' ' * key.start_mark.column}{comment}" for comment in comments)
    return f"{text[:start]} {flow(value)}{text[end:stop]}{kept}{text[stop:]}"


def save_in_place(path: Path, opened: Design, new: Design) -> None:
    """In the file's own encoding and line endings. It must still hold the design that was ``opened``."""
    text = read_text(path)
    if design_from_text(text, str(path)) != opened:
        raise InputError(f"{path.name}: has been changed since it was read; Reset reads it again")
    try:
        data, file = path.read_bytes(), path.resolve()
        encoding = encoding_of(data)
        ending = "\r\n" if "\r\n" in data.decode(encoding) else "\n"
        mode = file.stat().st_mode
        replace_whole(file, edited(text, new, path.name).replace("\n", ending).encode(encoding))
        file.chmod(mode)
    except UnicodeEncodeError as error:
        letter = error.object[error.start]
        raise InputError(f"{path.name}: its encoding has no '{letter}'; save the file as UTF-8 first") from None
    except OSError as error:
        raise InputError(f"{path.name}: cannot be written: {error.strerror}") from None
