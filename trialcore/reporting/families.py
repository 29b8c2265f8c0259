"""Each family's words and controls."""

from typing import Any

from trialcore.designs.base import Design
from trialcore.designs.families import Factorial, Fixed, Goldilocks, Sequential
from trialcore.designs.general.spec import General
from trialcore.reporting.factorial import family as factorial
from trialcore.reporting.family import Presentation
from trialcore.reporting.fixed import family as fixed
from trialcore.reporting.general import family as general
from trialcore.reporting.goldilocks import family as goldilocks
from trialcore.reporting.sequential import family as sequential

_PRESENTATIONS: dict[type[Design], Presentation[Any, Any]] = {
    Goldilocks: goldilocks.PRESENTATION,
    Factorial: factorial.PRESENTATION,
    Sequential: sequential.PRESENTATION,
    Fixed: fixed.PRESENTATION,
    General: general.PRESENTATION,
}


def presentation_of(design: Design) -> Presentation[Any, Any]:
    return next(own for family, own in _PRESENTATIONS.items() if isinstance(design, family))
