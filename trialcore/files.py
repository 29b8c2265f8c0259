"""Reading text as people save it, and writing files without harming others."""

import codecs
import os
import re
import secrets
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from trialcore.errors import InputError

MAX_BYTES = 1_000_000
PRIVATE_FILE = 0o600
PRIVATE_FOLDER = 0o700
GITIGNORE = ".gitignore"
IGNORES_ITSELF = b"# Written by trialcore, to keep confidential files out of git.\n/.gitignore\n"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_encoding(data: bytes) -> str:
    """By the byte-order mark, or by the zero byte of an ASCII letter in UTF-16; otherwise UTF-8."""
    unmarked = "utf-8-sig" if b"\0" not in data[:2] else "utf-16-be" if data[0] == 0 else "utf-16-le"
    return next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)


def read_text(path: Path, most: int = MAX_BYTES, errors: str = "strict") -> str:
    """Decode UTF-8, UTF-16 or UTF-32. A code page cannot be told from its bytes, so it is refused.

    ``errors`` is as for `bytes.decode`.
    """
    try:
        with path.open("rb") as file:
            data = file.read(min(most, os.fstat(file.fileno()).st_size or most) + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > most:
        raise InputError(f"{path}: this kind of file may hold at most {most:,} bytes")
    try:
        return data.decode(unicode_encoding(data), errors).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8 or UTF-16; save the file as UTF-8") from None


def refuse_existing(path: Path) -> None:
    """An existing file may be someone's protocol or allocation list, so it is never replaced."""
    if os.path.lexists(path):
        raise InputError(f"{path}: already exists; choose another name")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")


def write_new(path: Path, text: str, encoding: str = "utf-8", mode: int = 0o666) -> None:
    """The file appears whole or not at all. ``mode`` holds from its first byte."""
    refuse_existing(path)
    partial = _partial_name(path)
    try:
        with open(partial, "x", encoding=encoding, opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())  # some disks say only now that they are full
        path.touch(mode, exist_ok=False)  # claims the name, which a rename alone would take from another writer
        try:
            partial.replace(path)
        except BaseException:
            path.unlink()
            raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_confidential(path: Path, text: str, encoding: str = "utf-8") -> None:
    """A new file that only its owner can read, and that git ignores."""
    write_new(path, text, encoding, PRIVATE_FILE)
    # git gives a meaning to these signs and to a last space, and has no way to write a line break.
    pattern = re.sub(r"[\r\n]", "?", re.sub(r"[\\*?\[ ]", r"\\\g<0>", path.name))
    try:
        keep_from_git(path.parent, [f"/{pattern}"])
    except InputError:
        path.unlink()
        raise


def keep_from_git(folder: Path, patterns: Iterable[str]) -> None:
    """Add these lines to the folder's own .gitignore, which overrules any above it. A repository may be made later."""
    path = folder / GITIGNORE
    try:
        with path.open("a+b") as file:
            file.seek(0)
            held = file.read()
            missing = [line for line in map(os.fsencode, patterns) if line not in held.splitlines()]
            if not held:
                file.write(IGNORES_ITSELF)
            elif missing and not held.endswith(b"\n"):
                file.write(b"\n")
            file.writelines(line + b"\n" for line in missing)
    except OSError as error:
        raise InputError(f"{path}: cannot be written, to keep the output out of git: {error.strerror}") from None


def replace_whole(path: Path, data: bytes) -> None:
    """Write under another name and rename, so that no reader ever sees half a file."""
    partial = _partial_name(path)
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _partial_name(path: Path) -> Path:
    return path.with_name(f"{secrets.token_hex(8)}.part")
