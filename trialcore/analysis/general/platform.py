"""A platform's look at real patients, where each arm has its own controls and boundaries."""

import math
from typing import Any

from trialcore.analysis.course import Course
from trialcore.analysis.general.evidence import compared, finite, fraction_of, is_informative, whole_information
from trialcore.analysis.general.history import has_all_information, recorded_rows, schedule_of
from trialcore.analysis.general.interim import NO_EVIDENCE, WHY
from trialcore.analysis.general.sight import concurrent, ending_arms, spans_of
from trialcore.analysis.general.standing import standing_of
from trialcore.analysis.general.verdicts import findings_of, open_arms
from trialcore.analysis.primary import unheeded_harm
from trialcore.analysis.results import Findings
from trialcore.designs.general.spec import General
from trialcore.engine.log import Verdict
from trialcore.engine.rules.boundaries import verdict_of
from trialcore.engine.rules.rule import LEAST_STEP
from trialcore.patients.cohort import KNOWN, Cohort
from trialcore.stats.arrays import Array


def interim(design: General, cohort: Cohort, course: Course, look: int, rng: Array, draws: int) -> Findings:
    """Between looks, only an arm that is full and followed up is judged."""
    standing, known = standing_of(design, course), course.patients[course.patients.status == KNOWN]
    (spans, notes), ending = spans_of(design, course, standing), ending_arms(design, course.patients, standing)
    verdicts, kept, statistics, reasons = {}, dict[int, dict[str, Any]](), dict[str, float | None](), []
    for arm in open_arms(design, course, standing) if look in design.looks else ending:
        own, name, final = concurrent(known, spans[arm]), design._arms()[arm], arm in ending
        t, before = (
            fraction_of(design, own, [arm]),
            max((row.fraction for row in recorded_rows(design, course, arm)), default=0),
        )
        if t < before + LEAST_STEP and not final:
            reasons.append(f"{name} has nothing new to judge.")
            continue
        final = final or has_all_information(design, course, look, t, arm)
        schedule = schedule_of(design, course, standing, design._last_look() if final else look, t, arm)
        rule, upper, floor = schedule.rule, schedule.limits.uppers[-1], schedule.limits.floors[-1]
        z, estimate, _ = compared(design, own, arm)
        informed = is_informative(design, own, arm)
        verdict = verdicts[arm] = verdict_of(rule, len(schedule.looks) - 1, z, schedule.limits.last(), informed)
        if not informed:  # the futility rule was not applied
            floor = -math.inf
        figures = {
            "z": z,
            "estimate": design.endpoint.scale().shown(estimate),
            "information": t,
            "upper_boundary": upper,
        }
        figures |= {"futility_boundary": floor} if design._tests().futility and not final else {}
        statistics |= {f"{key}.{name}": finite(value) for key, value in figures.items()}
        statistics[f"concurrent_controls.{name}"] = int((own.arm == 0).sum())
        information = schedule.fractions[-1] * whole_information(design, arm)
        kept[arm] = {
            "z": z,
            "information": information,
            "boundary": finite(upper),
            "futility_bound": finite(floor),
            "final": final,
        }
        reasons.append(
            f"For {name}, {'at its final analysis, ' * final}{WHY[verdict] if informed or final else NO_EVIDENCE}."
        )
        notes += [f"{name}: {note}" for note in schedule.notes]
        notes += unheeded_harm(name, z) * (not rule.two_sided or verdict == Verdict.FUTILITY)
    if margin := design._given_margin():
        reasons.append(f"Each z is for non-inferiority, against the margin of {margin:g}.")
    findings = findings_of(design, course, standing, verdicts, kept, None)
    return findings._replace(rule=" ".join(reasons), statistics=statistics, notes=[*notes, *findings.notes])
