"""What a general design's rules read, and their thresholds at each analysis."""

from collections.abc import Sequence

from trialcore.analysis.results import Interim
from trialcore.designs.base import sizes
from trialcore.designs.general.planning import planned_limits
from trialcore.designs.general.platform import course_of, own_tests, planned_limits_of
from trialcore.designs.general.spec import General
from trialcore.display.text import sentence_case
from trialcore.reporting import plots
from trialcore.reporting.gauges import Gauge, Limit, Path, Standing, Z, as_held, exact, recorded
from trialcore.reporting.general import bayesian_words, limits, words


def _z_limits(design: General, arm: int) -> list[Limit]:
    """As planned. A platform's arm has its own looks, and then its final analysis."""
    ends, own = list(sizes(design)), None
    if design._is_platform():
        ends, own = (
            [ends[look] for look in course_of(design, arm)[0]],
            planned_limits_of(own_tests(design), design, arm),
        )
    return [
        Limit(
            name,
            style := limits.style_of(name),
            "≥" if style == plots.BENEFIT else "≤",
            dict(zip(ends, z, strict=True)),
        )
        for name, z in limits.lines_of(design, own or planned_limits(design)).items()
    ]


def _of_tests(design: General, result: Interim, arms: Sequence[int]) -> Gauge:
    """For arms that share their boundaries."""
    names, paths, held = design._arms(), [], dict[int, tuple[float | None, float | None]]()
    for arm in arms:
        seen = {}
        for look in result.record["looks"]:
            own = (look.get("arms") or {}).get(names[arm])
            if own and look.get("rule") and own["information"]:
                seen[look["look"]], held[look["look"]] = own["z"], (own["boundary"], own["futility_bound"])
            elif own and not look.get("rule"):
                seen[look["look"]], held[look["look"]] = own["z"], (look["boundaries"][1], look["futility_bound"])
        paths.append(Path(names[arm] * words.is_multi_arm(design), plots.arm(arm), exact(seen.items())))
    ended = design._is_platform() and (result.record["looks"][-1].get("arms") or {}).get(names[arms[0]], {}).get(
        "final"
    )
    actual = {
        plots.BENEFIT: {n: upper for n, (upper, _) in held.items()},
        plots.HARM: {n: upper and -upper for n, (upper, _) in held.items()},
        plots.FUTILITY: {n: floor for n, (_, floor) in held.items()},
    }
    found = [
        each._replace(values=as_held({} if ended else each.values, result, actual[each.style]))
        for each in _z_limits(design, arms[0])
    ]
    return Gauge(Z, paths, found)


def _of_chances(design: General, result: Interim | None) -> list[Gauge]:
    names, against, several = design._arms(), design._controlled(), len(design._contenders()) > 1

    def paths(kind: str) -> list[Path]:
        keys = {arm: f"{kind}.{names[arm]}" for arm in design._contenders()}
        keys = {1: kind} if design.predictive or (kind == "equivalent" and not against) else keys
        own = (
            Path(names[arm] * (len(keys) > 1 and several), plots.arm(arm), recorded(result, key))
            for arm, key in keys.items()
            if result
        )
        return [
            path if len(keys) == len(design._contenders()) else path._replace(style=plots.EQUIVALENCE) for path in own
        ]

    wins = (f"Chance of beating {names[0]}", "better") if against else ("Chance of being best", "best")
    read = {
        "superiority": wins,
        "inferiority": wins,
        "equivalence": ("Chance of equivalence", "equivalent"),
        "futility": ("Chance of too small a gain", "futile"),
    }
    if design.predictive:
        read["expected success"] = "Chance of a significant result with those enrolled", "significant_now"
        read["futility"] = "Chance of a significant result at the maximum size", "significant_max"
    found: dict[tuple[str, str], list[Limit]] = {}
    for each in bayesian_words.clauses(design):
        values = dict(zip(sizes(design), each.thresholds, strict=False))
        limit = Limit(sentence_case(each.reason), each.style, ">" if each.side == "above" else "<", values)
        found.setdefault(read[each.reason], []).append(limit)
    return [Gauge(measure, paths(kind), own) for (measure, kind), own in found.items()]


def planned(design: General) -> list[Gauge]:
    """The rules alone."""
    if not design.boundaries:
        return _of_chances(design, None)
    return [Gauge(f"{Z} for {design._arms()[arm]}", [], _z_limits(design, arm)) for arm in design._contenders()]


def standing(design: General, result: Interim) -> Standing:
    arms, names = list(design._contenders()), design._arms()
    if design._is_group_sequential():
        gauge = _of_tests(design, result, arms)
        who = "a new arm" if words.is_multi_arm(design) else names[1]
        better = "is within the margin" if design._given_margin() else "does better"
        return Standing([gauge._replace(measure=f"{Z}, which is above 0 if {who} {better}")], [gauge])
    if design.boundaries:
        own = [gauge for arm in arms if (gauge := _of_tests(design, result, [arm])).paths[0].values]
        return Standing([each._replace(measure=f"{Z} for {each.paths[0].name or names[1]}") for each in own], own)
    gauges, entries = _of_chances(design, result), result.record["looks"][-1]["arms"]
    read = []
    for measure, paths, rules in gauges:  # a platform's arm that has ended meets the final thresholds
        at_end = [each._replace(values={result.look: each.values.get(design._last_look())}) for each in rules]
        for path in paths:
            final = design._is_platform() and entries.get(path.name or names[1], {}).get("final")
            read.append(Gauge(measure, [path], at_end if final else rules))
    return Standing(gauges, read)
