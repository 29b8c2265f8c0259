"""The interim and the final analysis of a cohort, for any family."""

from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.course import Course
from trialcore.analysis.families import analyses_of
from trialcore.analysis.fingerprint import fingerprint_of
from trialcore.analysis.history import Account, before_a_look, before_the_end, on_a_finding
from trialcore.analysis.plan.run import run_plan
from trialcore.analysis.record import FORMAT, Entry, Record, RecordSource, as_plain_data
from trialcore.analysis.results import Analysis, Interim
from trialcore.analysis.stops import Overruled, days_followed
from trialcore.analysis.study import Problem, Study
from trialcore.analysis.unrecorded import LooksHeld
from trialcore.designs.analysis_plan import EVERYONE
from trialcore.designs.base import Design, design_hash
from trialcore.errors import InputError, check_whole
from trialcore.patients.cohort import KNOWN, LATER, LEFT_OUT, PENDING, ZEROED, Cohort, left_early
from trialcore.stats.draws import ANALYSIS, stream

DRAWS = 100_000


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
    family, patients, total = analyses_of(design), cohort.patients, summary_of(cohort.patients)
    if family.interim is None:
        raise InputError(f"{design.trial.name} has no interim look; use `trialcore analyze`")
    if not total["known"]:
        raise InputError(f"{cohort.table.name}: no patient has completed follow-up by the cut-off")
    account = Account(previous, overruled, looks_held, amended)
    course, (look, count), notes = before_a_look(design, cohort, account, look)
    if total["enrolled"] >= design.max_n:
        followed_up = not total["pending"] and days_followed(course.patients) is None
        if followed_up and not family.ends_at_a_look(design):
            raise InputError(
                "every patient has been enrolled and followed up, so the trial is over; use `trialcore analyze`"
            )
        notes.append("Enrolment is already complete.")
    rng = stream(np.uint64(design.simulation.seed), look, ANALYSIS)
    found = family.interim(design, cohort, course, look, rng, draws)
    entry = Entry(
        look=look,
        cutoff=cohort.cutoff,
        enrolled=total["enrolled"],
        known=total["known"],
        decision=found.decision,
        stop=found.stop,
        allocation=found.allocation,
        probabilities={name: (min(max(p, 0), 1), se) for name, (p, se) in found.probabilities.items()} or None,
        count=count,
        days_followed=days_followed(course.patients),
        changes=list(course.changes),
        **found.memory,
    )
    record = Record(
        format=FORMAT,
        trial=design.trial.name,
        family=design.family,
        design_hash=design_hash(design),
        looks=[*course.looks, entry],
        design=design.model_dump(mode="json"),
        fingerprint=fingerprint_of(course.patients, design._arms()),
        unrecorded=course.unrecorded,
    )
    arms = {name: summary_of(patients[patients.arm == arm]) for arm, name in enumerate(design._arms())}
    return Interim(
        look,
        cohort.cutoff,
        total["enrolled"],
        total["known"],
        total["pending"],
        found.decision,
        found.stop,
        found.rule,
        found.probabilities,
        found.statistics,
        found.allocation,
        arms,
        [*notes, *found.notes, *cohort.notes, *_unknown_by_arm(design, patients, interim=True)],
        as_plain_data(record),
    )


def _unknown_by_arm(design: Design, patients: pd.DataFrame, interim: bool) -> list[str]:
    """What was assumed of patients whose outcome was not seen. An arm that has more of them is biased by it."""
    known = patients[patients.status == KNOWN]
    late = " If their forms are only late, that biases this look." * interim
    survivors = " Deaths are all kept, so that makes their arm look worse on free days."
    kinds = [
        ("Scored as no free day for want of an outcome", known[known.reason.str.endswith(ZEROED)], late),
        ("Left before the horizon, and scored as alive", known[left_early(known, design.endpoint.horizon or 0)], ""),
        ("Left out for want of an outcome", patients[(patients.status == LEFT_OUT) & ("outcome" in patients)], ""),
        ("Survivors left out for want of a score", patients[(patients.status == LEFT_OUT) & patients.vital], survivors),
    ]
    return [
        f"{what}, by arm: {'; '.join(f'{name}, {n:,}' for name, n in zip(design._arms(), counts, strict=True))}.{more}"
        for what, which, more in kinds
        if (counts := np.bincount(which.arm, minlength=len(design._arms()))).any()
    ]


def analysis_of(
    study: Study,
    previous: RecordSource,
    overruled: Overruled = None,
    looks_held: LooksHeld = None,
    amended: bool = False,
    ended_early: bool = False,
) -> Analysis:
    """Intention to treat decides. Other populations get the same tests at the same levels, as support."""
    design, patients = study.design, study.cohort.patients
    family = analyses_of(design)
    course, notes = before_the_end(design, study.cohort, Account(previous, overruled, looks_held, amended))
    tests, comparisons, effects, verdicts = {}, {}, {}, {}
    for name in study.population_names():
        try:
            known = study.population(name)
            if known.arm.nunique() < 2:
                raise Problem("fewer than two arms have a patient with an outcome")
            comparisons[name] = dict(zip(design._contrasts(), family.comparisons(design, known), strict=False))
            own = course if name == EVERYONE else Course(patients, [], primary=course)
            effects[name] = family.effects(design, known, own, name == EVERYONE)
        except (Problem, InputError) as problem:
            if name == EVERYONE:
                raise InputError(f"{study.cohort.table.name}: {problem}") from None
            notes.append(f"{name} was not analysed: {problem}.")
            continue
        (tests[name], said), (verdicts[name], more) = (
            family.final(design, known, own),
            family.verdicts(design, known, own),
        )
        if name == EVERYONE:
            notes += [*said, *more]
        else:
            tests[name] = _at_levels(tests[name], tests[EVERYONE], family.gated)
    success = any(test.result == "significant" and not test.name.startswith("Harm") for test in tests[EVERYONE])
    success |= any(each.verdict == "superior" for each in verdicts[EVERYONE])
    if success or any(test.result == "significant" for test in tests[EVERYONE]):
        notes += on_a_finding(design, course, ended_early)
    study.concurrent = family.concurrent(design, course)
    further = run_plan(study)
    study.look_over()
    notes += [*dict.fromkeys(study.notes), *study.cohort.notes, *_unknown_by_arm(design, patients, interim=False)]
    return Analysis(
        success,
        tests,
        comparisons,
        further,
        notes,
        effects if effects[EVERYONE] else {},
        verdicts if verdicts[EVERYONE] else {},
    )


def _at_levels(tests: list[Any], primary: list[Any], gated: bool) -> list[Any]:
    """A supporting population's statistics, in the order and at the levels of the primary analysis."""
    own = {test.name: test for test in tests}
    judged: list[Any] = []
    for each in primary:
        test = own[each.name]
        result = "significant" if test.p_value < each.level else "not significant"
        closed = gated and (judged[-1].result != "significant" if judged else each.result == "not tested")
        judged.append(test._replace(level=each.level, result="not tested" if closed else result))
    return judged
