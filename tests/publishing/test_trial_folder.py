"""A report built from a trial's folder."""

import base64
import json
import re
import shutil
import warnings
from unittest import mock

import nbformat
import pytest
from helpers import DESIGNS, ROOT, cli, files_in, report_prose, squeezed, three_formats

import trialcore
from trialcore import BuildError, InputError
from trialcore.designs.layout import layout_of
from trialcore.publishing import contents, execution, jupyterlab
from trialcore.publishing.notebook_files import notebook_text, standard_notebook
from trialcore.publishing.trial_folder import TrialFolder, checksum
from trialcore.reporting import standard_notebooks

pytestmark = pytest.mark.slow

DESIGN = DESIGNS / "other_sequential.yml"
ALL = {"quick": True, "formats": "html,pdf,docx", "progress": False}
WORD = {"quick": True, "formats": "docx", "progress": False}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = shutil.copytree(ROOT / "tests/folder", tmp_path_factory.mktemp("own") / "trial")
    trialcore.init(DESIGN, folder)
    before = files_in(folder)
    trialcore.report(folder, **ALL)
    assert {name: data for name, data in files_in(folder).items() if name.parts[0] != "_build"} == before
    return folder


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built, tmp_path / "trial")


@pytest.fixture
def ran(monkeypatch):
    """The notebooks that are run."""
    names, execute = [], execution.execute

    def spy(tasks, *rest):
        names.extend(task.name.rpartition("/")[2] for task in tasks)
        return execute(tasks, *rest)

    monkeypatch.setattr(execution, "execute", spy)
    return names


@pytest.fixture
def lab(monkeypatch):
    monkeypatch.setattr(jupyterlab, "_serve", lambda folder: 0)
    return trialcore.lab


