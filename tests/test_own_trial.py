"""Reports on trials that are not the presets."""

import re

import pytest
from helpers import DESIGNS, report_prose

import trialcore

OTHER = DESIGNS / "other_goldilocks.yml"


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    designs = sorted(DESIGNS.glob("other_*.yml"))
    return trialcore.report(designs, tmp_path_factory.mktemp("own"), quick=True).parent


def test_nothing_is_left_over_from_victas(book):
    pages = report_prose(book, "lung*")
    assert len(pages) == 9
    assert not list(book.glob("book/*.html"))
    words = r"VICTAS|VVFD|Placebo|Cocktail|sepsis|vasopressor|bypass|early (look|stop)|30 days|day 30|80 a month"
    numbers = r"(at|to|with|of) (200|300|400|500|1,000|1,500|2,000) patients|(level|at|against) 0\.02[24]|> 0\.95"
    for name, text in pages.items():
        assert not re.search(f"{words}|{numbers}", text, re.I), name


def test_nothing_is_left_over_from_prospect(book):
    pages = report_prose(book, "fluids")
    assert len(pages) == 9
    for name, text in pages.items():
        words = r"PROSpect|VFD|Prone|Supine|CMV|HFOV|ventilat|positioning|28 days|(to|of) 800|level 0\.02\b"
        assert not re.search(words, text), name
    assert "_Saline <0.9%>/$High {x}" in pages["2_design"]


@pytest.mark.parametrize(("slug", "sections"), [("sedate", 9), ("renal", 7)])
def test_nothing_is_left_over_from_chill_or_avf(book, slug, sections):
    pages = report_prose(book, slug)
    assert len(pages) == sections
    for name, text in pages.items():
        assert not re.search(r"CHILL|ARMA|FACTT|VFD|ventilat|Hypothermia|28 days|(to|of|most) 324", text), name


def test_awkward_names_print_as_typed(book, tab):
    design = trialcore.load_design(OTHER)
    folder = next(book.glob("reports/lung*"))
    tab.goto((folder / "1_summary.html").as_uri())
    text = tab.locator("article.bd-article").inner_text()
    for name in (design.trial.name, design.trial.title, design.arms.control, design.arms.treatment, "D$O|I$C only"):
        assert name in text
    tab.goto((folder / "3_model.html").as_uri())
    tab.locator("mjx-container").first.wait_for()
    assert f"on {design.arms.control} and" in tab.locator("article.bd-article").inner_text()
    assert design.trial.name in tab.locator(".bd-sidebar-primary").inner_text()
