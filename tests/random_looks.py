"""Interim data drawn at random for the Goldilocks and factorial models. Tests and benchmarks share them.

They run from no outcomes to thousands. Some have rare or very common deaths, unequal arms, survivors that the model
fits badly, or priors far from the defaults.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from trialcore import load_design
from trialcore.designs.factorial.parts import method_of
from trialcore.designs.goldilocks.parts import rules_of
from trialcore.engine.rules.prospect import model as factorial_model
from trialcore.engine.rules.prospect.data import DIED, MINUTES, Data, Scale, gather
from trialcore.engine.rules.prospect.look import Method, analyse
from trialcore.engine.rules.victas import model as goldilocks_model
from trialcore.engine.rules.victas.decisions import Rules
from trialcore.engine.rules.victas.tuned import predict_primary
from trialcore.stats.doubt import tolerance
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import chain_mean

VICTAS_RULES = rules_of(load_design("victas"))
PROSPECT_METHOD = method_of(load_design("prospect"))
_ENOUGH = 50_000  # draws, for the tuned path to reach its tolerance at any threshold


class GoldilocksLook(NamedTuple):
    rules: Rules
    priors: goldilocks_model.Priors
    counts: np.ndarray
    pending: np.ndarray


class FactorialLook(NamedTuple):
    method: Method
    data: Data


def goldilocks_look(number, fewest=2, most=2000):
    """With between ``fewest`` and ``most`` outcomes known."""
    rng = np.random.default_rng([number, 0])
    known, pending, future = _sizes(rng, fewest, most)
    horizon = _horizon(rng)
    shares = _shares(rng, 2, unequal=0.25)
    cells = _outcome_probabilities(rng, horizon, known, effects=np.array([0.0, rng.uniform(-0.5, 3.5)]))
    counts = np.array([rng.multinomial(n, p) for n, p in zip(_split(known, shares), cells, strict=True)], float)
    priors = goldilocks_model.Priors(2.0, 10.0, rng.choice([1 / (horizon + 1), 1 / 3]), 1.0, (0.5, 0.5))
    if rng.random() < 0.4:
        priors = priors._replace(
            control_log_odds_sd=_log_uniform(rng, 0.1, 30),
            log_odds_ratio_sd=_log_uniform(rng, 0.1, 30),
            dirichlet=_log_uniform(rng, 0.001, 5),
            tilt_sd=_log_uniform(rng, 0.003, 10),
        )
    rules = VICTAS_RULES._replace(
        max_n=known + pending + future, death_is_zero=bool(rng.random() < 0.5), z_primary=rng.uniform(1.3, 2.8)
    )
    return GoldilocksLook(rules, priors, counts, _split(pending, shares).astype(float))


def factorial_look(number, fewest=4, most=1500):
    """With between ``fewest`` and ``most`` outcomes known."""
    rng = np.random.default_rng([number, 1])
    known, pending, future = _sizes(rng, fewest, most)
    horizon = _horizon(rng)
    scale = Scale(horizon, MINUTES if rng.random() < 0.2 else 1, bool(rng.random() < 0.5))
    shares = _shares(rng, 4, unequal=0.5)
    first, second = rng.uniform(-3, 3, 2)
    effects = np.array([0, first, second, first + second]) + rng.normal(0, 0.7, 4)
    cells = _outcome_probabilities(rng, horizon, known, effects - effects.mean())
    arm = np.repeat(np.arange(4), _split(known, shares))
    days = np.array([rng.choice(horizon + 2, p=cells[each]) - 1 for each in arm], np.int64)
    score = np.where(days > 0, days * scale.ticks - rng.integers(scale.ticks, size=known), np.maximum(days, DIED))
    data = gather(scale, arm, score, rng.multinomial(pending, shares).astype(float))
    priors = PROSPECT_METHOD.priors
    if rng.random() < 0.4:
        effect, interaction = _log_uniform(rng, 0.3, 100), _log_uniform(rng, 0.3, 100)
        priors = factorial_model.Priors(
            mortality_beta=(_log_uniform(rng, 0.05, 20), _log_uniform(rng, 0.05, 20)),
            shape_range=(1.0, _log_uniform(rng, 3, 100)),
            shape_power=rng.uniform(-3, 1),
            gamma_shapes=np.array([1.0, effect, effect, interaction]),
            gamma_rates=np.array([_log_uniform(rng, 0.1, 100), effect, effect, interaction]),
        )
    rules = PROSPECT_METHOD.rules._replace(max_n=known + pending + future, z=rng.uniform(1.3, 2.8))
    return FactorialLook(PROSPECT_METHOD._replace(scale=scale, rules=rules, priors=priors), data)


class Comparison(NamedTuple):
    """One probability by both paths, with its threshold put at the exact value."""

    look: int
    exact: float
    se: float
    tuned: float

    def gap(self):
        return abs(self.tuned - self.exact)

    def is_within_tolerance(self):
        return self.gap() <= tolerance(self.exact) + 3 * self.se


def compare_goldilocks(number, draws, **sizes):
    """The probabilities at the current size and at the maximum, if a threshold could lie near them."""
    rules, priors, counts, pending = goldilocks_look(number, **sizes)
    rng = stream(np.uint64(1), number, ANALYSIS)
    wins = goldilocks_model.sample_primary(rng, rules, priors, counts, pending, draws)
    now, at_max = chain_mean(wins[:, 0]), chain_mean(wins[:, 1])
    rules = rules._replace(success=now.estimate, futility=at_max.estimate)
    tuned = predict_primary(rng, rules, priors, counts, pending, _ENOUGH)
    found = [Comparison(number, *now, tuned[0]), Comparison(number, *at_max, tuned[1])]
    return [each for each in found if _could_be_threshold(each.exact)]


def compare_factorial(number, draws, **sizes):
    """The same, for the likeliest open level. A third of the looks come after a level has been dropped."""
    method, data = factorial_look(number, **sizes)
    rng = stream(np.uint64(1), number, ANALYSIS)
    before = np.array([number % 3 == 0, False, False, False])
    first_open = 2 if before.any() else 0
    # Allocation goes by a power of the arms' sizes alone, so that both paths suppose the same future patients.
    weight = 0.0, 0.0, (0.0, -1.0, 1.0, 2.0)[number % 4], 0.0
    rules = method.rules._replace(success=1.0, futility=0.0, futility_after_drop=0.0, weight=weight)
    exact = analyse(rng, method._replace(rules=rules, exact=True, draws=draws), data, before)

    found = []
    for kind, threshold in (("now", "success"), ("at_max", "futility")):
        level = first_open + getattr(exact, kind)[first_open:].argmax()
        chance, se = float(getattr(exact, kind)[level]), float(getattr(exact, f"{kind}_se")[level])
        if _could_be_threshold(chance):
            near = method._replace(rules=rules._replace(**{threshold: chance}), draws=_ENOUGH)
            tuned = analyse(rng, near, data, before)
            found.append(Comparison(number, chance, se, getattr(tuned, kind)[level]))
    return found


def _could_be_threshold(chance):
    return 0.001 <= chance <= 0.999


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _horizon(rng):
    return round(_log_uniform(rng, 4, 180) if rng.random() < 0.4 else rng.uniform(14, 30))


def _sizes(rng, fewest, most):
    """Patients whose outcomes are known, patients in follow-up, and patients still to enrol."""
    known = _log_uniform(rng, fewest, most)
    pending = _log_uniform(rng, 1 + known / 100, 20 + known)
    future = _log_uniform(rng, 1 + known / 20, 100 + 4 * known)
    return round(known), round(pending), round(future)


def _shares(rng, arms, unequal):
    weights = np.exp(rng.uniform(-0.9, 0.9, arms)) if rng.random() < unequal else np.ones(arms)
    return weights / weights.sum()


def _split(patients, shares):
    return np.diff(np.round(patients * np.r_[0, np.cumsum(shares)])).astype(int)


def _outcome_probabilities(rng, horizon, known, effects):
    """By arm: of death, and then of 0, 1, ... free days. An effect is roughly the z that it gives on ``known``."""
    mortality = rng.choice([rng.uniform(0.05, 0.5), _log_uniform(rng, 0.002, 0.05), rng.uniform(0.5, 0.97)], p=_DEATHS)
    days = np.arange(horizon + 1)
    if rng.random() < 0.6:  # a gamma time on support
        shape, mean = _log_uniform(rng, 0.8, 12), horizon * rng.uniform(0.08, 0.7)
        survivors = np.diff(np.r_[stats.gamma.cdf(days, shape, scale=mean / shape), 1])[::-1]
    else:  # any hump, perhaps with a heap at either end
        survivors = stats.betabinom.pmf(days, horizon, _log_uniform(rng, 0.4, 10), _log_uniform(rng, 0.4, 10))
        survivors[rng.choice([0, -1])] += rng.choice([0, _log_uniform(rng, 0.05, 5)])
    cells = np.r_[mortality, (1 - mortality) * survivors / survivors.sum()]
    rank = np.cumsum(cells) - cells / 2
    rank = (rank - 0.5) / np.sqrt(cells @ (rank - 0.5) ** 2)
    tilted = cells * np.exp(np.clip(np.outer(2 * effects / np.sqrt(known + 4), rank), -3, 3))
    tilted[:, 0] *= np.exp(rng.normal(0, 0.2, len(effects)))  # so that deaths and survivors may disagree
    return tilted / tilted.sum(axis=1, keepdims=True)


_DEATHS = 0.6, 0.2, 0.2  # how often deaths are usual, rare and very common
