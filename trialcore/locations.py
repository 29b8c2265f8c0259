"""Where the package finds its book sources and keeps its caches, and which version of each is in use."""

import hashlib
import os
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

import trialcore

PACKAGE = Path(__file__).resolve().parent


def sources() -> Path:
    """The folder that holds ``book/``, ``notebooks/`` and the book's settings: in the wheel, or the checkout."""
    shipped = PACKAGE / "_sources"
    return shipped if shipped.is_dir() else PACKAGE.parent


def cache_folder() -> Path:
    return Path(os.environ.get("TRIALCORE_CACHE") or user_cache_path("trialcore")).expanduser().absolute()


@cache
def source_hash(*paths: Path) -> str:
    """A digest of these Python files and of those under these folders, the same on every platform."""
    digest = hashlib.sha256()
    for path in paths:
        for file in [path] if path.is_file() else sorted(path.rglob("*.py"), key=Path.as_posix):
            digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:12]


def code_version() -> str:
    """A digest of all the code that can change a simulated trial."""
    rooms = "sections.py", "stats", "endpoints", "engine", "designs", "simulation"
    return source_hash(*(PACKAGE / name for name in rooms))


def install_hash() -> str:
    """A digest of every file that can change a report."""
    folders = (PACKAGE, sources() / "book", sources() / "notebooks")
    files = [
        sources() / "_config.yml",
        sources() / "_toc.yml",
        *(file for each in folders for file in each.rglob("*.*")),
    ]
    kept = sorted(file for file in files if file.is_file() and file.suffix != ".pyc")
    return hashlib.sha256(b"".join(map(Path.read_bytes, kept))).hexdigest()


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numba", "numpy", "scipy", "papermill", "jupyter-book")}
    return {"trialcore": trialcore.__version__, "Python": platform.python_version(), **libraries}
