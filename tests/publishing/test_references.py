"""References as people have them. Every work and person here is invented."""

import html
import re
import unicodedata
from pathlib import Path

import pytest
from helpers import EXPORTED, ROOT
from hypothesis import given
from hypothesis import strategies as st

from trialcore import InputError
from trialcore.publishing.references.names import names_in
from trialcore.publishing.references.vancouver import References

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FILE = Path("references.bib")
EXPORTS = (ROOT / "tests/exports/references.bib").read_text(encoding="utf-8")


def printed(text, key="k"):
    references = References(text, FILE)
    references.number(key, "here")
    return html.unescape(re.sub(r"</?span>|\[|\]\(<.*>\)", "", references.entry(key)))


@pytest.mark.parametrize("key", EXPORTED)
def test_an_export_is_printed_in_the_vancouver_style(key):
    assert printed(EXPORTS, key) == EXPORTED[key]


def test_a_link_reaches_a_doi_that_has_signs_in_it():
    assert References(EXPORTS, FILE).entry("Sample_1997").endswith("16:7%3C791::aid-ex500%3E3.0.co;2-%23>)")


@pytest.mark.parametrize(
    ("typed", "listed"),
    [
        ("Example AB, Sample C", "Example AB | Sample C"),
        ("Example AB, Sample C, de la Model DEFG.", "Example AB | Sample C | de la Model DEFG"),
        ("Example A.B., Sample C. D., and Model E.", "Example AB | Sample CD | Model E"),
        ("Example AB, Sample C and Model D Jr", "Example AB | Sample C | Model D Jr"),
        ("Example A, Sample B, et al.", "Example A | Sample B | et al"),
        ("Example A, Sample B, Invented Trial Group", "Example A | Sample B | Invented Trial Group"),
        ("Example, A. B., Sample, C., & Model, D.", "Example AB | Sample C | Model D"),
        ("Example, A, Sample, BC, Model, D", "Example A | Sample BC | Model D"),
        ("van Example, A. B., de Sample, C. D.", "van Example AB | de Sample CD"),
        ("Example, Ann; Sample, Bob C.", "Example A | Sample BC"),
        ("Ann Example, Bob van Sample, Cy D. Model", "Example A | van Sample B | Model CD"),
        ("Ann Example, Bob Sample, and Cy Model", "Example A | Sample B | Model C"),
        ("A. Example, B. Sample", "Example A | Sample B"),
        ("Ann Example AND\n Bob Sample, Jr.", "Example A | Sample B Jr"),
        ("Example, Ann, Jr. and Sample, Jr., Bob and Model, Cy III", "Example A Jr | Sample B Jr | Model C III"),
        ("Example, II, Tom", "Example T II"),
        ("Example IV and Sample, IV", "Example IV | Sample IV"),
        ("Ejemplo Muestra, Ana Maria and Sample, Bob", "Ejemplo Muestra AM | Sample B"),
        ("Ejemplo Muestra, Ana M.", "Ejemplo Muestra AM"),
        ("van Example, Ann Marie", "van Example AM"),
        ("Example, Jan van den", "van den Example J"),
        ("EXAMPLE, JOHN and Sample, Yi-ting (Tina)", "EXAMPLE J | Sample YT"),
        (r"{\O}rnek, {\AA}se and \v{S}ablona, J.-\'E. and A.~B.~Sample", "Ørnek Å | Šablona JÉ | Sample AB"),
        (unicodedata.normalize("NFD", "Modèle, Éva"), "Modèle É"),
        ("Center, Ann R. and Example", "Center AR | Example"),
        ("The INVENTED Collaborative Group", "The INVENTED Collaborative Group"),
        ("US Food and Drug Administration", "US Food and Drug Administration"),
        ("Centers for Disease Control and Prevention", "Centers for Disease Control and Prevention"),
        (
            "Example, Ann and National Heart, Lung, and Blood Institute",
            "Example A | National Heart, Lung, and Blood Institute",
        ),
        ("{Example and Sons, Ltd} and {Open Science}", "Example and Sons, Ltd | Open Science"),
        ("Ann Example, Bob Sample", "Ann Example, Bob Sample"),  # this and the rest could be read in two ways
        ("Ann Example, Bob C. Sample and Cy Model", "Ann Example, Bob C. Sample | Model C"),
        ("Example AB, Sample", "Example AB, Sample"),
        ("Example, Sample, Model", "Example, Sample, Model"),
        ("Example, Ann, Sample, Bob", "Example, Ann, Sample, Bob"),
    ],
)
def test_no_name_is_mangled(typed, listed):
    assert " | ".join(map(str, names_in(typed))) == listed


