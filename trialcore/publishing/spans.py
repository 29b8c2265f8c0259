"""Within a paragraph of an author's Markdown: live values, roles, mathematics, links and pictures."""

import base64
import posixpath
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn
from urllib.parse import unquote

from trialcore.designs.base import digest
from trialcore.display.text import escape
from trialcore.errors import InputError, suggest
from trialcore.publishing.file_names import composed
from trialcore.publishing.inline_syntax import Span, find_spans
from trialcore.publishing.marks import MARK, Mark, as_text
from trialcore.publishing.mathematics import check_braces, displayed, is_money, plain_tex
from trialcore.publishing.pictures import picture_html
from trialcore.publishing.prose_context import ProseContext
from trialcore.publishing.trial_folder import without_suffix

_ROLES = ("cite", "cite:p", "cite:t", "ref", "numref", "eq", "doc", "math", "sub", "sup")
_KEPT_TAG = re.compile(r"</?(sub|sup|span)>|<br ?/?>")
_MEANT_AS_HTML = re.compile(r"</?(a|b|i|u|p|em|strong|img|div|table|script|iframe|center|font)\b")
_KEPT_AUTOLINKS = ("http:", "https:", "mailto:")
_LIVE_ADDRESS = "a live value cannot stand in an address"


class Spans:
    """One file or cell. ``line`` is always the number, within it, of the line on which the given text starts."""

    def __init__(self, prose: ProseContext, name: str, cell: str, attachments: Mapping[str, Any], text: str) -> None:
        self.prose, self.name, self.cell, self.attachments, self.text = prose, name, cell, attachments, text
        self.footnotes: list[tuple[str, bool, int]] = []  # each name, whether that defines it, and the line
        self.in_table = False
        environment: dict[str, Any] = {}
        prose.parser.parse(text, environment)
        self.link_definitions = environment.get("references", {})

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
        """Running text, with each span rewritten and all between them as it was typed."""
        pieces, done = [], 0
        for span in find_spans(text, self.link_definitions):
            pieces.append(text[done : span.start])
            pieces.append(self.rewritten(span, text, line + text.count("\n", 0, span.start)))
            done = span.end
        return "".join(pieces) + text[done:]

    def rewritten(self, span: Span, text: str, line: int) -> str:
        """One span of ``text`` in plain Markdown. Here ``line`` is the span's own."""
        token, typed = span.token, text[span.start : span.end]
        earlier_on_line = text[text.rfind("\n", 0, span.start) + 1 : span.start]
        match token.type:
            case "dollar" | "text_special" if typed in ("$", "\\$", "\\\\"):
                return escape(typed[-1])  # or MathJax would look for mathematics
            case "code_inline" if self.in_table:
                return re.sub(r"\\?\|", r"\\|", typed)
            case "comment":
                return ""
            case "live_value":
                return escape(self.value(token.meta["expression"], line))
            case "myst_role":
                return self.role(token.meta["name"], " ".join(token.content.split()), line)
            case "citation":
                return self.mark("cite", token.meta["keys"].replace("@", ""), line)
            case "footnote":
                return self.footnote(token.meta["name"], token.meta["colon"], earlier_on_line, line)
            case "formula" if is_money(token.content):
                return escape("$") + self.inline(token.content, line) + escape("$")
            case "formula":
                return self.formula(token.content, line)
            case "equation":
                return self.double_dollars(token.meta["tex"], token.meta["label"] or "", earlier_on_line, line)
            case "image":
                return self.picture(self.address(token.attrs["src"], line), self.inline(token.content, line), line)
            case "link_open" if token.markup != "autolink":
                return self.link(self.address(token.attrs["href"], line), self.inline(token.content, line), line)
            case "link_open" if not str(token.attrs["href"]).startswith(_KEPT_AUTOLINKS):
                return self.tag(typed, line)
            case "html_inline" | "unfinished_tag":
                return self.tag(typed, line)
            case "live_address":
                self.refuse(line, _LIVE_ADDRESS)
            case "unclosed":
                self.refuse(line, f"{typed} is not closed; to print it, put a backslash before each sign")
        return typed

    def double_dollars(self, tex: str, label: str, earlier_on_line: str, line: int) -> str:
        """At the start of a line, they make an equation, which ends its paragraph. Elsewhere they stay in the line."""
        if not earlier_on_line.strip(" \t>"):
            equation = self.equation(tex, label, line)
            return f"\n{equation}\n".replace("\n", f"\n{earlier_on_line}")
        formula = self.formula(tex, line)
        return f"{formula} ({label})" if label else formula

    def footnote(self, name: str, colon: str, earlier_on_line: str, line: int) -> str:
        """A document puts all pages together, so each page's footnotes get names of their own."""
        is_definition = bool(colon) and not earlier_on_line.strip()
        self.footnotes.append((name, is_definition, line))
        return f"[^n{digest([self.name, self.cell, name])[:10]}]{colon}"

    def tag(self, typed: str, line: int) -> str:
        """The few tags that every format can print are kept. Any other is printed as it was typed."""
        if _KEPT_TAG.fullmatch(typed):
            return typed
        if _MEANT_AS_HTML.match(typed):
            warnings.warn(f"{self.where(line)}: HTML is printed as typed, so write it in Markdown", stacklevel=1)
        return "&lt;" + self.inline(typed[1:], line)

    def address(self, target: object, line: int) -> str:
        if "{{" in unquote(str(target)):
            self.refuse(line, _LIVE_ADDRESS)
        return str(target)

    def link(self, target: str, words: str, line: int) -> str:
        has_scheme = re.match(r"[A-Za-z][\w+.-]*:", target)
        if has_scheme:
            return f"[{words or escape(unquote(target))}](<{target}>)"
        if MARK.search(words):
            self.refuse(line, "a citation or a reference would be lost within this link's words; put it after the link")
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
