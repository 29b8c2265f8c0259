"""Replayed trials of the short forms, with their logs laid out look by look for comparison with real analyses."""

from types import SimpleNamespace

import numpy as np

from trialcore.designs.describing import description_of
from trialcore.designs.factorial import summary as factorial_summary
from trialcore.designs.factorial.accuracy import data_at, dropped_by
from trialcore.designs.factorial.parts import trial_of
from trialcore.designs.goldilocks import summary as goldilocks_summary
from trialcore.designs.goldilocks.cohort import Cohort
from trialcore.designs.limits import limits_at
from trialcore.designs.replays import replayed
from trialcore.designs.sequential.parts import known_after
from trialcore.engine.log import ERROR_AT_MAX, ERROR_NOW, P_SUCCESS_AT_MAX, P_SUCCESS_NOW, Z
from trialcore.engine.rules.prospect import decisions as prospect
from trialcore.engine.rules.prospect.rule import MEDIAN
from trialcore.engine.rules.victas import decisions as victas
from trialcore.engine.rules.victas.questions import FREE_DAYS


def _ending(summary, design, record):
    return {name: column[0] for name, column in summary.endings(design, np.array([record])).items()}


def goldilocks_replay(design, scenario, number, draws):
    trial, cohort = description_of(design).replay(scenario, number, draws), Cohort(design, scenario, number)
    looks = [
        SimpleNamespace(
            data=cohort.interim(design._looks()[look]),
            chance=victas.Predictions(*figures[[P_SUCCESS_NOW, P_SUCCESS_AT_MAX]].T.ravel().tolist()),
            se=victas.Predictions(figures[ERROR_NOW, FREE_DAYS], figures[ERROR_AT_MAX, FREE_DAYS], 0.0, 0.0),
            decision=victas.Decision(reason),
        )
        for look, figures, reason in zip(trial.log.look[:-1], trial.log.figures, trial.log.reason, strict=False)
    ]
    ending = _ending(goldilocks_summary, design, trial.record)
    return SimpleNamespace(
        looks=looks,
        stop=victas.Decision(ending["stop"]),
        final=cohort.counts(trial.record["n"]),
        primary=bool(ending["primary"]),
        mortality=bool(ending["mortality"]),
        record=trial.record,
    )


def factorial_replay(design, scenario, number, draws=None):
    """On the exact path with so many draws, or with none on the tuned path."""
    parts = trial_of(design, scenario)
    method = parts.rule.method._replace(exact=bool(draws), draws=draws or parts.rule.method.draws)
    trial = replayed(design, scenario, number, parts._replace(rule=parts.rule._replace(method=method)))
    log = trial.log

    def findings(row):
        return SimpleNamespace(
            now=log.figures[row, P_SUCCESS_NOW],
            now_se=log.figures[row, ERROR_NOW],
            at_max=log.figures[row, P_SUCCESS_AT_MAX],
            at_max_se=log.figures[row, ERROR_AT_MAX],
            medians=log.figures[row, MEDIAN],
            dropped=dropped_by(log, row),
            allocation=log.weights[row],
            decision=prospect.Decision(log.reason[row]),
        )

    return SimpleNamespace(
        cohort=trial.patients,
        looks=[(data_at(trial, row), findings(row)) for row in range(len(log.look) - 1)],
        final=data_at(trial, -1),
        z=log.figures[-1, Z],
        record=trial.record,
        ending=_ending(factorial_summary, design, trial.record),
    )


def sequential_replay(design, scenario, number):
    """With the boundaries that the trial's own information gives it."""
    trial = description_of(design).replay(scenario, number)
    patients, log = trial.patients, trial.log
    outcome = patients.outcome.astype(np.int64)
    known = patients.arrival + known_after(design)[outcome]
    limits = limits_at(trial.rule, log.look, log.fraction)
    return SimpleNamespace(
        cohort=np.rec.fromarrays(
            [patients.arrival, known, patients.stratum, patients.arm, outcome],
            names="arrival,known,stratum,arm,outcome",
        ),
        looks=np.rec.fromarrays(
            [log.day, *log.known.T, log.fraction, log.figures[:, Z, 1], limits.lowers, limits.uppers],
            names="day,control,treated,t,z,lower,upper",
        ),
        record=trial.record,
    )
