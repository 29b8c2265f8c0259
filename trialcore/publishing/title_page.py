"""``report.yml``: a trial's title page, and the scenarios that its prose can quote."""

import datetime
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from trialcore.designs.base import Design
from trialcore.designs.loading import load_scenario
from trialcore.designs.schema import explained
from trialcore.designs.yaml_text import parse
from trialcore.errors import InputError
from trialcore.publishing.blocks import Cover
from trialcore.reporting.values import BUILT_IN
from trialcore.sections import Name, Section, Sentence

FORMAT, NAME = 1, "report.yml"  # the format is that of the whole folder
_RAISED = str.maketrans("0123456789,", "⁰¹²³⁴⁵⁶⁷⁸⁹\N{NO-BREAK SPACE}")

_OneOrMore = BeforeValidator(lambda value: () if value is None else [value] if isinstance(value, str) else value)


def _quotable(name: str) -> str:
    if name in BUILT_IN or not re.fullmatch(r"[\w-]+", name):
        raise ValueError(f"a scenario's name is one word, and neither {' nor '.join(BUILT_IN)}")
    return name


class Author(Section):
    name: Sentence
    affiliations: Annotated[tuple[Sentence, ...], _OneOrMore] = ()


class Version(Section):
    version: Name
    date: datetime.date | None = None
    changes: Sentence | None = None


_AnyAuthor = Annotated[Author, BeforeValidator(lambda value: {"name": value} if isinstance(value, str) else value)]


class Settings(Section):
    format: int = FORMAT
    title: Sentence = "Design report"
    authors: Annotated[tuple[_AnyAuthor, ...], _OneOrMore] = ()
    sponsor: Sentence | None = None
    registry: Annotated[tuple[Sentence, ...], _OneOrMore] = ()
    since: str | None = None
    history: Annotated[tuple[Version, ...], _OneOrMore] = ()
    scenarios: Annotated[
        dict[Annotated[str, AfterValidator(_quotable)], dict[str, Any]], BeforeValidator(lambda value: value or {})
    ] = Field(default_factory=dict)


def read_settings(text: str, path: Path, design: Design) -> Settings:
    fields = parse(text, str(path)) or {}
    if isinstance(fields, dict) and str(given := fields.get("format", FORMAT)) != str(FORMAT):
        raise InputError(f"{path}: format: this release reads format {FORMAT}, not {given}; is trialcore up to date?")
    with explained(Settings, str(path)):
        settings = Settings.model_validate(fields)
    for name, scenario in settings.scenarios.items():
        try:
            load_scenario(design, scenario)
        except InputError as error:
            raise InputError(f"{path}: scenarios.{name}: {error}") from None
    return settings


def cover_of(settings: Settings, design: Design, notice: str) -> Cover:
    places = list(dict.fromkeys(place for author in settings.authors for place in author.affiliations))

    def marks(*own: str) -> str:
        return ",".join(str(places.index(place) + 1) for place in own).translate(_RAISED)

    versions, now = list(settings.history), design.protocol
    if now.version and now.version not in (each.version for each in versions):
        versions.append(Version(version=now.version, date=now.date, changes=now.rationale))
    rows = [(each.version, str(each.date or ""), each.changes or "") for each in versions]
    facts = {"Sponsor": settings.sponsor, "Registry number": "; ".join(settings.registry)}
    return Cover(
        settings.title,
        notice,
        authors=", ".join(author.name + marks(*author.affiliations) for author in settings.authors),
        affiliations=tuple(f"{marks(place)} {place}" for place in places),
        facts=tuple(f"{name}: {value}" for name, value in facts.items() if value),
        history=(("Version", "Date", "Changes"), *rows) if rows else (),
    )
