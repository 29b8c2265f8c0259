"""Every endpoint under every rule."""

import numpy as np
import pytest
from general_designs import KINDS, OWN_RULES, RULES, obeying, patient_file, small_design, with_effect

from trialcore import analyze, check, interim, load_design
from trialcore.designs.base import sizes
from trialcore.designs.general.judging import shares_for
from trialcore.designs.general.parts import job
from trialcore.designs.general.replaying import replay
from trialcore.designs.limits import limits_at
from trialcore.designs.loading import design_from_text
from trialcore.designs.writing import design_text
from trialcore.engine.log import (
    INFORMATION,
    P_BEST,
    P_EQUIVALENT,
    P_FUTILE,
    P_SUCCESS_AT_MAX,
    P_SUCCESS_NOW,
    P_WINS,
    Verdict,
    Z,
)
from trialcore.engine.rules.platform import arm_limits
from trialcore.reporting.gauges import readings
from trialcore.reporting.real.standing import standing
from trialcore.simulation.run import run_trials

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("kind", KINDS)]
every_rule, shared_boundaries = (pytest.mark.parametrize("rule", each) for each in (RULES | OWN_RULES, RULES))
DRAWS = 4000


def design_for(kind, rule):
    """The exact Dunnett path is compiled for one endpoint only, since each costs a quarter of a minute."""
    return small_design(kind, rule, **{"simulation.method": "tuned"} if kind != "binary" or rule in OWN_RULES else {})


def trials_of(design, scenario, count, **how):
    return run_trials(design, [design._scenario(scenario)], count, cache=False, **how)[0].trials


@every_rule
def test_cores_and_batches_change_nothing(kind, rule):
    design = design_for(kind, rule)
    scenario = with_effect(design)
    together = trials_of(design, scenario, 60, workers=1)
    assert together.tobytes() == trials_of(design, scenario, 60, workers=3).tobytes()
    assert len(set(together["verdict"].ravel())) > 1
    for number in range(0, 60, 5):  # each alone, and patient by patient
        assert replay(design, design._scenario(scenario), number).record.tobytes() == together[number].tobytes()


@shared_boundaries
def test_the_shortcut_past_integration_changes_no_verdict(kind, rule):
    design = small_design(kind, rule, **{"simulation.method": "tuned"})
    own = job(design, design._scenario(with_effect(design)))
    (trial,) = own.inputs
    always = trial._replace(rule=trial.rule._replace(steepest=1e300, expected=trial.rule.expected * 1.001))
    quick, slow = np.zeros(1500, own.record), np.zeros(1500, own.record)
    own.kernel(trial, np.uint64(5), 0, quick)
    own.kernel(always, np.uint64(5), 0, slow)
    assert quick.tobytes() == slow.tobytes()


@shared_boundaries
def test_type_one_error_is_near_its_level(kind, rule):
    """These trials are small, so z is only roughly normal."""
    design = small_design(kind, rule, **{"simulation.method": "tuned"})
    binds = design.boundaries.futility and design.boundaries.futility.binding
    trials = trials_of(load_design(design, {"assumptions.overrule_futility": not binds}), design._null(), 20_000)
    level = design.boundaries.alpha / design.boundaries.sides
    least = 0.8 if rule == "bonferroni" else 0.86
    assert least * level < trials["false_win"].mean() < 1.14 * level


@every_rule
def test_the_design_file_is_written_and_read_back(kind, rule):
    design = small_design(kind, rule)
    assert design_from_text(design_text(design), "file") == design


