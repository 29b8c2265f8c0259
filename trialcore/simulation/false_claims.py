"""Claims that are false in a scenario, and the command that holds them to their target."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from trialcore.designs.base import Design, Scenario
from trialcore.designs.describing import as_promised, description_of, stress_of
from trialcore.designs.loading import load_scenario
from trialcore.designs.schema import value_at
from trialcore.designs.writing import flow
from trialcore.errors import typed
from trialcore.sections import Changes
from trialcore.stats.estimates import interval, mean_of

if TYPE_CHECKING:
    from trialcore.simulation.run import Run


def false_claims(design: Design, scenario: Scenario | Mapping[str, Any]) -> dict[str, str]:
    """The metrics that are type I errors there, with their labels."""
    return dict(description_of(design).false_claims(load_scenario(design, scenario)))


def level_of(design: Design, metric: str) -> str:
    """The field that holds the level of a claim's test."""
    stress = stress_of(design)
    return dict(stress.claim_fields).get(metric, stress.alpha_field)


def departures(design: Design, scenario: Scenario | Mapping[str, Any]) -> Changes:
    """A scenario by the keys that differ from the design's assumptions."""
    usual, own = (load_scenario(design, each).model_dump(mode="json") for each in ({}, scenario))
    return {key: value for key, value in own.items() if value != usual[key]}


def cure(
    design: Design, metric: str, rate: float, fields: Changes, scenario: Changes, target: float | None = None
) -> str:
    """The command that brings a type I error down to its target, where it was found under these departures."""
    stress, field = stress_of(design), level_of(design, metric)
    target = target or stress.target
    fields = {key: value for key, value in fields.items() if key not in as_promised(design)}
    pinned = {stress.target_field: target} if stress.target_field else {}  # or it would fall with the level
    by_default = scenario in stress.partial_nulls  # and then with its fellows, any of which may be the worst
    words = ["trialcore calibrate DESIGN"]
    if field != stress.alpha_field:
        words.append(f"--vary {field}")
    if target != stress.target and not pinned:
        words.append(f"--type-one {target:g} --sides 1")
    if scenario and not by_default:
        words.append(f"--scenario {typed(flow(scenario))}")
    words += [f'--set "{key}={flow(value)}"' for key, value in (fields | pinned).items()]
    if rate > 3 * target and not stress.threshold:  # beyond the range that is searched by default
        level = value_at(design, field)
        words.append(f"--between {level / 200:.2g} {level:g}")
    file = "calibrated.yml" if field == stress.alpha_field else f"calibrated-{field.rpartition('.')[2]}.yml"
    if not fields:  # since a file would keep the departures
        words.append(f"-o {file}")
    return " ".join(words)


def excess_under_effects(runs: Sequence["Run"], design: str = "this design and its overrides") -> list[str]:
    """Under an effect, a false claim would pass for power. The worst is said, if it is clearly above its target."""
    claims = [
        (run, name, run.measures()[name])
        for run in runs
        if not run.scenario.is_null()
        for name in false_claims(run.design, run.scenario)
    ]
    lows = [interval(made, 0.05 / len(claims))[0] for *_, made in claims]
    if not claims or max(lows) <= (target := stress_of(runs[0].design).target):
        return []
    run, name, made = claims[lows.index(max(lows))]
    (rate, se), where = mean_of(made), departures(run.design, run.scenario)
    return [
        f"In the scenario {flow(where)}, {name} is a false claim. It is made in {rate:.4f} of trials (Monte Carlo "
        f"error {se:.4f}), above the one-sided target of {target:g}. To cure it, run this with {design}: "
        + cure(run.design, name, rate, {}, where)
    ]
