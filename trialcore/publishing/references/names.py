"""The people and groups in a list of authors.

BibTeX wants 'Lan, K. K. G. and DeMets, D. L.'. Lists also come as PubMed prints them, with commas or semicolons
between people, and with a group's name bare among them. A name that could be read in two ways is kept as typed.
"""

import re
from itertools import pairwise, takewhile
from typing import NamedTuple

from trialcore.publishing.references.markup import with_braces

# Within braces, the signs that would divide a name are swapped for characters that Unicode keeps for a program's use.
_DIVIDERS, _STAND_INS = " ,;", "\ufdd5\ufdd6\ufdd7"
_SUFFIX = r"(?:Jr|Sr|Jnr|II|III|IV|2nd|3rd|\dth)\.?"
_OTHERS = r"(?:^|,? )(?:others|et\.? al\.?)$"
_GROUP = re.compile(
    r"(?i)(?<!\S)(?:academy|administration|agency|alliance|association|authority|board|campaign|cent(?:er|re)|college"
    r"|collaborat\w+|commission|committee|consortium|council|department|federation|force|foundation|group|initiative"
    r"|institute|(?:inter)?national|investigator|ministry|network|organi[sz]ation|panel|program(?:me)?|project|society"
    r"|study|team|trial(?:ist)?|university|for|of|the|&)s?(?![^\s,.)])"
)


class Name(NamedTuple):
    """A group, or a name that is kept as typed, is all surname."""

    surname: str
    initials: str = ""
    suffix: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, self))


OTHERS = Name("et al")


def names_in(tex: str) -> list[Name]:
    """`OTHERS` stands wherever the list says that it is cut short."""
    names: list[Name] = []
    for stretch in _held_together(" ".join(with_braces(tex).split())).split(";"):
        stretch, cut_short = re.subn(_OTHERS, "", stretch.strip())
        pieces = [piece.strip() for piece in re.split(r"(?<!\S)(?:and|AND)(?!\S)|(?<=[.,]) & ", stretch)]
        pieces = _with_groups_rejoined([piece for piece in pieces if piece.strip(", ")])
        for piece in pieces:
            names += _read(piece, among_inverted=sum("," in each for each in pieces) > 1)
        if cut_short:
            names.append(OTHERS)
    released = str.maketrans(_STAND_INS, _DIVIDERS)
    names = [Name(*(part.translate(released).strip() for part in name)) for name in names]
    return [name for name in names if str(name)]


def _held_together(text: str) -> str:
    held = str.maketrans(_DIVIDERS, _STAND_INS)
    while (innermost := re.sub(r"\{([^{}]*)\}", lambda found: found[1].translate(held), text)) != text:
        text = innermost
    return text


def _with_groups_rejoined(pieces: list[str]) -> list[str]:
    """The 'and' of 'Food and Drug Administration' divides no two names."""

    def could_be_in_a_group(piece: str) -> bool:
        braced = not set(piece).isdisjoint(_STAND_INS)
        inverted = "," in piece.rstrip(",") and not piece.endswith(",")
        return _is_group(piece) or not (braced or inverted or _has_initials(piece))

    joined = pieces[:1]
    for before, piece in pairwise(pieces):
        if (_is_group(before) or _is_group(piece)) and could_be_in_a_group(before) and could_be_in_a_group(piece):
            joined[-1] += f" and {piece}"
        else:
            joined.append(piece)
    return joined


def _is_group(text: str) -> bool:
    """Center and Council are surnames too, so a comma before initials makes it a person."""
    return bool(_GROUP.search(text)) and not ("," in text and _has_initials(text, longest=1))


def _is_initials(word: str, longest: int = 4) -> bool:
    """Such as 'K', 'K.K.G.', 'J.-L.' or, if they may be so long, 'KKG'."""
    runs = re.findall(r"\w+", word)
    return word.isupper() and word != "III" and all(run.isalpha() and len(run) <= longest for run in runs)


def _has_initials(text: str, longest: int = 2) -> bool:
    """Two capitals count only at a name's end, as in 'Lan KK' and not in 'US Food'."""
    words = text.replace(",", " ").split()
    return any(_is_initials(word, 1) for word in words) or _is_initials(words[-1], longest)


