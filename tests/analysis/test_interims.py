"""What a look reads: the chance of benefit, outcomes that arrive early, priors, and how time was kept."""

import json
import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import DESIGNS, ROOT, Read, case, cli
from replayed_trials import sequential_replay
from simulated_patients import export

from trialcore import InputError, analyze, boundaries, interim, load_design, new, simulate
from trialcore.designs.describing import description_of
from trialcore.designs.loading import SHIPPED
from trialcore.designs.sequential.early_deaths import first_look_bias
from trialcore.designs.sequential.outcomes import design_drift
from trialcore.designs.sequential.spec import planned
from trialcore.reporting.robustness import Robustness
from trialcore.stats.estimates import mean_of

EXAMPLES = ROOT / "book" / "examples"


def look(name, file="patients.csv", **options):
    design, folder = case(name)
    return interim(design, folder / file, **options)


def test_the_true_chance_stands_beside_conditional_power():
    when = {"cutoff": 565.731, "looks_held": [81], "look": 162}
    found = look("conditional-power", **when, overrides={"deaths_count": "at_once", "futility.aim": "nominal"})
    assert found.statistics["conditional_power.current_trend"] == pytest.approx(0.331, abs=5e-4)
    assert found.statistics["chance_of_benefit.current_trend"] == pytest.approx(0.176, abs=5e-4)
    assert found.decision == "continue"
    assert look("conditional-power", **when, overrides={"deaths_count": "at_once"}).decision == "futility"


@pytest.mark.parametrize("seed", range(4))
def test_the_chance_of_benefit_and_conditional_power_against_simulated_brownian_motion(seed):
    rng = np.random.default_rng(seed)
    looks, spending = np.sort(rng.choice(np.arange(30, 320), 4, replace=False)), ["pocock", "obrien_fleming"][seed % 2]
    changes = {"looks": looks.tolist(), "futility": None, "boundaries.spending": spending, "data.times": "days"}
    design = load_design("chill", changes)
    patients, cutoffs, _ = export(design, planned(design, 0.5), seed)
    first = interim(design, patients, cutoff=cutoffs[0])
    found = interim(design, patients, cutoff=cutoffs[1], previous=first.record).statistics
    rule = {"futility": {"looks": [int(looks[1])], "conditional_power": 0.2, "aim": "nominal"}}
    nominal = interim(design, patients, cutoff=cutoffs[1], looks_held=[int(looks[0])], overrides=rule).statistics

    t, z = np.r_[first.statistics["information"], found["information"], looks[2:] / 324, 1], found["z"]
    limits = (boundaries(t, spending=spending) * np.sqrt(t))[2:]
    noise = np.cumsum(rng.normal(size=(400_000, 3)) * np.sqrt(np.diff(t[1:])), axis=1)
    for name, drift in {"current_trend": z / np.sqrt(t[1]), "design_effect": design_drift(design), "null": 0}.items():
        score = z * np.sqrt(t[1]) + drift * (t[2:] - t[1]) + noise
        crossing = (abs(score) >= limits).argmax(axis=1)
        won = mean_of(score[np.arange(len(score)), crossing] >= limits[crossing])
        assert abs(found[f"chance_of_benefit.{name}"] - won.estimate) < 4 * won.se + 1e-5
        at_the_end = mean_of(score[:, -1] > 1.959964)
        assert abs(nominal[f"conditional_power.{name}"] - at_the_end.estimate) < 4 * at_the_end.se + 1e-5


@pytest.mark.parametrize("changes", [{}, {"max_n": 1300}, {"scenarios.effect": {"survivor_effect": 2}}])
@pytest.mark.parametrize("preset", ["chill", "chill-2020"])
def test_the_design_effect_is_the_mean_z_of_simulated_trials(preset, changes):
    unstratified = {"randomization": {"block_sizes": [4]}, "looks": [], "futility": None}
    design = load_design(preset, unstratified | changes)
    z = mean_of([sequential_replay(design, planned(design), trial).looks["z"][-1] for trial in range(1000)])
    assert abs(design_drift(design) - z.estimate) < 3.5 * z.se


