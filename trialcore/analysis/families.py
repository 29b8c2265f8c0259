"""Each family's analyses of real patients."""

from typing import Any

from trialcore.analysis.factorial import ANALYSES as FACTORIAL
from trialcore.analysis.family import Analyses
from trialcore.analysis.fixed import ANALYSES as FIXED
from trialcore.analysis.general.family import ANALYSES as GENERAL
from trialcore.analysis.goldilocks import ANALYSES as GOLDILOCKS
from trialcore.analysis.sequential import ANALYSES as SEQUENTIAL
from trialcore.designs.base import Design
from trialcore.designs.families import Factorial, Fixed, Goldilocks, Sequential
from trialcore.designs.general.spec import General

_ANALYSES: dict[type[Design], Analyses[Any]] = {
    Goldilocks: GOLDILOCKS,
    Factorial: FACTORIAL,
    Sequential: SEQUENTIAL,
    Fixed: FIXED,
    General: GENERAL,
}


def analyses_of(design: Design) -> Analyses[Any]:
    return next(own for family, own in _ANALYSES.items() if isinstance(design, family))
