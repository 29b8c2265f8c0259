"""Noticing an ordinal scale that was listed best first. The wrong order makes a harmful treatment win."""

import re
from collections.abc import Sequence

_NEGATED = re.compile(r"\b(no|not|non|without|free|never)\b", re.IGNORECASE)
_DEAD = re.compile(r"\b(dead|deaths?|died|deceased|expired|fatal|non.?survivors?)\b", re.IGNORECASE)
_BAD = re.compile(
    r"\b(worse|worst|worsened|severe|severely|poor|vegetative|unfavou?rable|deteriorat\w+|ecmo|ventilated)\b",
    re.IGNORECASE,
)
_GOOD = re.compile(
    r"\b(home|discharged|recovered|recovery|cured|good|excellent|best|better|improved|improvement|independent|"
    r"favou?rable|asymptomatic)\b",
    re.IGNORECASE,
)
_HIGHER_IS_WORSE = re.compile(
    r"\b(rankin|mrs|cpc|cerebral performance|sofa|nihss|nyha|ecog|kdigo|mmrc)\b", re.IGNORECASE
)


def _is(kind: re.Pattern[str], level: str) -> bool:
    return bool(kind.search(level)) and not _NEGATED.search(level)


def _is_death(level: str) -> bool:
    found = _DEAD.search(level)
    return bool(found) and not _NEGATED.search(level[: found.start() if found else 0])


def why_reversed(levels: Sequence[str], names: str) -> str | None:
    """In words, if there is a sign of it. ``names`` are the endpoint's."""
    first, last = levels[0], levels[-1]
    if _is_death(first):
        return None
    if deaths := [level for level in levels if _is_death(level)]:
        return f"'{deaths[0]}' is not the first"
    if _is(_BAD, last) and not _is(_BAD, first):
        return f"they end in '{last}'"
    if _is(_GOOD, first) and not _is(_GOOD, last):
        return f"they start with '{first}'"
    numbers = [re.search(r"\d+", level) for level in (first, last)]
    scale = _HIGHER_IS_WORSE.search(" ".join([names, first]))
    if scale and numbers[0] and numbers[1] and int(numbers[0][0]) < int(numbers[1][0]):
        return f"they rise from {first} to {last}, and on the scale '{scale[0]}' a higher score is worse"
    return None
