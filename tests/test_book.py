"""The presets' book, built by a wheel that is installed outside the checkout."""

import os
import re
import subprocess
import sys

import pytest
from helpers import ROOT, report_prose
from playwright.sync_api import expect

from trialcore.designs.loading import PRESETS, load_design


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "-o", folder, ROOT], check=True)
    install = ["install", "--no-deps", "--no-index", "--target", folder / "site", next(folder.glob("*.whl"))]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    program = "import trialcore.cli as c, os; assert c.__file__.startswith(os.environ['PYTHONPATH']); c.main()"
    env = {**os.environ, "PYTHONPATH": str(folder / "site")}
    installed = set((folder / "site").rglob("*"))
    subprocess.run([sys.executable, "-c", program, "report", "--quick"], cwd=folder, env=env, check=True)
    assert set((folder / "site").rglob("*")) == installed, "a read-only install must be enough"
    return folder / "_build" / "html"


@pytest.mark.parametrize("preset", PRESETS)
def test_a_published_design_has_its_reproduction(book, preset):
    pages = report_prose(book, preset)
    assert any(name.endswith("reproduction") for name in pages)
    assert not [name for name, text in pages.items() if " nan" in text.lower() or "np." in text or "&#" in text]


@pytest.mark.parametrize("preset", ["prospect", "chill"])
def test_every_planned_analysis_is_done_on_the_simulated_patients(book, preset):
    text = report_prose(book, f"{preset}-worked")["final"]
    assert "These patients are simulated" in text
    assert all(f"{analysis.name}#" in text for analysis in load_design(preset).plan.analyses)
    assert not re.search("not (done|drawn|described|analysed)", text, re.I)


def test_a_summary_repeats_the_warnings_of_its_robustness_chapter(book):
    pages = report_prose(book, "prospect")
    warning = re.search(r"Warning\. If outcomes drift.*?noise\.", pages["robustness"])[0]
    assert warning in pages["1_summary"]


def test_the_four_stories_are_found(book):
    assert report_prose(book, "victas")["4_example_trials"].count("of trials end this way") == 4


def test_every_page_works_offline_on_a_phone(book, tab):
    tab.set_viewport_size({"width": 375, "height": 700})
    for page in [book / "index.html", *book.glob("reports/*/*.html"), *book.glob("book/*.html")]:
        assert str(ROOT) not in page.read_text(encoding="utf-8")
        tab.goto(page.as_uri())
        if tab.locator(".math").count():
            expect(tab.locator(".math mjx-container").first).to_be_visible()
        assert tab.locator("mjx-merror, .cell_input:visible").count() == 0, page
        assert tab.evaluate("document.documentElement.scrollWidth") <= 375, page


@pytest.mark.parametrize("preset", PRESETS)
def test_the_explorer_answers_a_slider(book, tab, preset):
    page = next(p for p in book.glob(f"reports/{preset}/*.html") if "<scenario-explorer>" in p.read_text("utf-8"))
    tab.goto(page.as_uri())
    shown = tab.locator("scenario-explorer .shown")
    before = shown.inner_text()
    slider = tab.locator("scenario-explorer input").first
    slider.press("ArrowLeft")
    assert shown.inner_text() != before
    slider.press("ArrowRight")
    assert shown.inner_text() == before
