"""Each family's analyses of real patients."""

from typing import Any

from trialcore.analysis import factorial, fixed, goldilocks, sequential
from trialcore.analysis.family import Analyses
from trialcore.analysis.general import family as general
from trialcore.designs.base import Design
from trialcore.designs.families import Factorial, Fixed, Goldilocks, Sequential
from trialcore.designs.general.spec import General

_ANALYSES: dict[type[Design], Analyses[Any]] = {
    Goldilocks: goldilocks.ANALYSES,
    Factorial: factorial.ANALYSES,
    Sequential: sequential.ANALYSES,
    Fixed: fixed.ANALYSES,
    General: general.ANALYSES,
}


def analyses_of(design: Design) -> Analyses[Any]:
    return next(own for family, own in _ANALYSES.items() if isinstance(design, family))
