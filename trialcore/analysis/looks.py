"""The driver of real analyses: take the cut and the record, gather the evidence, ask the rule, and say what it found.

It is the trial loop's body, run once. The rule that it asks is the one that decides a simulated look.
"""

from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.concurrent import concurrent_patients
from trialcore.analysis.fingerprint import fingerprint_of
from trialcore.analysis.history import Account, Timing, before_a_look, before_the_end, on_a_finding
from trialcore.analysis.plan.run import run_plan
from trialcore.analysis.record import FORMAT, Entry, Record, RecordSource, as_plain_data
from trialcore.analysis.results import Analysis, Interim, Test
from trialcore.analysis.rules.choice import real_rule
from trialcore.analysis.rules.real_rule import Findings, analysis_stream
from trialcore.analysis.stops import Overruled, days_followed
from trialcore.analysis.study import Problem, Study
from trialcore.analysis.trial_state import TrialState
from trialcore.analysis.unrecorded import LooksHeld
from trialcore.designs.analysis_plan import EVERYONE
from trialcore.designs.base import Design, design_hash, fields_in_force
from trialcore.designs.describing import monitoring_plan
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.engine.one_look import ask_rule
from trialcore.errors import InputError, check_whole
from trialcore.patients.cohort import Cohort
from trialcore.patients.scores import ZEROED, left_early
from trialcore.patients.status import KNOWN, LATER, LEFT_OUT, PENDING

DRAWS = 100_000


def interim_of(
    design: Design,
    cohort: Cohort,
    previous: RecordSource,
    look: int | None,
    draws: int,
    overruled: Overruled = None,
    looks_held: LooksHeld = None,
    amended: bool = False,
) -> Interim:
    check_whole("draws", draws, 1000, 10_000_000)
    plan = monitoring_plan(design)
    patients = cohort.patients
    counts = summary_of(patients)
    if not plan.looks and not plan.is_platform and previous is None:
        raise InputError(f"{plan.name} has no interim look; use `trialcore analyze`")
    if not counts["known"]:
        raise InputError(f"{cohort.table.name}: no patient has completed follow-up by the cut-off")

    rule = real_rule(plan)
    trial, timing, notes = before_a_look(design, rule, cohort, Account(previous, overruled, looks_held, amended), look)
    if counts["enrolled"] >= plan.max_n:
        is_followed_up = not counts["pending"] and not plan.follows_events
        if is_followed_up and not (rule.look_can_be_final or plan.is_platform):
            raise InputError(
                "every patient has been enrolled and followed up, so the trial is over; use `trialcore analyze`"
            )
        notes.append("Enrolment is already complete.")

    rng = analysis_stream(plan, timing.look)
    analysis = rule.begin_look(trial, timing.look, draws)
    judgements = [ask_rule(query, rng) for query in analysis.queries]
    findings = analysis.findings(judgements, rng)

    return Interim(
        look=timing.look,
        cutoff=cohort.cutoff,
        enrolled=counts["enrolled"],
        known=counts["known"],
        pending=counts["pending"],
        decision=findings.decision,
        stop=findings.stop,
        rule=findings.rule,
        probabilities=findings.probabilities,
        statistics=findings.statistics,
        allocation=findings.allocation,
        arms={name: summary_of(patients[patients.arm == arm]) for arm, name in enumerate(plan.arms)},
        notes=[*notes, *findings.notes, *cohort.notes, *_unknown_by_arm(plan, patients, interim=True)],
        record=as_plain_data(_record(design, trial, timing, cohort.cutoff, findings)),
    )


def analysis_of(
    study: Study,
    previous: RecordSource,
    overruled: Overruled = None,
    looks_held: LooksHeld = None,
    amended: bool = False,
    ended_early: bool = False,
) -> Analysis:
    """Intention to treat decides. Other populations get the same tests at the same levels, as support."""
    cohort = study.cohort
    plan = monitoring_plan(study.design)
    rule = real_rule(plan)
    trial, notes = before_the_end(study.design, rule, cohort, Account(previous, overruled, looks_held, amended))
    without_record = TrialState(plan, cohort.patients, looks=[], primary=trial)

    tests: dict[str, list[Test]] = {}
    verdicts = {}
    comparisons = {}
    effects = {}
    for population in study.population_names():
        try:
            known = study.population(population)
            if known.arm.nunique() < 2:
                raise Problem("fewer than two arms have a patient with an outcome")
            comparisons[population] = dict(zip(plan.contrasts, rule.questions.comparisons(known), strict=False))
            analysis = rule.begin_final(trial if population == EVERYONE else without_record, known)
            effects[population] = analysis.effects()
        except (Problem, InputError) as problem:
            if population == EVERYONE:
                raise InputError(f"{cohort.table.name}: {problem}") from None
            notes.append(f"{population} was not analysed: {problem}.")
            continue

        rng = analysis_stream(plan, plan.max_n)
        conclusions = analysis.conclusions([ask_rule(query, rng) for query in analysis.queries])
        verdicts[population] = conclusions.verdicts
        if population == EVERYONE:
            tests[population] = conclusions.tests
            notes += conclusions.notes
            harm_tests = conclusions.harm_tests
        else:
            tests[population] = _at_levels(conclusions.tests, tests[EVERYONE], rule.gated)

    significant = [test for test in tests[EVERYONE] if test.result == "significant"]
    superior = any(each.verdict == "superior" for each in verdicts[EVERYONE])
    if significant or superior:
        notes += on_a_finding(trial, ended_early)
    study.concurrent = concurrent_patients(trial)
    further = run_plan(study)
    study.look_over()
    notes += [*dict.fromkeys(study.notes), *cohort.notes, *_unknown_by_arm(plan, cohort.patients, interim=False)]
    return Analysis(
        success=superior or any(test not in harm_tests for test in significant),
        tests=tests,
        comparisons=comparisons,
        further=further,
        notes=notes,
        effects=effects if effects[EVERYONE] else {},
        verdicts=verdicts if verdicts[EVERYONE] else {},
    )