def change(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


def sentence(folder):
    """The first of the background, with a power that is worked out apart from the report."""
    design = trialcore.load_design(folder)
    (found,) = trialcore.simulate(design, [design.scenarios.effect.model_dump()], trials=200)
    return (
        f"{design.trial.name} ({design.trial.title}) enrols at most {design.max_n:,} patients, for a power of "
        f"{found.per_trial.success.mean():.1%} [1]."
    )


def test_the_authors_work_reaches_every_format(built):
    expected = [
        sentence(built),
        "Statistical design <report> & $1 $2",
        "First Author¹ ², Second Author¹",
        "² Ward #7 *East*",
        "Sponsor: The Invented {{ Sponsor }}",
        "Registry number: REG-0001",
        "1.10 2030-01-15 First version, with _no_ looks | #1",
        "Looks are at 200 and 350, on _Light {x}, with 20% dying.",
        "Lan and DeMets [1] gave the method; see also [1–3]. It costs $5 or $6, P<0.05 and <placebo> stay text",
        "and so do {{ braces }} and {{ code }}. PaO2/FiO2 is a ratio.",
        "Figure 1. The flow of 500 patients [2]",
        "Figure 1, Table 1, Figure 4, equation (1), Why this trial, Design and its looks are",
        "Table 1. Sites and their [3] shares. Site Share North 20%",
        "The board may overrule this.",
        "We tried 2 sizes for *us* {{ x }}, beside",
        "Figure 4. Power by size.",
        "site beds North 12 South 30",
        "Printed <b>text</b>",
        "These words open the chapter.",
        "The board meets within a week of each look.",
        "Patients arrive as a Poisson process",  # which the chapter 2_design held, and the next chapter now does
        "A steering committee oversees SEDATE.",
        "modest: {mortality_effect: 0.03} power",
        "Lan KKG, DeMets DL. Discrete sequential boundaries for clinical trials. Biometrika. 1983;70:659–663.",
        "The Invented Group, Müller AB, et al. A pilot in 50% of ICUs: α & *cost*. Trials Unit; 2029. doi:10.0000/a_b",
    ]
    for kind, text in three_formats(built / "_build").items():
        assert not [words for words in expected if squeezed(words) not in text], kind
        assert not [words for words in ("not.read", "noris", "Nevercited", "&#", "<Axes", "\ufdd0") if words in text]
        if kind != "html":
            assert text.rindex("Thesefigurescomefrom") < text.rindex("Wetried2") < text.rindex("Thesewordsopen")


def test_every_link_of_the_site_finds_its_anchor(built, tab):
    tab.goto((built / "_build/html/reports/sedate/background.html").as_uri())
    assert tab.locator(".report-drawing img").evaluate("image => image.naturalWidth") == 300
    links = set(tab.locator("article.bd-article a[href*='.html#']").evaluate_all("all => all.map(a => a.href)"))
    assert len(links) == 10
    for link in links:
        tab.goto(link)
        assert tab.locator(f"[id='{link.partition('#')[2]}']").count() == 1, link


def test_the_prose_stays_true_after_an_amendment(folder):
    before = sentence(folder)
    change(folder / "design.yml", "max_n: 500", "max_n: 1100\nprotocol: {version: 2.0, rationale: More power.}")
    change(folder / "design.yml", "Light <or> deep", "{{ design.max_n }} {cite}`lan1983` **or** [a](b.md) <i>deep")
    trialcore.report(folder, since=folder / "_build", **ALL)
    for kind, text in three_formats(folder / "_build").items():
        for words in (sentence(folder), "2.0 More power.", "Maximum size 500 1,100"):
            assert squeezed(words) in text, (kind, words)
        assert squeezed(before) not in text
    with pytest.warns(UserWarning, match="the version that it amends is used"):
        trialcore.report(folder, since=folder / "_build/manifest.json", **ALL)
    assert "max_n: 500" in json.loads((folder / "_build/manifest.json").read_text())["since"]["file"]


def test_only_what_changed_is_run_again(folder, ran, lab):
    change(folder / "book/background.md", "gave the method", "proposed the method")
    change(folder / "notebooks/sizes.ipynb", "Today's size", "Our size")
    change(folder / "report.yml", "REG-0001", "REG-0002")
    change(folder / "book/figures/flow.svg", "black", "grey")
    change(folder / "references.bib", "undated", "old")
    lab(folder)
    change(folder / "notebooks/2_design.ipynb", "## Arms, endpoint and analysis", "## Our arms")
    with mock.patch("trialcore.reporting.values.simulated", side_effect=AssertionError):
        trialcore.report(folder, **ALL)
    assert not ran
    assert all("proposedthemethod" in text and "Oursize" in text for text in three_formats(folder / "_build").values())
    change(folder / "notebooks/beds.csv", "12", "14")
    trialcore.report(folder, **ALL)
    assert ran == ["sizes.ipynb"]
    assert "North 14" in report_prose(folder / "_build/html")["sizes"]


def test_kept_chapters_that_are_damaged_are_run_again(folder, ran):
    change(folder / "_build/.trialcore-chapters.json", "Up to 500", "Up to 900")
    change(folder / "_toc.yml", "  - file: notebooks/sizes\n", "")
    (folder / "notebooks/sizes.ipynb").unlink()
    (folder / "book/background.md").write_text("# Background")
    trialcore.report(folder, quick=True, progress=False)
    assert "Up to 500" in report_prose(folder / "_build/html")["1_summary"]


@pytest.mark.parametrize(
    ("file", "old", "new", "error", "words"),
    [
        ("book/background.md", "design.looks", "design.look", InputError, r"background\.md, line 5: .*'looks'"),
        ("notebooks/sizes.ipynb", "{{ design.max_n }}", "{{ n }}", InputError, r"sizes\.ipynb, cell 1, line 3"),
        ("notebooks/sizes.ipynb", "beds.csv", "none.csv", BuildError, r"sizes\.ipynb failed: FileNotFoundError"),
        ("book/background.md", r"\ge", r"\nosuch", InputError, r"background\.md, line 28: .*nosuch"),
        ("_toc.yml", "5_boundaries", "5_bounds", InputError, "is neither a page here nor a standard chapter"),
        ("_toc.yml", "chapters:", "parts:", InputError, "'parts' is not read here"),
        ("_toc.yml", "5_boundaries", "2_design.ipynb", InputError, "listed twice"),
        ("report.yml", "format: 1\n", "format: 2\n", InputError, "reads format 1, not 2"),
        ("report.yml", "sponsor:", "sponser:", InputError, "did you mean 'sponsor'"),
        ("report.yml", "mortality_effect", "mortality", InputError, r"report\.yml: scenarios\.modest"),
        ("references.bib", "uncited", "pilot", InputError, "several entries"),
    ],
)
def test_a_failed_build_leaves_the_last_report_and_the_authors_files(folder, file, old, new, error, words):
    change(folder / file, old, new)
    before = files_in(folder)
    with pytest.raises(error, match=words):
        trialcore.report(folder, **WORD)
    assert files_in(folder) == before


def test_the_manifest_rebuilds_the_report_and_holds_no_data(folder, tmp_path, monkeypatch):
    shutil.copy(folder / "_build/manifest.json", tmp_path / "filed.json")
    assert "South,30" not in (tmp_path / "filed.json").read_text()
    shutil.rmtree(folder / "book")
    monkeypatch.chdir(folder)
    with warnings.catch_warnings(record=True, action="always") as said:
        trialcore.report(
            from_manifest=tmp_path / "filed.json", output=tmp_path / "again", formats=ALL["formats"], trust=True
        )
    assert not [each for each in said if "differ" in str(each.message) or "missing" in str(each.message)]
    assert three_formats(tmp_path / "again") == three_formats(folder / "_build")
    assert (tmp_path / "again/manifest.json").read_text() == (tmp_path / "filed.json").read_text()
    change(tmp_path / "filed.json", '"book/2_design.md"', '"../escaped.md"')
    with pytest.raises(InputError, match="outside its folder"):
        trialcore.report(from_manifest=tmp_path / "filed.json", output=tmp_path / "third")


def test_a_manifests_code_is_run_only_on_trust(folder, tmp_path, ran):
    filed, output = folder / "_build/manifest.json", tmp_path / "again"
    done = cli("report", "--from-manifest", filed, "-o", output)
    assert (done.returncode, output.exists()) == (2, False)
    assert "notebooks/sizes.ipynb" in done.stderr
    assert cli("report", "--from-manifest", filed, "-o", output, "--format", "docx", "--trust").returncode == 0

    named = json.loads(filed.read_text())  # a notebook that is only named is taken from beside the manifest
    del named["folder"]["files"]["notebooks/sizes.ipynb"]
    named["folder"]["checksums"]["notebooks/sizes.ipynb"] = checksum(folder / "notebooks/sizes.ipynb")
    filed.write_text(json.dumps(named))
    with pytest.raises(InputError, match=r"sizes\.ipynb.*--trust"):
        trialcore.report(from_manifest=filed, output=output)
    assert not ran


def test_since_runs_none_of_a_manifests_code_and_prose_needs_no_trust(built, tmp_path, ran):
    trialcore.init(DESIGN, new := tmp_path / "new", overrides={"max_n": 600})
    (new / "_toc.yml").write_text("chapters: [{file: book/background}]")
    trialcore.report(new, since=built / "_build/manifest.json", **WORD)
    assert ran == ["amendment.ipynb"]
    again = trialcore.report(from_manifest=new / "_build/manifest.json", output=tmp_path / "again", formats="docx")
    assert again.read_bytes() == (new / "_build/report.docx").read_bytes()


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "book").mkdir()
    (tmp_path / "book/background.md").write_text("# Mine")
    with pytest.warns(UserWarning, match="keeps: book/background.md"):
        trialcore.init(DESIGN, tmp_path)
    assert (tmp_path / "design.yml").read_text() == DESIGN.read_text()
    before = files_in(tmp_path)
    done = cli("init", "victas", tmp_path, "--pages")
    assert (done.returncode, files_in(tmp_path)) == (2, before)
    assert trialcore.init(tmp_path, tmp_path, pages=True) == [tmp_path / ".github/workflows/report.yml"]
    assert files_in(tmp_path).items() > before.items()


