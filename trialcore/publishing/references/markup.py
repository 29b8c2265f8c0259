"""A field's TeX, and the HTML that publishers leave in it, as plain text."""

import codecs
import html
import re
import unicodedata
from contextlib import suppress

from trialcore.publishing.mathematics import is_money

_SYMBOLS = {
    **{"endash": "–", "emdash": "—", "less": "<", "greater": ">", "bar": "|", "degree": "°", "registered": "®"},
    **{"quotedblleft": "“", "quotedblright": "”", "quoteleft": "‘", "quoteright": "’", "quotesingle": "'"},
    **{"leq": "≤", "le": "≤", "geq": "≥", "ge": "≥", "times": "×", "pm": "±", "trademark": "™", "asciitilde": "~"},
    **{"periodcentered": "·", "cdot": "·", "quotedbl": '"', "mathsemicolon": ";", "sim": "∼", "approx": "≈"},
    **{"slash": "/", "lambda": "λ", "Lambda": "Λ"},  # Unicode spells it lamda
}
_SHIFTED = {"_": str.maketrans("0123456789+-", "₀₁₂₃₄₅₆₇₈₉₊₋"), "^": str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻")}
_STYLES = (
    r"\\(text(it|bf|sc|rm|sl|tt|up)?|emph|mkbibemph|url|mathrm|ensuremath|mbox)\b"
    r"|\\(it|em|bf|sc|rm|sl|tt|relax)\b ?|\\href\{[^{}]*\}|\\/"
)
_TAGS = r"</?(i|b|u|em|strong|italic|bold|sub|sup|inf|scp|sc|span|(mml|jats):\w+)(\s+[\w:-]+=[^<>]*)?>"
_TILDE = "\ufdd4"  # stands for a tilde that means "about", which TeX would take for a space


def plain(tex: str) -> str:
    return " ".join(re.sub(r"[{}]", "", with_braces(tex)).split())


def with_braces(tex: str) -> str:
    """Plain but for its braces, which hold the words of a name together."""
    import latexcodec  # noqa: F401  (it registers the encoding)

    tex = re.sub(r"\\text(sub|super)script(\{[^{}]*\})", lambda at: f"${'_' if at[1] == 'sub' else '^'}{at[2]}$", tex)
    tex = re.sub(r"\\([A-Za-z]+)\b", _symbol, re.sub(_STYLES, "", " ".join(tex.split())))
    tex = re.sub(r"(?<!\\)\$([^$]*)(?<!\\)\$", _formula, tex)
    tex = re.sub(r"(?<![^\s({])~", _TILDE, tex)
    with suppress(ValueError):  # it is then printed as typed
        tex = codecs.decode(re.sub(r"(?<!\\)%", r"\\%", tex), "ulatex")  # type: ignore[call-overload]
    text = re.sub(r"\\([$&%#_])", r"\1", tex).replace(_TILDE, "~")
    text = re.sub(r"\{([^\s{},])\}", r"\1", text)
    text = re.sub(r"&(amp;)*(#?\w+;)", lambda found: html.unescape(f"&{found[2]}"), text)  # some are escaped twice
    text = re.sub(r"<(sub|inf|sup)>([\d+-]+)</\1>", lambda at: _shifted("^" if at[1] == "sup" else "_", at[2]), text)
    return unicodedata.normalize("NFC", re.sub(_TAGS, "", text))


def _symbol(command: re.Match[str]) -> str:
    name = command[1].removeprefix("text")
    try:
        case = "CAPITAL" if name[:1].isupper() else "SMALL"
        return _SYMBOLS.get(name) or unicodedata.lookup(f"GREEK {case} LETTER {name.upper()}")
    except KeyError:
        return command[0]


def _formula(found: re.Match[str]) -> str:
    if is_money(found[1]):
        return rf"\${found[1]}\$"
    return re.sub(r"([_^])(\{[^{}]*\}|.)", lambda script: _shifted(script[1], script[2]), found[1])


def _shifted(sign: str, text: str) -> str:
    return text.translate(_SHIFTED[sign])
