"""A look at real patients, where all arms share the boundaries."""

import math
from typing import Any

from trialcore.analysis.course import Course
from trialcore.analysis.general.evidence import by_arm, compared, counted, finite, fraction_of, is_informative
from trialcore.analysis.general.history import has_all_information, limits_ahead, schedule_of
from trialcore.analysis.general.standing import standing_of
from trialcore.analysis.primary import ALL_INFORMATION, unheeded_harm
from trialcore.analysis.results import Findings
from trialcore.designs.general.planning import conditional_power_at, drift_of
from trialcore.designs.general.spec import General
from trialcore.designs.general.timetable import planned_information
from trialcore.display.text import sentence_case
from trialcore.engine.log import Verdict
from trialcore.engine.rules.boundaries import verdict_of
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.errors import InputError
from trialcore.patients.cohort import KNOWN, Cohort
from trialcore.stats.arrays import Array

WHY = {
    Verdict.CONTINUE: "z crosses no boundary",
    Verdict.BENEFIT: "z is at or above the upper boundary",
    Verdict.HARM: "z is at or below the lower boundary",
    Verdict.FUTILITY: "z is at or below the futility boundary",
    Verdict.NO_DIFFERENCE: "z is short of the boundary",
}
NO_EVIDENCE = "the outcomes so far say nothing either way, so there is no verdict"


def interim(design: General, cohort: Cohort, course: Course, look: int, rng: Array, draws: int) -> Findings:
    known, names, standing = (
        cohort.patients[cohort.patients.status == KNOWN],
        design._arms(),
        standing_of(design, course),
    )
    t = fraction_of(design, known, active := standing.active(design))
    if t < LEAST_STEP + ((course.looks[-1].information or 0) / planned_information(design) if course.looks else 0):
        if course.looks:
            raise InputError("previous: the data hold no more information than they did at the last look")
        lacking = "no patient has had the event" if design._follows_events() else "an arm has no outcome"
        raise InputError(f"{cohort.table.name}: {lacking} yet, so there is nothing to judge")
    final = has_all_information(design, course, look, t)
    schedule = schedule_of(design, course, standing, design._last_look() if final else look, t)
    rule, limits, several = schedule.rule, schedule.limits, len(names) > 2
    upper, floor, sizes = limits.uppers[-1], limits.floors[-1], by_arm(design, known)
    bounds = finite(-upper) if rule.two_sided else None, finite(upper)
    statistics: dict[str, float | None] = {}
    verdicts, z, notes = {}, {}, list(schedule.notes)
    now, ahead, informed = len(schedule.looks) - 1, limits_ahead(rule), {}
    for arm in active:
        z[arm], estimate, _ = compared(design, known, arm)
        informed[arm] = is_informative(design, known, arm)
        verdicts[arm] = verdict_of(rule, now, z[arm], limits.last(), informed[arm])
        own: dict[str, Any] = {"z": z[arm], "estimate": finite(design.endpoint.scale().shown(estimate))}
        drifts = {"current_trend": z[arm] / math.sqrt(t)}
        if not several:
            drifts |= {"design_effect": drift_of(design, design._lead_scenario(), arm), "null": 0.0}
        for name, drift in drifts.items():
            power = None
            if informed[arm] and not final and math.isfinite(drift):
                power = conditional_power_at(design, rule, ahead, now, z[arm], drift)
            own[f"conditional_power.{name}"] = power
        own = own if sizes[arm] else dict.fromkeys(own)
        statistics |= {key + f".{names[arm]}" * several: value for key, value in own.items()}
        notes += unheeded_harm(names[arm], z[arm]) * (not rule.two_sided or verdicts[arm] == Verdict.FUTILITY)
    if not any(informed.values()):  # the futility rule was not applied
        floor = -math.inf
    spent = min(float(limits.spent[-1] / limits.shares[-1]), 1.0)
    statistics |= {"information": t, "upper_boundary": bounds[1], "lower_boundary": bounds[0], "alpha_spent": spent}
    statistics |= {"futility_boundary": finite(floor)} if design._tests().futility else {}
    going = [arm for arm in active if verdicts[arm] == Verdict.CONTINUE]
    won = any((entry.arms or {})[names[arm]].decision == "benefit" for arm, entry in standing.left.items())
    ends = [Verdict.BENEFIT] * won + [
        each
        for each in (Verdict.BENEFIT, Verdict.FUTILITY, Verdict.HARM, Verdict.NO_DIFFERENCE)
        if each in verdicts.values()
    ]
    words = [ALL_INFORMATION] if final else []
    for arm, verdict in verdicts.items():
        why = WHY[verdict] if informed[arm] or final else NO_EVIDENCE
        words.append(
            f"For {names[arm]}, {why}." if several else f"{why if why.startswith('z') else sentence_case(why)}."
        )
    if margin := design._tests().margin:
        words.append(f"That z is for non-inferiority, against the margin of {margin:g}.")
    words += ["The futility rule is not binding."] * (Verdict.FUTILITY in verdicts.values() and not rule.binding)
    enrolled, ratios = by_arm(design, course.patients), design._ratios()
    memory: dict[str, Any] = {
        "information": t * planned_information(design),
        "alpha_spent": spent,
        "z": None if several else z[1],
        "boundaries": bounds,
        "futility_bound": finite(floor),
        "margin": margin,
        "progress": counted(design, course)[1],
        "final": final,
        "dropped": [name for arm, name in enumerate(names) if several and arm and arm not in going],
        "arms": {
            names[arm]: {
                "z": z.get(arm, 0),
                "decision": verdicts.get(arm, Verdict.CONTINUE).name.lower(),
                "enrolled": enrolled[arm],
                "final": final and arm > 0,
            }
            for arm in (0, *active)
        },
    }
    shares = {name: ratios[arm] * (arm in (0, *going)) for arm, name in enumerate(names)}
    allocation = {"all": {name: share / sum(shares.values()) for name, share in shares.items()}} if going else {}
    decision = Verdict.CONTINUE if going else ends[0]
    return Findings(decision.name.lower(), not going, " ".join(words), {}, statistics, allocation, notes, memory)