def test_a_presets_name_means_the_preset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trialcore.init("avf", "avf", overrides={"max_n": 88})
    with pytest.warns(UserWarning, match=r"write \./avf"):
        assert trialcore.load_design("avf").max_n != 88
    assert trialcore.load_design("./avf").max_n == 88


def own_notebooks(folder):
    sections = TrialFolder(folder, trialcore.load_design(folder)).sections(True, None)
    return [each.own for each in sections if each.own.endswith(".ipynb")]


def test_a_copy_follows_the_release_until_it_is_edited(tmp_path, lab, monkeypatch):
    trialcore.init(DESIGN, folder := tmp_path / "trial")
    lab(folder)
    edited, plain = folder / "notebooks/design.ipynb", folder / "notebooks/endpoint.ipynb"
    change(edited, "# Design", "# Our rules")
    run = nbformat.read(plain, as_version=4)  # as JupyterLab saves it after a run
    run.cells[2].outputs, run.cells[2].execution_count = [nbformat.v4.new_output("stream", text="said")], 2
    run.cells.append(nbformat.v4.new_code_cell(""))
    nbformat.write(run, plain)
    before = files_in(folder)
    with warnings.catch_warnings(action="error"):
        lab(folder)
        assert own_notebooks(folder) == ["notebooks/design.ipynb"]
    assert files_in(folder) == before

    release = tmp_path / "release"
    shutil.copytree(ROOT / "notebooks", release / "notebooks")
    shutil.copy(ROOT / "_toc.yml", release)
    for file in (edited, plain):
        change(release / "notebooks" / file.name, "import trialcore", "import trialcore  # newer")
    monkeypatch.setattr(standard_notebooks, "sources", lambda: release)
    change(edited, "import trialcore", "from trialcore.reporting.page import Page")
    before = files_in(folder)
    newer = r"design\.ipynb: is edited, and this release has a newer"
    with pytest.warns(UserWarning, match=newer) as said:
        lab(folder)
    assert len(said) == 1
    with pytest.raises(InputError, match=r"imports trialcore\.\w+.*Move the words that you added to book/design\.md"):
        own_notebooks(folder)
    assert "# newer" in plain.read_text()
    assert edited.read_bytes() == before[edited.relative_to(folder)]

    on_exports_alone = nbformat.read(edited, as_version=4)
    on_exports_alone.cells[2:] = [nbformat.v4.new_code_cell("import trialcore\nfrom trialcore import simulate")]
    nbformat.write(on_exports_alone, edited)
    with pytest.warns(UserWarning, match=newer):
        assert own_notebooks(folder) == ["notebooks/design.ipynb"]


