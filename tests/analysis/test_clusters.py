"""Few sites, or few patients in a repeated measure, get small-sample errors or no number."""

import numpy as np
import pytest
from helpers import case
from scipy import linalg, special, stats

from trialcore import analyze
from trialcore.analysis.plan import clusters, fits
from trialcore.analysis.plan.terms import effect, joint_p
from trialcore.analysis.study import Problem


def test_three_sites_give_no_sandwich():
    design, folder = case("decisions/gee-few-sites")
    gee, mixed = analyze(design, folder / "patients.csv").further
    assert ("too few" in gee["problem"], gee["effects"]) == (True, [])
    assert mixed["effects"][0]["p_value"] == pytest.approx(0.30, abs=0.005)


def test_the_sandwich_against_its_definition_in_whole_matrices():
    rng, correlation = np.random.default_rng(0), 0.3
    cluster = np.repeat(range(6), [3, 9, 4, 12, 5, 7])
    x, y = np.c_[np.ones(40), rng.integers(2, size=40), rng.normal(size=40)], rng.normal(size=40)
    same = cluster[:, None] == cluster
    root = np.linalg.inv(linalg.sqrtm(correlation * same + (1 - correlation) * np.eye(40)))
    solver = np.linalg.pinv(root @ x)
    maker = np.eye(40) - root @ x @ solver  # of residuals
    adjusted = solver @ np.linalg.inv(linalg.sqrtm(maker * same))
    forms = np.array([(adjusted * (cluster == each)) @ maker for each in range(6)])
    influence = forms @ root @ y
    weights = [np.linalg.eigvalsh(forms[:, term] @ forms[:, term].T) for term in range(3)]
    covariance, df = clusters.sandwich(x, y - x @ solver @ root @ y, cluster, correlation)
    assert covariance == pytest.approx(influence.T @ influence)
    assert df == pytest.approx([each.sum() ** 2 / (each**2).sum() for each in weights])


def test_with_whole_sites_in_each_arm_both_are_students_test_of_the_sites_means():
    rng, site = np.random.default_rng(0), np.repeat(range(8), 10)
    x, y = np.c_[np.ones(80), site % 2], rng.normal(size=8)[site] + rng.normal(size=80)
    means = y.reshape(8, 10).mean(axis=1)
    right = stats.ttest_ind(means[1::2], means[::2]).pvalue
    with fits.guarded():
        found = fits.mixed_linear(y, x, site), fits.mixed_linear(y, x, site, True), fits.gee(y, x, site, False)
    assert [effect("", fit, np.array([0, 1]), 0.05)["p_value"] for fit in found] == pytest.approx([right] * 3, rel=1e-4)


def test_a_mean_over_visits_is_students_test_of_the_patients_means():
    rng, who, visit = np.random.default_rng(0), np.repeat(range(8), 3), np.tile(np.eye(3), (8, 1))
    y = rng.normal(2 * rng.normal(size=8)[who])
    with fits.guarded():
        fit = fits.mixed_linear(y, np.c_[visit, visit * (who % 2)[:, None]], who)
    means = y.reshape(8, 3).mean(axis=1)
    found = effect("", fit, np.array([0, 0, 0, 1, 1, 1]) / 3, 0.05)
    assert found["p_value"] == pytest.approx(stats.ttest_ind(means[1::2], means[::2]).pvalue, rel=1e-4)


def by_site(model, sites, binary=False, varying=0.0, whole=False):
    """A trial with no effect, in sites of unequal sizes. ``varying`` is the SD of a site's own effect."""

    def p_value(rng):
        site = np.repeat(range(sites), np.linspace(14, 30, sites).astype(int))
        arm = site % 2 if whole else np.arange(len(site)) % 2
        mean = 0.6 * rng.normal(size=sites)[site] + varying * rng.normal(size=sites)[site] * (arm - 0.5)
        y = 1.0 * (rng.random(len(site)) < special.expit(mean)) if binary else rng.normal(mean)
        found = model(y, np.c_[np.ones(len(site)), arm], site)
        return found if isinstance(found, float) else effect("", found, np.array([0, 1]), 0.05)["p_value"]

    return p_value


def by_patient(model, patients):
    """The joint test of three visits."""

    def p_value(rng):
        who, visit = np.repeat(range(patients), 3), np.tile(np.eye(3), (patients, 1))
        y = rng.normal(rng.normal(size=patients)[who])
        return joint_p(model(y, np.c_[visit, visit * (who % 2)[:, None]], who), np.eye(6)[3:])

    return p_value


def gee(y, x, groups):
    return fits.gee(y, x, groups, binary=bool(np.isin(y, (0, 1)).all()))


NULL_TRIALS = {
    "gee": by_site(gee, 6, varying=0.6),
    "gee, binary": by_site(gee, 6, binary=True, varying=0.6),
    "mixed": by_site(fits.mixed_linear, 3),
    "mixed, whole sites": by_site(fits.mixed_linear, 4, whole=True),
    "mixed, robust": by_site(lambda *data: fits.mixed_linear(*data, robust=True), 6, varying=0.6),
    "mixed, binary": by_site(fits.mixed_logistic, 3, binary=True),
    "mixed, binary, whole sites": by_site(fits.mixed_logistic, 6, binary=True, whole=True),
    "site_interaction": by_site(lambda *data: fits.random_slope(*data, 1)[1], 3),
    "repeated": by_patient(fits.mixed_linear, 8),
    "repeated_gee": by_patient(gee, 10),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NULL_TRIALS)
def test_the_level_holds_with_few_clusters(name):
    rng, trials, p_values = np.random.default_rng(0), 200 if name == "site_interaction" else 600, []
    for _ in range(trials):
        try:
            with fits.guarded():
                p_values.append(NULL_TRIALS[name](rng))
        except Problem:
            continue
    level, error = np.mean(np.less(p_values, 0.05)), np.sqrt(0.05 * 0.95 / len(p_values))
    print(f"{name}: {level:.3f} ± {error:.3f} of {len(p_values)}")
    assert len(p_values) > 0.9 * trials
    assert level < 0.055 + 2 * error
