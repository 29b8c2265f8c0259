"""Where the package finds its book sources and keeps its caches."""

import hashlib
import os
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

PACKAGE = Path(__file__).resolve().parent


def sources() -> Path:
    """The folder that holds ``book/``, ``notebooks/`` and the book's settings: in the wheel, or the checkout."""
    shipped = PACKAGE / "_sources"
    return shipped if shipped.is_dir() else PACKAGE.parent


def cache_folder() -> Path:
    return Path(os.environ.get("TRIALCORE_CACHE") or user_cache_path("trialcore")).expanduser().absolute()


@cache
def source_hash(*folders: Path) -> str:
    """A digest of the Python source under the folders, the same on every platform."""
    digest = hashlib.sha256()
    for folder in folders:
        for file in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(file.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:12]


def code_version() -> str:
    """A digest of all the code that can change a simulated trial."""
    return source_hash(PACKAGE / "stats", PACKAGE / "designs", PACKAGE / "simulation")
