"""Running Jupyter Book, in a process that can be started before there is anything to build."""

import json
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from trialcore.errors import BuildError

Builder = Callable[[Path, Path], None]  # from a folder of sources, into another's _build

# Jupyter Book has no __main__, and may not be on the PATH. jsonschema spends over a second on a parser of addresses
# if it can import one, and nothing here needs it. Collecting garbage as seldom saves a fifth of the rest.
_PROGRAM = """
import atexit, gc, json, sys
sys.modules["rfc3987_syntax"] = None
gc.set_threshold(500_000)
atexit.register(gc.freeze)
from jupyter_book.cli.main import main
import jupyter_book.sphinx, myst_nb.sphinx_ext, sphinx_book_theme
if arguments := sys.stdin.read():
    main(json.loads(arguments))
"""


@contextmanager
def started() -> Iterator[Builder]:
    """For one build. Half of a short one is importing, which is done meanwhile."""
    command, pipe = [sys.executable, "-P", "-c", _PROGRAM], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True, errors="replace") as process:

        def build(source: Path, folder: Path) -> None:
            arguments = ["build", str(source), "--path-output", str(folder), "-W", "-q", "--keep-going"]
            _, errors = process.communicate(json.dumps(arguments))
            if process.returncode:
                said = re.sub(r"\x1b\[[\d;]*m", "", errors).split("Traceback")[0].strip() or errors.strip()
                raise BuildError(f"Jupyter Book failed:\n{said[-2000:].replace(str(source), '')}")

        try:
            yield build
        finally:
            process.kill()
