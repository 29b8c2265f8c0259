"""The errors that users are meant to read."""

import math
import os
import platform
import re
import shlex
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from numbers import Integral, Real
from pathlib import PurePath
from typing import Any

_NOT_FOR_WINDOWS_ON_ARM = ("pyarrow", "typst")  # so the extras leave them out there


class InputError(ValueError):
    """A mistake in a file or an argument. The message names the place and the rule."""


class BuildError(RuntimeError):
    """A report could not be built. The last good report is still in place."""


class EquationError(BuildError):
    """An equation that a PDF or a Word file cannot take."""

    def __init__(self, tex: str, why: str) -> None:
        super().__init__(f"PDF and Word cannot take the mathematics {tex}: {why}")
        self.tex = tex


def suggest(word: str, choices: Iterable[str]) -> str:
    """Point to the choice nearest to a word that was not recognized."""
    choices = list(choices)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), folded, n=1, cutoff=0.5)
    return f"did you mean '{folded[nearest[0]]}'?" if nearest else f"choose from {', '.join(choices)}"


def typed(word: object) -> str:
    """A command's argument, quoted so that a POSIX shell, PowerShell and the Command Prompt all take it."""
    text = word.as_posix() if isinstance(word, PurePath) else str(word)
    if re.fullmatch(r"[\w./:=+-]+", text):
        return text
    if not re.search(r"""["$`!%\\]""", text):
        return f'"{text}"'
    # No way of writing these suits every shell. Single quotes suit this system's usual one.
    return "'" + text.replace("'", "''") + "'" if os.name == "nt" else shlex.quote(text)


def extra(module: str, name: str, purpose: str) -> Any:
    """Import a library that only one of trialcore's extras installs."""
    try:
        return import_module(module)
    except ImportError:
        if module in _NOT_FOR_WINDOWS_ON_ARM and (platform.system(), platform.machine()) == ("Windows", "ARM64"):
            raise InputError(
                f"{purpose} needs {module}, which is not made for Windows on Arm. Install trialcore under the x64 "
                f"build of Python, which this computer can run too, and then run: pip install {module}"
            ) from None
        raise InputError(f"{purpose} needs the '{name}' extra; in your clone, run: pip install \".[{name}]\"") from None


def check_whole(name: str, value: int | None, least: int, most: int) -> None:
    if value is not None and (not isinstance(value, Integral) or not least <= value <= most):
        raise InputError(f"{name}: must be a whole number from {least:,} to {most:,}; got {value!r}")


def as_numbers(name: str, given: Any) -> list[float]:
    """An argument that is one number, or any list of them."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values or not all(isinstance(value, Real) and math.isfinite(value) for value in values):
        raise InputError(f"{name}: must be a finite number, or a list of them; got {given!r}")
    return [float(value) for value in values]
