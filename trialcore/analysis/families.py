"""Each family's analyses of real patients."""

from typing import Any

from trialcore.analysis import factorial, fixed, goldilocks, sequential
from trialcore.analysis.family import Analyses
from trialcore.designs.base import Design
from trialcore.designs.families import Factorial, Fixed, Goldilocks, Sequential

_ANALYSES: dict[type[Design], Analyses[Any]] = {
    Goldilocks: goldilocks.ANALYSES,
    Factorial: factorial.ANALYSES,
    Sequential: sequential.ANALYSES,
    Fixed: fixed.ANALYSES,
}


def analyses_of(design: Design) -> Analyses[Any]:
    return _ANALYSES[type(design)]
