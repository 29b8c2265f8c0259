"""Mathematics and references in PDF and Word."""

import io
import os
import re
import shutil
from types import SimpleNamespace

import docx
import nbformat
import pypandoc
import pypdf
import pytest
import typst
from helpers import EXPORTED, ROOT, posix_only, squeezed, three_formats

import trialcore
from trialcore import InputError
from trialcore.publishing import pipeline
from trialcore.publishing.documents import equations

# Each command, and the character that TeX prints for it.
TABLE = r"""
    cap ∩ cup ∪ bigcap ⋂ bigcup ⋃ otimes ⊗ oplus ⊕ ominus ⊖ odot ⊙ oslash ⊘ bigotimes ⨂ bigoplus ⨁ bigodot ⨀
    sqcap ⊓ sqcup ⊔ uplus ⊎ wedge ∧ vee ∨ neg ¬ times × div ÷ pm ± mp ∓ cdot ⋅ circ ∘ ast * star ⋆ dagger †
    in ∈ notin ∉ ni ∋ subset ⊂ subseteq ⊆ supset ⊃ supseteq ⊇ subsetneq ⊊ emptyset ∅ forall ∀ exists ∃ nexists ∄
    le ≤ ge ≥ ne ≠ ll ≪ gg ≫ lesssim ≲ gtrsim ≳ prec ≺ succ ≻
    approx ≈ sim ∼ simeq ≃ cong ≅ equiv ≡ propto ∝ asymp ≍ doteq ≐ triangleq ≜ parallel ∥ top ⊤ angle ∠
    to → leftarrow ← leftrightarrow ↔ Rightarrow ⇒ Leftarrow ⇐ Leftrightarrow ⇔ mapsto ↦ uparrow ↑ downarrow ↓
    nearrow ↗ searrow ↘ hookrightarrow ↪ rightsquigarrow ⇝ therefore ∴ because ∵
    sum ∑ prod ∏ int ∫ iint ∬ oint ∮ partial ∂ nabla ∇ infty ∞ ell ℓ hbar ℏ aleph ℵ Re ℜ Im ℑ
    langle ⟨ rangle ⟩ lfloor ⌊ rfloor ⌋ lceil ⌈ rceil ⌉ ldots … cdots ⋯ vdots ⋮ ddots ⋱ checkmark ✓ boxtimes ⊠
    alpha α beta β gamma γ delta δ varepsilon ε zeta ζ eta η theta θ kappa κ lambda λ mu μ nu ν xi ξ pi π rho ρ
    sigma σ tau τ varphi φ chi χ psi ψ omega ω Gamma Γ Delta Δ Theta Θ Lambda Λ Pi Π Sigma Σ Phi Φ Psi Ψ Omega Ω
"""
SYMBOLS = dict(re.findall(r"(\w+) (\S)", TABLE))
FORMULAS = r"""
$$
P\Big(\bigcap_{k=1}^K \{Z_k < c_k\}\Big) = \Phi\!\left(\frac{\hat\theta - \delta}{\sigma / \sqrt{n}}\right)
$$ (power)

$\Sigma = I_K \otimes R$, $A \cap (B \cup C)$, $\Big\langle x, y \Big\rangle$ and $\text{sect times.circle}$.

$$
\begin{Vmatrix} a & b \\ c & d \end{Vmatrix} \; \bar{X}_n \xrightarrow{d} \mathcal{N}(0, 1)
$$
"""


def folder_with(root, text):
    """A report of one page of prose, which starts no kernel."""
    trialcore.init("avf", root)
    (root / "_toc.yml").write_text("chapters: [{file: book/background}]")
    (root / "book/background.md").write_text(f"# Background\n\n{text}\n", encoding="utf-8")
    return root


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    symbols = " ".join(rf"{name}: $\{name}$;" for name in SYMBOLS)
    citations = " ".join(f"{{cite}}`{key}`" for key in EXPORTED)
    root = folder_with(tmp_path_factory.mktemp("documents"), f"{symbols}\n{FORMULAS}\n{citations}")
    shutil.copy(ROOT / "tests/exports/references.bib", root)
    with (root / "references.bib").open("ab") as file:
        file.write("@misc{windows, author = {Müller, Jörg}}".encode("cp1252"))
    trialcore.report(root, formats="html,pdf,docx", progress=False)
    return root / "_build"


