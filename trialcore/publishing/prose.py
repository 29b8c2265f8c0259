"""An author's Markdown, in Jupyter Book's dialect, brought down to plain Markdown that every format can take.

What depends on the rest of the report (numbers, links, citations) is left as a `Mark` for `cross_references`.
"""

import base64
import html
import posixpath
import re
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.footnote import footnote_plugin
from mdit_py_plugins.front_matter import front_matter_plugin
from mdit_py_plugins.myst_blocks import myst_block_plugin

from trialcore.display.text import escape
from trialcore.errors import InputError, suggest
from trialcore.publishing.blocks import Block, fenced
from trialcore.publishing.trial_folder import TrialFolder, without_suffix
from trialcore.reporting.values import Values

MARK = re.compile("\ufdd0(\\d+)\ufdd1")  # between two characters that Unicode keeps for a program's own use
_NOTES = ("note", "important", "warning", "caution", "attention", "danger", "tip", "hint", "seealso", "admonition")
_DIRECTIVES = ("figure", "image", "table", "math", "code-block", "bibliography", *_NOTES)
_ROLES = ("cite", "cite:p", "cite:t", "ref", "numref", "eq", "doc", "math", "sub", "sup")
_PICTURES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg"}
_WITHIN = r"(?:(?!\n[ \t>]*\n).)"  # any character, so long as the paragraph goes on
_INLINE = re.compile(
    rf"""(?P<escaped>\\.)
    | (?P<comment><!--.*?-->)
    | \{{(?P<role>[\w:+-]+)\}}(?P<ticks>`+)(?P<content>{_WITHIN}+?)(?P=ticks)(?!`)
    | (?P<code>(?P<run>`+)(?!`){_WITHIN}+?(?<!`)(?P=run)(?!`))
    | \$\$(?P<display>{_WITHIN}+?)\$\$
    | \$(?![\s$])(?P<math>(?:\\.|(?![\\$]){_WITHIN})+?)(?<!\s)\$(?!\d)
    | (?P<dollar>\$)
    | \{{\{{(?P<live>[^{{}}]*)\}}\}} | (?P<unclosed>\{{\{{)
    | (?P<footnote>\[\^)(?=[^\]\s]+\])
    | (?P<picture>!?)\[(?P<words>(?:\\.|\[[^\[\]]*\]|[^\[\]\\])*)\]
        \(\s*(?:<(?P<spaced>[^<>\n]*)>|(?P<target>(?:\([^()\s]*\)|\{{\{{[^{{}}]*\}}\}}|[^()\s])*))(?:\s+"[^"]*")?\s*\)
    | (?P<tag><[A-Za-z/?!](?:[^<>\n]*>)?)""",
    re.S | re.X,
)
_KEPT_TAG = re.compile(r"</?(sub|sup|span)>|<br ?/?>|<(https?|mailto):\S+>|<[\w.+-]+@[\w.-]+>")


class Mark(NamedTuple):
    """``kind`` is label, Figure, Table, equation, bibliography, link, or a role."""

    kind: str
    name: str
    words: str  # Markdown
    where: str  # for messages
    page: str  # the author's file, without its ending


def slug(words: str) -> str:
    """A heading as a link names it."""
    return re.sub(r"[^\w\- ]", "", html.unescape(re.sub("<[^>]*>", "", words)).strip().lower()).replace(" ", "-")


class Prose:
    """Reads a folder's prose, and gathers its marks."""

    def __init__(self, folder: TrialFolder, values: Values) -> None:
        self.folder, self.values, self.marks = folder, values, list[Mark]()
        self.parser = MarkdownIt().disable("inline").use(front_matter_plugin).use(myst_block_plugin)
        self.parser.use(colon_fence_plugin).use(dollarmath_plugin, allow_blank_lines=False)
        self.parser.use(footnote_plugin, inline=False, move_to_end=False)

    def page(self, name: str) -> Block:
        return self.read(self.folder.text(name), name)

    def read(self, text: str, name: str, cell: str = "", attachments: Mapping[str, Any] | None = None) -> Block:
        text = re.sub("[\ufdd0\ufdd1]", "", text)
        return Block("markdown", _Text(self, name, cell, attachments or {}).blocks(text, 1), {"authored": True})


