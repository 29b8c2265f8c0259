"""Every endpoint under every rule."""

import numpy as np
import pytest
from general_designs import KINDS, RULES, patient_file, small_design, with_effect

from trialcore import analyze, check, interim, load_design
from trialcore.designs.base import sizes
from trialcore.designs.general.kernel import job
from trialcore.designs.general.replay import replay
from trialcore.designs.general.trial import Verdict
from trialcore.designs.loading import design_from_text
from trialcore.designs.writing import design_text
from trialcore.simulation.run import run_trials

pytestmark = [pytest.mark.parametrize("rule", RULES), pytest.mark.parametrize("kind", KINDS)]


def design_for(kind, rule):
    """The exact Dunnett path is compiled for one endpoint only, since each costs a quarter of a minute."""
    return small_design(kind, rule, **{"simulation.method": "tuned"} if kind != "binary" else {})


def trials_of(design, scenario, count, **how):
    return run_trials(design, [design._scenario(scenario)], count, cache=False, **how)[0].trials


def test_cores_and_batches_change_nothing(kind, rule):
    design = design_for(kind, rule)
    scenario = with_effect(design)
    together = trials_of(design, scenario, 60, workers=1)
    assert together.tobytes() == trials_of(design, scenario, 60, workers=3).tobytes()
    assert len(set(together["verdict"].ravel())) > 1
    for number in range(0, 60, 5):  # each alone, and patient by patient
        assert replay(design, design._scenario(scenario), number).record.tobytes() == together[number].tobytes()


def test_the_shortcut_past_integration_changes_no_verdict(kind, rule):
    design = small_design(kind, rule, **{"simulation.method": "tuned"})
    own = job(design, design._scenario(with_effect(design)))
    always = [*own.inputs[:4], own.inputs[4]._replace(steepest=1e300, expected=own.inputs[4].expected * 1.001)]
    quick, slow = np.zeros(1500, own.record), np.zeros(1500, own.record)
    own.kernel(*own.inputs, np.uint64(5), 0, quick)
    own.kernel(*always, *own.inputs[5:], np.uint64(5), 0, slow)
    assert quick.tobytes() == slow.tobytes()


def test_type_one_error_is_near_its_level(kind, rule):
    """These trials are small, so z is only roughly normal."""
    design = small_design(kind, rule, **{"simulation.method": "tuned"})
    binds = design.boundaries.futility and design.boundaries.futility.binding
    trials = trials_of(load_design(design, {"assumptions.overrule_futility": not binds}), design._null(), 20_000)
    level = design.boundaries.alpha / design.boundaries.sides
    least = 0.8 if rule == "bonferroni" else 0.86
    assert least * level < trials["false_win"].mean() < 1.14 * level


def test_the_design_file_is_written_and_read_back(kind, rule):
    design = small_design(kind, rule)
    assert design_from_text(design_text(design), "file") == design


def test_a_patient_file_reaches_the_same_decisions(kind, rule):
    design = design_for(kind, rule)
    scenario, names = design._scenario(with_effect(design, 0.8)), design._arms()
    trials = trials_of(design, scenario.model_dump(), 200)
    kinds = np.unique(np.c_[trials["verdict"], trials["look"]], axis=0, return_index=True)[1]  # of ending
    for number in kinds[:: len(kinds) // 6 + 1]:
        trial, record = replay(design, scenario, int(number)), None
        for row, (look, day) in enumerate(zip(trial.log.look, trial.log.day, strict=True)):
            if look == len(design.looks):
                break
            found = interim(design, patient_file(design, trial, day), cutoff=day, previous=record)
            record, judged = found.record, found.record["looks"][-1]["arms"]
            assert found.look == sizes(design)[look]
            assert found.statistics["information"] == pytest.approx(trial.log.fraction[row])
            assert (found.statistics["upper_boundary"] or np.inf) == pytest.approx(trial.limits.uppers[row], abs=2e-3)
            assert list(judged)[1:] == [
                name for name, last in zip(names[1:], trial.record["look"], strict=True) if last >= look
            ]
            for name, said in list(judged.items())[1:]:
                assert said["z"] == pytest.approx(trial.log.z[row, names.index(name)], abs=1e-6)
                assert said["decision"] == Verdict(trial.log.verdict[row, names.index(name)]).name.lower()
            assert found.stop == (row == len(trial.log.look) - 1)
        data = patient_file(design, trial, trial.log.day[-1] + (0 if design._follows_events() else 400))
        assert check(design, data).ok
        tests = analyze(design, data, previous=record).tests["Intention to treat"]
        wins = [test for test in tests if not test.name.startswith("Harm")]
        assert [test.z for test in wins] == pytest.approx(trial.record["z"], abs=1e-5)
        for verdict, own in ((Verdict.BENEFIT, wins), (Verdict.HARM, [test for test in tests if test not in wins])):
            won = [test.result == "significant" for test in own] or [False] * len(wins)
            assert won == list(trial.record["verdict"] == verdict)