@pytest.mark.parametrize("binding", [False, True])
def test_futility_that_aims_at_the_boundaries_holds_the_level(binding):
    design = load_design("chill", {"futility.aim": "boundaries", "futility.binding": binding})
    (null,) = simulate(design, [{}], overrides={"assumptions.overrule_futility": not binding}, trials=200_000)
    assert abs(null.metrics["success"].estimate - 0.025) < 3 * null.metrics["success"].se
    description = description_of(design)
    (plan,), null = description.boundary_plans(), description.design._scenario({})
    assert max(plan.futility_error(description.replay(null, n).log.fraction) for n in range(200)) < 1e-3


def test_an_undated_look_is_refused_while_anyone_is_pending():
    dated = look("undated-interim", "dated.csv", draws=1000)
    assert (dated.probabilities["mortality_now"].estimate, dated.decision) == (
        pytest.approx(0.605, abs=5e-4),
        "continue",
    )
    with pytest.raises(InputError, match=r"Without the dates of randomization.*'randomized'"):
        look("undated-interim", "undated.csv")


@pytest.mark.parametrize(("preset", "changes"), [("prospect", {}), ("chill", {"deaths_count": "at_horizon"})])
def test_so_it_is_in_the_other_families_that_wait(preset, changes):
    data = pd.read_csv(EXAMPLES / preset / "patients.csv", skiprows=1)[:300]
    data = data.assign(death_day=np.where(data.pop("death").notna(), 3, np.nan)).drop(columns="randomized")
    data = data.drop(columns="withdrawn", errors="ignore")
    data.loc[data.index[data.death_day.isna()][-1], "free_days"] = np.nan
    with pytest.raises(InputError, match="may still be in follow-up: 1 "):
        interim(preset, data, overrides=changes)


def test_undated_episodes_that_are_still_open_are_refused():
    data = pd.DataFrame({"id": [1, 2], "arm": ["Placebo", "Virginia Cocktail"], "died": 0})
    episodes = pd.DataFrame({"id": [1, 2], "support": "ventilator", "start": 0, "end": [3, None]})
    with pytest.raises(InputError, match="give each episode an end"):
        interim("victas", data, episodes=episodes, overrides={"data.times": "days"})


def test_a_cutoff_in_the_future_completes_nobodys_follow_up():
    days = [str(date.today() - timedelta(ago)) for ago in (90, 80, 5)]
    data = pd.DataFrame({"id": range(3), "arm": "Placebo", "randomized": days, "died": 0, "free_days": 20})
    with pytest.raises(InputError, match=r"row 3.*cut-off.*is in the future"):
        interim("victas", data, cutoff=str(date.today() + timedelta(60)))


def test_deaths_can_wait_for_the_horizon():
    design, folder = case("futility-obeyed")
    data = pd.read_csv(folder / "patients.csv")
    at_once, waiting = (
        interim(design, data, cutoff=218.711, looks_held=[], overrides={"deaths_count": way})
        for way in ("at_once", "at_horizon")
    )
    assert (at_once.known, waiting.known) == (162, (data.randomized <= 218.711 - 90).sum())
    said = next(note for note in at_once.notes if note.startswith("Deaths counted ahead"))
    assert f"without them z is {waiting.statistics['z']:.3f}" in said
    assert not any("ahead" in note for note in waiting.notes)


def test_an_undated_look_that_counts_deaths_at_once_says_so():
    design, folder = case("futility-obeyed")
    data = pd.read_csv(folder / "patients.csv").drop(columns="randomized")
    data.loc[data.index[data.died == 0][-90:], "free_days"] = np.nan
    assert any(
        "deaths may weigh too much" in note
        for note in interim(design, data, look=81, overrides={"deaths_count": "at_once"}).notes
    )