@shared_boundaries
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
            found = interim(design, patient_file(design, trial, day), cutoff=day, **obeying(record))
            record, judged = found.record, found.record["looks"][-1]["arms"]
            assert found.look == sizes(design)[look]
            assert found.statistics["information"] == pytest.approx(trial.log.fraction[row])
            upper = limits_at(trial.rule, trial.log.look, trial.log.fraction).uppers[row]
            assert (found.statistics["upper_boundary"] or np.inf) == pytest.approx(upper, abs=2e-3)
            assert list(judged)[1:] == [
                name for name, last in zip(names[1:], trial.record["look"], strict=True) if last >= look
            ]
            for name, said in list(judged.items())[1:]:
                assert said["z"] == pytest.approx(trial.log.figures[row, Z, names.index(name)], abs=1e-6)
                assert said["decision"] == Verdict(trial.log.verdict[row, names.index(name)]).name.lower()
            assert found.stop == (row == len(trial.log.look) - 1)
        data = patient_file(design, trial, trial.log.day[-1] + (0 if design._follows_events() else 400))
        assert check(design, data).ok
        tests = analyze(design, data, **obeying(record)).tests["Intention to treat"]
        wins = [test for test in tests if not test.name.startswith("Harm")]
        assert [test.z for test in wins] == pytest.approx(trial.record["z"], abs=1e-5)
        for verdict, own in ((Verdict.BENEFIT, wins), (Verdict.HARM, [test for test in tests if test not in wins])):
            won = [test.result == "significant" for test in own] or [False] * len(wins)
            assert won == list(trial.record["verdict"] == verdict)


@pytest.mark.parametrize(
    ("rule", "changes", "level"),
    [
        ("platform", {"assumptions.overrule_futility": True}, 0.05),
        ("predictive", {"looks": [], "predictive.futility": None}, 0.05),
        ("adaptive platform", {"looks": [], "allocation": None}, 0.05),
    ],
)
def test_error_is_near_what_theory_gives_under_drift(kind, rule, changes, level):
    """With one analysis and a weak prior, a posterior threshold is a one-sided test, if its model is true."""
    design = small_design(
        kind, rule, **changes, **{"assumptions.hazard_per_month": 0.2} if kind == "time_to_event" else {}
    )
    wins = trials_of(design, {"drift_per_year": 1}, 20_000)["verdict"] == Verdict.BENEFIT
    for error in [wins.any(axis=1).mean()] if design.boundaries else wins.mean(axis=0):
        assert 0.8 * level < error < 1.17 * level


@pytest.mark.parametrize("rule", ["posterior", "best arm", "predictive"])
def test_both_paths_give_the_same_operating_characteristics(kind, rule):
    design = small_design(kind, rule, **{"simulation.draws": 500})
    tuned, exact = (
        run_trials(own, [own._scenario(with_effect(own, 0.8))], 250, cache=False)[0].measures()
        for own in (design, load_design(design, {"simulation.method": "exact"}))
    )
    for name, values in tuned.items():
        gaps = 1.0 * values - exact[name]
        assert abs(gaps.mean()) <= 3.5 * gaps.std() / np.sqrt(len(gaps)), name


def simulated_chances(design, trial, row):
    """By the names that a real look gives them."""
    figures, names = trial.log.figures[row], design._arms()
    kinds = {
        P_WINS: "better" if design._controlled() else "best",
        P_EQUIVALENT: "equivalent",
        P_FUTILE: "futile",
        P_BEST: "best",
    }
    found = {f"{kind}.{name}": figures[at, arm] for at, kind in kinds.items() for arm, name in enumerate(names)}
    if not design._controlled():
        found = {f"best.{name}": figures[P_WINS, arm] for arm, name in enumerate(names)}
        found["equivalent"] = np.fmax.reduce(figures[P_EQUIVALENT])
    found |= {"significant_now": figures[P_SUCCESS_NOW, 1], "significant_max": figures[P_SUCCESS_AT_MAX, 1]}
    return {name: chance for name, chance in found.items() if not np.isnan(chance)}


def assert_readings_give_the_decision(design, found):
    """The closed report shows a threshold crossed if, and only if, some arm was given a verdict by one."""
    drawn, read = standing(design, found)
    said = {arm["decision"] for arm in found.record["looks"][-1]["arms"].values()} - {"continue", "no_difference"}
    assert ("YES" in set(readings(read, found.look).Crossed)) == bool(said)
    assert all(len(path.values) <= len(found.record["looks"]) for gauge in drawn for path in gauge.paths)


