"""The presets' book, built by a wheel that is installed outside the checkout."""

import io
import os
import re
import shutil
import subprocess
import sys

import pytest
from helpers import DESIGNS, ROOT, article, report_prose
from PIL import Image, ImageStat
from playwright.sync_api import expect

import trialcore
from trialcore.designs.catalogue import starting_names
from trialcore.designs.loading import PRESETS, load_design

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Runs a command of the installed wheel in a folder."""
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "-o", folder, ROOT], check=True)
    install = ["install", "--no-deps", "--no-index", "--target", folder / "site", next(folder.glob("*.whl"))]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    program = "import trialcore.cli as c, os; assert c.__file__.startswith(os.environ['PYTHONPATH']); c.main()"
    env, files = {**os.environ, "PYTHONPATH": str(folder / "site")}, set((folder / "site").rglob("*"))

    def run(where, *arguments):
        subprocess.run([sys.executable, "-c", program, *arguments], cwd=where, env=env, check=True)
        assert set((folder / "site").rglob("*")) == files, "a read-only install must be enough"

    return run


@pytest.fixture(scope="module")
def book(installed, tmp_path_factory):
    installed(folder := tmp_path_factory.mktemp("book"), "report", "--quick")
    return folder / "_build" / "html"


def test_a_trials_folder_builds_after_it_is_moved(installed, tmp_path):
    shutil.copytree(ROOT / "tests/folder", tmp_path / "first")
    installed(tmp_path, "init", DESIGNS / "other_sequential.yml", "first", "--pages")
    (tmp_path / "first").rename(moved := tmp_path / "moved é $1")
    installed(moved, "report", ".", "--quick", "--format", "html,pdf")
    assert "North 12" in report_prose(moved / "_build/html")["sizes"]
    assert "trialcore report ." in (moved / ".github/workflows/report.yml").read_text()


def test_the_python_page_is_executed(book):
    page = (book / "book/python.html").read_text(encoding="utf-8")
    assert page.count('class="report-table"') >= 4
    assert page.count('class="report-figure"') >= 2


def test_a_draft_says_so_on_every_page(book):
    assert all("Draft from a quick run" in page.read_text(encoding="utf-8") for page in book.glob("reports/*/*.html"))


def test_jupyter_book_by_hand_stops_with_the_command_to_use(tmp_path):
    trialcore.init("avf", tmp_path / "trial")
    for source, command in ((ROOT, "trialcore report\n"), (tmp_path / "trial", "trialcore report .\n")):
        program = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
        done = subprocess.run([*program, "build", source, "--path-output", tmp_path], capture_output=True, text=True)
        assert (done.returncode, done.stderr[-len(command) :]) == (1, command)
        assert not list(tmp_path.rglob("*.html"))


@pytest.mark.parametrize("preset", PRESETS)
def test_a_published_design_has_its_reproduction(book, preset):
    pages = report_prose(book, preset)
    assert any(name.endswith("reproduction") for name in pages)
    assert not [name for name, text in pages.items() if " nan" in text.lower() or "np." in text or "&#" in text]


@pytest.mark.parametrize("preset", ["prospect", "chill"])
def test_every_planned_analysis_is_done_on_the_simulated_patients(book, preset):
    text = report_prose(book, f"{preset}-worked")["final"]
    assert "These patients are simulated" in text
    assert all(text.count(analysis.name) >= 2 for analysis in load_design(preset).plan.analyses)  # planned, and done
    assert not re.search(r"\b[a-z]+_[a-z0-9]+\b", text), "a column's name stands in place of its label"
    assert not re.search("not (done|drawn|described|analysed)", text, re.I)


def test_a_summary_repeats_the_warnings_of_its_robustness_chapter(book):
    pages = report_prose(book, "prospect")
    warning = re.search(r"Warning\. If outcomes drift.*?noise\.", pages["robustness"])[0]
    assert warning in pages["summary"]


def test_the_gallery_has_every_starting_file_and_two_have_reports(book):
    page = (book / "reports/starting-files/gallery.html").read_text(encoding="utf-8")
    assert (
        page.count('class="report-figure"') == page.count('class="report-table"') == len([*starting_names(), *PRESETS])
    )
    assert "O'Brien-Fleming" in report_prose(book, "binary")["decision_rules"]
    assert "The odds are proportional" in report_prose(book, "free-days-odds")["model"]


def test_the_four_stories_are_found(book):
    assert report_prose(book, "victas")["example_trials"].count("of trials end this way") == 4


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
    for slider in (tab.locator("scenario-explorer input").first, tab.get_by_label("Most patients")):
        slider.press("ArrowLeft")
        assert shown.inner_text() != before
        slider.press("ArrowRight")
        assert shown.inner_text() == before


def test_a_page_opens_with_a_sentence_and_then_a_picture(book):
    """But for the gallery, whose answer is a table of starting files, and the model, whose answer is equations."""
    pages = [page for page in book.glob("reports/*/*.html") if page.stem not in ("gallery", "model")]
    assert len(pages) > 50
    for page in pages:
        before, found, after = article(page).partition('<figure class="report-figure"')
        assert found and "<p>" in before and "<table" not in before, page
        assert re.search(r'alt="[^"]{12}', after), page


def test_the_sidebar_opens_folded(book, tab):
    tab.goto((book / "reports/chill/summary.html").as_uri())
    assert 10 < tab.locator(".bd-sidebar-primary nav :is(a, .caption):visible").count() < 30


def test_a_figure_is_dark_in_the_dark_theme(book, tab):
    for scheme, low, high in (("light", 200, 255), ("dark", 0, 60)):
        tab.emulate_media(color_scheme=scheme)
        tab.goto((book / "reports/chill/summary.html").as_uri())
        picture = Image.open(io.BytesIO(tab.locator(".report-figure img").first.screenshot()))
        assert low < ImageStat.Stat(picture.convert("L")).mean[0] < high