def test_a_folder_of_loose_notebooks_becomes_a_trials_folder(tmp_path, lab):
    """As the first release's `lab` left them: at the top, with an absolute path and no record of their originals."""
    for shipped in contents.notebooks_of(trialcore.load_design(DESIGN)):
        copy = notebook_text(standard_notebook(shipped, trialcore.load_design(DESIGN)))
        text = re.sub(r'design = \\"\w+\\"', f"design = '{DESIGN}'", copy)
        (tmp_path / shipped.name).write_text(text, encoding="utf-8")
    change(tmp_path / "endpoint.ipynb", "import trialcore", "from trialcore.reporting.page import Page  # edited")
    before = files_in(tmp_path)
    with pytest.warns(UserWarning, match="differs from this release's|trialcore init"):
        lab(DESIGN, tmp_path)
    assert files_in(tmp_path).items() > before.items()
    trialcore.init(DESIGN, tmp_path)
    with pytest.raises(InputError, match=r"endpoint\.ipynb: is an edited copy of an earlier release's"):
        own_notebooks(tmp_path)
    (tmp_path / "endpoint.ipynb").unlink()
    assert own_notebooks(tmp_path) == []


@pytest.mark.parametrize("source", sorted(DESIGNS.glob("other_*.yml")), ids=lambda file: file.stem)
def test_the_numbered_chapters_of_a_folder_keep_all_that_they_held(tmp_path, source):
    trialcore.init(source, tmp_path)
    design = trialcore.load_design(tmp_path)
    numbered = [name for name in layout_of(design).numbered_chapters if "reproduction" not in name]
    (tmp_path / "_toc.yml").write_text(f"chapters: {['book/background', *(f'notebooks/{name}' for name in numbered)]}")
    _, *sections = TrialFolder(tmp_path, design).sections(False, None)
    assert [each.name for each in sections if each.name[0].isdigit()] == numbered
    new_to_this_family = {path.stem for path in contents.notebooks_of(design)} - {each.standard for each in sections}
    assert new_to_this_family <= {"robustness", "endpoint", "sample_size"}


