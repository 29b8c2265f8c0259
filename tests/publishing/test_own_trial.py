"""Reports on trials that are not the presets."""

import re

import pytest
from helpers import DESIGNS, report_prose, squeezed, three_formats

import trialcore

pytestmark = pytest.mark.slow

OTHER = DESIGNS / "other_goldilocks.yml"


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    designs = sorted(DESIGNS.glob("other_*.yml"))
    return trialcore.report(designs, tmp_path_factory.mktemp("own"), quick=True).parent


def test_nothing_is_left_over_from_victas(book):
    pages = report_prose(book, "lung*")
    assert len(pages) == 11
    assert not list(book.glob("book/*.html"))
    words = r"VICTAS|VVFD|Placebo|Cocktail|sepsis|vasopressor|bypass|early (look|stop)|30 days|day 30|80 a month"
    numbers = r"(at|to|with|of) (200|300|400|500|1,000|1,500|2,000) patients|(level|at|against) 0\.02[24]|> 0\.95"
    for name, text in pages.items():
        assert not re.search(f"{words}|{numbers}", text, re.I), name


def test_nothing_is_left_over_from_prospect(book):
    pages = report_prose(book, "fluids")
    assert len(pages) == 12
    for name, text in pages.items():
        words = r"PROSpect|VFD|Prone|Supine|CMV|HFOV|ventilat|positioning|28 days|(to|of) 800|level 0\.02\b"
        assert not re.search(words, text), name
    assert "_Saline <0.9%>/$High {x}" in pages["design"]


@pytest.mark.parametrize(("slug", "sections"), [("sedate", 12), ("renal", 8)])
def test_nothing_is_left_over_from_chill_or_avf(book, slug, sections):
    pages = report_prose(book, slug)
    assert len(pages) == sections
    for name, text in pages.items():
        assert not re.search(r"CHILL|ARMA|FACTT|VFD|ventilat|Hypothermia|28 days|(to|of|most) 324", text), name


def test_a_general_design_with_several_arms(book):
    pages = report_prose(book, "trident")
    assert len(pages) == 11
    assert "equally" not in pages["summary"]
    assert "in the ratio 2:1:1 to Sham | $1 (the control), _Low {x} or High. 5 *mg*" in pages["summary"]
    assert "“The high dose <b>works</b>”, in which the true risk ratio for High. 5 *mg* is 0.667" in pages["summary"]
    assert "If only some arms work" in pages["robustness"]
    assert "never differed by more than 0.00" in pages["computation"]
    shown = re.findall(r"Simulated trial [\d,]+ of the scenario “.*?”", " ".join(pages.values()))
    assert len(set(shown)) == len(shown) == 4


def test_general_reports_speak_of_no_other_trial_in_any_format(tmp_path):
    in_the_book = DESIGNS / "general/free-days-odds.yml"
    files = sorted(set(DESIGNS.glob("general/*.yml")) - {in_the_book})
    trialcore.report(files, tmp_path, quick=True, formats="html,pdf,docx")
    for kind, text in three_formats(tmp_path).items():
        foreign = (
            r"freeday|daysfree|VFD|VICTAS|PROSpect|CHILL|ARMA|survivor|controlmortality|probabilisticindex|\bnan\b"
        )
        assert not re.search(foreign, text), kind
        for words in (
            "3.0107",
            "−1.6988",
            "2.0117",
            "time to death (Survival)",
            "Dead; Ventilated; In hospital",
            "is worth about 2 patients an arm",
            "What adapting the allocation buys",
            "Concurrent controls",
            "A stop for expected success, and a win",
            "Out of tolerance",
        ):
            assert squeezed(words) in text, kind


def test_awkward_names_print_as_typed(book, tab):
    design = trialcore.load_design(OTHER)
    folder = next(book.glob("reports/lung*"))
    tab.goto((folder / "summary.html").as_uri())
    text = tab.locator("article.bd-article").inner_text()
    for name in (design.trial.name, design.trial.title, design.arms.control, design.arms.treatment, "D$O|I$C only"):
        assert name in text
    tab.goto((folder / "model.html").as_uri())
    tab.locator("mjx-container").first.wait_for()
    assert f"Wilcoxon test of {design.endpoint.short} is" in tab.locator("article.bd-article").inner_text()
    assert design.trial.name in tab.locator(".bd-sidebar-primary").inner_text()
