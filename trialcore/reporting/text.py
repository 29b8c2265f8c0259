"""Where the report's notebooks, and users' copies of them, find `display.text`."""

from trialcore.display.text import amount, chance, escape, listing, percent, sentence_case, with_error

__all__ = ["amount", "chance", "escape", "listing", "percent", "sentence_case", "with_error"]