def test_lab_copies_a_chapter_under_the_name_that_the_folder_lists(folder, lab):
    lab(folder)
    assert {"1_summary", "2_design", "5_boundaries", "robustness"} <= {each.stem for each in folder.glob("notebooks/*")}
    assert not (folder / "notebooks/summary.ipynb").exists()


def test_a_link_to_a_heading_that_has_moved_goes_to_its_chapter(folder):
    change(folder / "book/background.md", "#interim-looks", "#randomization")
    with pytest.warns(UserWarning, match="no heading 'randomization', so the link goes to its top"):
        trialcore.report(folder, **WORD)


def test_an_addition_under_a_chapters_own_heading_ends_that_section(folder):
    change(folder / "book/2_design.md", "## Oversight", "## Arms, endpoint and analysis")
    trialcore.report(folder, quick=True, progress=False)
    assert re.search(
        r"A steering committee oversees SEDATE\. .*When the data", report_prose(folder / "_build/html")["2_design"]
    )


def test_work_that_is_left_out_is_named(folder):
    (folder / "book/2_desing.md").write_text("Misnamed.")
    with pytest.warns(UserWarning, match=r"omits: book/2_desing\.md"):
        own_notebooks(folder)


def test_an_amendment_is_kept_by_the_folder_and_never_dropped_in_silence(folder):
    shutil.copy(folder / "design.yml", folder / "first.yml")
    change(folder / "design.yml", "max_n: 500", "max_n: 600")
    (folder / "_toc.yml").write_text("chapters: [{file: book/2_design}]")
    (folder / "book/2_design.md").write_text("# Of {{ design.trial.title }}")
    change(folder / "report.yml", "sponsor:", "since: first.yml\nsponsor:")
    output = folder / "odd [1]"
    with pytest.warns(UserWarning, match="omits"):
        trialcore.report(folder, output, quick=True)
    assert "500 600" in report_prose(output / "html")["amendment"]
    assert "<or>" not in (output / "html/reports/sedate/2_design.html").read_text(encoding="utf-8")
    change(folder / "report.yml", "since: first.yml", "")
    with pytest.warns(UserWarning, match="omits|has an amendment chapter, and this one will not") as said:
        trialcore.report(folder, output, quick=True)
    assert any("amendment" in str(each.message) for each in said)


def test_what_a_notebook_draws_and_displays_is_this_builds(tmp_path):
    trialcore.init(DESIGN, tmp_path)
    (tmp_path / "_toc.yml").write_text("chapters: [{file: book/background}, {file: mine}]")
    (tmp_path / "book/background.md").write_text("# Background\n\n![](drawn.svg)")
    (tmp_path / "book/drawn.svg").write_text("<svg>stale</svg>")
    sources = [
        "import pandas as pd, trialcore; from IPython.display import Markdown",
        "_ = open('book/drawn.svg', 'w').write('<svg>fresh</svg>')",
        "Markdown('# Mine\\n\\nOf {{ design.max_n }}, at $5 and $6.')",
        "pd.DataFrame({'n': range(1000, 1100)})",
        "trialcore.Chapter(design).table(pd.DataFrame({'x': [0.73, 0.9996, 1500.5]}, [600, 900, 1200]), 'Mixed.')",
    ]
    nbformat.write(
        nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources))), tmp_path / "mine.ipynb"
    )
    site = trialcore.report(tmp_path, quick=True).parent
    assert base64.b64encode(b"<svg>fresh</svg>").decode() in (site / "reports/sedate/background.html").read_text(
        "utf-8"
    )
    for words in ("Of 500, at $5 and $6.", "50 1050", "600 0.73 900 0.9996 1200 1,500"):
        assert words in report_prose(site)["mine"]
