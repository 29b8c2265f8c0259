"""File names with accents.

A keyboard types é as one character, and macOS often stores it as two. The two spellings look alike, and a folder that
is copied to another system keeps the second, so names are compared and recorded in the first.
"""

import os
import unicodedata
from pathlib import Path


def composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def on_disk(folder: Path, name: str) -> Path:
    """``folder / name``, with each part spelt as the disk has it. A part that is not there stays as it was given."""
    path = folder
    for part in Path(name).parts:
        if not os.path.lexists(path / part):
            part = next((entry.name for entry in path.glob("*") if composed(entry.name) == composed(part)), part)
        path /= part
    return path
