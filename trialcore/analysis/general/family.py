"""The general family's analyses, as shared code sees them."""

from trialcore.analysis.family import Analyses
from trialcore.analysis.general import evidence, final, interim
from trialcore.designs.general.spec import General

ANALYSES = Analyses[General](
    final.final, final.comparisons, interim.interim, counted=evidence.counted, effects=final.effects
)
