"""From a preset's name or a file, and any overrides, to a validated design."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from trialcore.designs.base import FORMAT, Design, Scenario
from trialcore.designs.catalogue import FAMILIES, class_of, endpoint_names, starting_design, starting_names
from trialcore.designs.methods import without
from trialcore.designs.schema import annotation_at, explained, unknown_key
from trialcore.designs.writing import design_text
from trialcore.designs.yaml_text import parse
from trialcore.errors import InputError, suggest, typed
from trialcore.files import read_text, write_new
from trialcore.sections import Name, Sentence

PRESETS = ("victas", "prospect", "chill", "avf")
SHIPPED = (*PRESETS, "chill-2020", "victas-1500")  # with the other side of two worked amendments
DESIGN_FILE = "design.yml"  # in a trial's folder

DesignSource = str | os.PathLike[str] | Design
Overrides = Mapping[str, Any] | Sequence[str]


def new(preset: DesignSource, overrides: Overrides = (), *, output: str | os.PathLike[str] | None = None) -> str:
    """The text of a commented design file to start from: an endpoint's, a preset's, or a copy of any design.

    The arguments are as for `load_design`. When the overrides change the horizon, a prior that has a weight for each
    day is scaled: a preset's to be worth one patient, and that of your own file to keep its worth.
    ``output`` is a new file to write it to.
    """
    text = _starting_text(preset, overrides)
    if output is not None:
        write_new(Path(output), text)
    return text


def _starting_text(preset: DesignSource, overrides: Overrides) -> str:
    if preset in SHIPPED and not overrides:
        if Path(str(preset), DESIGN_FILE).exists():
            warnings.warn(f"{preset} is the preset; for the folder of that name, write ./{preset}", stacklevel=1)
        return _preset_text(str(preset))
    design: Any = load_design(preset, overrides)
    given = {".".join(path) for path, _ in _pairs(type(design), overrides)}
    if (before := _horizon_of(preset)) and before != design.endpoint.horizon:
        for field, value in design._moved_from_horizon(before, published=preset in SHIPPED).items():
            if not given & {field, field.partition(".")[0]}:
                worth = "one patient" if preset in SHIPPED else "as many patients as before"
                warnings.warn(f"{field} is scaled to {value:g}, to be worth {worth}", stacklevel=3)
                design = load_design(design, {field: value})
    return design_text(design)


def starting_files() -> str:
    """What `new` can be given, with a line on each."""
    groups: dict[str, dict[str, Design]] = {
        "Your own trial, by its endpoint:": {name: starting_design(name) for name in endpoint_names()},
        "Or by its rules, on any endpoint:": {
            name: starting_design(name) for name in starting_names() if name not in endpoint_names()
        },
        "Published designs:": {name: load_preset(name) for name in PRESETS},
    }
    lines = []
    for heading, designs in groups.items():
        lines += [heading, *(f"  {name:<21}{design.trial.title}" for name, design in designs.items()), ""]
    return "\n".join([*lines, "To start from one: trialcore new NAME -o design.yml, or trialcore init NAME FOLDER"])


def _preset_text(name: str) -> str:
    if name not in SHIPPED:
        return design_text(starting_design(name))
    return read_text(Path(__file__).parent / "presets" / f"{name}.yml")


def load_preset(name: str) -> Design:
    """For trialcore's own use of one, which no folder of that name bears on."""
    return design_from_text(_preset_text(name), name)


def file_of(design: DesignSource) -> Path | None:
    """The design file that a path or a trial's folder names; None for a preset or a design."""
    if isinstance(design, Design) or (isinstance(design, str) and design in SHIPPED):
        return None
    path = Path(design)
    if (
        isinstance(design, str)
        and not (os.path.isfile(path) or os.path.exists(path / DESIGN_FILE))
        and design in starting_names()
    ):
        return None  # a user's own design of that name comes first
    if not os.path.exists(path):
        hint = suggest(str(path), [*starting_names(), *SHIPPED])
        raise InputError(f"{path}: no such design file or preset; for a preset, {hint}")
    if path.is_dir() and not (path / DESIGN_FILE).exists():
        raise InputError(
            f"{path}: has no {DESIGN_FILE}; `trialcore init DESIGN {typed(path)}` makes it a trial's folder"
        )
    return path / DESIGN_FILE if path.is_dir() else path


def _horizon_of(design: DesignSource) -> int | None:
    """As the file has it, before any override."""
    try:
        return int(_fields_of(design)[1]["endpoint"]["horizon"])
    except (KeyError, TypeError, ValueError):
        return None


def load_design(design: DesignSource, overrides: Overrides = ()) -> Design:
    """Read and validate a design.

    Parameters
    ----------
    design
        The name of a preset or an endpoint, the path of a design file or of a trial's folder, or a design.
    overrides
        Fields to change, as ``{"key.path": value}`` or ``["key.path=value"]``.

    Raises
    ------
    InputError
        With a line for each mistake.
    """
    if isinstance(design, Design) and not overrides:
        return _checked(design.trial.name, json.dumps(_plain_fields(design)))
    where, fields = _fields_of(design)
    model = _model_for(fields, where)
    for path, value in _pairs(model, overrides):
        _assign(fields, path, value)
    model = _model_for(fields, where)
    with explained(model, where):
        return model.model_validate(fields)


