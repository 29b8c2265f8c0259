"""``references.bib``, and its entries in the Vancouver style of medical journals."""

import codecs
import re
import unicodedata
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from trialcore.display.text import escape
from trialcore.errors import InputError, suggest

_MOST_AUTHORS = 6
_SYMBOLS = {
    **{"endash": "–", "emdash": "—", "less": "<", "greater": ">", "bar": "|", "degree": "°", "registered": "®"},
    **{"quotedblleft": "“", "quotedblright": "”", "quoteleft": "‘", "quoteright": "’", "quotesingle": "'"},
    **{"leq": "≤", "le": "≤", "geq": "≥", "ge": "≥", "times": "×", "pm": "±", "trademark": "™", "asciitilde": "~"},
}
_SHIFTED = {"_": str.maketrans("0123456789+-", "₀₁₂₃₄₅₆₇₈₉₊₋"), "^": str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻")}


class References:
    """Numbers the entries in the order in which they are first cited."""

    def __init__(self, text: str, path: Path) -> None:
        from pybtex.database import parse_string
        from pybtex.errors import capture
        from pybtex.exceptions import PybtexError

        self._path, self.cited = path, list[str]()
        try:  # BibTeX has no comments, and would read an entry that is put behind % signs
            with capture() as errors:
                self._entries = parse_string(re.sub(r"(?m)^[ \t]*%.*$", "", text), "bibtex").entries
            said = list(map(str, errors))
        except PybtexError as error:
            said = [str(error)]
        # A library's export may repeat a key, which matters only if it is cited, or a field such as keywords.
        self._repeated = {each.rpartition(" ")[2].casefold() for each in said if each.startswith("repeated")}
        for each in (each for each in said if not re.search("^repeated|duplicate (?!author|title|year)", each)):
            raise InputError(f"{path}: {each}")

    def number(self, key: str, where: str) -> int:
        if key not in self._entries:
            advice = suggest(key, self._entries) if self._entries else "it has no entry yet"
            raise InputError(f"{where}: '{key}' is not in {self._path}; {advice}")
        if key.casefold() in self._repeated:
            raise InputError(f"{where}: {self._path} has several entries called '{key}'")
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

        people, persons = list(map(_name, self._people(key))), self._entries[key].persons
        editors = ", ".join(map(_name, persons.get("editor", ()))) if "author" in persons else ""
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
            journal or f"In: {f'{editors}, editors. ' * bool(editors)}{first('booktitle')}" * bool(first("booktitle")),
            f"Edition: {first('edition')}" * bool(first("edition")),
            first("howpublished", "organization"),
            (when + place).lstrip(";:") if journal else "; ".join(filter(None, [house, (when + place).lstrip(";:")])),
            first("note") * (not journal),  # an article's holds a reference manager's jottings
            f"Accessed {first('urldate')}" * bool(first("urldate") and not journal),
        ]
        text = " ".join(part if part[-1] in ".?!" else f"{part}." for part in parts if part)
        if "\\" in text:
            warnings.warn(f"{self._path}: {key} holds TeX that is printed as typed: {text}", stacklevel=1)
        doi = re.sub(r"^(https?://(dx\.)?doi\.org/|doi:)|[\\{}]", "", raw.get("doi", ""))
        address = f"https://doi.org/{doi}" if doi else re.sub(r"[\\{}]", "", raw.get("url", ""))
        if not re.fullmatch(r"https?://[^\s<>]+", address):
            return escape(f"{text} {address}".strip() or key)
        return f"{escape(text)} [{escape(f'doi:{doi}' if doi else address)}](<{address}>)"


def _plain(tex: str) -> str:
    import latexcodec  # noqa: F401  (it registers the encoding)

    def symbol(found: re.Match[str]) -> str:
        name = found[1].removeprefix("text")
        try:
            case = "CAPITAL" if name[:1].isupper() else "SMALL"
            return _SYMBOLS.get(name) or unicodedata.lookup(f"GREEK {case} LETTER {name.upper()}")
        except KeyError:
            return found[0]

    tex = re.sub(r"\\text(sub|super)script(\{[^{}]*\})", lambda at: f"${'_' if at[1] == 'sub' else '^'}{at[2]}$", tex)
    tex = re.sub(r"\\(text(it|bf|sc|rm)?|emph|url|mathrm)\b|\\(it|em|bf)\b ?", "", tex)
    tex = re.sub(r"(?<!\\)\$([^$]*)(?<!\\)\$", _shifted, re.sub(r"\\([A-Za-z]+)\b", symbol, tex))
    with suppress(ValueError):  # it is then printed as typed
        tex = codecs.decode(re.sub(r"(?<!\\)%", r"\\%", tex), "ulatex")  # type: ignore[call-overload]
    tex = re.sub(r"</?(i|b|em|sub|sup|scp|span)\b[^<>]*>", "", re.sub(r"[{}]", "", tex))
    return " ".join(re.sub(r"\\([$&%#_])", r"\1", tex).split())


def _shifted(formula: re.Match[str]) -> str:
    return re.sub(r"([_^])(\{[^{}]*\}|.)", lambda found: found[2].translate(_SHIFTED[found[1]]), formula[1])


def _as_pubmed(person: Any) -> bool:
    """'Lan KK', in which BibTeX takes the initials for the surname."""
    return bool(person.first_names and re.fullmatch("[A-Z]{1,3}", " ".join(person.last_names)))


def _name(person: Any) -> str:
    initials = person.last_names[0] if _as_pubmed(person) else _initials(person)
    return " ".join([_surname(person), initials, *(each.rstrip(".") for each in person.lineage_names)]).strip()


def _surname(person: Any) -> str:
    given = person.first_names + person.middle_names
    return _plain(
        " ".join(given + person.prelast_names if _as_pubmed(person) else person.prelast_names + person.last_names)
    )


def _initials(person: Any) -> str:
    """Reference managers write 'Anna Maria', 'A. M.' or 'AM'."""
    names = re.split(r"[\s.-]+", _plain(" ".join(person.first_names + person.middle_names)))
    return "".join(name if name.isupper() and len(name) <= 3 else name[:1].upper() for name in names)
