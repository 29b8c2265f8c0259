"""From a factorial design and a scenario to the trial that the engine runs."""

import numpy as np
from scipy.special import ndtri

from trialcore.designs.base import Job, sizes
from trialcore.designs.factorial.spec import Factorial, Scenario, cell_probabilities, tests
from trialcore.designs.factorial.stress import false_claims
from trialcore.designs.translation import enrolment_of, job_of
from trialcore.engine.cuts.at_horizon import AtHorizon
from trialcore.engine.cuts.cut import BY_OUTCOMES
from trialcore.engine.population import Alike
from trialcore.engine.rules.prospect.allocation import DescribesItsPatients, ProspectAllocation
from trialcore.engine.rules.prospect.data import MINUTES, Scale
from trialcore.engine.rules.prospect.decisions import Rules
from trialcore.engine.rules.prospect.law import FreeTime
from trialcore.engine.rules.prospect.look import Method
from trialcore.engine.rules.prospect.model import Priors
from trialcore.engine.rules.prospect.questions import MainEffects
from trialcore.engine.rules.prospect.rule import ProspectRule
from trialcore.engine.trial import Trial
from trialcore.stats.draws import lookup_tables

# Powers of P(lowest), the median's SE and (size + offset) in an arm's weight; then the offset.
_WEIGHTS = {
    "printed": (0.5, 0.5, -1.0, 0.0),
    "root_ratio": (0.5, 0.5, -0.5, 0.0),
    "variance": (0.5, 1.0, -0.5, 1.0),
    "equal": (0.0, 0.0, 0.0, 0.0),
}


def job(design: Factorial, scenario: Scenario) -> Job:
    return job_of(trial_of(design, scenario), 10 if design.simulation.method == "exact" else 250)


def trial_of(design: Factorial, scenario: Scenario) -> Trial:
    method, looks = method_of(design), np.array(sizes(design), np.int64)
    in_blocks = enrolment_of(design.max_n, design._ratios(), design.randomization, scenario.accrual_per_month)
    allocation = ProspectAllocation(looks, design.allocation.balance_strata)
    law = FreeTime(*lookup_tables(cell_probabilities(design, scenario)), method.scale.ticks)
    return Trial(
        enrolment=in_blocks._replace(allocation=allocation, reuses_places=True, one_by_one=True),
        population=Alike(law, scenario.drift_per_year),
        cuts=AtHorizon(looks, BY_OUTCOMES, float(design.endpoint.horizon), has_events=False),
        questions=MainEffects(method.scale),
        rule=ProspectRule(method),
        aftermath=DescribesItsPatients(method.scale.ticks),
        asked=np.arange(4, dtype=np.int64),
        arm_of=np.zeros(4, np.int64),  # no question is about one arm, and none is settled before the end
        null=np.isin(list(tests(design)), list(false_claims(design, scenario))),
        totals_shape=(4, 1),
        posterior_draws=0,
    )


def method_of(design: Factorial) -> Method:
    ticks = MINUTES if design.assumptions.durations == "minutes" else 1
    scale = Scale(design.endpoint.horizon, ticks, design.endpoint.scoring == "free_days")
    runs = design.simulation
    return Method(scale, rules_of(design), priors_of(design), runs.method == "exact", runs.draws)


def rules_of(design: Factorial) -> Rules:
    thresholds, allocation = design.thresholds, design.allocation
    return Rules(
        max_n=design.max_n,
        z=float(-ndtri(design.alpha.primary)),
        success=thresholds.success,
        futility=thresholds.futility,
        futility_after_drop=thresholds.futility_after_drop,
        gain=thresholds.gain,
        gain_is_relative=thresholds.gain_is == "relative",
        predict_before_drop=thresholds.futility_allocation == "before_drop",
        weight=_WEIGHTS[allocation.weight],
        floor=allocation.floor,
        only_open_compete=allocation.best_among == "open",
    )


def priors_of(design: Factorial) -> Priors:
    priors = design.priors
    ratios = [priors.effect_shape, priors.effect_shape, priors.interaction_shape]
    shapes, rates = np.array([1.0, *ratios]), np.array([1 / priors.rate_mean, *ratios])
    return Priors(priors.mortality_beta, priors.shape_range, priors.shape_power, shapes, rates)
