"""The design that each word after ``family:`` stands for."""

from collections.abc import Mapping
from typing import Any

from trialcore.designs.conduct import Conducted
from trialcore.designs.factorial.spec import Factorial
from trialcore.designs.fixed.spec import Fixed
from trialcore.designs.general.starts import STARTS
from trialcore.designs.goldilocks.spec import Goldilocks
from trialcore.designs.sequential.spec import Sequential

_DESIGNS: dict[str, type[Conducted]] = {
    "goldilocks": Goldilocks,
    "factorial": Factorial,
    "sequential": Sequential,
    "fixed": Fixed,
}
FAMILIES = ("general", *_DESIGNS)

# The general family is imported only when it is asked for, since its endpoints load numba.


def class_of(fields: dict[str, Any]) -> type[Conducted]:
    if fields["family"] in _DESIGNS:
        return _DESIGNS[fields["family"]]
    from trialcore.designs.general import kinds

    return kinds.class_of(fields)


def all_classes() -> dict[str, Mapping[str, type[Conducted]]]:
    """By family, and then by any kind of endpoint."""
    from trialcore.designs.general import kinds

    return {"general": kinds.BY_KIND} | {family: {"": model} for family, model in _DESIGNS.items()}


def starting_names() -> list[str]:
    return [*endpoint_names(), *STARTS]


def endpoint_names() -> list[str]:
    return [kind for kinds in all_classes().values() for kind in kinds if kind]


def starting_design(name: str) -> Conducted:
    from trialcore.designs.general import kinds

    return kinds.starting_design(name)
