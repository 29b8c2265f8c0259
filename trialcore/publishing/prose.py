"""An author's Markdown, in Jupyter Book's dialect, brought down to plain Markdown that every format can take.

What depends on the rest of the report (numbers, links, citations) is left as a `Mark` for `cross_references`.
"""

import re
import warnings
from collections.abc import Mapping
from typing import Any

from markdown_it.token import Token

from trialcore.errors import suggest
from trialcore.publishing.blocks import Block, fenced
from trialcore.publishing.marks import MARK
from trialcore.publishing.prose_context import ProseContext
from trialcore.publishing.spans import Spans

_NOTES = ("note", "important", "warning", "caution", "attention", "danger", "tip", "hint", "seealso", "admonition")
_DIRECTIVES = ("figure", "image", "table", "list-table", "math", "code-block", "bibliography", *_NOTES)
_EQUATIONS = ("math_block", "math_block_label", "amsmath")
_OPTIONS = ("name", "label", "alt", "width", "figwidth")
_STYLING = ("align", "class", "figclass", "header-rows", "widths", "style", "linenos")  # passed over


class Prose(ProseContext):
    """Reads a folder's prose, and gathers its marks."""

    def page(self, name: str) -> Block:
        return self.read(self.folder.text(name), name)

    def read(self, text: str, name: str, cell: str = "", attachments: Mapping[str, Any] | None = None) -> Block:
        text = re.sub("[\ufdd0\ufdd1]", "", text)
        text = re.sub(r"(?m)^(#+|[-*+>]|\d+\.)\u00a0", r"\1 ", text)  # as pasted from a word processor
        return Block("markdown", _Text(self, name, cell, attachments or {}, text).whole(), {"authored": True})


