"""An author's Markdown, and the live values in it."""

import html
import io
import re

import pytest
from helpers import DESIGNS
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from PIL import Image

import trialcore
from trialcore import InputError
from trialcore.publishing.blocks import split_at_headings
from trialcore.publishing.cross_references import link
from trialcore.publishing.pictures import picture_html
from trialcore.publishing.prose import Prose
from trialcore.publishing.trial_folder import TrialFolder
from trialcore.reporting.values import Values

DESIGN = trialcore.load_design(DESIGNS / "other_sequential.yml")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("prose")
    (root / "references.bib").write_text("".join(f"@misc{{{key}, title={{{key}}}}}\n" for key in "abcde"))
    (root / "words.png").write_text("not a picture")
    return TrialFolder(root, DESIGN)


def read(folder, text, design=DESIGN):
    """The text that a reader sees."""
    prose = Prose(folder, Values(design, True, {}))
    page = link({"page": split_at_headings([prose.read(f"# Title\n\n{text}", "book/page.md")])}, [], prose)["page"]
    shown = MarkdownIt().enable("table").render("\n\n".join(block.text for block in page[1:]))
    return " ".join(html.unescape(re.sub("<[^>]*>", "", shown)).split())


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("{{design.looks.1}}, {{ design.futility.binding }}, {{ design.boundaries.gamma }}", "350, yes, −2"),
        ("{{ design.simulation.null_trials }} {{ design.simulation.null_trials | plain }}", "200,000 200000"),
        ("{{ design.boundaries.alpha \\| percent }}", "3%"),
        ("{{ design.scenarios.effect }}", "mortality_effect 0.05; zero_effect 0; survivor_effect 1.1"),
        ("##\u00a0Pasted", "Pasted"),
        ("{{\ndesign.max_n }}", "500"),
        ("`{{ no }}` and\n\n```\n{{ no }}\n```\n\n    {{ no }}", "{{ no }} and {{ no }} {{ no }}"),
        ("<!--\n```{toctree}\n```\n-->", ""),
        ("$x^{{2}} + {{ design.max_n }}$", "$x^{{2}} + {500}$"),
        ("{cite}`c,a` {cite}`b` {cite}`e, d, C` {cite}`a,b,c,e`", "[1, 2] [3] [1, 4, 5] [1–4]"),
        ("{cite}`b`\n\n```{bibliography}\n```", "[1] b."),
        ("{ref}`later`\n\n(later)=\nWords\n-----", "Words Words"),
        ("[up](#title), [out](https://example.org/a_(b)) and a < b > c", "up, out and a < b > c"),
        (r"$\geq$18, $ a + b $, and $5 or $6. US$ 100", r"$\geq$18, $a + b$, and $5 or $6. US$ 100"),
        (r"${\rm logit}(\bm{x}^{\bf a{b}}) < 5%$", r"${\mathrm {logit}}(\boldsymbol{x}^{\mathbf {a{b}}}) < 5%$"),
        ("So\n$$\nx % why\n$$ (e)\nis {eq}`e`.", r"So $$ x \qquad \text{ (1)} $$ is (1)."),
        (
            "\\begin{align}\nx \\label{e}\n\\end{align}\n\n{eq}`e`",
            r"$$ \begin{aligned} x \end{aligned} \qquad \text{ (1)} $$ (1)",
        ),
        ("| a | b |\n|---|---|\n| $P(a|b)$ | `x|y` |", r"a b $P(a\vert{}b)$ x|y"),
        (
            "(t)=\n```{list-table} Sites\n* - a\n  - b\n* - 1\n  - 2\n```\n\n{numref}`t`",
            "Table 1. Sites a b 1 2 Table 1",
        ),
        ("[up][Top], [top] and [other] [@a; @b]\n\n[top]: #title", "up, top and [other] [1, 2]"),
        ("[up](#title 'A title'), [a [b [c]] d](#title) and [`]`](#title)", "up, a [b [c]] d and ]"),
        ("[see [@a]](https://example.org)", "see [1]"),
        ("when a<b and $x>1$", "when a<b and $x>1$"),
        ("$5 in US$/day or 6 in CA$/day", "$5 in US$/day or 6 in CA$/day"),
        ("a ` b\n\n{{ design.max_n }} ` c", "a ` b 500 ` c"),
        ("a <!-- b -- c\n\nd --> e", "a e"),
        ("<https://example.org/$a$> <ftp://example.org>", "https://example.org/$a$ <ftp://example.org>"),
        ("- one\n\n  $$\n  x\n  $$ (e)\n\n- {eq}`e`", "one $$ x \\qquad \\text{ (1)} $$ (1)"),
    ],
)
def test_what_is_written_is_what_is_read(folder, text, shown):
    assert read(folder, text) == shown


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("one\ntwo {{ design.maxn }}", 4, "did you mean 'max_n'"),
        ("```{note}\n:name: n\n\n{{ design.protocol.version }}\n```", 6, "is not set"),
        ("{{ design.max_n + 1 }}", 3, "has no 'max_n + 1'"),
        ("{{ design.__class__ }}", 3, "has no '__class__'"),
        ("{{ design.model_dump() }}", 3, "has no 'model_dump()'"),
        ("{{ design.max_n.real }}", 3, "it has no parts"),
        ("{{ 7*7 }}", 3, "a live value is"),
        ("{{ design.max_n | upper }}", 3, "is not a form"),
        ("{{ design.max_n }", 3, "is not closed"),
        ("{{ results.laed.power }}", 3, "did you mean 'lead'"),
        ("{{ results.null.power }}", 3, "no metric 'power'"),
        ("{{ results.lead.type_one_error }}", 3, "no claim is false"),
        ("| a | b |\n|---|---|\n| 1 | 2 | 3 |", 5, "more cells"),
        ("a[^x]", 3, "must be used, and defined once"),
        ("a[^x]\n\n[^x]: 1\n\n[^x]: 2", 3, "defined once"),
        ("<!-- private", 3, "is not closed"),
        ("```\ncode", 3, "is not closed"),
        ("$$\nx", 3, "is not closed"),
        (r"$\frac{1}{2$ and $\{$", 3, "the braces do not pair up"),
        (r"$\newcommand{\x}{y}$", 3, "write it out"),
        ("a\n\n${{ design.trial.name }}$", 5, "only a number"),
        ("$$\nx = {{ desing.max_n }}\n$$", 4, "a live value is"),
        ("{cite}`z`", 3, "'z' is not in"),
        ("{numref}`none`", 3, "nothing has the label"),
        ("(a)=\n## A\n\n(a)=\n## B", 6, "already in use"),
        ("[x](other.md)", 3, "is not a chapter"),
        ("![x](https://example.org/x.png)", 3, "no such picture"),
        ("![x](../../outside.png)", 3, "no such picture"),
        ("[see {cite}`a`](#title)", 3, "put it after the link"),
        ("![x](file:///outside.png)", 3, "no such picture"),
        ("![x](../../outside.png 'A title')", 3, "no such picture"),
        ("[x](https://example.org/{{ design.max_n }})", 3, "cannot stand in an address"),
        ("[x](https://example.org/{{design.max_n}})", 3, "cannot stand in an address"),
        ("> - `a\n>   b` [c\n>   {{ design.maxn }}](#title)", 5, "did you mean 'max_n'"),
        ("![x](../words.png)", 3, "must be PNG"),
        ("```{include} /etc/hostname\n```", 3, "cannot be written in every format"),
        ("{eval}`1`", 3, "cannot be written in every format"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(folder, text, line, words):
    with pytest.raises(InputError, match=rf"page\.md, line {line}: .*{re.escape(words)}"):
        read(folder, text)


@given(
    st.lists(st.sampled_from([*"{}$\\`*_<>[]()#|&;:-+=~!1. a", "{{ design.max_n }}", "{cite}`a`", "<!--"]), min_size=1)
)
def test_a_designs_text_stays_text_wherever_it_is_quoted(folder, pieces):
    if title := " ".join("".join(pieces).split()):
        design = trialcore.load_design(DESIGN, {"trial.title": title})
        for place in ("{}", "## {}", "- a {} b", "*a {} b*"):
            words = place.strip("*#- ").format(title)
            assert read(folder, place.format("{{ design.trial.title }}"), design) == words


@pytest.mark.parametrize("preset", ["victas", "prospect", "chill", "avf"])
def test_quoted_results_are_those_that_simulate_gives(preset):
    design = trialcore.load_design(preset, {"simulation.trials": 300, "simulation.null_trials": 3000})
    values = Values(design, False, {})
    (null,) = trialcore.simulate(design, [{}])
    assert values.text("results.null.mean_n") == f"{null.per_trial.n.mean():,.0f}"
    assert values.text("results.null.success") == f"{null.per_trial.success.mean():.1%}"
    unruled = {"assumptions.overrule_futility": True} if preset == "chill" else {}
    trials = trialcore.simulate(design, [{}], overrides=unruled)[0].per_trial
    worst = trials.filter(regex="^wins" if preset == "prospect" else "^success$").mean().max()
    assert values.text("results.null.type_one_error") == f"{worst:.1%}"


@pytest.mark.parametrize(
    ("estimate", "se", "form", "shown"),
    [
        (0.9996, 0.001, "", "over 99.9%"),
        (0.004, 0.001, "| whole", "under 1%"),
        (0.0251, 0.0004, "|error", "2.51% (± 0.04)"),
    ],
)
def test_a_probability_is_rounded_to_its_error_and_never_to_a_certainty(estimate, se, form, shown):
    found = {"scenario": "", "trials": 1, "metrics": {"power": [estimate, se, True]}}
    values = Values(DESIGN, False, {}, lambda inputs, make: found)
    assert values.text(f"results.lead.power {form}").split() == shown.split()


def test_power_is_that_of_the_scenario_that_is_named():
    design = trialcore.load_design(DESIGNS / "other_factorial.yml")
    values = Values(design, True, {"dose": {"effects": [3, 3, 0, 0]}})
    assert values.text("results.dose.power") == values.text("results.dose.wins.Low")
    assert float(values.text("results.dose.power").strip("over %")) > 90


def test_a_tall_picture_is_narrowed_to_fit_a_page():
    Image.new("RGB", (400, 1000)).save(file := io.BytesIO(), "png")
    for data in (file.getvalue(), b'<svg width="4in" height="10in">', b'<svg viewBox="0 0 40 100">'):
        assert [re.findall(r"width:(\d+)%", picture_html(data, "", width)) for width in ("", "90%", "30%")] == [
            ["50"],
            ["50"],
            ["30"],
        ]
