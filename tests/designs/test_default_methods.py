"""The default methods give the right conclusion, hold their level, and agree with their intervals."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import yaml
from decision_cases import FOLDER, final, first_test, look, only_effect
from scipy import optimize, stats

from trialcore import InputError, analyze, compare, interim, load_design, new, simulate
from trialcore.analysis.questions.intervals import effect_at
from trialcore.designs.catalogue import starting_names
from trialcore.designs.describing import as_promised, stress_of
from trialcore.designs.general.judging import judge
from trialcore.designs.general.planning import planned_limits, planned_rule
from trialcore.designs.general.platform import course_of, own_tests, planned_limits_of
from trialcore.engine.log import P_WINS
from trialcore.engine.one_look import PatientsAtCut
from trialcore.reporting.gauges import readings
from trialcore.reporting.real.final import restored
from trialcore.reporting.real.forest import Row, forest
from trialcore.reporting.real.standing import standing
from trialcore.stats.student import z_of_t

CRITICAL = stats.norm.isf(0.025)
FIXED = {"looks": [], "boundaries": {"alpha": 0.025, "sides": 1}, "scenarios": [], "randomization": None}


def test_welchs_test():
    data = pd.read_csv(FOLDER / "unequal-variance" / "patients.csv")
    arms = [data.outcome[data.arm == name] for name in "TC"]
    for variance, p in (("separate", 0.056), ("pooled", 0.014)):
        ours = only_effect(final("unequal-variance", overrides={"endpoint.variance": variance}))
        theirs = stats.ttest_ind(*arms, equal_var=variance == "pooled")
        assert ours.p_value == pytest.approx(p, abs=5e-4)
        assert [2 * ours.p_value, *ours.ci] == pytest.approx([theirs.pvalue, *theirs.confidence_interval()], rel=1e-4)
    assert not final("unequal-variance").success


@pytest.mark.parametrize("df", [1, 1.3, 2.5, 7.7, 24.9, 25.1, 80.5])
def test_t_as_z_with_degrees_of_freedom_that_are_not_whole(df):
    for t in (-4, -0.01, 0.7, 2, 3.3):
        assert z_of_t(float(t), float(df)) == pytest.approx(stats.norm.ppf(stats.t.cdf(t, df)), abs=1e-5)


@pytest.mark.parametrize(("n0", "n1"), [(10, 40), (50, 150), (150, 50), (30, 30)])
@pytest.mark.parametrize("spread", [1 / 3, 1, 3])
def test_means_hold_their_level_whatever_the_ratio_and_the_spreads(n0, n1, spread):
    rng, test, trials = np.random.default_rng([24, n0]), load_design("continuous").endpoint.test(0.0), 20_000
    totals = np.empty((trials, 2, 3))
    for arm, (n, sd) in enumerate([(n0, spread), (n1, 1)]):
        totals[:, arm] = np.c_[
            np.full(trials, n), rng.normal(0, sd / n**0.5, trials), sd**2 * rng.chisquare(n - 1, trials)
        ]
    level = np.mean([test.z_of(each, 1) >= CRITICAL for each in totals])
    assert level < 1.1 * 0.025 + 3 * np.sqrt(0.025 * 0.975 / trials)


def test_a_posterior_on_means_gives_each_arm_its_own_spread():
    data = pd.read_csv(FOLDER / "unequal-variance" / "patients.csv")
    design = load_design(
        FOLDER / "unequal-variance" / "trial.yml", {"boundaries": None, "posterior.superiority": 0.975}
    )
    control, treated = (stats.t(len(y) - 1, y.mean(), y.sem()) for _, y in data.groupby("arm").outcome)
    behrens_fisher = control.expect(treated.cdf)
    nobody = np.zeros(len(data), bool)
    patients = PatientsAtCut(
        (data.arm == "T").to_numpy(int), data.outcome.to_numpy(), nobody, np.full(len(data), np.nan), {}
    )
    tuned, exact = (judge(design, patients, 0, [1], draws, np.ones(1, np.uint64)) for draws in (0, 200_000))
    assert tuned.figures[P_WINS, 1] == pytest.approx(behrens_fisher, abs=0.002)  # the tuned path's tolerance
    assert exact.figures[P_WINS, 1] == pytest.approx(behrens_fisher, abs=4 * exact.error(P_WINS, 1))


def test_rare_events_in_unequal_arms():
    found = final("rare-events-unequal")
    data = pd.read_csv(FOLDER / "rare-events-unequal" / "patients.csv")
    barnard = stats.barnard_exact(pd.crosstab(data.outcome, data.arm).to_numpy(), alternative="less").pvalue
    assert (found.success, first_test(found).p_value) == (False, pytest.approx(barnard, abs=1e-3))
    assert only_effect(found).ci[1] > 0
    former = final("rare-events-unequal", overrides={"endpoint.sparse_data": "uncorrected"})
    assert first_test(former).p_value == pytest.approx(0.010, abs=5e-4)


def exact_level(test, sizes, rates):
    """By summing over every table that has any mass."""
    counts = [
        np.arange(*stats.binom.interval(1 - 1e-7, n, rate) + np.array([0, 1]))
        for n, rate in zip(sizes, rates, strict=True)
    ]
    wins = [
        [test.z_of(np.array([[sizes[0] - x0, x0], [sizes[1] - x1, x1]]), 1) >= CRITICAL for x1 in counts[1]]
        for x0 in counts[0]
    ]
    return stats.binom.pmf(counts[0], sizes[0], rates[0]) @ wins @ stats.binom.pmf(counts[1], sizes[1], rates[1])


@pytest.mark.parametrize("sizes", [(10, 40), (25, 25), (50, 200), (100, 300), (300, 100), (300, 600)])
@pytest.mark.parametrize("margin", [0.0, 0.05])
def test_rates_hold_their_level_whatever_the_ratio_and_the_rate(sizes, margin):
    test = load_design("binary").endpoint.test(margin)
    for rate in (0.005, 0.01, 0.02, 0.05, 0.1, 0.3, 0.93):
        assert exact_level(test, sizes, (rate, rate + margin)) < 1.1 * 0.025, rate


@pytest.mark.parametrize("kind", ["binary", "ordinal", "time_to_event"])
@pytest.mark.parametrize(("ratio", "n", "rate"), [(2, 300, 0.01), (3, 400, 0.02), (3, 400, 0.05), (4, 1000, 0.02)])
def test_simulated_trials_hold_it_too(kind, ratio, n, rate):
    assumed = {
        "binary": {"rate": rate},
        "ordinal": {"probabilities": [rate / 2, rate / 2, 0, 1 - rate]},
        "time_to_event": {"risk": rate},
    }[kind]
    fields = FIXED | {"arms.1.ratio": ratio, "max_n": n, "assumptions": assumed | {"accrual_per_month": 50}}
    fields |= {"timed_by": "outcomes", "max_events": None}
    (null,) = simulate(kind, [{}], overrides=fields, trials=40_000)
    assert null.metrics["success"].estimate < 1.1 * 0.025 + 3 * null.metrics["success"].se


@pytest.mark.parametrize(
    ("name", "file", "changes", "limits"),
    [
        ("wald-disagrees", "patients.csv", {}, (-0.009, 0.055)),
        ("sparse-binary-interval", "patients.csv", {}, (-0.955, -0.473)),
        ("sparse-binary-interval", "no-events.csv", {"max_n": 36}, (-0.141, 0.248)),
    ],
)
def test_miettinen_and_nurminens_limits(name, file, changes, limits):
    assert only_effect(final(name, file, overrides=changes)).ci == pytest.approx(limits, abs=5e-4)


@pytest.mark.parametrize("scale", ["difference", "ratio", "odds_ratio"])
def test_each_limit_is_where_the_score_at_the_likeliest_rates_is_critical(scale):
    counts, sizes = np.array([31, 9]), np.array([80, 50])
    design = load_design("binary", {"endpoint.effect": scale})
    link = {"difference": lambda p: p, "ratio": np.log, "odds_ratio": stats.logistic.ppf}[scale]
    back = {"difference": lambda x: x, "ratio": np.exp, "odds_ratio": stats.logistic.cdf}[scale]
    for critical in (-CRITICAL, CRITICAL):
        limit = effect_at(design.endpoint, 0.0, np.c_[sizes - counts, counts].astype(float), critical)

        def rates(control, limit=limit):
            return np.clip([control, back(link(control) + limit)], 1e-9, 1 - 1e-9)

        fit = optimize.minimize_scalar(
            lambda p: -stats.binom.logpmf(counts, sizes, rates(p)).sum(), bounds=(0.01, 0.99), options={"xatol": 1e-10}
        )
        expected = sizes * rates(fit.x)
        pearson = ((counts - expected) ** 2 / (expected * (1 - rates(fit.x)))).sum()
        assert pearson * 129 / 130 == pytest.approx(CRITICAL**2, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        *(("binary", {"endpoint.effect": scale}) for scale in ("difference", "ratio", "odds_ratio")),
        ("binary", {"boundaries.margin": 0.1}),
        *itertools.product(["ordinal", "time_to_event"], [{}, {"boundaries.margin": 1.3}]),
        ("continuous", {"boundaries.margin": 0.2}),
    ],
)
def test_an_interval_excludes_the_null_just_when_the_test_rejects_it(kind, changes):
    design, rng, seen = load_design(kind, FIXED | changes), np.random.default_rng(24), set()
    endpoint, better = design.endpoint, design.endpoint.scale().better
    for _ in range(400):
        arm = np.repeat([0, 1], rng.integers(6, 40, 2))
        latent = rng.logistic(0.9 * arm)
        values = {
            "binary": 1.0 * (latent < -0.5),
            "continuous": -latent,
            "ordinal": np.digitize(latent, [-1, 0.5, 1.5]).astype(float),
            "time_to_event": np.ceil(np.exp(latent) * 5) * rng.choice([1, 1, -1], len(arm)),
        }[kind]
        totals = endpoint.real_totals(values, arm, 2)
        if not np.isnan(limit := effect_at(endpoint, design._margin(), totals, CRITICAL)):
            seen.add(rejects := endpoint.test(design._margin()).z_of(totals, 1) > CRITICAL)
            assert (better * limit > -design._margin()) == rejects
    assert seen == {True, False}


def test_so_does_that_of_the_probabilistic_index():
    rng = np.random.default_rng(24)
    for _ in range(150):
        arm = np.repeat([0, 1], rng.integers(2, 20, 2))
        data = pd.DataFrame({"arm": arm, "score": 20 + np.round(rng.normal(0.8 * arm, 1 + arm))})
        found = compare(data, arm="arm", treated=1, outcome="score")
        assert (not found.ci[0] <= 0.5 <= found.ci[1]) == (found.p_value < 0.05)
        if found.win_ratio_ci:
            assert (not found.win_ratio_ci[0] <= 1 <= found.win_ratio_ci[1]) == (found.p_value < 0.05)


def test_conditional_power_aims_at_the_designs_boundary():
    for aim, power, decision in (("boundaries", 0.131, "futility"), ("nominal", 0.294, "continue")):
        stated = {"overrides": {} if aim == "boundaries" else {"boundaries.futility.aim": aim}}
        found = look("conditional-power", previous=look("conditional-power", "look-1.csv", **stated).record, **stated)
        assert found.statistics["conditional_power.current_trend"] == pytest.approx(power, abs=5e-4)
        assert found.decision == decision


def brownian_chance(fractions, limits, now, z):
    """That of first leaving the boundaries by the upper one, under the current trend."""
    later, t = fractions[now + 1 :], fractions[now]
    noise = np.cumsum(
        np.random.default_rng(24).normal(size=(200_000, len(later))) * np.sqrt(np.diff(fractions[now:])), 1
    )
    path = (z / np.sqrt(t) * later + noise) / np.sqrt(later)
    above, below = path >= limits.uppers[now + 1 :], path <= limits.stops[now + 1 :]
    return above[np.arange(len(path)), (above | below).argmax(axis=1)].mean()


@pytest.mark.parametrize("binding", [False, True])
@pytest.mark.parametrize("form", [{"spending": "pocock"}, {"shape": "pocock", "sides": 2}, {"z": [3, None, 2.6]}])
def test_on_the_planned_futility_boundary_the_chance_of_benefit_is_the_threshold(form, binding):
    rule = {"alpha": 0.025, "sides": 1, "futility": {"conditional_power": 0.2, "binding": binding}} | form
    design = load_design("binary", {"looks": [300, 700, 1200], "boundaries": rule})
    limits = planned_limits(design)
    for now in range(3):
        chance = brownian_chance(planned_rule(design).expected, limits, now, limits.floors[now])
        assert chance == pytest.approx(0.2, abs=0.004)


def test_so_it_is_for_each_arm_of_a_platform():
    rule = {"boundaries.spending": "pocock", "boundaries.futility.conditional_power": 0.2}
    design = load_design("platform", rule | {"looks": [300, 600, 900]})
    for arm in (1, 2):
        limits = planned_limits_of(own_tests(design), design, arm)
        assert brownian_chance(course_of(design, arm)[1], limits, 0, limits.floors[0]) == pytest.approx(0.2, abs=0.004)


def test_a_simulated_look_that_is_off_its_information_keeps_close_to_the_threshold():
    """Simulation keeps the planned aim, and a real look finds its own. The manual gives this error."""
    design = load_design(FOLDER / "conditional-power" / "trial.yml")
    data, rule = pd.read_csv(FOLDER / "conditional-power" / "patients.csv"), planned_rule(design)
    for n in (400, 600):
        real, t = interim(design, data[:n]).statistics["futility_boundary"], n / 1500
        simulated = np.sqrt(t) * (rule.aims[0] + rule.z_powers[0] * np.sqrt(1 - t))
        assert simulated == pytest.approx(real, abs=0.02)


def test_data_that_say_nothing_get_no_verdict():
    found = look("no-events-futility")
    assert (found.decision, found.statistics["conditional_power.current_trend"]) == ("continue", None)
    assert "no verdict" in found.rule
    (nothing,) = simulate(FOLDER / "no-events-futility" / "trial.yml", [{"rate": 0}], trials=100)
    assert nothing.metrics["futility"].estimate == 0
    alike = pd.DataFrame({"id": range(150), "arm": ["C", "T"] * 75, "died": 0, "free_days": 90})
    for name, result in (
        ("no-events-futility", found),
        ("deaths-at-once", interim(FOLDER / "deaths-at-once" / "trial.yml", alike)),
    ):
        design = load_design(FOLDER / name / "trial.yml")
        shown = readings(standing(design, result).read, result.look)
        assert (result.decision, set(shown.Crossed)) == ("continue", {"no"})


@pytest.mark.parametrize(("stated", "z", "futility"), [({}, 2.41, 0.22), ({"deaths_count": "at_once"}, 1.08, 0.54)])
def test_deaths_count_at_the_horizon(stated, z, futility):
    """The chances of futility are those of a rule that aims at the nominal critical value."""
    found = look("deaths-at-once", cutoff="2020-05-09", overrides=stated)
    assert found.statistics["z"] == pytest.approx(z, abs=5e-3)
    design = load_design(FOLDER / "deaths-at-once" / "trial.yml", stated | {"futility.aim": "nominal"})
    estimate, se = simulate(design, [{"survivor_effect": 10}], trials=20_000)[0].metrics["futility"]
    assert estimate == pytest.approx(futility, abs=0.005 + 3 * se)


@pytest.mark.slow
@pytest.mark.parametrize("name", starting_names())
def test_every_starting_file_holds_its_own_target(name):
    """At each value of the assumption that is least sure."""
    design = load_design(name)
    stress, trials = stress_of(design), 10_000 if name in ("predictive-survival", "free-days-odds") else 60_000
    nulls = [stress.null | each.scenario for each in next(iter(stress.nuisance.values()))]
    for result in simulate(design, nulls, overrides=as_promised(design), trials=trials):
        for metric in stress.errors:
            assert result.metrics[metric].estimate < stress.target + 2.5 * result.metrics[metric].se


def test_the_dirichlet_is_worth_one_patient():
    found = look("dirichlet-default")
    assert 0.05 < found.probabilities["primary_max"].estimate < 0.10
    assert found.decision == "futility"
    silent = load_design(FOLDER / "dirichlet-default" / "trial.yml")
    assert load_design(silent, {"endpoint.horizon": 180}).priors.dirichlet == 1 / 181
    assert load_design("victas").priors.dirichlet == 1 / 3
    assert load_design("victas", ["priors.dirichlet=null"]).priors.dirichlet == 1 / 31
    with pytest.warns(UserWarning, match="to be worth one patient"):
        written = yaml.safe_load(new("victas", ["endpoint.horizon=90"]))
    assert written["priors"]["dirichlet"] * 91 == pytest.approx(1, abs=1e-3)


def test_a_margin_beside_a_ratio_must_say_its_scale():
    with pytest.raises(InputError, match=r"endpoint\.margin_scale: difference"):
        final("ratio-margin-read-as-difference")
    assert final("ratio-margin-read-as-difference", overrides={"endpoint.margin_scale": "difference"}).success
    with pytest.raises(InputError, match=r"posterior\.equivalence\.margin: the effect is a ratio"):
        load_design("three-arms", {"endpoint.effect": "odds_ratio"})


@pytest.mark.parametrize(
    ("name", "levels"),
    [
        ("state", ["At home", "In hospital", "Ventilated", "Dead"]),
        ("state", ["Discharged", "Ward", "ICU", "8 - Death"]),
        ("pain", ["None", "Mild", "Moderate", "Severe"]),
        ("outcome", ["Good recovery", "Fair", "Limited", "Dependent"]),
        ("modified Rankin scale", [0, 1, 2, 3]),
    ],
)
def test_levels_that_look_best_first_are_refused_until_they_are_reversed_or_confirmed(name, levels):
    levels = list(map(str, levels))
    with pytest.raises(InputError, match="must go from worst to best"):
        load_design("ordinal", {"endpoint.name": name, "endpoint.levels": levels})
    for cure in ({"endpoint.levels": levels[::-1]}, {"endpoint.levels": levels, "endpoint.worst": levels[0]}):
        assert load_design("ordinal", {"endpoint.name": name} | cure).endpoint.levels[0] == cure["endpoint.levels"][0]


def test_the_harmful_drug_does_not_win_once_its_levels_are_reversed():
    with pytest.raises(InputError, match="'Dead' is not the first"):
        final("levels-best-first")
    reversed_ = {"endpoint.levels": ["Dead", "Ventilated", "In hospital", "At home"]}
    data = FOLDER / "levels-best-first" / "patients.csv"
    assert only_effect(analyze(FOLDER / "levels-best-first" / "trial.yml", data, overrides=reversed_)).estimate < 1


def test_a_ratio_with_no_control_event_has_a_lower_limit_and_no_upper_one():
    data = pd.DataFrame({"id": range(24), "arm": ["Control"] * 15 + ["New"] * 9, "outcome": [0] * 15 + [1] * 9})
    result = analyze(FOLDER / "sparse-binary-interval" / "trial.yml", data, overrides={"endpoint.effect": "ratio"})
    low, high = only_effect(result).ci
    assert (low > 1, high) == (True, np.inf)
    assert "to ∞)" in str(result)
    again = restored(json.dumps(result.to_dict(), allow_nan=False))
    assert only_effect(again).ci == (low, high)
    assert np.isfinite(
        forest([Row("New", only_effect(again).estimate, (low, high))], "", 1, ("a", "b")).axes[0].get_xlim()
    ).all()


def test_a_time_to_a_good_event_must_say_which_way_is_better():
    with pytest.raises(InputError, match="better: is needed, since 'recovery'"):
        analyze(FOLDER / "cnsr-reversed" / "trial.yml", pd.DataFrame(), overrides={"endpoint.name": "time to recovery"})


def test_the_dead_are_not_left_out_for_want_of_an_event():
    folder = FOLDER / "death-censored-recovery"
    data = pd.read_csv(folder / "patients.csv")
    blank = data.assign(event=data.event.mask(data.died == "yes"), time=data.time.mask(data.died == "yes"))
    assert only_effect(analyze(folder / "trial.yml", blank)).estimate == pytest.approx(0.72, abs=5e-3)


def test_other_does_not_take_a_code_for_missing():
    data = pd.read_csv(FOLDER / "wald-disagrees" / "patients.csv")
    data.loc[:13, "outcome"] = -99
    with pytest.raises(InputError, match="-99"):
        analyze(
            FOLDER / "wald-disagrees" / "trial.yml", data, overrides={"data.values.outcome": {1: "yes", "other": "no"}}
        )


def test_support_that_ended_before_randomization_is_doubted():
    design = FOLDER / "no-episodes-full-score" / "trial.yml"
    data = pd.DataFrame({"id": [1, 2], "arm": ["C", "T"], "randomized": "2020-01-02", "died": "no"})
    episodes = pd.DataFrame({"id": [1, 2], "start": ["2020-01-02", "2019-01-02"], "end": ["2020-01-09", "2019-01-09"]})
    with pytest.raises(InputError, match="ended before randomization"):
        analyze(design, data, episodes=episodes)
    assert analyze(design, data, episodes=episodes, overrides={"data.confirmed": ["earlier_episodes"]}).tests


def test_compare_does_not_count_a_death_as_a_win():
    data = pd.DataFrame({"arm": [*"CCCCTTTT"], "died": [0, 0, 0, 1, 1, 1, 1, 0]})
    with pytest.raises(InputError, match="--lower-is-better died"):
        compare(data, arm="arm", treated="T", outcome="died")
    for cure, index in (({"lower_is_better": "died"}, 0.25), ({"levels": "0,1"}, 0.75)):
        assert compare(data, arm="arm", treated="T", outcome="died", **cure).probabilistic_index == index


def test_a_goldilocks_test_of_mortality_counts_survivors_who_have_no_score():
    ids = np.arange(400)
    data = pd.DataFrame(
        {"id": ids, "arm": ["C", "T"] * 200, "died": 1 * (ids < 100), "free_days": np.where(ids < 100, 0, ids % 60)}
    )
    data.loc[(data.arm == "C") & (ids > 300), "free_days"] = np.nan
    found = analyze(
        FOLDER / "dirichlet-default" / "trial.yml", data, looks_held=[], overrides={"data.unknown": "leave_out"}
    )
    assert found.tests["Intention to treat"][1].z == 0


def test_a_final_bayesian_verdict_does_not_hang_on_the_seed():
    data = pd.read_csv(FOLDER / "wald-disagrees" / "patients.csv").assign(
        arm=lambda rows: rows.arm.map({"C": "T", "T": "C"})
    )
    control, treated = (stats.beta(1 + y.sum(), 1 + (1 - y).sum()) for _, y in data.groupby("arm").outcome)
    fields = {"boundaries": None, "posterior.superiority": float(control.expect(treated.cdf)) - 1e-4}
    for seed in range(6):
        assert analyze(
            FOLDER / "wald-disagrees" / "trial.yml", data, overrides=fields | {"simulation.seed": seed}
        ).success
