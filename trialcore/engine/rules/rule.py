"""What every rule provides."""

from typing import Any, Protocol

from trialcore.engine.evidence import Evidence
from trialcore.engine.log import Log
from trialcore.stats.jit import pluggable

LEAST_STEP = 1e-4  # of the planned information; a test is not made again on less new information than this


@pluggable
class Rule(Protocol):
    def judge_look(self, questions: Any, evidence: Evidence, log: Log, row: int) -> bool:
        """Fill in this row's findings and actions, for the questions that it says are judged.

        ``questions`` are the trial's `Questions`, and the log's earlier rows are its history. A final analysis, which
        ``log.final`` marks, must settle every question that it judges. An arm leaves the trial by itself once all its
        questions are settled.

        On real patients, the earlier rows hold only what the rule's class in ``analysis/rules/`` restores from the
        interim record. The rest of them is NaN or 0, so a rule that reads its history must have that class restore it.

        Returns True, or False if an interim look is not to be held after all.
        """
