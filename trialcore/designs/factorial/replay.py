"""One simulated trial, look by look."""

from typing import Any, NamedTuple

import numpy as np

from trialcore.designs.base import stream_key
from trialcore.designs.factorial.parts import trial_of
from trialcore.designs.factorial.spec import Factorial, Scenario
from trialcore.designs.factorial.summary import endings
from trialcore.engine.log import ERROR_AT_MAX, ERROR_NOW, P_SUCCESS_AT_MAX, P_SUCCESS_NOW, Log, Verdict, Z
from trialcore.engine.replay import Enrolled, replay_trial
from trialcore.engine.rules.prospect.data import Data, gather
from trialcore.engine.rules.prospect.decisions import Decision
from trialcore.engine.rules.prospect.rule import MEDIAN
from trialcore.stats.arrays import Array


class Findings(NamedTuple):
    """Of one look. Arrays are by level, but for ``medians`` and ``allocation``, which are by arm."""

    now: Array
    now_se: Array
    at_max: Array
    at_max_se: Array
    medians: Array
    dropped: Array
    allocation: Array
    decision: Decision


class Replay(NamedTuple):
    scenario: Scenario
    trial: int
    cohort: Enrolled
    looks: list[tuple[Data, Findings]]
    final: Data
    z: Array
    record: Any
    ending: dict[str, Any]  # its entry in each of the `endings`


def replay(design: Factorial, scenario: Scenario, number: int, draws: int | None = None) -> Replay:
    """On the exact path with so many draws, or with none on the tuned path."""
    trial: Any = trial_of(design, scenario)
    method = trial.rule.method._replace(exact=bool(draws), draws=draws or trial.rule.method.draws)
    trial = trial._replace(rule=trial.rule._replace(method=method))
    patients, log, record = replay_trial(trial, stream_key(design.simulation.seed, scenario), number)
    arms, scores = patients.arm.astype(np.int64), patients.outcome.astype(np.int64)

    def data_at(row: int) -> Data:
        known, pending = log.known[row].sum(), log.enrolled[row] - log.known[row]
        return gather(method.scale, arms[:known], scores[:known], pending.astype(float))

    looks = [(data_at(row), _findings(log, row)) for row in range(len(log.look) - 1)]
    ending = {name: column[0] for name, column in endings(design, np.array([record])).items()}
    return Replay(scenario, number, patients, looks, data_at(-1), log.figures[-1, Z], record, ending)


def _findings(log: Log, row: int) -> Findings:
    now, now_se, at_max, at_max_se, medians = log.figures[
        row, [P_SUCCESS_NOW, ERROR_NOW, P_SUCCESS_AT_MAX, ERROR_AT_MAX, MEDIAN]
    ]
    expected = (log.verdict[: row + 1] == Verdict.EXPECTED).any(axis=0)
    dropped = expected[np.arange(4) ^ 1]
    return Findings(now, now_se, at_max, at_max_se, medians, dropped, log.weights[row], Decision(log.reason[row]))
