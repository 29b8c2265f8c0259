"""Within a paragraph of an author's Markdown: live values, roles, mathematics, links and pictures."""

import base64
import posixpath
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn
from urllib.parse import unquote

from markdown_it.common.utils import normalizeReference

from trialcore.designs.base import digest
from trialcore.display.text import escape
from trialcore.errors import InputError, suggest
from trialcore.publishing.file_names import composed
from trialcore.publishing.marks import MARK, Mark, as_text
from trialcore.publishing.mathematics import check_braces, displayed, is_money, plain_tex
from trialcore.publishing.pictures import picture_html
from trialcore.publishing.trial_folder import without_suffix

if TYPE_CHECKING:
    from trialcore.publishing.prose import Prose

_ROLES = ("cite", "cite:p", "cite:t", "ref", "numref", "eq", "doc", "math", "sub", "sup")
_WITHIN = r"(?:(?!\n[ \t>]*\n).)"  # any character, so long as the paragraph goes on
_TEX = rf"(?:\\.|(?![\\$]){_WITHIN})"
_WORDS = r"(?:\\.|\[[^\[\]]*\]|[^\[\]\\])*"
_INLINE = rf"""(?P<escaped>\\.)
    | (?P<comment><!--.*?-->)
    | \{{(?P<role>[\w:+-]+)\}}(?P<ticks>`+)(?P<content>{_WITHIN}+?)(?P=ticks)(?!`)
    | (?P<code>(?P<run>`+)(?!`){_WITHIN}+?(?<!`)(?P=run)(?!`))
    | \$\$(?P<display>{_WITHIN}+?)\$\$(?:[ ]*\((?P<label>[^()\s]+)\)[ ]*(?=\n|\Z))?
    # A closing dollar sign follows no space, and comes before no digit, unless what it closes is plainly TeX.
    | \$(?P<math>(?=[\\<>=]){_TEX}+?(?<!\s)(?=\$) | [ ](?=[^$]*[\\^_=+<>])(?!\d){_TEX}+?[ ](?=\$(?!\d))
        | (?![\s$]){_TEX}+?(?<!\s)(?=\$(?!\d)))\$
    | \{{\{{(?P<live>[^{{}}]*)\}}\}} | (?P<unclosed>\{{\{{|<!--|(?<![^\n])\$\$) | (?P<dollar>\$)
    | \[\^(?P<footnote>[^\]\s]+)\](?P<defined>:?) | \[(?P<keys>@[^\[\]\s;,]+(?:[;,]\s*@[^\[\]\s;,]+)*)\](?!\()
    | (?P<picture>!?)\[(?P<words>{_WORDS})\]
        (?:\(\s*(?:<(?P<spaced>[^<>\n]*)>|(?P<target>(?:\([^()\s]*\)|\{{\{{[^{{}}]*\}}\}}|[^()\s])*))(?:\s+"[^"]*")?\s*\)
        | \[(?P<defined_as>DEFINED)\] | (?<=\])(?P<itself>SHORT)(?:\[\])?)
    | (?P<tag><[A-Za-z/?!](?:[^<>\n]*>)?)"""
_KEPT_TAG = re.compile(r"</?(sub|sup|span)>|<br ?/?>|<(https?|mailto):\S+>|<[\w.+-]+@[\w.-]+>")