def summary_of(patients: pd.DataFrame) -> dict[str, Any]:
    known = patients[patients.status == KNOWN]
    counts = {
        "enrolled": int((patients.status != LATER).sum()),
        "known": len(known),
        "pending": int((patients.status == PENDING).sum()),
    }
    if "event" in known:
        return counts | {"events": int(known.event.sum())}
    if "level" in known:
        return counts | {"levels": {name: int(n) for name, n in known.level.value_counts(sort=False).items()}}
    if "outcome" in known:
        return counts | {"mean": round(float(known.outcome.mean()), 9) if len(known) else None}
    return counts | {
        "deaths": int(known.died.sum()),
        "mean_free_days": round(float(known.free_days.mean()), 9) if len(known) else None,
    }


def _record(design: Design, trial: TrialState, timing: Timing, cutoff: str | None, findings: Findings) -> Record:
    """The earlier looks, and this one."""
    probabilities = {name: (min(max(chance, 0), 1), se) for name, (chance, se) in findings.probabilities.items()}
    entry = Entry(
        look=timing.look,
        cutoff=cutoff,
        enrolled=len(trial.patients),
        known=len(trial.known()),
        decision=findings.decision,
        stop=findings.stop,
        allocation=findings.allocation,
        probabilities=probabilities or None,
        count=timing.reached,
        days_followed=days_followed(trial.patients),
        changes=list(trial.changes),
        **findings.for_record,
    )
    return Record(
        format=FORMAT,
        trial=trial.plan.name,
        family=design.family,
        design_hash=design_hash(design),
        looks=[*trial.looks, entry],
        design=fields_in_force(design),
        fingerprint=fingerprint_of(trial.patients, trial.plan.arms),
        unrecorded=trial.unrecorded,
    )


def _unknown_by_arm(plan: MonitoringPlan, patients: pd.DataFrame, interim: bool) -> list[str]:
    """What was assumed of patients whose outcome was not seen. An arm that has more of them is biased by it."""
    known = patients[patients.status == KNOWN]
    left_out = patients[patients.status == LEFT_OUT]
    if_late = " If their forms are only late, that biases this look." if interim else ""
    kinds = [
        ("Scored as no free day for want of an outcome", known[known.reason.str.endswith(ZEROED)], if_late),
        ("Left before the horizon, and scored as alive", known[left_early(known, plan.endpoint.horizon or 0)], ""),
    ]
    if "outcome" in patients:
        kinds.append(("Left out for want of an outcome", left_out, ""))
    if_uneven = " Deaths are all kept, so that makes their arm look worse on free days."
    kinds.append(("Survivors left out for want of a score", left_out[left_out.vital], if_uneven))

    notes = []
    for what, concerned, consequence in kinds:
        if len(concerned):
            counts = np.bincount(concerned.arm, minlength=len(plan.arms))
            by_arm = "; ".join(f"{name}, {count:,}" for name, count in zip(plan.arms, counts, strict=True))
            notes.append(f"{what}, by arm: {by_arm}.{consequence}")
    return notes


def _at_levels(tests: list[Test], primary: list[Test], gated: bool) -> list[Test]:
    """A supporting population's statistics, in the order and at the levels of the primary analysis."""
    by_name = {test.name: test for test in tests}
    judged: list[Test] = []
    for model in primary:
        test = by_name[model.name]
        if judged:
            gate_is_shut = judged[-1].result != "significant"
        else:  # as when a trial that stopped for futility makes no test
            gate_is_shut = model.result == "not tested"
        if gated and gate_is_shut:
            result = "not tested"
        else:
            result = "significant" if test.p_value < model.level else "not significant"
        judged.append(test._replace(level=model.level, result=result))
    return judged
