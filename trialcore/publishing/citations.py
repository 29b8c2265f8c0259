"""``references.bib``, and its entries in the Vancouver style of medical journals."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from trialcore.display.text import escape
from trialcore.errors import InputError, suggest

_MOST_AUTHORS = 6
_SYMBOLS = {"textendash": "–", "textemdash": "—", "leq": "≤", "le": "≤", "geq": "≥", "ge": "≥", "times": "×", "pm": "±"}


class References:
    """Numbers the entries in the order in which they are first cited."""

    def __init__(self, text: str, path: Path) -> None:
        from pybtex.database import parse_string
        from pybtex.exceptions import PybtexError

        self._path, self.cited = path, list[str]()
        try:  # BibTeX has no comments, and would read an entry that is put behind % signs
            self._entries = parse_string(re.sub(r"(?m)^\s*?%.*$", "", text), "bibtex").entries
        except PybtexError as error:
            raise InputError(f"{path}: {error}") from None

    def number(self, key: str, where: str) -> int:
        if key not in self._entries:
            advice = suggest(key, self._entries) if self._entries else "it has no entry yet"
            raise InputError(f"{where}: '{key}' is not in {self._path}; {advice}")
        key = self._entries[key].key  # whatever its case
        self.cited += [key] * (key not in self.cited)
        return self.cited.index(key) + 1

    def _people(self, key: str) -> list[Any]:
        persons = self._entries[key].persons
        return list(persons.get("author") or persons.get("editor", ()))

    def who(self, key: str) -> str:
        """For a sentence: 'Lan and DeMets'. Markdown."""
        names = [_surname(person) for person in self._people(key)]
        return escape(f"{names[0]} et al." if names[2:] or "others" in names else " and ".join(names))

    def entry(self, key: str) -> str:
        """Markdown. A field that is missing is passed over."""
        raw = {name.lower(): value.strip() for name, value in self._entries[key].fields.items()}
        own = {name: _plain(value) for name, value in raw.items()}

        def first(*names: str) -> str:
            return next((own[name] for name in names if own.get(name)), "")

        people = [f"{_surname(person)} {_initials(person)}".strip() for person in self._people(key)]
        named = [name for name in people if name != "others"][:_MOST_AUTHORS]
        when = first("year") or first("date")[:4]
        issue = f"({first('number', 'issue')})" * bool(first("number", "issue"))
        place = f";{own['volume']}{issue}" if first("volume") else issue
        place += f":{first('pages')}" * bool(first("pages"))
        house = ": ".join(filter(None, [first("address", "location"), first("publisher", "institution", "school")]))
        journal = first("journal", "journaltitle")
        parts = [
            ", ".join(named + ["et al"] * (len(named) < len(people))),
            first("title"),
            journal or f"In: {first('booktitle')}" * bool(first("booktitle")),
            first("howpublished", "organization"),
            (when + place).lstrip(";:") if journal else "; ".join(filter(None, [house, (when + place).lstrip(";:")])),
            first("note"),
        ]
        text = " ".join(part if part[-1] in ".?!" else f"{part}." for part in parts if part)
        doi = re.sub(r"^(https?://(dx\.)?doi\.org/|doi:)|[\\{}]", "", raw.get("doi", ""))
        address = f"https://doi.org/{doi}" if doi else re.sub(r"[\\{}]", "", raw.get("url", ""))
        if not re.fullmatch(r"https?://[^\s<>]+", address):
            return escape(f"{text} {address}".strip() or key)
        return f"{escape(text)} [{escape(f'doi:{doi}' if doi else address)}](<{address}>)"


def _plain(tex: str) -> str:
    import latexcodec  # noqa: F401  (it registers the encoding)

    def symbol(found: re.Match[str]) -> str:
        name = found[1]
        try:
            case = "CAPITAL" if name[0].isupper() else "SMALL"
            return _SYMBOLS.get(name) or unicodedata.lookup(f"GREEK {case} LETTER {name.upper()}")
        except KeyError:
            return found[0]

    tex = re.sub(r"\\(text(it|bf|sc|rm|subscript|superscript)|emph|url|mathrm)\b|\\(it|em|bf)\b ?", "", tex)
    tex = re.sub(r"(?<!\\)\$([^$]*)(?<!\\)\$", r"\1", re.sub(r"\\([A-Za-z]+)\b", symbol, tex))
    with suppress(ValueError):  # it is then printed as typed
        tex = codecs.decode(re.sub(r"(?<!\\)%", r"\\%", tex), "ulatex")  # type: ignore[call-overload]
    return " ".join(re.sub(r"\\([$&%#_])", r"\1", re.sub(r"[{}]", "", tex)).split())


def _surname(person: Any) -> str:
    return _plain(" ".join(person.prelast_names + person.last_names))


def _initials(person: Any) -> str:
    """Reference managers write 'Anna Maria', 'A. M.' or 'AM'."""
    names = re.split(r"[\s.-]+", _plain(" ".join(person.first_names + person.middle_names)))
    return "".join(name if name.isupper() and len(name) <= 3 else name[:1].upper() for name in names)
