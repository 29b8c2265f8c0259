"""The interim and the final analysis of a cohort, for any family."""

from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.course import Course, course_of
from trialcore.analysis.families import analyses_of
from trialcore.analysis.plan.run import run_plan
from trialcore.analysis.record import Entry, RecordSource, read_history, record_of
from trialcore.analysis.results import Analysis, Interim
from trialcore.analysis.study import Problem, Study
from trialcore.designs.analysis_plan import EVERYONE
from trialcore.designs.base import Design
from trialcore.errors import InputError, check_whole
from trialcore.patients.cohort import KNOWN, LATER, LEFT_OUT, PENDING, ZEROED, Cohort, left_early
from trialcore.stats.draws import ANALYSIS, stream

DRAWS = 100_000
_OFF_SCHEDULE = 0.05  # of a look's size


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
    overruled: Any = None,
    looks_held: Any = None,
    amended: bool = False,
) -> Interim:
    check_whole("draws", draws, 1000, 10_000_000)
    family, (history, notes), patients = analyses_of(design), read_history(design, previous), cohort.patients
    ahead = [n for n in design._looks() if not history or n > history[-1].look]
    total, enrolled = summary_of(patients), patients[patients.status != LATER]
    ending = family.some_arm_ends(design, enrolled, history)
    if not (ahead or ending) or family.interim is None:
        none = ", and no arm is newly full and followed up" * (ending is not None)
        raise InputError(
            f"{design.trial.name} has no {'further ' * bool(history)}interim look{none}; use `trialcore analyze`"
        )
    count, progress = family.counted(design, enrolled, history) if family.counted else (total[family.timed_by], None)
    if not total["known"]:
        raise InputError(f"{cohort.table.name}: no patient has completed follow-up by the cut-off")
    if history and not family.counted and count <= (before := history[-1].model_dump()[family.timed_by]):
        raise InputError(f"previous: the last look already had {before:,} patients; this has {count:,}")
    course, said = course_of(design, enrolled, history, overruled, False, progress)
    between = ending and look is None and all(count < n for n in ahead)
    if between:
        look = max([count, *(each.look + 1 for each in history)])
        notes.append(
            "This is no scheduled look. Only the arms that are full and followed up are judged."
            + "".join(f" If it is meant as the look at {n:,}, give --look {n}." for n in ahead[:1])
        )
    elif look is None:
        look = min(ahead, key=lambda n: abs(n - count))
    elif look not in ahead:
        raise InputError(f"look: must be one of {', '.join(map(str, ahead)) or 'the looks to come'}; got {look}")
    if abs(count - look) > _OFF_SCHEDULE * look:
        now = f"the count is {count:,}" if family.counted else f"{count:,} are {family.timed_by}"
        notes.append(f"This look is off schedule: it was planned at {look:,} {design._looks_count()}, and {now}.")
    if history and not between and look != ahead[0]:
        notes.append(f"The record has no look at {ahead[0]:,}. If one was held, give its record.")
    notes += said
    if total["enrolled"] >= design.max_n:
        notes.append("Enrolment is already complete.")
    found = family.interim(
        design, cohort, course, look, stream(np.uint64(design.simulation.seed), look, ANALYSIS), draws
    )
    counts = total["enrolled"], total["known"]
    entry = Entry(
        look=look,
        cutoff=cohort.cutoff,
        enrolled=counts[0],
        known=counts[1],
        decision=found.decision,
        stop=found.stop,
        allocation=found.allocation,
        probabilities={name: (min(max(p, 0), 1), se) for name, (p, se) in found.probabilities.items()} or None,
        **found.memory,
    )
    arms = {name: summary_of(patients[patients.arm == arm]) for arm, name in enumerate(design._arms())}
    return Interim(
        look,
        cohort.cutoff,
        *counts,
        total["pending"],
        found.decision,
        found.stop,
        found.rule,
        found.probabilities,
        found.statistics,
        found.allocation,
        arms,
        [*notes, *found.notes, *cohort.notes, *_unknown_by_arm(design, patients, interim=True)],
        record_of(design, [*history, entry]),
    )


def _unknown_by_arm(design: Design, patients: pd.DataFrame, interim: bool) -> list[str]:
    """What was assumed of patients whose outcome was not seen. An arm that has more of them is biased by it."""
    known = patients[patients.status == KNOWN]
    late = " If their forms are only late, that biases this look." * interim
    survivors = " Deaths are all kept, so that makes their arm look worse in every primary test."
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
    study: Study, previous: RecordSource, overruled: Any = None, looks_held: Any = None, amended: bool = False
) -> Analysis:
    """Intention to treat decides. Other populations get the same tests at the same levels, as support."""
    design, patients = study.design, study.cohort.patients
    family, (history, notes) = analyses_of(design), read_history(design, previous)
    progress = family.counted(design, patients, history)[1] if family.counted else None
    course, said = course_of(design, patients, history, overruled, True, progress)
    notes += said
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
