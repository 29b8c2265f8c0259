"""Notebooks as files: reading them, and telling an author's edits from a plain copy.

They are read as JSON, since importing nbformat takes longer than a change of prose should.
"""

import json
import re
from pathlib import Path
from typing import Any

from trialcore.designs.base import Design, digest
from trialcore.errors import InputError
from trialcore.files import read_text
from trialcore.reporting.standard_notebooks import applies, topics_of
from trialcore.reporting.standard_notebooks import tags as tags

Notebook = dict[str, Any]
Cell = dict[str, Any]

LIVE = "live"  # the tag of cells that need a running kernel, and so stay out of the book
POINTER = re.compile(r"(?m)^design = .*$")  # in the parameters cell
_FORMAT = 1  # of the record in a copy's metadata
_SUBMODULE = re.compile(r"(?m)^\s*(?:from|import)\s+(trialcore\.[\w.]+)")
_MOST_BYTES = 200_000_000


def read_notebook(path: Path) -> Notebook:
    """With each cell's source as one string."""
    text = read_text(path, _MOST_BYTES, unicode_only=True)
    try:
        notebook: Notebook = json.loads(text)
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"])
            if cell["cell_type"] not in ("markdown", "code", "raw") or not all(map(str.strip, tags(cell))):
                raise ValueError("a cell has no known type, or an empty tag")
        original_of(notebook)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: is not a readable notebook ({error}); mend it, or move it away") from None
    return notebook


def standard_notebook(path: Path, design: Design) -> Notebook:
    """With only the cells that apply to this design."""
    notebook, topics = read_notebook(path), topics_of(design)
    title, *cells = notebook["cells"]
    return notebook | {"cells": [title, *(cell for cell in cells if applies(cell, topics))]}


def notebook_text(notebook: Notebook) -> str:
    """As Jupyter writes it, a line of source to a line of the file."""
    cells = [cell | {"source": cell["source"].splitlines(keepends=True)} for cell in notebook["cells"]]
    return json.dumps(notebook | {"cells": cells}, indent=1, sort_keys=True, ensure_ascii=False) + "\n"


def new_cell(kind: str, source: str, *tagged: str) -> Cell:
    outputs: Cell = {"outputs": [], "execution_count": None} if kind == "code" else {}
    return {"cell_type": kind, "source": source, "metadata": {"tags": list(tagged)}, **outputs}


def new_notebook(cells: list[Cell]) -> Notebook:
    language = {"name": "python", "pygments_lexer": "ipython3", "file_extension": ".py"}
    return {"cells": cells, "metadata": {"language_info": language}, "nbformat": 4, "nbformat_minor": 4}


def without_outputs(notebook: Notebook) -> Notebook:
    empty: Cell = {"outputs": [], "execution_count": None}
    cells = [cell | empty if cell["cell_type"] == "code" else cell for cell in notebook["cells"]]
    return notebook | {"cells": cells, "metadata": {k: v for k, v in notebook["metadata"].items() if k != "widgets"}}


def without_pointer(cell: Cell) -> str:
    """Its source, less the design that a parameters cell names for a run by hand."""
    return str(POINTER.sub("", cell["source"]) if "parameters" in tags(cell) else cell["source"])


def content_of(notebook: Notebook) -> str:
    """A digest that running and saving a notebook leave alone, and so does pointing it at another design."""
    sources = ((cell, without_pointer(cell).strip()) for cell in notebook["cells"])
    return digest([[cell["cell_type"], source, sorted(tags(cell))] for cell, source in sources if source])


def original_of(notebook: Notebook) -> str | None:
    """The content that it had when it was copied, if that is on record."""
    original: str | None = notebook["metadata"].get("trialcore", {}).get("original")
    return original


def is_edited(copy: Notebook, shipped: Notebook) -> bool:
    earlier = Path(__file__).with_name("unrecorded_originals.txt").read_text(encoding="utf-8").split()
    return (own := content_of(copy)) not in (original_of(copy), content_of(shipped)) and own[:12] not in earlier


def as_copy(shipped: Notebook) -> Notebook:
    record = {"format": _FORMAT, "original": content_of(shipped)}
    return shipped | {"metadata": shipped["metadata"] | {"trialcore": record}}


def outdated(path: Path, copy: Notebook, shipped: Notebook) -> str | None:
    """What to tell an author whose edited copy was not made from this release's notebook."""
    if not is_edited(copy, shipped) or original_of(copy) == content_of(shipped):
        return None
    why = (
        "is edited, and this release has a newer original"
        if original_of(copy)
        else "differs from this release's notebook, which may be a newer original"
    )
    return f"{path}: {why}. Yours is used. To take the new one, rename yours, run `trialcore lab`, and redo your edits."


def refuse_if_it_cannot_run(path: Path, copy: Notebook, shipped: Notebook) -> None:
    """An edited copy of an earlier release's notebook may import that release's submodules, which do not last."""
    code = "\n".join(cell["source"] for cell in copy["cells"] if cell["cell_type"] == "code")
    if outdated(path, copy, shipped) and (found := _SUBMODULE.search(code)):
        raise InputError(
            f"{path}: is an edited copy of an earlier release's notebook, and imports {found[1]}, which is not one of "
            f"trialcore's exports. Move the words that you added to book/{path.stem}.md, where they join the standard "
            "chapter, and any code to a notebook of your own. Then take this file out of the folder. It has not been "
            "changed"
        )
