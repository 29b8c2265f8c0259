"""Running a design under departures from what it assumes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from trialcore.designs.base import MAX_SEED, Design, Scenario, digest
from trialcore.designs.describing import description_of, stress_of
from trialcore.designs.loading import load_design, load_scenario
from trialcore.designs.yaml_text import parse
from trialcore.errors import InputError
from trialcore.sections import Changes
from trialcore.simulation.false_claims import false_claims
from trialcore.simulation.run import Run, run_trials
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate, interval, mean_of


def run_variant(
    design: Design, fields: Changes, scenario: Mapping[str, Any], trials: int | None, progress: bool = True
) -> Run:
    changed = load_design(design, fields) if fields else design
    return run_trials(changed, [load_scenario(changed, scenario)], trials, progress=progress)[0]


def as_typed(design: Design, scenario: Mapping[str, Any] | str | Scenario) -> Changes:
    """The keys that a user gave for a scenario, so that a changed design can fill in the others."""
    if isinstance(scenario, Scenario):
        return scenario.model_dump()
    if isinstance(scenario, str) and scenario in description_of(design).named_scenarios():
        return {"name": scenario}
    values = parse(scenario, "scenario") if isinstance(scenario, str) else scenario
    if not isinstance(values, Mapping):
        load_scenario(design, scenario)  # which says what is wrong
    return dict(values)


def partial_nulls(design: Design) -> list[Changes]:
    """Scenarios with an effect, in which some claim is still false."""
    return [scenario for scenario in stress_of(design).partial_nulls if is_possible(design, {}, scenario)]


def is_possible(design: Design, fields: Changes, scenario: Mapping[str, Any]) -> bool:
    """False for a departure that this design cannot take, such as an effect larger than a halved rate."""
    try:
        changed = load_design(design, fields) if fields else design
        description_of(changed).job(load_scenario(changed, scenario))
    except InputError:
        return False
    return True


class WorstError(NamedTuple):
    """Whether each trial erred, by whichever of the claims that are false in its scenario is made most often."""

    erred: Array
    metric: str
    tests: int

    def rate(self) -> Estimate:
        return mean_of(self.erred)

    def interval(self, miss: float = 0.05) -> tuple[float, float]:
        """Simultaneous over the tests, by Bonferroni, since the worst was picked among them."""
        return interval(self.erred, miss / self.tests)


def worst_error(null: Run) -> WorstError:
    measures, tests = null.measures(), false_claims(null.design, null.scenario)
    worst = max(tests, key=lambda name: measures[name].mean())
    return WorstError(measures[worst], worst, len(tests))


def fresh_seed(design: Design) -> Changes:
    """For checking a result that was picked as the best or the worst of several."""
    return {"simulation.seed": int(digest(["fresh", design.simulation.seed]), 16) % MAX_SEED}
