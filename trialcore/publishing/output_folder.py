"""Moving a finished build into the output folder without harming what is there."""

import hashlib
import json
import os
import shutil
import signal
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from trialcore.errors import BuildError, InputError
from trialcore.files import replace_whole
from trialcore.publishing.file_names import composed, on_disk
from trialcore.publishing.scratch import RETIRED, clear_abandoned, new_scratch

RECORD = ".trialcore-files.json"  # the files that builds wrote here, and so may replace
KEPT = ".trialcore-chapters.json"  # what the last build computed; nobody's work, so it is always replaced


def _files(path: Path) -> list[Path]:
    found = path.rglob("*") if path.is_dir() and not path.is_symlink() else [path]
    return [file for file in found if file.is_symlink() or file.is_file()]


def _read_record(output: Path) -> tuple[dict[str, str], str]:
    """The checksum of each file written, and the key of the last build."""
    clear_abandoned(output)  # a killed build may have moved the record, or files that it lists
    try:
        record = json.loads((output / RECORD).read_text(encoding="utf-8"))
        return {composed(name): value for name, value in dict(record["files"]).items()}, record["build"]
    except (OSError, ValueError, KeyError, TypeError):
        return {}, ""


def _record_text(files: dict[str, str], key: str) -> str:
    return json.dumps({"format": 1, "build": key, "files": dict(sorted(files.items()))}, indent=0)


def hand_down(output: Path, subfolder: str) -> None:
    """Make a subfolder an output folder of its own, by moving its files from the list in ``output`` to one within."""
    files, key = _read_record(output)
    prefix = f"{subfolder}/"
    within = {name.removeprefix(prefix): value for name, value in files.items() if name.startswith(prefix)}
    if not within:
        return
    own, _ = _read_record(output / subfolder)
    replace_whole(output / subfolder / RECORD, _record_text(within | own, "").encode())
    if others := {name: value for name, value in files.items() if not name.startswith(prefix)}:
        replace_whole(output / RECORD, _record_text(others, key).encode())
    else:
        (output / RECORD).unlink()


def written_in(output: Path) -> set[str]:
    return set(_read_record(output)[0]) if (output / RECORD).exists() else set()


def _checksum(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""


def is_current(output: Path, key: str) -> bool:
    """Whether the build with this key is already there, untouched."""
    files, last = _read_record(output)
    return key == last and all(_checksum(on_disk(output, name)) == checksum for name, checksum in files.items())


def refuse_to_overwrite(output: Path, names: Iterable[str]) -> None:
    written, _ = _read_record(output)
    for name in names:
        file = on_disk(output, name)
        if os.path.lexists(file) and written.get(name) != _checksum(file):
            why = (
                "has been changed since trialcore wrote it" if name in written else "trialcore did not write this file"
            )
            raise InputError(f"{file}: {why}; move it, or choose another folder")


@contextmanager
def workspace(output: Path) -> Iterator[Path]:
    """A scratch folder inside the output folder, so that the finished build moves into place by renaming."""
    with ExitStack() as stack:
        try:
            output.mkdir(parents=True, exist_ok=True)
            clear_abandoned(output)
            scratch = stack.enter_context(new_scratch(output))
        except OSError as error:
            raise InputError(f"{output}: cannot be used as the output folder: {error.strerror}") from None
        try:
            yield scratch
        except OSError as error:
            raise BuildError(f"the report could not be written: {error}") from error


@contextmanager
def uninterrupted() -> Iterator[None]:
    stops = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {stop: signal.signal(stop, signal.SIG_IGN) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)


def names_in(built: Path) -> list[str]:
    return [composed(file.relative_to(built).as_posix()) for file in _files(built) if file != built / KEPT]


def publish(built: Path, output: Path, key: str = "", keep_other_formats: bool = True) -> None:
    """Replace the last build in ``output`` by the entries of ``built``, all or none. Other files stay as they are."""
    before, _ = _read_record(output)
    fresh = {name: _checksum(on_disk(built, name)) for name in names_in(built)}
    refuse_to_overwrite(output, fresh)
    replaced = fresh if keep_other_formats else fresh | before
    entries = sorted({name.split("/")[0] for name in replaced})
    for entry in entries:
        if (output / entry).is_symlink() or ((built / entry).is_dir() and (output / entry).is_file()):
            raise InputError(f"{output / entry}: is in the way of the report; move it, or choose another folder")
        for file in _files(output / entry):
            name = file.relative_to(output).as_posix()
            if before.get(composed(name)) != _checksum(file):
                (built / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(file, built / name, follow_symlinks=False)
    kept = {name: value for name, value in before.items() if name.split("/")[0] not in entries}
    (built / RECORD).write_text(_record_text(fresh | kept, key), encoding="utf-8")
    if (built / KEPT).exists():
        entries.append(KEPT)
    entries.append(RECORD)  # it moves with the files that it lists
    retired = built.with_name(RETIRED)
    moves = [(output / entry, retired / entry) for entry in entries if (output / entry).exists()]
    moves += [(built / entry, output / entry) for entry in entries if (built / entry).exists()]
    with uninterrupted():
        retired.mkdir()
        for done, (source, target) in enumerate(moves):
            try:
                source.rename(target)
            except OSError:  # on Windows, a document that is open in a viewer
                for origin, moved in reversed(moves[:done]):
                    moved.rename(origin)
                retired.rmdir()
                raise
    stale = [
        name
        for name in kept
        if name.endswith(("report.pdf", "report.docx", "html/index.html")) and (output / name).exists()
    ]
    if stale:
        warnings.warn(f"left as an earlier build made it: {', '.join(stale)}", stacklevel=1)
