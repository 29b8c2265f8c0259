"""The cited entries, in the Vancouver style of medical journals."""

import re
import warnings
from pathlib import Path
from urllib.parse import quote, unquote

from trialcore.display.text import escape
from trialcore.errors import InputError, suggest
from trialcore.publishing.references.bibtex import Bibliography, folded
from trialcore.publishing.references.markup import plain
from trialcore.publishing.references.names import OTHERS, Name, names_in

_MOST_AUTHORS = 6
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")


class References:
    """Numbers the entries in the order in which they are first cited."""

    def __init__(self, text: str, path: Path) -> None:
        self._file = Bibliography(text, path)
        self._numbers: dict[str, int] = {}
        self.cited: list[str] = []

    def number(self, key: str, where: str) -> int:
        if key not in self._file:
            advice = suggest(key, self._file.keys) if self._file.keys else "it has no entry yet"
            raise InputError(f"{where}: '{key}' is not in {self._file.path}; {advice}")
        if folded(key) not in self._numbers:
            self._file.fields(key)  # which refuses one that cannot be read
            self.cited.append(key)
            self._numbers[folded(key)] = len(self.cited)
        return self._numbers[folded(key)]

    def who(self, key: str) -> str:
        """For a sentence: 'Lan and DeMets' or, with no author, the body that issued it or its title. Markdown."""
        fields = self._file.fields(key)
        people = _people(fields)
        if not people:
            if issuer := plain(fields.get("organization") or fields.get("institution") or ""):
                return escape(issuer)
            title = plain(fields.get("shorttitle") or fields.get("title") or "").rstrip(".")
            return escape(f"“{title}”" if title else "Anonymous")
        if len(people) > 2 or OTHERS in people:
            return escape(f"{people[0].surname} et al.")
        return escape(" and ".join(name.surname for name in people))

    def entry(self, key: str) -> str:
        """Markdown."""
        fields = self._file.fields(key)
        text = _described(fields)
        if "\N{REPLACEMENT CHARACTER}" in text:
            raise InputError(
                f"{self._file.where(key)}: the entry '{key}' has a letter that cannot be read: {text} "
                "Save the file as UTF-8 or, if it is already, type that letter again"
            )
        if "\\" in text:
            warnings.warn(f"{self._file.where(key)}: {key} holds TeX that is printed as typed: {text}", stacklevel=1)
        doi = unquote(re.sub(r"(?i)^(https?://(dx\.)?doi\.org/|doi: *)", "", _address(fields.get("doi", ""))))
        if doi:
            return f"{escape(text)} [{escape(f'doi:{doi}')}](<https://doi.org/{quote(doi, safe='/():;')}>)"
        address = re.split(r" (?=https?://)", _address(fields.get("url", "")))[0]  # Mendeley and EndNote give several
        if re.fullmatch(r"https?://[^\s<>]+", address):
            return f"{escape(text)} [{escape(address)}](<{address}>)"
        return escape(f"{text} {address}".strip() or key)


def _address(tex: str) -> str:
    tex = tex.replace(r"\textless", "<").replace(r"\textgreater", ">")  # as in Wiley's older DOIs
    return " ".join(re.sub(r"\\url\b|[\\{}]", "", tex).split())


def _people(fields: dict[str, str]) -> list[Name]:
    return names_in(fields.get("author", "")) or names_in(fields.get("editor", ""))


def _listed(people: list[Name]) -> str:
    shown = [*people[:_MOST_AUTHORS], OTHERS] if len(people) > _MOST_AUTHORS else people
    return ", ".join(map(str, shown))


def _edition(text: str) -> str:
    """'2nd ed.', from 2, Second or '2nd edition'."""
    text = re.sub(r"(?i)[ ,]*\b(edition|edn?)\.?$", "", text).rstrip(".")
    if text.lower() in _ORDINALS:
        text = str(_ORDINALS.index(text.lower()) + 1)
    if re.fullmatch(r"[0-9]{1,3}", text):
        is_teen = int(text) % 100 in (11, 12, 13)
        text += "th" if is_teen else {"1": "st", "2": "nd", "3": "rd"}.get(text[-1], "th")
    return f"{text} ed." if text else ""


def _described(fields: dict[str, str]) -> str:
    """All but the address, as plain text. A field that is missing is passed over."""

    def first(*names: str) -> str:
        return next(filter(None, (plain(fields.get(name, "")) for name in names)), "")

    def filled(form: str, *names: str) -> str:
        return form.format(first(*names)) if first(*names) else ""

    when = first("year") or first("date")[:4]
    place = filled(";{}", "volume") + filled("({})", "number", "issue") + filled(":{}", "pages")
    when_and_place = (when + place).lstrip(";:")
    edition, maker = _edition(first("edition")), first("howpublished", "organization")
    parts = [_listed(_people(fields)), first("title")]
    if journal := first("journal", "journaltitle"):
        parts += [journal, edition, maker, when_and_place]  # an article's note holds a reference manager's jottings
    else:
        editors = _listed(names_in(fields.get("editor", ""))) if first("author") else ""
        if book := first("booktitle"):
            parts.append(f"In: {editors}, editors. {book}" if editors else f"In: {book}")
        house = ": ".join(filter(None, [first("address", "location"), first("publisher", "institution", "school")]))
        imprint = "; ".join(filter(None, [house, when_and_place]))
        parts += [edition, maker, imprint, first("note"), filled("Accessed {}", "urldate")]
    return " ".join(part if part[-1] in ".?!" else f"{part}." for part in parts if part)
