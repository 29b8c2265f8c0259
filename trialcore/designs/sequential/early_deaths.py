"""What comes of counting a death at once, while survivors wait for the horizon."""

import numpy as np

from trialcore.designs.replays import replayed
from trialcore.designs.sequential.outcomes import as_randomized
from trialcore.designs.sequential.parts import known_after, trial_of
from trialcore.designs.sequential.spec import Sequential, cell_probabilities, planned
from trialcore.designs.variants import DeathTiming
from trialcore.stats.estimates import Estimate, mean_of
from trialcore.stats.ranks import probabilistic_index
from trialcore.stats.scoring import scored, true_index


def death_timing(design: Sequential) -> DeathTiming:
    horizon = design.endpoint.horizon
    room = horizon - (design.assumptions.control.mean_death_day or (horizon + 1) / 2)
    days_later = float(f"{room / 2:.2g}")
    return DeathTiming(
        ways={"At once": {"deaths_count": "at_once"}, "At the horizon": {"deaths_count": "at_horizon"}},
        delayed={"death_delay": days_later},
        days_later=days_later,
        advice="Or remove the cause, with `deaths_count: at_horizon`." if design.deaths_count == "at_once" else "",
        first_look_bias=first_look_bias,
    )


def first_look_bias(design: Sequential, trials: int) -> tuple[Estimate, Estimate]:
    """Under the planned effect: that of mortality in both arms together, and that of the probabilistic index."""
    horizon, scenario, seen = design.endpoint.horizon, planned(design), []
    for number in range(trials):
        trial = replayed(design, scenario, number, trial_of(design, scenario))
        outcome, arm = trial.patients.outcome.astype(np.int64), trial.patients.arm
        counted = trial.patients.arrival + known_after(design)[outcome] <= trial.log.day[0]
        counts = (np.bincount(outcome[counted & (arm == each)], minlength=2 * horizon + 1) for each in (0, 1))
        index, _ = probabilistic_index(*(scored(each, design.endpoint.scoring) for each in counts))
        seen.append([(outcome[counted] < horizon).mean(), index])
    control, treated = cell_probabilities(design, scenario)[:, :horizon].sum(axis=1)
    true_mortality = control + (1 - scenario.crossover) * (treated - control) / 2
    mortality, index = (np.array(seen) - [true_mortality, true_index(*as_randomized(design, scenario))]).T
    return mean_of(mortality), mean_of(index)
