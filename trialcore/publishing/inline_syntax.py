"""Finding what a paragraph of an author's Markdown holds, with markdown-it's inline parser.

markdown-it knows code, escapes, links, pictures, HTML and roles. The rules here add live values, citations, and dollar
signs that may be money. Each span keeps its place in the text, so that errors can give its line, and so that all around
it can be left as it was typed.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from markdown_it import MarkdownIt
from markdown_it.helpers import parseLinkLabel
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token
from mdit_py_plugins.myst_role import myst_role_plugin

from trialcore.publishing.mathematics import is_formula

# A rule consumes what starts at the parser's position, if it can. Its second argument says only to look ahead.
Rule = Callable[[StateInline, bool], bool]

_PARAGRAPH = re.compile(r"(?:<!--.*?-->|(?!\n[ \t>]*\n).)+", re.DOTALL)  # only a comment may hold a blank line
_BETWEEN_DOLLARS = re.compile(r"\$((?:\\.|[^\\$])+)\$", re.DOTALL)


class Span(NamedTuple):
    """A part of a text that is more than plain words."""

    token: Token  # its ``meta`` has the named groups of a rule's pattern, and a link's ``content`` has its words
    start: int
    end: int


def find_spans(text: str, references: Mapping[str, Any]) -> Iterator[Span]:
    """In order, and leaving out those within a link. ``references`` are the page's link definitions."""
    for paragraph in _PARAGRAPH.finditer(text):
        for token in _PARSER.inline.parse(paragraph[0], _PARSER, {"references": references}, []):
            if token.level == 0 and "place" in token.meta:
                start, end = token.meta["place"]
                yield Span(token, paragraph.start() + start, paragraph.start() + end)


def _matching(kind: str, pattern: str) -> Rule:
    """A rule that makes a token of whatever matches a pattern."""
    compiled = re.compile(pattern, re.DOTALL)

    def rule(state: StateInline, looking_ahead: bool) -> bool:
        found = compiled.match(state.src, state.pos, state.posMax)
        # Looking ahead for the end of a link's words, markdown-it would take a token in brackets for another link.
        if not found or (looking_ahead and found[0].startswith("[")):
            return False
        if not looking_ahead:
            state.push(kind, "", 0).meta = found.groupdict()
        state.pos = found.end()
        return True

    return rule


def _formula(state: StateInline, looking_ahead: bool) -> bool:
    """markdown-it's own plugin takes either both or neither of `$ a + b $` and `$5 or $6`."""
    found = _BETWEEN_DOLLARS.match(state.src, state.pos, state.posMax)
    if not found or not is_formula(found[1], following=state.src[found.end() : found.end() + 1]):
        return False
    if not looking_ahead:
        state.push("formula", "", 0).content = found[1]
    state.pos = found.end()
    return True


def _keeping_place(rule: Rule) -> Rule:
    """The same rule, noting where its token came from, which markdown-it does only for blocks."""

    def placed(state: StateInline, looking_ahead: bool) -> bool:
        start, earlier = state.pos, len(state.tokens)
        if not rule(state, looking_ahead):
            return False
        if token := next((each for each in state.tokens[earlier:] if each.type != "text"), None):
            token.meta["place"] = start, state.pos
            if token.type == "link_open" and token.markup != "autolink":
                token.content = state.src[start + 1 : parseLinkLabel(state, start)]
        return True

    return placed


class _Parser(MarkdownIt):
    def __init__(self) -> None:
        super().__init__("zero", {"html": True})
        self.enable(["escape", "backticks", "link", "image", "autolink", "html_inline"]).use(myst_role_plugin)
        rules = self.inline.ruler

        def before_links(kind: str, pattern: str) -> None:
            rules.before("link", kind, _matching(kind, pattern))

        # The first rule that matches wins.
        before_links("comment", r"<!--.*?-->")
        before_links("live_value", r"\{\{(?P<expression>[^{}]*)\}\}")
        before_links("live_address", r"\]\([^()\s]*\{\{")  # the spaces in a live value keep it from being a link
        before_links("equation", r"\$\$(?P<tex>.+?)\$\$(?: *\((?P<label>[^()\s]+)\) *(?=\n|\Z))?")
        rules.before("link", "formula", _formula)
        before_links("unclosed", r"\{\{|<!--|(?<![^\n])\$\$")
        before_links("dollar", r"\$")
        before_links("footnote", r"\[\^(?P<name>[^\]\s]+)\](?P<colon>:?)")
        before_links("citation", r"\[(?P<keys>@[^\[\]\s;,]+(?:[;,]\s*@[^\[\]\s;,]+)*)\](?!\()")
        rules.push("unfinished_tag", _matching("unfinished_tag", r"<(?=[A-Za-z/?!])"))
        for name, rule in zip(rules.get_active_rules(), rules.getRules(""), strict=True):
            rules.at(name, _keeping_place(rule))

    def validateLink(self, url: str) -> bool:
        """A picture that was passed over here would reach pandoc with no check that it lies in the trial's folder."""
        return True


_PARSER = _Parser()
