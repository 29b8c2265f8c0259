"""A trial's folder under git, which is told to ignore all but the report's own files."""

import codecs
import shutil
import subprocess
import warnings
from collections.abc import Iterable
from pathlib import Path

from trialcore.errors import InputError
from trialcore.files import GITIGNORE, IGNORES_ITSELF, read_text, replace_whole

_RULES = Path(__file__).with_name("templates") / "gitignore"
_EVERYTHING_BUT_FOLDERS = b"!*/"  # the line by which a list of what to keep is told from one of what to ignore


def _lines_in(root: Path) -> bytes:
    path = root / GITIGNORE
    try:
        return path.read_bytes() if path.exists() else b""
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def ignore_unknown_files(root: Path) -> bool:
    """Put the rules at the top of the folder's .gitignore, where the user's own lines overrule them.

    Returns False if they were there already.
    """
    path = root / GITIGNORE
    held = _lines_in(root)
    if _EVERYTHING_BUT_FOLDERS in held.splitlines():
        return False
    own = held.removeprefix(codecs.BOM_UTF8).removeprefix(IGNORES_ITSELF)  # a clone needs this file
    try:
        replace_whole(path, read_text(_RULES).encode() + own)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    if own:
        warnings.warn(f"{path}: now ignores every file but the report's own. Its earlier lines follow", stacklevel=3)
    return True


def warn_of_repository(root: Path, needed: Iterable[str]) -> None:
    """If the folder is a repository that would take in patient files, or leave out files that the report needs."""
    if not (root / ".git").exists() or not shutil.which("git"):
        return
    if _EVERYTHING_BUT_FOLDERS not in _lines_in(root).splitlines():
        warnings.warn(
            f"{root}: `git add .` would stage any patient file that is here. To prevent that, run "
            "`trialcore init . .` in this folder",
            stacklevel=1,
        )
    # A repository's settings can name a program to watch its files, and a report has no reason to start one.
    command = ["git", "-c", "core.fsmonitor=false", "check-ignore", "--stdin", "-z"]
    answer = subprocess.run(command, cwd=root, input="\0".join(needed), capture_output=True, encoding="utf-8")
    if ignored := sorted(filter(None, answer.stdout.split("\0"))):
        warnings.warn(
            f"{root}: a clone could not build this report, since git ignores {', '.join(ignored)}. "
            "Commit each with `git add --force`",
            stacklevel=1,
        )
