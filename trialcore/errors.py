"""The errors that users are meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in a file or an argument. The message names the place and the rule."""


class BuildError(RuntimeError):
    """A report could not be built. The last good report is still in place."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Point to the choice nearest to a word that was not recognized."""
    choices = list(choices)
    nearest = get_close_matches(word.lower(), choices, n=1, cutoff=0.5)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"