def test_the_bias_of_early_deaths_is_shown_and_waiting_removes_it():
    changes = {"endpoint.scoring": "alive_and_free", "assumptions.accrual_per_month": 100, "simulation.trials": 2000}
    design = load_design("chill", changes | {"simulation.null_trials": 40_000, "boundaries.spending": "pocock"})
    waiting = load_design(design, {"deaths_count": "at_horizon"})
    assert first_look_bias(design, 500)[0].estimate > 0.05
    assert all(abs(bias) < 3.5 * se for bias, se in first_look_bias(waiting, 2000))
    for each, warned in ((design, 1), (waiting, 0)):
        page = Read(Robustness(each).death_timing())
        assert (page.tables[0].shape, len(page.warnings)) == ((6, 3), warned)


def test_late_forms_scored_as_zero_are_counted_by_arm():
    design, folder = case("one-fractional-score")
    data = pd.read_csv(folder / "whole.csv")
    data.loc[data.index[(data.arm == "Prone/CMV") & (data.died == 0)][:7], "free_days"] = np.nan
    assert "Supine/CMV, 0; Prone/CMV, 7;" in interim(design, data, draws=1000).notes[-1]


def test_a_prior_that_invents_controls_is_warned_of():
    found = look("long-horizon-prior", overrides={"priors.dirichlet": 1 / 3})
    assert found.probabilities["primary_max"].estimate == pytest.approx(0.65, abs=0.01)
    assert "priors.dirichlet, is worth about 30 patients" in found.notes[0]
    assert "Under weak ones primary_max would be 0.1" in found.notes[1]
    weak = look("long-horizon-prior", overrides={"priors.dirichlet": 0.01})
    assert weak.probabilities["primary_max"].estimate == pytest.approx(0.09, abs=0.015)
    assert not any("prior" in note for note in weak.notes)


@pytest.mark.parametrize("design", [*SHIPPED, *sorted(DESIGNS.glob("*.yml"))], ids=str)
def test_ordinary_priors_raise_no_caution(design):
    assert not description_of(load_design(design)).cautions()


@pytest.mark.parametrize(
    ("preset", "field", "value"),
    [
        ("victas", "dirichlet", 1),
        ("victas", "mortality_beta", [10, 30]),
        ("victas", "control_log_odds_sd", 0.2),
        ("victas", "log_odds_ratio_sd", 0.2),
        ("victas", "tilt_sd", 0.02),
        ("prospect", "mortality_beta", [10, 30]),
        ("prospect", "rate_mean", 0.002),
        ("prospect", "effect_shape", 100),
        ("prospect", "interaction_shape", 100),
    ],
)
def test_every_prior_can_weigh_too_much(preset, field, value):
    with pytest.warns(UserWarning) as caught:
        simulate(preset, [{}], overrides={f"priors.{field}": value}, trials=1)
    assert f"priors.{field}, is worth about" in str(caught[0].message)


def test_a_light_prior_that_favours_an_arm_reaches_the_report():
    long = {"endpoint.horizon": 90, "priors.dirichlet": 0.11, "assumptions.survivors": {"mean": 80, "sd": 7}}
    page = Read(Robustness(load_design("victas", long | {"simulation.trials": 10})).priors())
    assert [warning.startswith("The priors favour the treatment") for warning in page.warnings] == [True]


def test_new_scales_a_files_own_weight_with_the_horizon_and_loading_does_not():
    with pytest.warns(UserWarning, match="priors.dirichlet is scaled"):
        written = yaml.safe_load(new(load_design("victas"), ["endpoint.horizon=90"]))
    assert written["priors"]["dirichlet"] * 91 == pytest.approx(31 / 3, abs=0.01)
    with warnings.catch_warnings(action="error"):
        assert "dirichlet: 0.5\n" in new("victas", ["endpoint.horizon=90", "priors.dirichlet=0.5"])
    assert load_design("victas", ["endpoint.horizon=90"]).priors == load_design("victas").priors


