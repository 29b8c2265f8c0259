"""From a group-sequential design and a scenario to the trial that the engine runs."""

from functools import lru_cache

import numpy as np

from trialcore.designs.base import Job, sizes
from trialcore.designs.general.planning import with_usual_boundaries
from trialcore.designs.sequential.rules import plan_of
from trialcore.designs.sequential.spec import Scenario, Sequential, cell_probabilities
from trialcore.designs.translation import enrolment_of, job_of
from trialcore.endpoints.ordered import Cells
from trialcore.engine.cuts.at_horizon import AtHorizon
from trialcore.engine.cuts.cut import BY_OUTCOMES, Cuts
from trialcore.engine.cuts.deaths_at_once import DeathsAtOnce
from trialcore.engine.laws.crossover import Crossover
from trialcore.engine.laws.withdrawal import ProratedWithdrawal
from trialcore.engine.population import Alike
from trialcore.engine.questions.within_strata import WithinStrata
from trialcore.engine.results import EndsAtVerdict
from trialcore.engine.rules.boundaries import GroupSequential
from trialcore.engine.trial import Trial
from trialcore.stats.arrays import Array
from trialcore.stats.draws import lookup_tables
from trialcore.stats.scoring import ranked_cells


def job(design: Sequential, scenario: Scenario) -> Job:
    return job_of(trial_of(design, scenario), 2000)


@lru_cache(maxsize=32)
def trial_of(design: Sequential, scenario: Scenario) -> Trial:
    horizon = design.endpoint.horizon
    enrolment = enrolment_of(design.max_n, [1, 1], design.randomization, scenario.accrual_per_month)
    if scenario.drift_per_year or design._counts_deaths_at_once():
        enrolment = enrolment._replace(one_by_one=True)
    as_treated = Cells(*lookup_tables(cell_probabilities(design, scenario)))
    as_randomized = Crossover(as_treated, np.array([0.0, scenario.crossover]))
    rank_of = ranked_cells(design.endpoint.scoring, horizon)
    return Trial(
        enrolment=enrolment,
        population=Alike(ProratedWithdrawal(as_randomized, scenario.withdrawal, horizon), scenario.drift_per_year),
        cuts=_cuts(design),
        questions=WithinStrata(rank_of, compares_means=design.test == "means"),
        rule=_rule(design),
        aftermath=EndsAtVerdict(),
        asked=np.array([1], np.int64),
        arm_of=np.arange(2, dtype=np.int64),
        null=np.full(2, scenario.is_null()),
        totals_shape=(2 * len(design.randomization.strata), int(rank_of[-1]) + 1),
        posterior_draws=0,
    )


def known_after(design: Sequential) -> Array:
    """By outcome: the days from randomization until a look counts it."""
    horizon = design.endpoint.horizon
    days = np.full(2 * horizon + 1, float(horizon))
    if design._counts_deaths_at_once():
        days[:horizon] = np.arange(1, horizon + 1)
    return days


def _cuts(design: Sequential) -> Cuts:
    looks, horizon = np.array(sizes(design), np.int64), float(design.endpoint.horizon)
    if design._counts_deaths_at_once():
        return DeathsAtOnce(looks, horizon, known_after(design))
    return AtHorizon(looks, BY_OUTCOMES, horizon, has_events=False)


@lru_cache(maxsize=32)
def _rule(design: Sequential) -> GroupSequential:
    tests = plan_of(design).rules.tests._replace(obeyed=not design.assumptions.overrule_futility)
    return with_usual_boundaries(tests, tests.expected)
