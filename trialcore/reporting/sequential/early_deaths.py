"""What comes of counting a death at once, while survivors wait for the horizon."""

import numpy as np
import pandas as pd

from trialcore.designs.loading import load_design
from trialcore.designs.sequential.outcomes import as_randomized
from trialcore.designs.sequential.replay import replay
from trialcore.designs.sequential.spec import Scenario, Sequential, cell_probabilities, planned
from trialcore.designs.variants import Variant
from trialcore.display.text import with_error
from trialcore.reporting.page import Page
from trialcore.simulation.false_claims import false_claims
from trialcore.simulation.what_if import WorstError, as_promised, is_possible, run_variant, worst_error
from trialcore.stats.estimates import Estimate, mean_of
from trialcore.stats.ranks import probabilistic_index
from trialcore.stats.scoring import scored, true_index

_WAYS = {"at_once": "At once", "at_horizon": "At the horizon"}
_MOST_REPLAYS = 2000


def first_look_bias(design: Sequential, scenario: Scenario, trials: int) -> tuple[Estimate, Estimate]:
    """Of mortality in both arms together, and of the probabilistic index."""
    horizon, seen = design.endpoint.horizon, []
    for number in range(trials):
        trial = replay(design, scenario, number)
        counted = trial.cohort.known <= trial.looks["day"][0]
        outcome, arm = trial.cohort.outcome[counted], trial.cohort.arm[counted]
        ranks = [
            scored(np.bincount(outcome[arm == k], minlength=2 * horizon + 1), design.endpoint.scoring) for k in (0, 1)
        ]
        seen.append([(outcome < horizon).mean(), probabilistic_index(*ranks)[0]])
    control, treated = cell_probabilities(design, scenario)[:, :horizon].sum(axis=1)
    truth = control + (1 - scenario.crossover) * (treated - control) / 2, true_index(*as_randomized(design, scenario))
    mortality, index = (np.array(seen) - truth).T
    return mean_of(mortality), mean_of(index)


def describe(page: Page, null_trials: int) -> list[tuple[Variant, WorstError]]:
    """Both ways side by side. Returns the design's own error when deaths are only delayed, if that is an error."""
    design, horizon = page.design, page.design.endpoint.horizon
    room = horizon - (design.assumptions.control.mean_death_day or (horizon + 1) / 2)
    delayed, lead = {"death_delay": float(f"{room / 2:.2g}")}, design.scenarios.effect.model_dump()
    judged = is_possible(design, {}, delayed) and bool(false_claims(design, delayed))
    replays, columns, cases = min(design.simulation.trials, _MOST_REPLAYS), {}, []
    for way, label in _WAYS.items():
        changed: Sequential = load_design(design, {"deaths_count": way})  # type: ignore[assignment]
        mortality, index = first_look_bias(changed, planned(changed), replays)
        power = run_variant(changed, {}, lead, None).metrics()
        column = {
            "Bias of mortality at the first look": with_error(mortality),
            "Bias of the probabilistic index there": with_error(index),
            "Power": with_error(power["success"]),
            "Mean size": with_error(power["mean_n"], 0),
        }
        nulls = {"Type I error": {}, f"The same if treated deaths come {delayed['death_delay']:g} days later": delayed}
        for name, scenario in list(nulls.items())[: 1 + judged]:
            error = worst_error(run_variant(changed, as_promised(design), scenario, null_trials))
            column[name] = with_error(error.rate(), 4)
            cases += [(Variant(name, as_promised(design), scenario), error)] * (bool(scenario) and changed == design)
        columns[label + " (this design)" * (changed == design)] = column
    page.say(
        "## When a death counts",
        """A survivor's outcome is known only at the horizon. A look that counts deaths at once therefore holds too many
        of them, the more so when patients come quickly, and gives a difference in deaths too much weight. Counting them
        at the horizon removes that bias, and delays each look. The field `deaths_count` chooses.""",
    )
    page.table(
        pd.DataFrame(columns).rename_axis("Deaths count").reset_index(),
        f"Bias is from {replays:,} trials of the planned effect, power and size from {design.simulation.trials:,}, and "
        f"one-sided errors from {null_trials:,}{', with non-binding futility ignored' * bool(as_promised(design))}. "
        "Monte Carlo errors in brackets.",
    )
    return cases
