import html
import os
import re
import shlex
import subprocess
import sys
import unicodedata
import warnings
from pathlib import Path

import pytest
import yaml

import trialcore
from trialcore.locations import cache_folder
from trialcore.reporting.exhibit import CaptionedFigure, CaptionedTable, Exhibit, Paragraphs

ROOT = Path(__file__).parent.parent
DESIGNS = ROOT / "tests" / "designs"
COMPILED = cache_folder() / "compiled"


def posix_only(reason):
    return pytest.mark.skipif(os.name != "posix", reason=reason)


def cli(*arguments, **options):
    command = [sys.executable, "-m", "trialcore", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", **options)


def article(page):
    """The HTML of a built page's text, without its folded code. A folded table stays."""
    body = page.read_text(encoding="utf-8").split('<article class="bd-article">')[1].split("</article>")[0]
    return re.sub(r'<(details(?= class="[^"]*above-input)|script|template)\b.*?</\1>', "", body, flags=re.S)


def prose(page):
    """What a reader sees of a built page."""
    body = re.sub(r"</(td|th|p|li|figcaption|summary)>", " ", article(page))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", body)).split())


def report_prose(book, slug="*"):
    return {page.stem: prose(page) for page in sorted(book.glob(f"reports/{slug}/*.html"))}


def public_data(name):
    folder = os.environ.get("TRIALCORE_TEST_DATA")
    if not folder or not Path(folder, name).exists():
        pytest.skip(f"the public data set {name} is not in a folder that TRIALCORE_TEST_DATA names")
    return Path(folder, name)


def cache_without_results(folder):
    """A new cache that borrows the tests' compiled code."""
    folder.mkdir()
    (folder / "compiled").symlink_to(COMPILED, target_is_directory=True)
    return folder


def case(name):
    """The design and the folder of a small invented trial."""
    return ROOT / "tests" / "cases" / name / "trial.yml", ROOT / "tests" / "cases" / name


TRIAL = ROOT / "tests" / "cases" / "trial.yml"  # arms Usual and New, 28 days, and nothing said of its files


def derived(data, episodes=None, cutoff=None, **settings):
    """The listing of TRIAL's patients under these `data` settings, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        listing = trialcore.derive(TRIAL, data, episodes=episodes, cutoff=cutoff, overrides={"data": settings})
    return listing, "\n".join(str(each.message) for each in caught)


def cure_in(text):
    """The lines that a message says to add under `data`."""
    return yaml.load("\n".join(re.findall(r"in the design file:  (.*)", str(text))), yaml.BaseLoader)


def outcomes(listing):
    """Each patient's free days, or "dead", or their status if they have no outcome."""
    rows = listing.itertuples()
    return [row.status if row.status != "known" else "dead" if row.died == "yes" else row.free_days for row in rows]


class Read:
    """What a reader finds in a result: its paragraphs and its warnings as Markdown, its tables and its figures."""

    def __init__(self, result):
        items = result.exhibit().items
        texts = [item for item in items if isinstance(item, Paragraphs)]
        paragraphs = (each for text in texts if not text.about.get("warning") for each in text.markdown.split("\n\n"))
        self.said = [" ".join(html.unescape(each).split()) for each in paragraphs]
        self.warnings = [text.markdown.removeprefix("> **Warning.** ") for text in texts if text.about.get("warning")]
        self.tables = [item.table for item in items if isinstance(item, CaptionedTable)]
        self.figures = [item.figure for item in items if isinstance(item, CaptionedFigure)]


def written_by(write, design, *arguments):
    """`Read`, for a function that adds to an exhibit."""
    write(exhibit := Exhibit(design), *arguments)
    return Read(exhibit)


def follow_manual(page, folder, besides=()):
    """Run the shell commands of one of the manual's pages, but for those that start with any of ``besides``."""
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "book" / page).read_text(encoding="utf-8"), re.S)
    commands = [line for line in "".join(blocks).replace("\\\n", " ").splitlines() if not line.startswith(besides)]
    for command in commands:
        program, *arguments = shlex.split(command, comments=True)
        done = cli(*arguments, cwd=folder)
        assert (program, done.returncode) == ("trialcore", 0), done.stderr
    return commands


def three_formats(output):
    """What a reader sees of a report's site, PDF and Word file, each as one line with no spaces."""
    import docx
    import pypdf

    pages = [output / "html/index.html", *output.glob("html/reports/*/*.html")]
    word = docx.Document(output / "report.docx").element
    texts = {
        "html": " ".join(map(prose, pages)),
        "pdf": " ".join(page.extract_text() for page in pypdf.PdfReader(output / "report.pdf").pages),
        "docx": "".join(each.text or "" for each in word.iter("{*}t")),
    }
    return {kind: squeezed(text) for kind, text in texts.items()}


def squeezed(text):
    """Lines break differently in each format, and a PDF has ligatures."""
    return "".join(unicodedata.normalize("NFKC", text).split())


def files_in(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


# How each entry of exports/references.bib is printed.
EXPORTED = {
    "Example_2021": "Example AMB, Müller J, for the INVENTED Investigators. Oxygen targets and PaO₂/FiO₂ in ARDS: post "
    "hoc results at <5% risk. Invented Anesthesia & Analgesia. 2021;12(3):101–110. doi:10.5555/ex.2021.1",
    "Sample_1997": "Sample B. Sample sizes. Invented Statistics. 1997. "
    "doi:10.5555/(sici)0000-0000(19970415)16:7<791::aid-ex500>3.0.co;2-#",
    "pmid00000001": "Example AA, van der Sample JP, Modèle C. Vitamin C in sepsis: the INVENTED trial. Invented J Med. "
    "2019;322(13):1261–1270.",
    "PMID:00000002": "Example AA 3rd, van der Sample JP, O'Model C, et al, INVENTED Trial Group. Fluids in shock. "
    "Invented J Med. 2020:e12.",
    "example_sedation_2018": "National Invented, Lung, and Blood Institute, Sample B Jr, Modèle C. Light sedation in "
    "ICU patients aged >65 years: A Bayesian trial. The Invented Lancet. 2018;6:1–9. doi:10.5555/S0000-0000(18)30001-2",
    "noauthor_guidance_nodate": "van Sample J. Guidance on adaptive designs. 2019. Accessed 2024-03-01. "
    "https://example.org/guidance?a=1",
    "network2000ventilation": "Invented Distress Syndrome Network, Example AA III, Sample JPAM, et al. Ventilation "
    "with lower volumes. Invented Journal of Medicine. 2000;342:1301–1308.",
    "RN12": "Example AA 3rd, Sample B, Invented Sepsis Partners. Costs of $100 to $200 in ~50% of units. Invented Care "
    "Med. 2017. https://example.org/12",
    "Sample2015": "De Sample F, Šablona É. Interferon-γ and IFN-λ. In: Example A, editors. Invented Trials & Methods. "
    "Example Press; 2015.",
    "last": "Read after them all.",
}