class _Text(Spans):
    """The blocks of one file or cell."""

    def whole(self) -> str:
        made = self.blocks(self.text, 1)
        for name, _, line in self.footnotes:
            roles = [role for other, role, _ in self.footnotes if other == name]
            if roles.count(True) != 1 or all(roles):
                self.refuse(
                    line,
                    f"the footnote [^{name}] must be used, and defined once, in this {'cell' if self.cell else 'page'}",
                )
        return made

    def blocks(self, text: str, line: int) -> str:
        lines, tokens = text.split("\n"), self.prose.parser.parse(text)
        out, done, labels = [], 0, list[tuple[str, int]]()
        for token, following in zip(tokens, [*tokens[1:], None], strict=False):
            if not token.map or token.map[0] < done:
                continue
            start, end = token.map
            at = line + start
            if token.type == "myst_target" and following and _takes_label(following):
                labels.append((token.content, at))
                made: str | None = ""
            elif token.type == "heading_open" and following:
                words = self.inline(" ".join(following.content.split()), at)
                anchors = [self.mark("label", label, there, words) for label, there in labels]
                made, labels = "\n\n".join([f"{'#' * int(token.tag[1])} {words}", *anchors]), []
            elif token.type == "table_open":
                if start > done:
                    out.append(self.inline("\n".join(lines[done:start]), line + done))
                out, done = out + self.rows(lines[start:end], at), end
                continue
            else:
                closing = "".join(lines[start + 1 : end][-1:]).strip(" >\t")
                if token.type in ("fence", "colon_fence") and not closing.startswith(token.markup):
                    self.refuse(at, f"{token.markup} is not closed")
                made, labels = self.block(token, at, "".join(name for name, _ in labels[-1:])), []
            if made is None:
                continue
            if start > done:
                out.append(self.inline("\n".join(lines[done:start]), line + done))
            # Within a list or a quotation, what is made keeps the place of what it replaces.
            lead = re.match(r"(?:[ \t>]|[-+*](?=\s)|\d+[.)](?=\s))*", lines[start])
            first = lead[0] if lead and token.level and token.type != "code_block" else ""
            indent = re.sub(r"[^\t>]", " ", first)
            if token.type == "code_block":
                out += lines[start:end]
            elif made:
                out += [indent, first + made.replace("\n", f"\n{indent}"), indent]
            done = end
        return "\n".join([*out, self.inline("\n".join(lines[done:]), line + done)]).strip("\n")

    def rows(self, lines: list[str], line: int) -> list[str]:
        """A table's. Markdown would drop whatever is beyond the header's last column."""
        self.in_table = True
        rows = [self.inline(row, line + index) for index, row in enumerate(lines)]
        self.in_table = False
        cells = [len(re.split(r"(?<!\\)\|", re.sub(r"^[\s>]*\||(?<!\\)\|\s*$", "", row))) for row in rows]
        for index in (index for index, count in enumerate(cells) if count > cells[0]):
            self.refuse(line + index, "this row has more cells than the header; write \\| for a bar within one")
        return rows

    def block(self, token: Token, line: int, label: str) -> str | None:
        """None for running text. ``label`` is one that came just before it."""
        if token.type == "front_matter":
            if line > 1 or not re.match(r"[\w-]+:", token.content):
                self.refuse(line, "text between lines of --- would be lost; remove the first of them")
            warnings.warn(f"{self.where(line)}: front matter is not read", stacklevel=1)
            return ""
        if token.type in ("myst_line_comment", "myst_block_break", "code_block", "definition"):
            return ""
        if token.type == "myst_target":
            return self.mark("label", token.content, line)
        if token.type in _EQUATIONS:
            return self.equation(token.content, token.info or label, line)
        if token.type not in ("fence", "colon_fence"):
            return None
        if found := re.match(r"\s*\{([^{}]*)\}(.*)", token.info):
            return self.directive(found[1].strip(), found[2].strip(), token.content, line, label)
        if token.type == "colon_fence":
            self.refuse(line, "::: must be followed by a directive, such as {note}")
        return _code(token.content, token.info)

    def directive(self, name: str, argument: str, content: str, line: int, label: str) -> str:
        if name not in _DIRECTIVES:
            self.refuse(line, f"{{{name}}} cannot be written in every format; {suggest(name, _DIRECTIVES)}")
        head = re.match(r"---\n.*?^---\n|(?::[\w-]+:.*?\n)*", content, re.S | re.M)
        top = head[0] if head else ""
        options = {key: value.strip().strip("'\"") for key, value in re.findall(r"(?m)^:?([\w-]+):(.*)$", top)}
        body, below = content[len(top) :], line + 1 + top.count("\n")
        label = options.get("name") or options.get("label") or label
        for key in (key for key in options if key not in (*_OPTIONS, *_STYLING)):
            warnings.warn(f"{self.where(line)}: :{key}: has no effect; {suggest(key, _OPTIONS)}", stacklevel=1)
        if name == "list-table":
            name, body = "table", _piped(body)
        if name == "math":
            return self.equation(f"{argument}\n{body}", label, line)
        if name == "code-block":
            return _code(body, argument)
        if name == "bibliography":
            return self.mark("bibliography", "", line)
        text = self.blocks(body, below)
        if name in _NOTES:
            title = self.inline(argument, line) if name == "admonition" else name.replace("also", " also").capitalize()
            first = "" if name == "admonition" else self.inline(argument, line) + "\n"
            anchor = self.mark("label", label, line, title) if label else ""
            return _box("note", anchor, f"**{title}**", first + text)
        if name == "table":
            number = self.mark("Table", label, line)
            return _box("listing", _box("caption", f"{number} {self.inline(argument, line)}"), text)
        width = options.get("width") or options.get("figwidth", "")
        picture = self.picture(argument, options.get("alt") or MARK.sub("", text), line, width)
        if name == "image":
            return _box("drawing", picture)
        return _box("drawing", picture, _box("caption", f"{self.mark('Figure', label, line)} {text}"))


def _takes_label(token: Token) -> bool:
    numbered = re.match(r"\s*\{(figure|table|list-table|math)\}", token.info) and "fence" in token.type
    return bool(numbered) or token.type in ("heading_open", "myst_target", *_EQUATIONS)


def _piped(listed: str) -> str:
    """A list-table's rows as a Markdown table, the first as its header."""
    rows = [re.split(r"(?m)^\s*- ?", row)[1:] for row in re.split(r"(?m)^\s*\* (?=-)", listed)[1:]] or [[""]]
    lines = [f"| {' | '.join(' '.join(cell.split()) for cell in row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def _code(text: str, language: str) -> str:
    known = language.strip().lower() in ("python", "r", "yaml", "json", "sh", "bash", "sas", "sql")
    return fenced(text, language.strip().lower() if known else "text")


def _box(kind: str, *parts: str) -> str:
    return "\n\n".join([f'<div class="report-{kind}">', *filter(None, parts), "</div>"])