@pytest.mark.parametrize("kind", ["pdf", "docx"])
def test_each_symbol_arrives_as_its_character(built, kind):
    if kind == "pdf":
        text = "".join(page.extract_text() for page in pypdf.PdfReader(built / "report.pdf").pages)
    else:  # Word holds a large operator as an attribute
        pieces = docx.Document(built / "report.docx").element.iter("{*}t", "{*}chr")
        text = "".join(piece.text or "".join(piece.attrib.values()) for piece in pieces)
    text = squeezed(text).replace("∗", "*")  # which also makes an italic letter the plain one
    assert len(SYMBOLS) >= 90
    assert not [name for name, character in SYMBOLS.items() if squeezed(f"{name}:{character};") not in text]
    assert "secttimes.circle" in text  # the author's words, and no symbols' names
    assert "chevron" not in text


def test_thin_spaces_keep_their_width():
    tree = {"blocks": [{"t": "Math", "c": [{"t": "InlineMath"}, r"\Phi\!(x)\;y"]}]}
    (source,) = equations.translate(tree).values()
    assert re.findall(r"#h\((.*?)em\)", source) == ["-0.17", "0.28"]


def test_the_columns_of_an_array_do_not_touch():
    tree = {"blocks": [{"t": "Math", "c": [{"t": "DisplayMath"}, r"\begin{array}{rl} 1 & 2 \\ 3 & 4 \end{array}"]}]}
    (source,) = equations.translate(tree).values()
    text = pypdf.PdfReader(io.BytesIO(typst.compile(source.encode()))).pages[0].extract_text()
    assert text.split() == ["1", "2", "3", "4"]


def set_alone(tex):
    """The equation's width in points."""
    (source,) = equations.translate({"blocks": [{"t": "Math", "c": [{"t": "DisplayMath"}, tex]}]}).values()
    page = f"#set page(width: auto, height: auto, margin: 0pt)\n{source}"
    return float(pypdf.PdfReader(io.BytesIO(typst.compile(page.encode()))).pages[0].mediabox.width)


def test_a_comma_in_braces_has_no_space_after_it():
    assert set_alone("1{,}000{,}000") == pytest.approx(set_alone("1000000") + 2 * set_alone(","), abs=0.1)
    assert set_alone(r"\text{1{,}000}") == set_alone(r"\text{1,000}")
    assert set_alone("1,000") > set_alone("1{,}000") + 1


def test_a_case_stands_apart_from_its_condition():
    apart, together = (set_alone(rf"\begin{{cases}} 1 {gap} 2 \\ 3 {gap} 4 \end{{cases}}") for gap in ("&", ""))
    assert 11 <= apart - together < 15  # a quad, and typst's own thin gap


def sum_of(terms):
    return " + ".join(rf"\beta_{{{each}}} \text{{covariate}}" for each in range(terms))


def test_a_long_equation_is_fitted_to_the_page(tmp_path):
    assert set_alone(sum_of(10)) > 595  # the width of the paper
    file = trialcore.report(folder_with(tmp_path, f"$$\n{sum_of(10)}\n$$ (long)"), formats="pdf", progress=False)
    places = []

    def note(text, page, own, *_):
        if "covariate" in text:
            places.append(own[4] * page[0] + page[4])

    pypdf.PdfReader(file).pages[-1].extract_text(visitor_text=note)
    assert len(places) > 1 and min(places) > 59 and max(places) < 536  # the margins


def test_an_equation_that_would_be_too_small_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"background\.md, line 5: .*too wide for the page.*aligned"):
        trialcore.report(folder_with(tmp_path, f"$x$\n\n$$\n{sum_of(16)}\n$$ (long)"), formats="pdf", progress=False)
    broken = rf"\begin{{aligned}} & {sum_of(8)} \\ & + {sum_of(8)} \end{{aligned}}"
    assert trialcore.report(folder_with(tmp_path, f"$$\n{broken}\n$$"), formats="pdf", progress=False).exists()