class _Text:
    """One file or cell. ``line`` is always the number, within it, of the line on which the given text starts."""

    def __init__(self, prose: Prose, name: str, cell: str, attachments: Mapping[str, Any]) -> None:
        self.prose, self.name, self.cell, self.attachments = prose, name, cell, attachments

    def where(self, line: int) -> str:
        return ", ".join(filter(None, [str(self.prose.folder.root / self.name), self.cell, f"line {line}"]))

    def refuse(self, line: int, why: str) -> NoReturn:
        raise InputError(f"{self.where(line)}: {why}") from None

    def mark(self, kind: str, name: str, line: int, words: str = "") -> str:
        self.prose.marks.append(Mark(kind, name.strip(), words, self.where(line), without_suffix(self.name)))
        return f"\ufdd0{len(self.prose.marks) - 1}\ufdd1"

    def blocks(self, text: str, line: int) -> str:
        lines, tokens = text.split("\n"), self.prose.parser.parse(text)
        out, done, labels = [], 0, list[tuple[str, int]]()
        for token, following in zip(tokens, [*tokens[1:], None], strict=False):
            if not token.map or token.map[0] < done:
                continue
            start, end = token.map
            at = line + start
            if token.type == "myst_target" and following and following.type in ("heading_open", "myst_target"):
                labels.append((token.content, at))
                made: str | None = ""
            elif token.type == "heading_open" and following:
                words = self.inline(" ".join(following.content.split()), at)
                anchors = [self.mark("label", label, there, words) for label, there in labels]
                made, labels = "\n\n".join([f"{'#' * int(token.tag[1])} {words}", *anchors]), []
            else:
                made = self.block(token, at)
            if made is None:
                continue
            out += [self.inline("\n".join(lines[done:start]), line + done)] * (start > done)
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

    def block(self, token: Token, line: int) -> str | None:
        """None for running text."""
        if token.type == "front_matter":
            if line > 1 or not re.match(r"[\w-]+:", token.content):
                self.refuse(line, "text between lines of --- would be lost; remove the first of them")
            warnings.warn(f"{self.where(line)}: front matter is not read", stacklevel=1)
            return ""
        if token.type in ("myst_line_comment", "myst_block_break", "code_block"):
            return ""
        if token.type == "myst_target":
            return self.mark("label", token.content, line)
        if token.type in ("math_block", "math_block_label"):
            return self.equation(token.content, token.info, line)
        if token.type not in ("fence", "colon_fence"):
            return None
        if found := re.match(r"\s*\{([^{}]*)\}(.*)", token.info):
            return self.directive(found[1].strip(), found[2].strip(), token.content, line)
        if token.type == "colon_fence":
            self.refuse(line, "::: must be followed by a directive, such as {note}")
        return _code(token.content, token.info)

    def directive(self, name: str, argument: str, content: str, line: int) -> str:
        if name not in _DIRECTIVES:
            self.refuse(line, f"{{{name}}} cannot be written in every format; {suggest(name, _DIRECTIVES)}")
        head = re.match(r"---\n.*?^---\n|(?::[\w-]+:.*?\n)*", content, re.S | re.M)
        top = head[0] if head else ""
        options = {key: value.strip().strip("'\"") for key, value in re.findall(r"(?m)^:?([\w-]+):(.*)$", top)}
        body, below = content[len(top) :], line + 1 + top.count("\n")
        label = options.get("name") or options.get("label", "")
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
            return _box("note", self.mark("label", label, line, title) * bool(label), f"**{title}**", first + text)
        if name == "table":
            number = self.mark("Table", label, line)
            return _box("listing", _box("caption", f"{number} {self.inline(argument, line)}"), text)
        width = options.get("width") or options.get("figwidth", "")
        picture = self.picture(argument, options.get("alt") or MARK.sub("", text), line, width)
        if name == "image":
            return _box("drawing", picture)
        return _box("drawing", picture, _box("caption", f"{self.mark('Figure', label, line)} {text}"))

    def equation(self, tex: str, label: str, line: int) -> str:
        tex = " ".join(self.tex(tex, line).split())
        if r"\\" in tex and r"\begin" not in tex:
            tex = rf"\begin{{aligned}} {tex} \end{{aligned}}"
        return self.mark("equation", label, line, tex) if label else f"$$\n{tex}\n$$"

    def tex(self, tex: str, line: int) -> str:
        """TeX has double braces of its own, so only those that name a live value are one."""

        def filled(found: re.Match[str]) -> str:
            at = line + tex.count("\n", 0, found.start())
            value = self.value(found[1], at).replace("−", "-")
            if not re.fullmatch(r"-?[\d.,]+%?", value):
                self.refuse(at, f"{found[0]}: only a number can stand in mathematics")
            return "{" + value.replace(",", "{,}").replace("%", r"\%") + "}"

        filled_in = re.sub(r"\{\{(\s*[A-Za-z]\w+\.[^{}]*)\}\}", filled, tex)
        return re.sub(r"(?<!\\)%", r"\\%", filled_in)  # a percentage, which TeX would take for a comment

    def value(self, expression: str, line: int) -> str:
        try:
            return self.prose.values.text(" ".join(expression.split()))
        except InputError as error:
            self.refuse(line, f"{{{{ {expression.strip()} }}}}: {error}")

    def inline(self, text: str, line: int) -> str:
        return _INLINE.sub(lambda found: self.span(found, line + text.count("\n", 0, found.start())), text)

    def span(self, found: re.Match[str], line: int) -> str:
        if found["dollar"] or found[0] in ("\\$", "\\\\"):  # or MathJax would look for mathematics
            return escape(found[0][-1])
        if found["escaped"] or found["code"]:
            return found[0]
        if found["comment"]:
            return ""
        if found["role"]:
            return self.role(found["role"], " ".join(found["content"].split()), line)
        if tex := found["math"] or found["display"]:
            return f"${' '.join(self.tex(tex, line).split())}$"
        if found["live"] is not None:
            return escape(self.value(found["live"], line))
        if found["unclosed"]:
            self.refuse(line, "{{ is not closed by }}; write \\{\\{ for plain braces")
        if found["footnote"]:  # a document puts all pages together
            return f"[^{re.sub(r'[^A-Za-z0-9]', '-', self.name)}-"
        if found["tag"]:
            if _KEPT_TAG.fullmatch(found[0]):
                return found[0]
            if re.match(r"</?(a|b|i|u|p|em|strong|img|div|table|script|iframe|center|font)\b.*>", found[0]):
                warnings.warn(f"{self.where(line)}: HTML is printed as typed, so write it in Markdown", stacklevel=1)
            return "&lt;" + self.inline(found[0][1:], line)
        target = found["spaced"] or found["target"] or ""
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
            return f"${self.tex(content, line)}$"
        if role in ("sub", "sup"):
            return f"<{role}>{escape(content)}</{role}>"
        named = re.fullmatch(r"(.+?)\s*<([^<>]+)>", content)
        return self.mark(role, named[2] if named else content, line, self.inline(named[1], line) if named else "")

    def picture(self, target: str, words: str, line: int, width: str = "") -> str:
        folder, target = self.prose.folder, unquote(target).replace("\\", "/")
        name = posixpath.normpath(posixpath.join(posixpath.dirname(self.name), target)).lstrip("/")
        if pasted := self.attachments.get(target.removeprefix("attachment:")):
            data = base64.b64decode("".join(next(iter(pasted.values()))))
        elif name in folder.files:
            data = folder.data(name)
        else:
            self.refuse(line, f"{target}: there is no such picture in the trial's folder; its path is from this page")
        kind = next((kind for start, kind in _PICTURES.items() if data.startswith(start)), None)
        if kind is None and b"<svg" not in data[:4000]:
            self.refuse(line, f"{target}: a picture must be PNG, JPEG or SVG")
        size = re.fullmatch(r"(\d+(?:\.\d+)?) *(%|px|cm|in|)", width or "0")
        if size is None:
            self.refuse(line, f"width: must be such as 60% or 400px; got '{width}'")
        share = min(round(float(size[1]) / {"%": 1, "cm": 0.168, "in": 0.066}.get(size[2], 7.2)), 100)
        style = f' style="width:{share}%"' * bool(share)
        described = html.escape(" ".join(html.unescape(re.sub("<[^>]*>", "", MARK.sub("", words))).split()))
        source = f"data:image/{kind or 'svg+xml'};base64,{base64.b64encode(data).decode()}"
        return f'<span><img src="{source}" alt="{described.replace("|", "&#124;")}"{style}></span>'


def _code(text: str, language: str) -> str:
    known = language.strip().lower() in ("python", "r", "yaml", "json", "sh", "bash", "sas", "sql")
    return fenced(text, language.strip().lower() if known else "text")


def _box(kind: str, *parts: str) -> str:
    return "\n\n".join([f'<div class="report-{kind}">', *filter(None, parts), "</div>"])