@lru_cache(maxsize=16)
def _checked(where: str, dumped: str) -> Design:
    """A design is handed from function to function, and to check its scenarios again is slow."""
    model = _model_for(fields := json.loads(dumped), where)
    with explained(model, where):
        return model.model_validate(fields)


def design_from_text(text: str, where: str) -> Design:
    fields = parse(text, where)
    model = _model_for(fields, where)
    with explained(model, where):
        return model.model_validate(fields)


def design_of_a_report(text: str, where: str) -> Design:
    """From the text in a manifest. That states every method, so one that is silent is of the first release, and is
    given the methods that its report was built with."""
    fields = parse(text, where)
    model = _model_for(fields, where)
    with explained(model, where):
        design = model.model_validate(model._with_doubts_settled(fields))
    former = {each.field: each.former for each in design._methods() if each.is_unsaid_in(design)}
    former.pop("endpoint.margin_scale", None)  # settled above, where it matters
    return load_design(design, former)


def load_scenario(design: Design, scenario: Mapping[str, Any] | str | Scenario) -> Scenario:
    """Validate a scenario, given as a mapping or as YAML text, against a design."""
    if isinstance(scenario, Scenario):
        return scenario
    named = design._named_scenarios() if isinstance(scenario, str) else {}
    if isinstance(scenario, str) and scenario in named:
        return named[scenario]
    values = parse(scenario, "scenario") if isinstance(scenario, str) else scenario
    if not isinstance(values, Mapping):
        problem = f"scenario: must be a mapping such as '{{key: value}}'; got {scenario!r}"
        if isinstance(scenario, str) and named:
            problem = f"scenario: none is called '{scenario}'; {suggest(scenario, named)}"
        raise InputError(problem)
    with explained(design.SCENARIO, "scenario"):
        return design._scenario(values)


def preset_of(design: Design) -> str | None:
    """The preset that this design is, but for its rationale, and how it is simulated or real data are handled."""
    fields = _published_fields(design)
    return next((preset for preset in PRESETS if _published(preset) == fields), None)


def _published_fields(design: Design) -> dict[str, Any]:
    return design.model_dump(exclude={"simulation": True, "data": True, "plan": True, "protocol": {"rationale"}})


@cache
def _published(preset: str) -> dict[str, Any]:
    return _published_fields(load_preset(preset))


def _plain_fields(design: Design) -> dict[str, Any]:
    """A method that the file left unsaid stays so."""
    unsaid = [method.field for method in design._methods() if method.is_unsaid_in(design)]
    return without(design.model_dump(mode="json"), unsaid)


def _fields_of(design: DesignSource) -> tuple[str, Any]:
    if isinstance(design, Design):
        return design.trial.name, _plain_fields(design)
    if (path := file_of(design)) is None:
        return str(design), parse(new(design) if design in SHIPPED else _preset_text(str(design)), str(design))
    return str(path), parse(read_text(path), str(path))


def _model_for(fields: Any, where: str) -> type[Design]:
    if not isinstance(fields, dict):
        raise InputError(f"{where}: a design file is a block of keys and values; `trialcore new` prints one")
    version, family = fields.get("format"), fields.get("family")
    if not isinstance(version, str | int):
        raise InputError(f"{where}: format: is required; write 'format: {FORMAT}'")
    if str(version) != str(FORMAT):
        raise InputError(
            f"{where}: format: this release reads format {FORMAT}, not {version}; is trialcore up to date?"
        )
    if not isinstance(family, str) or family not in FAMILIES:
        problem = "unknown family" if family else "is required"
        raise InputError(f"{where}: family: {problem}; {suggest(family if isinstance(family, str) else '', FAMILIES)}")
    with explained(Design, where):
        return class_of(fields)


def _pairs(model: type[Design], overrides: Overrides) -> list[tuple[list[str], Any]]:
    pairs = []
    for item in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, text = item.partition("=")
        path = key.strip().split(".")
        annotation = annotation_at(model, path)
        if annotation is None:
            raise InputError(f"{key}: {unknown_key(model, path)}")
        if isinstance(overrides, Mapping):
            pairs.append((path, deepcopy(overrides[item])))
        elif not equals:
            raise InputError(f"{item}: write an override as key.path=value")
        else:  # text is taken as typed, so that it may hold colons, braces and #
            pairs.append((path, text if _holds_text(annotation, text) else parse(text, key)))
    return pairs


def _holds_text(annotation: Any, text: str) -> bool:
    optional = annotation in (Name | None, Sentence | None) and text != "null"
    return annotation is str or optional


def _assign(fields: Any, path: Sequence[str], value: Any) -> None:
    block = fields
    for depth, step in enumerate(path, start=1):
        key: Any = step
        if isinstance(block, list) and step.isdecimal() and int(step) < len(block):
            key = int(step)
        elif not isinstance(block, dict):
            raise InputError(f"{'.'.join(path)}: {'.'.join(path[: depth - 1])} has no item '{step}'")
        if depth == len(path):
            block[key] = value
        else:
            if isinstance(block, dict) and block.get(key) is None:
                block[key] = {}
            block = block[key]