def test_a_sentence_names_the_surnames():
    references = References(EXPORTS + "@misc{k, author={Example AB, van Sample C}}", FILE)
    assert html.unescape(references.who("k")) == "Example and van Sample"
    assert html.unescape(references.who("PMID:00000002")) == "Example et al."


@pytest.mark.parametrize(
    ("fields", "named"),
    [("title={A Trial.}", "“A Trial”"), ("title={E9}, organization={ICH}", "ICH"), ("year=2000", "Anonymous")],
)
def test_a_sentence_names_an_entry_that_has_no_author(fields, named):
    assert html.unescape(References(f"@misc{{k, {fields}}}", FILE).who("k")) == named


@pytest.mark.parametrize(
    ("typed", "edition"),
    {
        "2": "2nd",
        "Third": "3rd",
        "11": "11th",
        "21": "21st",
        "4th edition": "4th",
        "2nd ed.": "2nd",
        "Revised": "Revised",
    }.items(),
)
def test_an_edition(typed, edition):
    assert printed(f"@book{{k, title={{Trials}}, edition={{{typed}}}}}") == f"Trials. {edition} ed."


@given(
    st.lists(st.sampled_from([*'{}",;.~$\\()=&-', " ", " and ", "A", "Ab", "de", "Jr", "Group", "family=", "others"]))
)
def test_any_list_of_authors_is_read(pieces):
    assert all(str(name) for name in names_in("".join(pieces)))


@given(st.lists(st.sampled_from([*'{}()"@,=#%\\\n ', "@article{", "@string{", "@comment{", "title", "other"])))
def test_nothing_in_an_entry_that_is_not_cited_matters(pieces):
    noise = "".join(pieces)
    assert printed(f"@misc{{a, {noise}\n@misc{{k, title={{Read}}}}\n@misc{{b, {noise}") == "Read."


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ("title = {A {brace},\nyear = 2000}", "line 3: the entry 'k' cannot be read: 'title' is followed by neither"),
        ("title = {A {{brace},\nyear = 2000}", "line 3: .* of 'title' are not closed"),
        ('year = 2000,\ntitle = "A quotation}', "line 4: .* of 'title' are not closed"),
        ("title = {A brace}},\nyear = 2000}", "line 3: .* a closing brace too many"),
        ("title = Two words,\nyear = 2000}", "line 3: .* 'title' is followed by neither"),
        ("title = {A},\ntitle = {B}}", "line 4: .* 'title' twice"),
        ("title = {A}}\n@misc{K, title = {B}}", "lines 2 and 4: several entries"),
        ("title = {M\N{REPLACEMENT CHARACTER}ller}}", "line 2: .* as UTF-8"),
    ],
)
def test_a_cited_entry_that_cannot_be_read_is_named_with_its_line(fields, said):
    with pytest.raises(InputError, match=rf"references\.bib, {said}"):
        printed(f"\n@article{{k,\n{fields}\n@misc{{next, title = {{Next}}}}")


def test_abbreviations_comments_and_an_entry_that_was_pasted_twice():
    entry = (
        '@article(k, % mine\n title = "M\\"uller" # { on } # j,\n% note = {,\n journal = J, author keywords = {a})\n'
    )
    assert printed(f'@STRING{{j = "Trials"}}\n{entry}{entry}% @misc{{k, title={{Old}}}}') == "Müller on Trials. Trials."


def test_a_long_list_of_authors_is_cut_at_six(tmp_path):
    names = " and ".join(f"van Name{letter}, Ann Marie" for letter in "abcdefg")
    entry = References(f"@article{{k, author={{{names}}}, journal={{J}}, volume=3, number=2}}", tmp_path).entry("k")
    assert html.unescape(entry).endswith("van Namef AM, et al. J. 3(2).")


def test_references_as_managers_export_them(tmp_path):
    entries = References(
        r"""@article{k, author={Lan KK and Smith, Jr., John}, journal={J}, keywords={a}, keywords={b}, note={_eprint},
        title={CO$_2$ {\textless} 5 {\textmu}g {\textless}i{\textgreater}in vivo{\textless}/i{\textgreater}}}
        @misc{twice, title={A}} @misc{twice, title={B}}""",
        tmp_path,
    )
    assert html.unescape(entries.entry("k")) == "Lan KK, Smith J Jr. CO₂ < 5 μg in vivo. J."
    with pytest.raises(InputError, match="several entries"):
        entries.number("twice", "here")


def test_text_within_a_references_mathematics(tmp_path):
    assert References(r"@misc{k, title={The $\text{VFD}$ score}}", tmp_path).entry("k") == "The VFD score."