def follow_on_file(design, trial):
    """Hold each of its interim analyses on a patient file. Returns the last record, or False after a close call."""
    record, names, log = None, design._arms(), trial.log
    for row, (look, day) in enumerate(zip(log.look, log.day, strict=True)):
        if look == len(design.looks) and row == len(log.look) - 1:
            break
        if row and day == log.day[row - 1]:  # one real analysis serves both
            return False
        scheduled = design.looks[look] if look < len(design.looks) else None
        found = interim(design, patient_file(design, trial, day), cutoff=day, draws=DRAWS, **obeying(record))
        if found.look in design.looks and not scheduled:  # an arm's end came so near a look as to be taken with it
            return False
        assert found.look == (scheduled or found.look)
        assert_readings_give_the_decision(design, found)
        record, judged = found.record, found.record["looks"][-1]["arms"]
        said = [judged[name]["decision"] if name in judged else "continue" for name in names]
        if said != [Verdict(each).name.lower() for each in log.verdict[row]]:
            assert "within Monte Carlo noise" in " ".join(found.notes)
            return False
        for name, chance in simulated_chances(design, trial, row).items():
            estimate, se = found.probabilities[name]
            assert estimate == pytest.approx(
                chance, abs=6 * max(se, np.sqrt(chance * (1 - chance) / DRAWS)) + 2 / DRAWS
            )
        for arm in np.flatnonzero(log.judged[row] & ~np.isnan(log.figures[row, Z]) & bool(design.boundaries)):
            rows = np.flatnonzero(trial.log.figures[:, INFORMATION, arm] > 0)
            limits = arm_limits(trial.rule, arm, trial.log.look[rows], trial.log.figures[rows, INFORMATION, arm])
            own = judged[names[arm]]["z"], judged[names[arm]]["boundary"]
            assert own == pytest.approx((log.figures[row, Z, arm], limits.uppers[list(rows).index(row)]), abs=1e-5)
        if found.allocation and design.allocation and scheduled:
            shares = list(found.allocation["all"].values())
            assert shares == pytest.approx(
                shares_for(design, log.figures[row, P_BEST], np.flatnonzero(shares)), abs=0.04
            )
        assert found.stop == (row == len(log.look) - 1 or Verdict.EXPECTED in log.verdict[row])
    return record


@pytest.mark.parametrize("rule", OWN_RULES)
def test_a_patient_file_reaches_each_arms_own_verdict(kind, rule, monkeypatch):
    monkeypatch.setattr("trialcore.analysis.rules.posterior._FINAL_DRAWS", DRAWS)
    design = small_design(kind, rule, **{"simulation.method": "exact", "simulation.draws": DRAWS})
    scenario, followed = design._scenario(with_effect(design, 0.8)), 0
    trials = trials_of(design_for(kind, rule), scenario.model_dump(), 200)
    kinds = np.unique(np.c_[trials["verdict"], trials["look"]], axis=0, return_index=True)[1]  # of ending
    for number in kinds[:: len(kinds) // 6 + 1]:
        trial = replay(design, scenario, int(number))
        if (record := follow_on_file(design, trial)) is False:
            continue
        data = patient_file(design, trial, trial.log.day[-1] + (0 if design._follows_events() else 400))
        result, verdicts = (
            analyze(design, data, **obeying(record)),
            trial.record["verdict"],
        )
        if design.posterior:
            words = {"superior": 1, "inferior": 2, "futile": 3, "no verdict": 4, "equivalent": 5}
            if [words[each.verdict] for each in result.verdicts["Intention to treat"]] != list(verdicts):
                assert "within Monte Carlo noise" in " ".join(result.notes)
                continue
        else:
            tests = [test for test in result.tests["Intention to treat"] if test.name.startswith("Benefit")]
            assert [test.result == "significant" for test in tests] == list(verdicts == Verdict.BENEFIT)
        assert result.success == (Verdict.BENEFIT in verdicts)
        estimates = [each.estimate for each in result.effects["Intention to treat"].values()]
        shown = map(design.endpoint.scale().shown, trial.record["estimate"][-len(estimates) :].tolist())
        assert np.array(estimates, float) == pytest.approx(list(shown), rel=1e-3, abs=1e-5, nan_ok=True)
        followed += 1
    assert followed >= 2
