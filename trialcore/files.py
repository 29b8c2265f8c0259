"""Reading text as people save it, and writing files without harming others."""

import codecs
import os
import re
import secrets
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from trialcore.errors import InputError

MAX_BYTES = 1_000_000
PRIVATE_FILE = 0o600
PRIVATE_FOLDER = 0o700
GITIGNORE = ".gitignore"
IGNORES_ITSELF = b"# Written by trialcore, to keep confidential files out of git.\n/.gitignore\n"
_MOST_QUOTED = 200  # characters


def encoding_of(data: bytes, expected: Iterable[str] = ()) -> str:
    """Python's name for the encoding of a text file. Valid UTF-8 is UTF-8; chardet judges anything else.

    A few labels are too little for its statistics, so words that are ``expected`` in the file choose among its answers.
    """
    evidence = data
    if b"\0" not in data:  # English in UTF-16 is valid UTF-8 too, but for its zero bytes
        with suppress(UnicodeDecodeError):
            data.decode("utf-8")
            return "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"
        # A design file is mostly English comments, which would drown the few lines that tell.
        evidence = b"\n".join(line for line in data.splitlines() if not line.isascii())
    import chardet  # here, since few files need it and every command would wait for it

    answers = chardet.detect_all(
        evidence,
        ignore_threshold=True,
        encoding_era=chardet.EncodingEra.MODERN_WEB,
        max_bytes=len(evidence),
        prefer_superset=True,
        compat_names=False,
    )
    # It names none for what is not text, which the reader then refuses.
    likeliest_first = [answer["encoding"] or "utf-8" for answer in answers]
    telling = {word.casefold() for word in expected if not word.isascii()}
    if not telling:
        return likeliest_first[0]

    def words_found(encoding: str) -> int:
        text = data.decode(encoding, "replace").casefold()
        return sum(word in text for word in telling)

    return max(likeliest_first, key=words_found)


def is_code_page(encoding: str) -> bool:
    """Unicode can be told from its bytes. A code page can only be guessed, so the user must hear of it."""
    return not encoding.startswith("utf")


def read_text(path: Path, most: int = MAX_BYTES, errors: str = "strict", unicode_only: bool = False) -> str:
    """A text file, with a warning if its code page had to be guessed.

    ``errors`` is as for `bytes.decode`. ``unicode_only`` is for formats such as JSON, where a code page means damage.
    """
    try:
        with path.open("rb") as file:
            data = file.read(min(most, os.fstat(file.fileno()).st_size or most) + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > most:
        raise InputError(f"{path}: this kind of file may hold at most {most:,} bytes")
    encoding = encoding_of(data)
    if is_code_page(encoding) and (unicode_only or _is_mostly_utf8(data)):
        encoding = "utf-8"
    try:
        text = data.decode(encoding, errors).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8 or UTF-16; save the file as UTF-8") from None
    if is_code_page(encoding):
        _warn_of_guess(path, encoding, text)
    return text


def _is_mostly_utf8(data: bytes) -> bool:
    """As when one line was pasted in from elsewhere. Any code page would then garble all the other lines."""
    letters = [letter for letter in data.decode("utf-8", "replace") if not letter.isascii()]
    return 2 * letters.count("\N{REPLACEMENT CHARACTER}") < len(letters)


def _warn_of_guess(path: Path, encoding: str, text: str) -> None:
    """Quote the words that depend on the guess, since their author can tell at a glance whether it is right."""
    words = list(dict.fromkeys(word for word in text.split() if not word.isascii()))
    if words:
        shown = " ".join(words)[:_MOST_QUOTED]
        warnings.warn(
            f"{path}: is not UTF-8, so its encoding was guessed to be {encoding}, which gives: {shown}\n"
            "If that is not what you wrote, save the file as UTF-8 and run this again",
            stacklevel=1,
        )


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
