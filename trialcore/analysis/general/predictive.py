"""A design with the Goldilocks rule, on real patients."""

import math

import numpy as np
import pandas as pd
from scipy.special import ndtri

from trialcore.analysis.course import Course
from trialcore.analysis.effects import Effect
from trialcore.analysis.general.evidence import compared, plain_effect
from trialcore.analysis.general.sight import sight_of
from trialcore.analysis.general.standing import standing_of
from trialcore.analysis.general.verdicts import findings_of
from trialcore.analysis.primary import (
    close_calls,
    counted_on_futility,
    ended_early,
    one_sided,
    recorded_chances,
    unheeded_harm,
)
from trialcore.analysis.record import Entry
from trialcore.analysis.results import Findings, Test
from trialcore.designs.general.judging import judge
from trialcore.designs.general.priors import heavy_priors
from trialcore.designs.general.rule_spec import Predictive, by_look
from trialcore.designs.general.spec import General
from trialcore.endpoints.models.model import Bar
from trialcore.engine.log import P_SUCCESS_AT_MAX, P_SUCCESS_NOW, Verdict
from trialcore.engine.rules.predictive import final_verdict
from trialcore.patients.cohort import KNOWN, Cohort
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate


def _rule(design: General) -> Predictive:
    assert design.predictive
    return design.predictive


def interim(design: General, cohort: Cohort, course: Course, look: int, rng: Array, draws: int) -> Findings:
    rule, number, known = _rule(design), design.looks.index(look), course.patients[course.patients.status == KNOWN]
    found = judge(design, sight := sight_of(design, course.patients, known, {}), number, [1], draws, rng)
    success, futility = (by_look(each, len(design.looks))[number] for each in (rule.success, rule.futility))
    names = {P_SUCCESS_NOW: ("significant_now", success), P_SUCCESS_AT_MAX: ("significant_max", futility)}
    chances = {
        name: Estimate(float(found.figures[kind, 1]), found.error(kind, 1))
        for kind, (name, _) in names.items()
        if not math.isnan(found.figures[kind, 1])
    }
    verdict, z = Verdict(found.verdicts[1]), compared(design, known, 1)[0]
    reason = {
        Verdict.EXPECTED: f"With those enrolled, the chance of a significant result exceeds {success}.",
        Verdict.FUTILITY: f"At the maximum size, the chance of a significant result is under {futility}.",
        Verdict.CONTINUE: "No threshold is crossed." if chances else "There are too few outcomes to forecast from.",
    }[verdict]
    reason += f" {sight.pending.sum():,} patients are still followed." * design._follows_events()
    notes = close_calls((name, chances[name], limit) for name, limit in names.values() if limit and name in chances)
    if rule.sides == 2 and verdict == Verdict.EXPECTED and z < 0:
        reason += f" The result that is expected is that {design._arms()[1]} is worse."
    notes += unheeded_harm(design._arms()[1], z) * (rule.sides == 1 or verdict == Verdict.FUTILITY)
    if design._follows_events() and (silent := int((sight.pending & (sight.elapsed + sight.outcome > 30)).sum())):
        notes.append(
            f"{silent:,} patients have not been seen for over 30 days, and are forecast as still followed. If they "
            f"have left, give the day in the column '{design.data.columns.withdrawn}'."
        )
    findings = findings_of(design, course, standing_of(design, course), {1: verdict}, {1: {"z": z}}, np.full(2, np.nan))
    thresholds = {"threshold.success": success, "threshold.futility": futility}
    return findings._replace(
        rule=reason,
        probabilities=chances,
        statistics={"z": z, **thresholds},
        notes=[*notes, *heavy_priors(design, len(known))],
    )


def contradiction(design: General, entry: Entry) -> str | None:
    rule, number, chances = _rule(design), design.looks.index(entry.look), recorded_chances(entry)
    success, futility = (by_look(each, len(design.looks))[number] for each in (rule.success, rule.futility))
    due = "continue"
    if chances.get("significant_now", 0) > (success or 1):
        due = "expected"
    elif chances.get("significant_max", 1) < (futility or 0):
        due = "futility"
    return None if due == entry.decision else f"its decision is {entry.decision}, but its probabilities give {due}"


def final(design: General, known: pd.DataFrame, course: Course) -> tuple[list[Test], list[str]]:
    rule, z = _rule(design), compared(design, known, 1)[0]
    level, gave_up = rule.alpha / rule.sides, bool(course.stop and course.stop.decision == "futility")
    verdict = final_verdict(Bar(float(-ndtri(level)), rule.sides == 2), z)
    claims = [("Benefit", z, Verdict.BENEFIT), ("Harm", -z, Verdict.HARM)][: rule.sides]
    tests = [one_sided(name, own, level, None if gave_up else verdict == claim) for name, own, claim in claims]
    notes = ["The trial gave up for futility, and so wins nothing, whatever its z."] * gave_up
    notes += unheeded_harm(design._arms()[1], z) * (rule.sides == 1 or gave_up)
    return tests, [*notes, *ended_early(design, course), *counted_on_futility(course)]


def effects(design: General, known: pd.DataFrame, course: Course, adjusted: bool) -> dict[str, Effect]:
    rule = _rule(design)
    return {design._contrasts()[0]: plain_effect(design, known, 1, rule.alpha / rule.sides, rule.sides)}
