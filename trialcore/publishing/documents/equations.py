"""A report's equations in typst's notation.

pandoc writes a symbol by the name that some release of typst gave it, and typst renames symbols. A character never
changes, so each name is turned back into its character.
"""

import json
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from trialcore.errors import EquationError
from trialcore.publishing.documents.pandoc import pandoc
from trialcore.publishing.documents.tree import Node

_BETWEEN = "\ufdd3"  # a character that Unicode keeps for a program's own use
# From the Latin-1 signs, through Greek and the operators, to the last of the arrows.
_SYMBOLS = [*range(0xA1, 0x100), *range(0x391, 0x3F7), *range(0x2010, 0x2C00)]
# Strings and escapes are matched so as to be passed over. A name before a bracket is a function's, such as an accent's.
_NAME = re.compile(r'"(?:\\.|[^"\\])*"|\\.|#h\([^()]*\)|mat\(delim: "\|\|"|#?[A-Za-z]+(?:\.[A-Za-z]+)*\(?')
_BRACKET_OR_COLUMN = re.compile(r'"(?:\\.|[^"\\])*"|\\.|\bcases\(|[()&]')
_TOO_WIDE = "too wide for the page"  # as style.typ says it
_MISWRITTEN = {
    "#h(-1em)": "#h(-0.17em)",  # pandoc rounds \! down to a whole em, which overprints its neighbours
    "#h(0em)": "#h(0.28em)",  # and \; to nothing
    'mat(delim: "||"': 'mat(delim: "‖"',
}


def translate(tree: Node) -> dict[str, str]:
    """Rewrite the tree's equations as typst. Returns the typst of each, by its TeX."""
    nodes = list(_equations_in(tree["blocks"]))
    if not nodes:
        return {}
    replacements = _characters_by_name() | _MISWRITTEN
    sources = {}
    for node, written in zip(nodes, _as_pandoc_writes(nodes), strict=True):
        source = _with_cases_apart(_NAME.sub(lambda found: replacements.get(found[0], found[0]), written))
        tex = " ".join(node["c"][1].split())
        source = _with_tight_commas(source, tex)
        if re.search(r"\\begin\{(array|matrix)\}", tex) and not re.search(r"\b(mat|cases)\(", source):
            source = source.replace(" & ", " & quad ")  # with no brackets round them, pandoc runs 1 & 2 into 12
        sources[tex] = source
        node.update(t="RawInline", c=["typst", source])
    return sources


def blame(sources: dict[str, str]) -> None:
    """Raise for the first equation that typst cannot set alone. Its own errors give no place."""
    typst = import_module("typst")
    style = Path(__file__).with_name("style.typ").read_text(encoding="utf-8")
    for tex, source in sources.items():
        try:
            typst.compile(f"{style}\n#set text(size: body-size)\n#fitted[{source}]".encode(), ignore_system_fonts=True)
        except RuntimeError as error:
            why = str(error)
            if _TOO_WIDE in why:
                why = rf"it is {_TOO_WIDE}. Break it into lines with \\, within \begin{{aligned}} and \end{{aligned}}"
            raise EquationError(tex, why) from None


def _with_tight_commas(source: str, tex: str) -> str:
    """In TeX, 1{,}000 has no space after its comma. pandoc drops the braces that say so."""
    for before, after in re.findall(r"(\d+)\{,\}(?=(\d+))", tex):
        source = re.sub(rf"(?<!\d){before} ?\\?, ?{after}(?!\d)", rf'{before} class("normal", \\,) {after}', source)
        source = source.replace(f'{before}") upright(",") upright("{after}', f"{before},{after}")  # within \text
    return source


def _with_cases_apart(source: str) -> str:
    """TeX puts a quad between a case's value and its condition, and typst puts nothing."""
    opened: list[str] = []

    def spaced(found: re.Match[str]) -> str:
        if found[0] in ("cases(", "("):
            opened.append(found[0])
        elif found[0] == ")" and opened:
            opened.pop()
        return "& quad" if found[0] == "&" and opened[-1:] == ["cases("] else found[0]

    return _BRACKET_OR_COLUMN.sub(spaced, source)


def _equations_in(value: Any) -> Iterator[Node]:
    if isinstance(value, list):
        for each in value:
            yield from _equations_in(each)
    elif isinstance(value, dict) and value["t"] == "Math":
        yield value
    elif isinstance(value, dict):
        yield from _equations_in(value.get("c"))


def _as_pandoc_writes(equations: Sequence[Node]) -> list[str]:
    between = {"t": "RawBlock", "c": ["typst", _BETWEEN]}
    blocks = [block for equation in equations for block in ({"t": "Para", "c": [equation]}, between)]
    document = json.loads(pandoc("", "commonmark", "json")) | {"blocks": blocks}
    *written, _ = pandoc(json.dumps(document), "json", "typst", "--wrap=none").split(_BETWEEN)
    return [each.strip() for each in written]


@cache
def _characters_by_name() -> dict[str, str]:
    """Found by asking this very pandoc to write each character."""
    characters = [each for each in map(chr, _SYMBOLS) if unicodedata.category(each)[0] in "LPS"]
    written = _as_pandoc_writes([{"t": "Math", "c": [{"t": "InlineMath"}, each]} for each in characters])
    names = {source.strip("$"): character for source, character in zip(written, characters, strict=True)}
    return {name: character for name, character in names.items() if re.fullmatch(r"[A-Za-z][A-Za-z.]+", name)}
