"""The one trial loop, and the parts that every family shares."""

import re
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from trialcore import load_design
from trialcore.designs.base import sizes
from trialcore.designs.describing import description_of
from trialcore.designs.sequential.outcomes import as_randomized
from trialcore.designs.sequential.spec import planned
from trialcore.engine.arrivals import Accrual, arrival_of, arrived_by, draw_arrivals, forget_arrivals, new_arrivals
from trialcore.engine.log import Verdict, Z
from trialcore.engine.loop import simulate_trials
from trialcore.engine.replay import replay_trial
from trialcore.stats.jit import no_refcount
from trialcore.stats.sorting import nth_smallest

KEY = np.uint64(26)


def trial_of(design, scenario):
    (trial,) = description_of(design).job(scenario).inputs
    return trial


def records_of(trial, count):
    records = np.zeros(count, trial.record_type())
    simulate_trials(trial, KEY, 0, records)
    return records


class FirstPastThePost(NamedTuple):
    """A rule that no design has."""

    critical: float
    concedes: bool = True

    @no_refcount
    def judge_look(self, questions, evidence, log, row):
        z = questions.z_for(evidence, 1)
        log.figures[row, Z, 1] = z
        if z >= self.critical:
            log.verdict[row, 1] = Verdict.BENEFIT.value
        elif log.final[row] and self.concedes:
            log.verdict[row, 1] = Verdict.NO_DIFFERENCE.value
        return True


@pytest.mark.slow
def test_a_new_rule_needs_no_edit_to_the_loop():
    """Three unadjusted tests at 2.5%, against the multivariate normal."""
    design = load_design("binary")
    trial = trial_of(design, design._scenario({}))._replace(rule=FirstPastThePost(1.96))
    won = records_of(trial, 100_000)["verdict"] == Verdict.BENEFIT
    t = np.array(sizes(design))
    correlation = np.sqrt(np.minimum.outer(t, t) / np.maximum.outer(t, t))
    expected = 1 - stats.multivariate_normal(cov=correlation, seed=1).cdf(np.full(3, 1.96))
    assert won.mean() == pytest.approx(expected, abs=3.5 * np.sqrt(expected / len(won)))
    with pytest.raises(ValueError, match="must settle every question"):
        records_of(trial._replace(rule=FirstPastThePost(1.96, concedes=False)), 100)


@pytest.mark.parametrize("name", ["victas", "prospect", "chill", "avf", "binary"])
def test_a_replay_is_the_bulk_trial_and_its_log_counts_its_patients(name):
    design = load_design(name)
    trial = trial_of(design, design._scenarios()[1])
    for number, record in enumerate(records_of(trial, 12)):
        patients, log, replayed = replay_trial(trial, KEY, number)
        assert replayed.tobytes() == record.tobytes()
        assert list(np.bincount(patients.arm)) == list(log.enrolled[-1]) == list(record["enrolled"])
        assert (np.diff(log.look) > 0).all() and (np.diff(log.day) >= 0).all()
        assert all(verdict != Verdict.CONTINUE for verdict in log.verdict[-1][trial.asked])
        if name == "avf":  # which has no dates
            continue
        for day, enrolled, known in zip(log.day, log.enrolled, log.known, strict=True):
            assert list(np.bincount(patients.arm[patients.arrival <= day])) == list(enrolled)
            followed_up = (patients.arrival + design.endpoint.horizon <= day + 1e-9).sum()
            assert known.sum() >= followed_up if design._counts_deaths_at_once() else known.sum() == followed_up


def test_arrivals_are_a_poisson_process_in_whatever_order_they_are_asked_for():
    accrual, count = Accrual.of(30.4375 / 2.5), 20_000
    in_order, at_random = (new_arrivals(count, np.array([5, 6], np.uint64)) for _ in range(2))
    forget_arrivals(in_order)
    forget_arrivals(at_random)
    draw_arrivals(accrual, in_order, 0, count)
    days = in_order.days[:count]
    assert stats.kstest(np.diff(days), stats.expon(scale=2.5).cdf).pvalue > 0.001
    for patient in np.random.default_rng(0).integers(count - 1, size=200):
        assert arrived_by(accrual, at_random, days[patient : patient + 2].mean()) == patient + 1
        assert arrival_of(accrual, at_random, patient) == days[patient]


@pytest.mark.parametrize("arm", [0, 1])
def test_crossover_and_withdrawal_give_the_mixture_that_arithmetic_does(arm):
    design = load_design("chill", {"endpoint.scoring": "worst_rank"})
    scenario = planned(design, 1.5, crossover=0.3, withdrawal=0.4)
    law, whole, in_parts = trial_of(design, scenario).population.law, np.empty(200_000), np.empty(200_000)
    law.draw_outcomes(KEY, arm, 0, np.zeros(0), whole)
    for first, end in ((0, 7), (7, 7), (7, 200_000)):
        law.draw_outcomes(KEY, arm, first, np.zeros(0), in_parts[first:end])
    assert (whole == in_parts).all()
    expected = len(whole) * as_randomized(design, scenario)[arm]
    seen = np.bincount(whole.astype(int), minlength=len(expected))
    assert stats.chisquare(seen[expected > 0], expected[expected > 0]).pvalue > 0.001


@given(st.lists(st.integers(0, 20), min_size=1, max_size=60), st.data())
def test_selection_against_sorting(values, data):
    n = data.draw(st.integers(1, len(values)))
    assert nth_smallest(np.array(values, float), n) == sorted(values)[n - 1]


@pytest.mark.slow
def test_the_manuals_own_rule_runs_and_an_edit_to_it_takes_effect(tmp_path):
    """Its type I error is that of a Brownian motion that is high at two analyses running."""
    program = "".join(
        re.findall(r"(?ms)^```python\n(.*?)^```$", (ROOT / "book/developing.md").read_text(encoding="utf-8"))
    )

    def error_of(source):
        (tmp_path / "rule.py").write_text(source, encoding="utf-8")
        return float(subprocess.check_output([sys.executable, tmp_path / "rule.py"], text=True).split()[-1])

    high = np.random.default_rng(0).normal(size=(1_000_000, 3)).cumsum(axis=1) / np.sqrt([1, 2, 3]) > 1.5
    expected = (high[:, 1:] & high[:, :-1]).any(axis=1).mean()
    assert error_of(program) == pytest.approx(expected, abs=3.5 * np.sqrt(expected / 90_000))
    assert error_of(program.replace("and z > self.threshold", "and z > 99")) == 0