def _read(piece: str, among_inverted: bool) -> list[Name]:
    """What stands between one 'and' and the next, which is usually one name.

    ``among_inverted`` is whether others in the list are written 'Surname, Given'.
    """
    as_typed = [Name(piece.strip(", "))]
    parts_by_key = dict(re.findall(r"(\w+)=([^,]*)", piece))
    if "family" in parts_by_key:  # biblatex's long form
        surname = f"{parts_by_key.get('prefix', '')} {parts_by_key['family']}"
        return [_person(surname, parts_by_key.get("given", ""), parts_by_key.get("suffix", ""))]
    parts = _between_commas(piece)
    if len(parts) == 1:  # EndNote marks a group with a last comma
        is_marked = piece.endswith(",") and not _has_initials(piece)
        return as_typed if is_marked else [_without_comma(parts[0])]
    if _as_pubmed(piece.strip(", ").split(",")[0]):
        is_list = all(_as_pubmed(part) or _is_group(part) for part in parts)
        return list(map(_without_comma, parts)) if is_list else as_typed
    if _is_group(piece):  # Google Scholar turns a group round as it does a person: 'Network, ARDS'
        return [Name(f"{parts[1]} {parts[0]}")] if len(parts) == 2 and " " not in parts[0] else as_typed
    if all(map(_could_be_whole, parts)):
        if len(parts) > 2 or piece.endswith(",") or _has_initials(parts[0]):
            return list(map(_without_comma, parts))
        if not among_inverted:
            return as_typed  # two people, or one with two surnames and two given names
    surnames, given = parts[::2], parts[1::2]
    if len(parts) == 2 or (len(surnames) == len(given) and all(map(_has_initials, given))):
        return list(map(_person, surnames, given))
    return as_typed


def _could_be_whole(part: str) -> bool:
    """Whether it reads as a given name and then a surname."""
    words = _split_suffix(part)[0].split()
    return len(words) > 1 and words[0][0].isupper() and not _is_initials(words[-1])


def _between_commas(piece: str) -> list[str]:
    """A suffix stays with the part before it, in 'Smith, Jr., John' as in 'Smith, John, Jr.'."""
    parts = [part.strip() for part in piece.split(",") if part.strip()]
    if len(parts) == 2 and " " not in parts[0]:  # in 'Smith, IV' it is initials
        return parts
    joined = parts[:1]
    for part in parts[1:]:
        if re.fullmatch(_SUFFIX, part):
            joined[-1] += f" {part}"
        else:
            joined.append(part)
    return joined


def _split_suffix(text: str) -> tuple[str, str]:
    found = re.fullmatch(rf"(.+) ({_SUFFIX})", text)
    return (found[1], found[2].rstrip(".")) if found else (text, "")


def _as_pubmed(text: str) -> Name | None:
    """'Lan KK' or 'Fowler AA 3rd', in which BibTeX would take the initials for the surname."""
    for name, suffix in (_split_suffix(text), (text, "")):  # in 'Smith IV' it is initials
        words = name.split()
        count = len(list(takewhile(_is_initials, reversed(words[1:]))))
        if count and not _is_initials(words[0], 1) and not _is_group(text):
            return Name(" ".join(words[:-count]), "".join(re.findall(r"\w", "".join(words[-count:]))), suffix)
    return None


def _without_comma(text: str) -> Name:
    if _is_group(text):
        return Name(text)
    name, suffix = _split_suffix(text)
    words = name.split()
    if (len(words) == 1 or _is_initials(words[-1])) and (as_pubmed := _as_pubmed(text)):
        return as_pubmed
    particle = next((at for at, word in enumerate(words) if word[0].islower()), len(words) - 1)
    return _person(" ".join(words[particle:]), " ".join(words[:particle]), suffix)


def _person(surname: str, given: str, suffix: str = "") -> Name:
    surname, after_surname = _split_suffix(surname.strip())
    given, after_given = _split_suffix(given)
    words = re.sub(r"\(.*?\)", "", given.translate(str.maketrans(_STAND_INS, _DIVIDERS))).split()
    while len(words) > 1 and words[-1].islower() and words[0][0].isupper() and words[-1].isalpha():
        surname = f"{words.pop()} {surname}"  # 'Berg, Jan van den'
    longest = 3 if surname.isupper() else 4  # 'SMITH, JOHN' has a name, and 'Smith, JPAM' initials
    names = re.findall(r"[^\W\d_][\w'’]*", " ".join(words))
    initials = "".join(name if _is_initials(name, longest) else name[0].upper() for name in names)
    return Name(surname, initials, suffix.rstrip(".") or after_surname or after_given)