def test_one_fractional_score_does_not_switch_the_likelihood():
    def medians(found):
        return np.array([value for name, value in found.statistics.items() if name.startswith("median.")])

    whole, one = (look("one-fractional-score", file, draws=20_000) for file in ("whole.csv", "fractional.csv"))
    assert medians(one) == pytest.approx(medians(whole), abs=0.1)
    assert "1 of 247. The model takes time as recorded in whole days" in one.notes[0]
    stated = look("one-fractional-score", "fractional.csv", draws=20_000, overrides={"data.resolution": "minutes"})
    assert abs(medians(stated) - medians(whole)).min() > 0.3


@pytest.mark.parametrize("preset", ["victas", "prospect", "chill", "avf"])
def test_every_analysis_gives_the_same_json_twice(preset):
    """In two processes. The plan of chill imputes."""
    folder = EXAMPLES / preset
    visits = ["--visits", folder / "visits.csv"] * (folder / "visits.csv").exists()
    printed = json.loads(
        cli("analyze", preset, folder / "patients.csv", *visits, "--looks-held", "none", "--json").stdout
    )
    again = analyze(preset, folder / "patients.csv", visits=visits[1] if visits else None, looks_held=[])
    assert printed == json.loads(json.dumps(again.to_dict()))
    assert preset != "chill" or "values were imputed" in json.dumps(printed)


@pytest.mark.parametrize("preset", ["victas", "prospect", "chill"])
def test_every_look_gives_the_same_json_twice(preset):
    cutoff = yaml.safe_load((EXAMPLES / "cutoffs.yml").read_text())[preset]
    first, second = (
        interim(preset, EXAMPLES / preset / "patients.csv", cutoff=cutoff, looks_held=[], draws=1000) for _ in range(2)
    )
    assert first.to_dict() == second.to_dict()


def test_notes_on_lone_strata_and_on_alpha_that_is_all_spent():
    design, folder = case("binding-futility-overruled")
    data = pd.read_csv(folder / "patients.csv")
    data.loc[data.index[data.arm == "Hypothermia"][:30], "stratum"] = "B"
    changes = {"randomization.strata": ["A", "B"], "max_n": 300, "futility": None}
    look = interim(design, data, cutoff=5000, looks_held=[], overrides=changes)
    assert "it is the final analysis" in look.rule
    assert "strata that hold one arm only: 30 of 324" in " ".join(look.notes)


def test_patients_left_out_have_used_up_their_places():
    design, folder = case("long-horizon-prior")
    data = pd.read_csv(folder / "patients.csv")
    lost = data.index[data.died == 0][:20]
    data.loc[lost, "free_days"] = np.nan
    left_out = interim(design, data, draws=1000, overrides={"data.unknown": "leave_out"})
    smaller = interim(design, data.drop(lost), draws=1000, overrides={"max_n": 580})
    assert left_out.probabilities == smaller.probabilities


def test_one_factors_mortality_is_not_shown_as_the_others():
    """HFOV halves mortality and positioning does nothing, but most who lie prone had HFOV."""
    arms = {"Supine/CMV": (100, 40), "Prone/CMV": (20, 8), "Supine/HFOV": (20, 4), "Prone/HFOV": (100, 20)}
    rows = [(arm, k < dead, 0 if k < dead else k % 20) for arm, (n, dead) in arms.items() for k in range(n)]
    data = pd.DataFrame(rows, columns=["arm", "died", "free_days"]).rename_axis("id").reset_index()
    found = analyze("prospect", data, looks_held=[], overrides={"plan": {}}).comparisons["Intention to treat"]
    prone, supine = found["Prone against Supine"].arms.values()
    assert supine["mortality"] - prone["mortality"] > 0.1
    assert [prone["weighted_mortality"], supine["weighted_mortality"]] == pytest.approx([0.3, 0.3])
