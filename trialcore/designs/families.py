"""The design that each word after ``family:`` stands for."""

from trialcore.designs.conduct import Conducted
from trialcore.designs.factorial.spec import Factorial
from trialcore.designs.fixed.spec import Fixed
from trialcore.designs.goldilocks.spec import Goldilocks
from trialcore.designs.sequential.spec import Sequential

DESIGNS: dict[str, type[Conducted]] = {
    "goldilocks": Goldilocks,
    "factorial": Factorial,
    "sequential": Sequential,
    "fixed": Fixed,
}
