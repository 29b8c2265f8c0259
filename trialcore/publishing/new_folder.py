"""`init`: a new folder for a trial's report."""

import os
import sysconfig
import warnings
from pathlib import Path

import trialcore
from trialcore.designs.base import Design
from trialcore.designs.loading import DESIGN_FILE, DesignSource, Overrides, design_from_text, file_of, load_design, new
from trialcore.errors import InputError
from trialcore.files import GITIGNORE, read_text, write_new
from trialcore.publishing import title_page
from trialcore.publishing.contents import notebooks_of
from trialcore.publishing.trial_folder import CONFIG, CONTENTS, NOTEBOOKS, PROSE, REFERENCES
from trialcore.publishing.version_control import ignore_unknown_files

_TEMPLATES = Path(__file__).with_name("templates")


def init(
    design: DesignSource, folder: str | os.PathLike[str], *, pages: bool = False, overrides: Overrides = ()
) -> list[Path]:
    """Make a trial's folder, and return the files written. A file that is already there is kept as it is.

    The exception is ``.gitignore``. It keeps its lines, below new ones that ignore every file but the report's own.

    Parameters
    ----------
    design, overrides
        As for `new`. A design file is copied with its comments.
    pages
        Add a workflow that publishes the report on GitHub Pages.

    Raises
    ------
    InputError
        If the folder already holds another design. Nothing is then written.
    """
    root, source = Path(folder), file_of(design)
    text = new(design, overrides) if overrides or source is None else read_text(source)
    loaded = design_from_text(text, str(source or design))
    if os.path.lexists(root / DESIGN_FILE) and load_design(root / DESIGN_FILE) != loaded:
        raise InputError(
            f"{root / DESIGN_FILE}: already holds another design; choose another folder or, to add what this one "
            "lacks, name the folder as the design too"
        )
    templates = {
        CONFIG: "config.yml",
        title_page.NAME: "report.yml",
        f"{PROSE}/background.md": "background.md",
        REFERENCES: "references.bib",
        **({".github/workflows/report.yml": "pages.yml"} if pages else {}),
    }
    files = {DESIGN_FILE: text, CONTENTS: _contents(loaded, root)}
    for name, template in templates.items():
        filled = read_text(_TEMPLATES / template).replace("TRIALCORE_VERSION", trialcore.__version__)
        files[name] = filled.replace("PYTHON_VERSION", sysconfig.get_python_version())
    missing = {root / name: text for name, text in files.items() if not os.path.lexists(root / name)}
    try:
        for path in missing:
            path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be made a folder: {error.strerror}") from None
    written = [root / GITIGNORE] if ignore_unknown_files(root) else []
    for path, text in missing.items():
        write_new(path, text)
    if root / CONTENTS in missing and (kept := [name for name in files if root / name not in missing]):
        warnings.warn(f"{root}: already had, and keeps: {', '.join(kept)}", stacklevel=2)
    return [*missing, *written]


def _contents(design: Design, root: Path) -> str:
    """A reproduction is left out, since the first change of the design would end it."""
    chapters = [
        path.stem if (root / path.name).exists() else f"{NOTEBOOKS}/{path.stem}"  # where `lab DESIGN` left a copy
        for path in notebooks_of(design)
        if not path.stem.endswith("reproduction")
    ]
    chapters.insert(1, f"{PROSE}/background")
    return read_text(_TEMPLATES / "toc.yml") + "".join(f"  - file: {name}\n" for name in chapters)
