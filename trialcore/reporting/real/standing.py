"""Where a real trial stands against its rules, from the record of its looks."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from trialcore.analysis.results import Interim
from trialcore.designs.base import Design
from trialcore.designs.boundary_plan import BoundaryPlan
from trialcore.designs.decisions import Statistic, Threshold
from trialcore.designs.describing import description_of
from trialcore.display.charts import BENEFIT, FUTILITY, HARM, Style
from trialcore.reporting.gauges import Gauge, Path
from trialcore.stats.estimates import Estimate


class Gauges(NamedTuple):
    drawn: list[Gauge]
    read: list[Gauge]  # those that decide at this look


def standing(design: Design, result: Interim) -> Gauges:
    description = description_of(design)
    if description.boundary_plans():
        return _against_boundaries(design, result)
    statistics = [
        each
        for each in description.statistics()
        if each.kind == "probability" and each.decides_at(description.layout.sizes)
    ]
    drawn = [Gauge(each.name, each.kind, _recorded_chances(each, result), each.thresholds) for each in statistics]
    read = []
    for gauge, statistic in zip(drawn, statistics, strict=True):
        for path, series in zip(gauge.paths, statistic.series, strict=True):
            thresholds = gauge.thresholds
            if _ends_alone(design, result, series.question):
                last = description.layout.final_size
                thresholds = [each._replace(values={result.look: each.values.get(last)}) for each in thresholds]
            read.append(gauge._replace(paths=[path], thresholds=thresholds))
    return Gauges(drawn, read)


def _ends_alone(design: Design, result: Interim, arm: int) -> bool:
    """Whether this look is the final analysis of a platform's arm."""
    layout = description_of(design).layout
    return "platform" in layout.topics and bool(
        result.record["looks"][-1]["arms"].get(layout.arms[arm], {}).get("final")
    )


def _recorded_chances(statistic: Statistic, result: Interim) -> list[Path]:
    """At each look whose record has them. Those of earlier releases have none."""
    chances = {look["look"]: look.get("probabilities") or {} for look in result.record["looks"]}
    return [
        Path(name, style, {size: Estimate(*each[key]) for size, each in chances.items() if key in each})
        for name, _, style, key in statistic.series
    ]


def _test_at(look: Mapping[str, Any], arm: str) -> tuple[float, dict[Style, float | None]] | None:
    """An arm's z at a look and each boundary that is on record, or None if the look did not test it."""
    own = (look.get("arms") or {}).get(arm)
    if look.get("rule"):  # in a platform, each arm has its own boundaries
        if not (own and own["information"]):
            return None
        upper = own["boundary"]
        return own["z"], {BENEFIT: upper, HARM: upper and -upper, FUTILITY: own["futility_bound"]}
    if look.get("arms") and not own:
        return None
    lower, upper = look["boundaries"]
    bounds = {BENEFIT: upper, HARM: lower}
    if own:
        return own["z"], bounds | {FUTILITY: look["futility_bound"]}
    return look["z"], bounds


def _z_gauge(design: Design, statistic: Statistic, result: Interim) -> Gauge:
    """With each boundary as it was at the looks that were held, and as it is planned for those to come."""
    arms, paths, held = description_of(design).layout.arms, [], dict[Style, dict[int, float | None]]()
    for name, arm, style, _ in statistic.series:
        tests = {look["look"]: test for look in result.record["looks"] if (test := _test_at(look, arms[arm]))}
        paths.append(Path(name, style, {size: Estimate(z, 0.0) for size, (z, _) in tests.items() if z is not None}))
        for size, (_, bounds) in tests.items():
            for kind, bound in bounds.items():
                held.setdefault(kind, {})[size] = bound
    thresholds = []
    for planned in statistic.thresholds:
        to_come = {size: z for size, z in planned.values.items() if size > result.look}
        if _ends_alone(design, result, statistic.series[0].question):
            to_come = {}
        thresholds.append(planned._replace(values=held.get(planned.style, {}) | to_come))
    return Gauge(statistic.name, statistic.kind, paths, thresholds)


def _against_boundaries(design: Design, result: Interim) -> Gauges:
    description = description_of(design)
    layout, statistics = description.layout, description.statistics()
    gauges = [_z_gauge(design, statistic, result) for statistic in statistics]
    if "platform" in layout.topics:
        tested = [gauge for gauge in gauges if gauge.paths[0].values]
        return Gauges(tested, tested)
    (gauge,), (plan,) = gauges, description.boundary_plans()
    who = "a new arm" if len(layout.arms) > 2 else layout.arms[1]
    drawn = gauge._replace(
        measure=f"z, which is above 0 if {who} {'is within the margin' if 'margin' in layout.topics else 'does better'}"
    )
    if plan.has_futility and not result.record["looks"][-1].get("arms"):
        # Such a record has no boundary for futility. The planned one is drawn, and the rule reads the power itself.
        planned = statistics[0].thresholds[-1]
        drawn = drawn._replace(thresholds=[*gauge.thresholds[:-1], planned])
        return Gauges([drawn], [gauge, *_futility_power(plan, layout.looks, result)])
    return Gauges([drawn], [gauge])


def _futility_power(plan: BoundaryPlan, looks: tuple[int, ...], result: Interim) -> list[Gauge]:
    key, measure = "conditional_power", "Nominal conditional power"
    if plan.aims_at_boundaries:
        key, measure = "chance_of_benefit", "The chance of benefit"
    if (power := result.statistics.get(f"{key}.current_trend")) is None:
        return []
    least = Threshold("Futility", FUTILITY, "<", dict(zip(looks, plan.least_power, strict=True)))
    now = Path("", FUTILITY, {result.look: Estimate(power, 0.0)})
    return [Gauge(f"{measure} under the current trend", "probability", [now], [least])]
