"""A Sphinx extension that stops `jupyter-book build .`, which would give a book with no results in it."""

from pathlib import Path
from typing import Any, NoReturn


def setup(app: Any) -> NoReturn:
    command = "trialcore report ." if Path(app.srcdir, "design.yml").exists() else "trialcore report"
    raise SystemExit(f"error: this book's chapters must be computed first. In its folder, run:  {command}")
