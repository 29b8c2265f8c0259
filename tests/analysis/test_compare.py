import json

import numpy as np
import pandas as pd
import pytest
from helpers import cli, public_data
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from trialcore import InputError, compare
from trialcore.analysis.comparison import compare_arrays
from trialcore.stats.ranks import probabilistic_index


def test_actt1_against_hce_and_r():
    done = cli(
        "compare",
        public_data("actt1_ordinal.csv"),
        "--arm",
        "TRTP",
        "--treated",
        "Active",
        "--outcome",
        "GROUP",
        "--json",
    )
    found = json.loads(done.stdout)
    assert (found["wins"], found["losses"], found["ties"], found["n_missing"]) == (135744, 97143, 48974, 0)
    assert (found["win_ratio"], found["win_odds"]) == pytest.approx((1.3973627, 1.3173641), abs=1e-7)
    assert found["win_odds_ci"] == pytest.approx([1.15, 1.51], abs=0.005)
    assert (found["probabilistic_index"], found["p_value"]) == pytest.approx((0.5684752413, 8.32322801e-05), rel=1e-8)


def test_streptomycin_against_coin():
    arguments = public_data("strep_tb.csv"), "arm", "Streptomycin", "rad_num"
    assert compare(*arguments).probabilistic_index == pytest.approx(0.7489510490, abs=1e-10)
    assert compare(*arguments, "baseline_condition").z == pytest.approx(5.8741213646, abs=1e-9)


def test_birthweight_against_camis():
    found = compare(public_data("camis_birthweight.csv"), "smoker", "yes", "weight_kg")
    assert (round(found.p_value, 4), found.z < 0) == (0.0094, True)


def pair(a, b, by_day):
    """The paper's table 2, with Gehan's rule when days of death and of last contact are known."""
    if a.died and b.died:
        return np.sign(a.day - b.day) if by_day else 0
    if a.died != b.died:
        dead, alive = (a, b) if a.died else (b, a)
        if not by_day or alive.day >= dead.day:
            return -1 if a.died else 1
    return next((np.sign(x - y) for x, y in ((a.free, b.free), (b.stay, a.stay)) if abs(x - y) > 0), 0)


patient = st.tuples(st.booleans(), st.integers(1, 5), st.integers(0, 3), st.sampled_from([1, 2, np.nan]))


@given(st.lists(patient, min_size=4, max_size=14), st.booleans(), st.booleans(), st.randoms())
def test_hierarchies_against_brute_force_pairs_in_any_row_order(rows, by_day, two_levels, random):
    frame = pd.DataFrame(rows, columns=["died", "day", "free", "stay"]).assign(arm=lambda f: f.index % 2)
    frame["stay"] = frame.stay if two_levels else 0
    people = list(frame.itertuples())
    scores = np.array([[pair(a, b, by_day) for b in people] for a in people])
    treated, n = frame.arm.to_numpy() == 1, len(frame)
    between = scores[treated][:, ~treated]
    variance = between.size / (n * (n - 1)) * np.sum(scores.sum(axis=1) ** 2)
    options = {"died": "died", "day": "day" if by_day else None, "lower_is_better": ["stay"] * two_levels}
    found, shuffled = (
        compare(table, "arm", 1, ["free", "stay"][: 1 + two_levels], **options)
        for table in (frame, frame.iloc[random.sample(range(n), n)])
    )
    assert (found.wins, found.losses, found.ties) == ((between > 0).sum(), (between < 0).sum(), (between == 0).sum())
    assert found.z == pytest.approx(between.sum() / np.sqrt(variance) if variance else 0)
    assert 0 <= found.ci[0] <= found.probabilistic_index <= found.ci[1] <= 1
    assert found == shuffled


@pytest.mark.parametrize(("per_arm", "strata"), [(25, 1), (160, 14)])
def test_the_interval_covers_at_its_stated_rate(per_arm, strata):
    rng, treated = np.random.default_rng(0), np.repeat([False, True], per_arm)
    control, better = np.array([0.4, 0.3, 0.2, 0.1]), np.array([0.25, 0.2, 0.25, 0.3])
    index, ratio = (
        better @ (control.cumsum() - control / 2),
        better @ (control.cumsum() - control) / (better @ (1 - control.cumsum())),
    )
    covered = []
    for _ in range(2000):
        outcome = np.r_[rng.choice(4, per_arm, p=control), rng.choice(4, per_arm, p=better)]
        found = compare_arrays(treated, outcome[:, None] * 1.0, rng.integers(strata, size=2 * per_arm))
        covered.append([found.ci[0] < index < found.ci[1], found.win_ratio_ci[0] < ratio < found.win_ratio_ci[1]])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=3.5 * np.sqrt(0.95 * 0.05 / 2000))


def test_the_kernels_index_and_variance_against_scipys_brunner_munzel():
    control, treated = np.array([9.0, 4, 7, 1]), np.array([3.0, 5, 8, 6])
    index, variance = probabilistic_index(control, treated)
    test = stats.brunnermunzel(*(np.repeat(range(4), arm.astype(int)) for arm in (control, treated)))
    assert (index - 0.5) / np.sqrt(variance) == pytest.approx(test.statistic)


def test_missing_values_are_counted_and_never_ranked():
    frame = pd.DataFrame({"arm": ["a", "a", "a", "b", "b", None, "c"], "y": [3, 4, None, 1, 2, 9, 9]})
    found = compare(frame, "arm", "a", "y", control="b")
    assert (found.n_treated, found.n_control, found.n_missing, found.wins, found.win_ratio) == (2, 2, 2, 4, None)
    assert "other groups: 1" in " ".join(found.notes)
    with pytest.raises(InputError, match="--control"):
        compare(frame, "arm", "a", "y")


def test_quartiles_of_worst_ranks_name_a_day_of_death():
    frame = pd.DataFrame({"died": [1, 1, 0, 0] * 2, "day": [9, 3, None, None] * 2, "free": [None, None, 20, 7] * 2})
    found = compare(frame.assign(arm=[0] * 4 + [1] * 4), "arm", 1, "free", died="died", day="day").arms["treated"]
    assert found["quartiles"] == ["death on day 3", "death on day 9", 7]
    assert (found["mortality"], found["survivors"][1]) == (0.5, 13.5)


def test_incomplete_patients_do_not_invent_a_difference_in_mortality():
    frame = pd.DataFrame(
        {"arm": [0] * 4 + [1] * 4, "died": [1, 0, 0, 0] * 2, "free": [None, 5, 5, 5, None, 5, None, None]}
    )
    found = compare(frame, "arm", 1, "free", died="died")
    assert (found.probabilistic_index, found.arms["treated"]["mortality"]) == (0.5, 0.25)
    with pytest.raises(InputError, match="row 5, column 'day': is needed for a patient who died"):
        compare(frame.assign(day=[3] + [None] * 7), "arm", 1, "free", died="died", day="day")
