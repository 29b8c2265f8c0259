"""An author's TeX, in the terms that MathJax, typst and Word all take alike."""

import re
from itertools import accumulate

from trialcore.errors import InputError

_FONTS = {"rm": "mathrm", "bf": "mathbf", "it": "mathit", "cal": "mathcal", "sf": "mathsf", "tt": "mathtt"}
_INNER = {"align": "aligned", "flalign": "aligned", "eqnarray": "aligned", "gather": "gathered", "multline": "gathered"}
_OPEN = "\ufdd2"  # where a font's braces must open
_REFUSED = {
    "tag": "give the equation a label, and it is numbered",
    "eqref": "write {eq}`label` outside the mathematics",
    **dict.fromkeys(("newcommand", "renewcommand", "def", "DeclareMathOperator"), "write it out where it is used"),
}


def plain_tex(tex: str) -> str:
    """On one line."""
    for name in re.findall(r"\\([A-Za-z]+)", tex):
        if name in _REFUSED:
            raise InputError(f"\\{name} cannot be written in every format; {_REFUSED[name]}")
    tex = re.sub(r"(?<=\d) ?%", r"\\%", tex)  # a percentage; any other starts a comment
    tex = re.sub(r"(?<!\\)%.*|\\(nonumber|notag)\b", "", tex)
    tex = re.sub(rf"\{{\s*\\({'|'.join(_FONTS)})\b\s*", lambda found: f"{{\\{_FONTS[found[1]]} {_OPEN}", tex)
    while _OPEN in tex:  # {\rm x} becomes {\mathrm{x}}
        start = end = tex.index(_OPEN)
        while end < len(tex) and tex.count("}", start, end + 1) <= tex.count("{", start, end + 1):
            end += 1
        tex = f"{tex[:start]}{{{tex[start + 1 : end]}}}{tex[end:]}"
    return " ".join(re.sub(r"\\bm\b", r"\\boldsymbol", tex).split())


def displayed(tex: str) -> tuple[str, str]:
    """An equation of any number of lines, and the label that it gives itself."""
    labels = re.findall(r"\\label\{([^{}]*)\}", tex)
    if len(labels) > 1:
        raise InputError("an equation takes one label; write each that is referred to apart")
    rows = re.split(r"\n\s*\n", re.sub(r"\\label\{[^{}]*\}", "", tex).strip())
    tex = r" \\ ".join(filter(None, map(plain_tex, rows)))
    tex = re.sub(r"\\(begin|end)\{equation\*?\}", "", tex).strip()
    tex = re.sub(rf"(\\(?:begin|end))\{{({'|'.join(_INNER)})\*?\}}", lambda at: f"{at[1]}{{{_INNER[at[2]]}}}", tex)
    if r"\\" in re.sub(r"\\begin\{(\w+)\}.*?\\end\{\1\}|\\substack\{.*?\}", "", tex):
        tex = rf"\begin{{aligned}} {tex} \end{{aligned}}"
    return tex, "".join(labels)


def check_braces(tex: str) -> None:
    """Unless they pair up, pandoc does not see mathematics at all, and prints the TeX."""
    depths = list(accumulate(({"{": 1, "}": -1}.get(sign, 0) for sign in re.findall(r"\\.|[{}]", tex)), initial=0))
    if min(depths) < 0 or depths[-1]:
        raise InputError(f"the braces do not pair up in {tex}; write \\{{ or \\}} to print one")


def with_number(tex: str, number: str) -> str:
    return rf"{tex} \qquad \text{{ ({number})}}"


def without_number(tex: str) -> str:
    return re.sub(r" \\qquad \\text\{ \(\d+\)\}$", "", tex)


def is_formula(text: str, following: str) -> bool:
    """Whether two dollar signs pair up, by the text between them and the character that follows the second.

    As in pandoc, a formula has no space just inside its signs and no digit just after them, so '$5 or $6' is not one.
    Text that is plainly TeX is excused one of those.
    """
    opens_with_space, closes_with_space = text[0].isspace(), text[-1].isspace()
    if opens_with_space or closes_with_space:
        is_padded_tex = re.fullmatch(r" (?!\d)(?=.*[\\^_=+<>]).+ ", text, re.DOTALL)  # as in $ a + b $
        return bool(is_padded_tex) and not following.isdecimal()
    is_sign = text[0] in "\\<>="  # as in $\geq$18
    return is_sign or not following.isdecimal()


def is_money(text: str) -> bool:
    """Of what stands between two dollar signs, as in '$5 or US$ 6'."""
    return bool(re.fullmatch(r"\d[^\\^_=+<>{}]*\s[A-Za-z]{2}[^\\^_=+<>{}]*", text))
