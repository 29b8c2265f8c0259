"""A BibTeX file as reference managers and publishers write it, which is seldom as BibTeX would have it.

An entry is read only when it is asked for, so a fault in one that nobody cites does no harm.
"""

import re
import unicodedata
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from trialcore.display.text import listing
from trialcore.errors import InputError

# An entry behind a % is matched so as to be passed over. Crossref's have no line break between them.
_START = re.compile(r"^[ \t]*%.*|@[ \t]*(?P<kind>\w+)\s*(?P<bracket>[{(])", re.M)
_KEY = re.compile(r"\s*([^,={}\n]+?)\s*(?=[,}\n])")
_GAP = re.compile(r"(?:\s|%.*)*")
_FIELD = re.compile(r'([^\s=,{}"@][^=,{}"@\n]*?)\s*=')  # some exports have spaces in a field's name
_WORD = re.compile(r'[^\s,#{}()"=%]+')
_GROUPING = re.compile(r'[{}]|(?<!\\)"')
_ONLY_ONCE = ("author", "title", "year")  # other fields, such as keywords, are often repeated


class Bibliography:
    """Keys are found whatever their case."""

    def __init__(self, text: str, path: Path) -> None:
        self.path, self._text = path, unicodedata.normalize("NFC", text)
        self.keys: list[str] = []
        self._places: dict[str, list[tuple[int, int]]] = defaultdict(list)  # of each entry's @, and its key's end
        self._abbreviations: dict[str, str] = {}
        for start in _START.finditer(self._text):
            kind = (start["kind"] or "comment").lower()
            if kind == "string":
                with suppress(InputError):  # the abbreviation is then printed as typed
                    self._abbreviations |= self._fields(start.end(), "@string")
            elif kind not in ("comment", "preamble") and (key := _KEY.match(self._text, start.end())):
                self.keys.append(key[1])
                self._places[folded(key[1])].append((start.start(), key.end()))

    def __contains__(self, key: str) -> bool:
        return folded(key) in self._places

    def where(self, key: str) -> str:
        return f"{self.path}, line {self._line(self._places[folded(key)][0][0])}"

    def fields(self, key: str) -> dict[str, str]:
        """In TeX, by their names in lower case."""
        places = self._places[folded(key)]
        first, *others = (self._fields(at, f"the entry '{key}'") for _, at in places)
        if any(other != first for other in others):
            lines = listing([str(self._line(at)) for at, _ in places])
            raise InputError(f"{self.path}, lines {lines}: several entries are called '{key}'; rename or remove one")
        return first

    def _line(self, at: int) -> int:
        return self._text.count("\n", 0, at) + 1

    def _refuse(self, at: int, entry: str, why: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self._line(at)}: {entry} cannot be read: {why}")

    def _after_gap(self, at: int) -> int:
        gap = _GAP.match(self._text, at)
        return gap.end() if gap else at

    def _fields(self, at: int, entry: str) -> dict[str, str]:
        fields: dict[str, str] = {}
        name, name_at = "", at
        while not self._text.startswith(("}", ")"), at := self._after_gap(at)):
            if self._text.startswith(",", at):
                at += 1
                continue
            field = _FIELD.match(self._text, at)
            if not field:
                after = f"'{name}'" if name else "its key"
                self._refuse(name_at, entry, f"{after} is followed by neither a field nor the end; check its braces")
            name, name_at = field[1].lower(), at
            value, at = self._value(field.end(), entry, name)
            if fields.setdefault(name, value) != value and name in _ONLY_ONCE:
                self._refuse(name_at, entry, f"it has '{name}' twice; remove one")
        # One brace too many ends an entry early, and the rest of its fields would be lost.
        if re.match(r"[^\n@%]*?,\s*[\w-]+\s*=", self._text[at : at + 1000]):
            self._refuse(at, entry, "it has a closing brace too many")
        return fields

    def _value(self, at: int, entry: str, name: str) -> tuple[str, int]:
        """A field's text, and where it ends."""
        at = self._after_gap(at)
        if self._text.startswith(("{", '"'), at):
            end = self._closing(at)
            if end is None:
                self._refuse(at, entry, f"the braces or quotation marks of '{name}' are not closed")
            value = self._text[at + 1 : end - 1]
        elif word := _WORD.match(self._text, at):  # a number or an abbreviation, which nothing need define: month=Sept
            value, end = self._abbreviations.get(word[0].lower(), word[0]), word.end()
        else:
            value, end = "", at
        if self._text.startswith("#", joint := self._after_gap(end)):
            rest, end = self._value(joint + 1, entry, name)
            value += rest
        return value, end

    def _closing(self, at: int) -> int | None:
        """The place after the brace or quotation mark that closes the one at this place."""
        closer, depth = "}" if self._text[at] == "{" else '"', 0
        for sign in _GROUPING.finditer(self._text, at + 1):
            if depth == 0 and sign[0] == closer:
                return sign.end()
            depth += {"{": 1, "}": -1}.get(sign[0], 0)
            if depth < 0:
                break
        return None


def folded(key: str) -> str:
    return unicodedata.normalize("NFC", key).casefold()