def test_exported_references_reach_every_format(built):
    for kind, text in three_formats(built).items():
        assert not [entry for entry in EXPORTED.values() if squeezed(entry) not in text], kind


def test_the_sites_equations_are_set_offline(built, tab):
    missing = []
    tab.on("requestfailed", lambda request: missing.append(request.url))
    tab.goto(next(built.glob("html/reports/*/background.html")).as_uri())
    tab.evaluate("async () => { await MathJax.startup.promise }")
    tab.evaluate("async tex => { await MathJax.tex2chtmlPromise(tex) }", r"\boldsymbol x")  # loaded on demand
    tab.evaluate("document.fonts.ready.then(() => 1)")
    assert tab.locator(".math mjx-container").count() == tab.locator(".math").count() > 90
    assert (tab.locator("mjx-merror").count(), missing) == (0, [])


def test_a_site_without_equations_is_small(tmp_path, built):
    def megabytes(site):
        return sum(file.stat().st_size for file in site.rglob("*") if file.is_file()) / 1e6

    assert megabytes(trialcore.report(folder_with(tmp_path, "Words."), progress=False).parent) < 4
    assert megabytes(built / "html") < 14


@pytest.mark.parametrize(
    ("kind", "text", "line"),
    [
        ("docx", "$x$ and\n$x + \\nosuch$", 4),
        ("pdf", "$x$\n\n$$\n\\nosuch x\n$$ (label)", 5),
        ("pdf", "$x$\n\n| a |\n|---|\n| $\\left] 0, 1 \\right[$ |", 7),  # pandoc reads this, and typst refuses it
    ],
)
def test_an_equation_that_cannot_be_set_is_named_with_its_line(tmp_path, kind, text, line):
    with pytest.raises(InputError, match=rf"background\.md, line {line}: PDF and Word cannot take"):
        trialcore.report(folder_with(tmp_path, text), formats=kind, progress=False)


@pytest.mark.slow
def test_an_equation_that_a_notebook_shows_is_named_with_its_cell(tmp_path):
    code = "from IPython.display import Math\nMath('x +\\n\\\\nosuch')"
    cells = [nbformat.v4.new_markdown_cell("# Mine"), nbformat.v4.new_code_cell(code)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder_with(tmp_path, "") / "book/mine.ipynb")
    (tmp_path / "_toc.yml").write_text("chapters: [book/background, book/mine]")
    with pytest.raises(InputError, match=r"mine\.ipynb, the output of cell 2: .*nosuch"):
        trialcore.report(tmp_path, formats="pdf", progress=False)


@posix_only("The stand-in for pandoc is a shell script")
@pytest.mark.parametrize(
    ("program", "platform", "said"),
    [
        ("made for another processor", "darwin", "none that runs.*brew install pandoc.*--install-rosetta"),
        (None, "win32", "none that runs.*winget install"),
        ("#!/bin/sh\necho pandoc 2.9.2", "linux", r"pandoc 3\.6 or later.* is 2\.9\.2"),
    ],
)
def test_a_pandoc_that_will_not_do_is_refused_before_the_build(tmp_path, monkeypatch, caplog, program, platform, said):
    if program:
        (tmp_path / "pandoc").write_text(program)
        (tmp_path / "pandoc").chmod(0o755)
    monkeypatch.setenv("PYPANDOC_PANDOC", os.fspath(tmp_path / "pandoc"))
    monkeypatch.setattr(pypandoc, "__pandoc_path", None)
    monkeypatch.setattr(pypandoc, "__version", None)
    monkeypatch.setattr("trialcore.publishing.documents.pandoc.sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(pipeline, "write_book", lambda *_: pytest.fail("the build began"))
    with pytest.raises(InputError, match=said):
        trialcore.report("avf", tmp_path / "report", formats="html,docx")
    assert not caplog.records
