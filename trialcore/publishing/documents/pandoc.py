"""Finding pandoc, and running it."""

import logging
import re
import sys
import threading
from importlib import import_module
from pathlib import Path
from typing import Any

from trialcore.errors import EquationError, InputError

_OLDEST = (3, 6)  # what the oldest pypandoc_binary that trialcore allows brings with it
_FINDING = threading.Lock()
_CURES = {
    "darwin": "On Apple silicon, the one that pip installs needs Rosetta. Run `brew install pandoc`, or "
    "`softwareupdate --install-rosetta`",
    "win32": "On Windows for Arm, pip installs none. Run `winget install JohnMacFarlane.Pandoc`, and open a new "
    "terminal",
}
_ANY_CURE = "Install it as https://pandoc.org/installing.html says"


def find_pandoc() -> Any:
    """pypandoc, once it has found a pandoc that runs here and is recent enough."""
    pypandoc = import_module("pypandoc")
    log = logging.getLogger("pypandoc")
    with _FINDING:  # while it looks for the newest pandoc, another thread would be given an older one
        was_disabled, log.disabled = log.disabled, True  # it logs a traceback for each one that it passes over
        try:
            pypandoc.get_pandoc_path()
            version = pypandoc.get_pandoc_version()
        except OSError:
            raise _refusal("none that runs on this computer was found") from None
        finally:
            log.disabled = was_disabled
    if tuple(map(int, version.split("."))) < _OLDEST:
        raise _refusal(f"the newest that runs on this computer is {version}")
    return pypandoc


def _refusal(why: str) -> InputError:
    oldest = ".".join(map(str, _OLDEST))
    return InputError(f"PDF and Word need pandoc {oldest} or later, and {why}. {_CURES.get(sys.platform, _ANY_CURE)}")


def pandoc(text: str, source: str, target: str, *options: str, output: Path | None = None) -> str:
    convert = find_pandoc().convert_text
    extra = [*options, "--fail-if-warnings"]  # such as an equation that would be left as TeX
    try:
        done = convert(text, target, source, extra_args=extra, outputfile=output and str(output), verify_format=False)
    except RuntimeError as error:
        said = " ".join(str(error).split())
        if found := re.search(r"TeX math (.*?), rendering as TeX:(.*?)(?: expecting|\[WARNING|Failing|$)", said):
            raise EquationError(found[1].strip(), found[2].rpartition(" ^ ")[2].strip()) from None
        raise
    return str(done)