class Spans:
    """One file or cell. ``line`` is always the number, within it, of the line on which the given text starts."""

    def __init__(self, prose: "Prose", name: str, cell: str, attachments: Mapping[str, Any], text: str) -> None:
        self.prose, self.name, self.cell, self.attachments, self.text = prose, name, cell, attachments, text
        self.footnotes: list[tuple[str, bool, int]] = []  # each name, whether that defines it, and the line
        self.in_table = False
        prose.parser.parse(text, found := dict[str, Any]())
        self.links = {name: link["href"] for name, link in found.get("references", {}).items()}
        names = [re.escape(name) for name in self.links]
        short = "|".join(rf"(?<=\[{name}\])" for name in names)
        pattern = _INLINE.replace("DEFINED", f"(?i:{'|'.join(names) or '(?!)'})").replace(
            "SHORT", f"(?i:{short or '(?!)'})"
        )
        self.pattern = re.compile(pattern, re.S | re.X)

    @contextmanager
    def at(self, line: int, what: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.refuse(line, f"{what}: {error}" if what else str(error))

    def where(self, line: int) -> str:
        return ", ".join(filter(None, [str(self.prose.folder.root / self.name), self.cell, f"line {line}"]))

    def refuse(self, line: int, why: str) -> NoReturn:
        raise InputError(f"{self.where(line)}: {why}") from None

    def mark(self, kind: str, name: str, line: int, words: str = "") -> str:
        name = composed(name.strip())  # it may be a file's
        self.prose.marks.append(Mark(kind, name, words, self.where(line), without_suffix(self.name)))
        return f"\ufdd0{len(self.prose.marks) - 1}\ufdd1"

    def equation(self, tex: str, label: str, line: int) -> str:
        tex = self.tex(tex, line)
        with self.at(line):
            tex, own = displayed(tex)
            check_braces(tex)
        self.prose.note_formula(tex, self.where(line))
        return self.mark("equation", label or own, line, tex) if label or own else f"$$\n{tex}\n$$"

    def formula(self, tex: str, line: int) -> str:
        tex = self.tex(re.sub(r"(?<!\\)%", r"\\%", tex), line)
        with self.at(line):
            tex = plain_tex(tex)
            check_braces(tex)
        tex = re.sub(r"\\?\|", r"\\vert{}", tex) if self.in_table else tex
        self.prose.note_formula(tex, self.where(line))
        return f"${tex}$<span></span>"  # or a digit that follows would undo it

    def tex(self, tex: str, line: int) -> str:
        """TeX has double braces of its own, so only those that name a live value are one."""

        def filled(found: re.Match[str]) -> str:
            at = line + tex.count("\n", 0, found.start())
            value = self.value(found[1], at).replace("−", "-")
            if not re.fullmatch(r"-?[\d.,]+%?", value):
                self.refuse(at, f"{found[0]}: only a number can stand in mathematics")
            return "{" + value.replace(",", "{,}").replace("%", r"\%") + "}"

        return re.sub(r"\{\{(\s*[A-Za-z]\w+\.[^{}]*)\}\}", filled, tex)

    def value(self, expression: str, line: int) -> str:
        with self.at(line, f"{{{{ {expression.strip()} }}}}"):
            return self.prose.values.text(" ".join(expression.split()))

    def inline(self, text: str, line: int) -> str:
        return self.pattern.sub(lambda found: self.span(found, line + text.count("\n", 0, found.start())), text)

    def span(self, found: re.Match[str], line: int) -> str:
        if found["dollar"] or found[0] in ("\\$", "\\\\"):  # or MathJax would look for mathematics
            return escape(found[0][-1])
        if found["code"] and self.in_table:
            return re.sub(r"\\?\|", r"\\|", found[0])
        if found["escaped"] or found["code"]:
            return found[0]
        if found["comment"]:
            return ""
        if found["role"]:
            return self.role(found["role"], " ".join(found["content"].split()), line)
        if found["keys"]:
            return self.mark("cite", found["keys"].replace("@", ""), line)
        if found["math"] and is_money(found["math"]):
            return escape("$") + self.inline(found["math"], line) + escape("$")
        before = found.string[: found.start()].rpartition("\n")[2]
        if found["display"] and not before.strip(" \t>"):  # within a paragraph, which it ends
            made = self.equation(found["display"], found["label"] or "", line)
            return f"\n{made}\n".replace("\n", f"\n{before}")
        if tex := found["math"] or found["display"]:
            return self.formula(tex, line) + f" ({found['label']})" * bool(found["label"])
        if found["live"] is not None:
            return escape(self.value(found["live"], line))
        if found["unclosed"]:
            self.refuse(line, f"{found[0]} is not closed; to print it, put a backslash before each sign")
        if found["footnote"]:  # a document puts all pages together, so each needs names of its own
            defines = bool(found["defined"]) and not before.strip()
            self.footnotes.append((found["footnote"], defines, line))
            return f"[^n{digest([self.name, self.cell, found['footnote']])[:10]}]{found['defined']}"
        if found["tag"]:
            if _KEPT_TAG.fullmatch(found[0]):
                return found[0]
            if re.match(r"</?(a|b|i|u|p|em|strong|img|div|table|script|iframe|center|font)\b.*>", found[0]):
                warnings.warn(f"{self.where(line)}: HTML is printed as typed, so write it in Markdown", stacklevel=1)
            return "&lt;" + self.inline(found[0][1:], line)
        defined = found["defined_as"] or found["words"] * (found["itself"] is not None)
        target = found["spaced"] or found["target"] or self.links.get(normalizeReference(defined), "")
        if "{{" in target:
            self.refuse(line, "a live value cannot stand in an address")
        words = self.inline(found["words"], line)
        if found["picture"]:
            return self.picture(target, words, line)
        if re.match(r"[A-Za-z][\w+.-]*:", target):
            return f"[{words or escape(target)}](<{target}>)"
        return self.mark("link", unquote(target), line, words)

    def role(self, role: str, content: str, line: int) -> str:
        if role not in _ROLES:
            self.refuse(line, f"{{{role}}} cannot be written in every format; {suggest(role, _ROLES)}")
        if role == "math":
            return self.formula(content, line)
        if role in ("sub", "sup"):
            return f"<{role}>{escape(content)}</{role}>"
        named = re.fullmatch(r"(.+?)\s*<([^<>]+)>", content)
        return self.mark(role, named[2] if named else content, line, self.inline(named[1], line) if named else "")

    def picture(self, target: str, words: str, line: int, width: str = "") -> str:
        folder, target = self.prose.folder, unquote(target).replace("\\", "/")
        name = composed(posixpath.normpath(posixpath.join(posixpath.dirname(self.name), target))).lstrip("/")
        if pasted := self.attachments.get(target.removeprefix("attachment:")):
            data = base64.b64decode("".join(next(iter(pasted.values()))))
        elif name in folder.files:
            data = folder.data(name)
        else:
            self.refuse(line, f"{target}: there is no such picture in the trial's folder; its path is from this page")
        with self.at(line, target):
            return picture_html(data, as_text(MARK.sub("", words)), width)
