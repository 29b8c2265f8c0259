"""From a Goldilocks design and a scenario to the trial that the engine runs."""

import math

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import Job, sizes
from trialcore.designs.goldilocks.spec import Goldilocks, Scenario, cell_probabilities, early_looks
from trialcore.designs.translation import enrolment_of, job_of
from trialcore.endpoints.ordered import Cells
from trialcore.engine.cuts.at_horizon import AtHorizon
from trialcore.engine.cuts.cut import BY_ENROLLED
from trialcore.engine.population import Alike
from trialcore.engine.results import EndsAtVerdict
from trialcore.engine.rules.victas.decisions import Rules
from trialcore.engine.rules.victas.look import Method
from trialcore.engine.rules.victas.model import Priors
from trialcore.engine.rules.victas.questions import free_days_and_mortality
from trialcore.engine.rules.victas.rule import VictasRule
from trialcore.engine.trial import Trial
from trialcore.stats.draws import lookup_tables


def job(design: Goldilocks, scenario: Scenario) -> Job:
    return job_of(trial_of(design, scenario), 20 if design.simulation.method == "exact" else 500)


def trial_of(design: Goldilocks, scenario: Scenario) -> Trial:
    cells, method = cell_probabilities(design, scenario), method_of(design)
    enrolment = enrolment_of(design.max_n, [1, 1], None, scenario.accrual_per_month)
    return Trial(
        enrolment=enrolment._replace(one_by_one=bool(scenario.drift_per_year)),
        population=Alike(Cells(*lookup_tables(cells)), scenario.drift_per_year),
        cuts=AtHorizon(np.array(sizes(design), np.int64), BY_ENROLLED, float(design.endpoint.horizon), False),
        questions=free_days_and_mortality(design.endpoint.horizon, method.rules.death_is_zero),
        rule=VictasRule(method, len(early_looks(design)), logs_every_probability=False),
        aftermath=EndsAtVerdict(),
        asked=np.arange(2, dtype=np.int64),
        arm_of=np.ones(2, np.int64),
        null=np.array([scenario.is_null(), not scenario.mortality_effect]),
        totals_shape=cells.shape,
        posterior_draws=0,
    )


def method_of(design: Goldilocks) -> Method:
    runs = design.simulation
    return Method(rules_of(design), priors_of(design), runs.method == "exact", runs.draws)


def rules_of(design: Goldilocks) -> Rules:
    early, thresholds = design.early_mortality, design.thresholds
    return Rules(
        max_n=design.max_n,
        death_is_zero=design.endpoint.scoring == "free_days",
        z_primary=float(-ndtri(design.alpha.primary)),
        z_mortality=float(-ndtri(design.alpha.mortality)),
        z_early=float(-ndtri(early.alpha)) if early else math.inf,
        early_success=early.success if early else math.inf,
        futility=thresholds.futility,
        success=thresholds.success,
        mortality_success=thresholds.mortality_success,
        bypass=math.inf if thresholds.bypass is None else thresholds.bypass,
    )


def priors_of(design: Goldilocks) -> Priors:
    return Priors(**design.priors.model_dump())
