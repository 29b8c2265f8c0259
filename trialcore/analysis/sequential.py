"""A group-sequential design on real patients."""

import math

import numpy as np
import pandas as pd
from scipy.special import ndtr

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.course import Course
from trialcore.analysis.family import Analyses
from trialcore.analysis.primary import (
    ALL_INFORMATION,
    compare_endpoint,
    ended_early,
    endpoint_order,
    one_sided,
    unheeded_harm,
)
from trialcore.analysis.record import Entry
from trialcore.analysis.results import Findings, Test
from trialcore.designs.sequential import outlook
from trialcore.designs.sequential.rules import Rules, Schedule, own_aim, rules_of
from trialcore.designs.sequential.spec import Sequential
from trialcore.engine.cuts.cut import outcome_fraction
from trialcore.engine.log import Verdict
from trialcore.engine.questions.within_strata import z_within_strata
from trialcore.engine.rules.boundaries import Boundary, verdict_of
from trialcore.errors import InputError
from trialcore.patients.cohort import KNOWN, PENDING, Cohort
from trialcore.stats.arrays import Array
from trialcore.stats.spending import trend_bound

_NOTABLE = 0.05  # a share of the outcomes
_ROOM = 0.25  # in z


def _z(design: Sequential, known: pd.DataFrame) -> float:
    """Ranks keep fractions of a day. Means are taken to the hour."""
    if design.test == "means":
        cell = np.round(24 * known.free_days).astype(int)
    else:
        cell = np.unique(endpoint_order(design, known), return_inverse=True)[1]
    counts = np.zeros((known.stratum.max() + 1, 2, cell.max() + 1), np.int64)
    np.add.at(counts, (known.stratum, known.arm, cell), 1)
    return z_within_strata(counts.reshape(-1, counts.shape[2]), design.test == "means")


def _information(design: Sequential, known: pd.DataFrame) -> float:
    """As a fraction of the planned. It is above zero even if an arm has no outcome, so that the look has a boundary."""
    by_arm = np.bincount(known.arm, minlength=2).astype(np.int64)
    return max(outcome_fraction(np.ones(2, np.int64), design.max_n, by_arm, np.ones(2, bool)), 1e-6)


def _fraction(design: Sequential, look: Entry) -> float:
    return (look.information or 0) / (design.max_n / 4)


def _schedule(design: Sequential, known: pd.DataFrame, course: Course, look: int) -> tuple[Rules, Schedule, list[str]]:
    """The rules that still hold, the looks up to this one, and any notes. Alpha that was spent stays spent."""
    rules, t, notes = rules_of(design), _information(design, known), []
    held = [(_fraction(design, each), each.alpha_spent or 0, each.look) for each in course.looks]
    if look == design.max_n:  # a population smaller than a look's cannot have taken part in it
        held = [each for each in held if each[0] < t - 1e-6]
    elif held and t < held[-1][0] + 1e-6:
        raise InputError("previous: the data hold no more information than they did at the last look")
    alpha = rules.tests.alpha if look == design.max_n else rules.alpha_by(t)
    if held and max(each[1] for each in held) >= alpha:
        notes.append("Earlier looks spent all the alpha that is due by now, so no result can be significant here.")
    held.append((t, alpha, look))
    for n, count in course.held().items():  # one with no record has the information that its count implies
        until, by_then, _ = next(each for each in held if each[2] > n)
        fraction = min(count / design.max_n, until - 1e-5)
        held = sorted([*held, (fraction, min(rules.alpha_by(fraction), by_then), n)])
    fractions, cumulative, looks = map(np.array, zip(*held, strict=True))
    futile = np.isin(looks, design.futility.looks if design.futility else ())
    if rules.tests.binding and (why := _why_unbound(design, rules, course)):
        rules = rules._replace(tests=rules.tests._replace(binding=False))
        notes.append(why)
    return rules, Schedule(fractions, np.maximum.accumulate(cumulative), futile, look == design.max_n), notes


def _why_unbound(design: Sequential, rules: Rules, course: Course) -> str | None:
    """Why the boundaries can no longer count on a binding futility rule, if they cannot."""
    futility = design.futility.looks if design.futility else ()
    # An amendment cannot bind a look that has been held. The margin is for an interpolated futility boundary.
    passed_over = any(
        each.look in futility and each.z and each.z < rules.futility_bound(_fraction(design, each)) - 0.01
        for each in course.looks
    )
    if passed_over or any(each.decision == "futility" for each in course.overruled()):
        return (
            "The trial went on from a z at which the binding futility rule says to stop, so the boundary is the one "
            "that does not count on the rule."
        )
    if not course.obeyed and any(n in futility for n in course.held()):
        return (
            "No record shows that the binding futility rule was obeyed, so the boundary does not count on it. Give "
            "the record, or say so with --obeyed."
        )
    return None


def _lone_strata(known: pd.DataFrame) -> list[str]:
    alone = (known.groupby("stratum").arm.transform("nunique") < 2).sum()
    return [
        f"Outcomes in strata that hold one arm only: {alone:,} of {len(known):,}. They count as information, and add "
        "nothing to z."
    ] * bool(alone > _NOTABLE * len(known))


def _early_deaths(design: Sequential, known: pd.DataFrame, patients: pd.DataFrame) -> list[str]:
    """Deaths of patients who came after the first who is still pending."""
    if known.randomized.isna().all() and (pending := (patients.status == PENDING).sum()) and known.died.any():
        return [
            f"Deaths count at once, and {pending:,} patients are pending, so deaths may weigh too much. Give the "
            "dates of randomization to see by how much."
        ]
    early = known.randomized >= patients.randomized[patients.status == PENDING].min()
    if early.sum() <= _NOTABLE * len(known):
        return []
    return [
        f"Deaths counted ahead of survivors randomized with them: {early.sum():,} of {len(known):,} outcomes. They "
        f"weigh too much; without them z is {_z(design, known[~early]) if not early.all() else 0:.3f}."
    ]


def _rule_in_words(design: Sequential, decision: Verdict) -> str:
    if decision == Verdict.FUTILITY and design.futility:
        what = "Conditional power" if design.futility.aim == "nominal" else "The chance of benefit"
        binds = " The rule is not binding." * (not design.futility.binding)
        return f"{what} under the current trend is below {design.futility.conditional_power}.{binds}"
    crossed = {Verdict.BENEFIT: "at or above the upper", Verdict.HARM: "at or below the lower"}.get(decision)
    return f"z is {crossed} boundary." if crossed else "z crosses no boundary."


def _chances(design: Sequential, rules: Rules, held: Schedule, look: int, z: float) -> dict[str, dict[str, float]]:
    """Conditional power is the chance of benefit, unless the design aims it at the nominal critical value."""
    powers = benefit = outlook.chances_of_benefit(design, rules, held, look, z)
    if design.futility and design.futility.aim == "nominal":
        powers = outlook.conditional_powers(design, z, float(held.fractions[-1]))
    return {"conditional_power": powers, "chance_of_benefit": benefit}


def _boundary(design: Sequential, rules: Rules, held: Schedule, look: int) -> Boundary:
    """Of the last of these analyses. A futility rule that aims at the boundaries aims at this trial's own."""
    boundary = rules.limits(held).last()
    if held.futile[-1] and design.futility and design.futility.aim == "boundaries":
        aim = own_aim(design, rules, held, look)
        return boundary._replace(floor=trend_bound(float(held.fractions[-1]), aim, rules.z_futility))
    return boundary


def interim(design: Sequential, cohort: Cohort, course: Course, look: int, rng: Array, draws: int) -> Findings:
    known = cohort.patients[cohort.patients.status == KNOWN]
    z = _z(design, known)
    all_followed_up = len(course.patients) >= design.max_n and bool((course.patients.status != PENDING).all())
    final = _information(design, known) >= 1 or len(known) >= design.max_n or all_followed_up
    rules, held, notes = _schedule(design, known, course, design.max_n if final else look)
    t, alpha = float(held.fractions[-1]), float(held.cumulative[-1])
    boundary = _boundary(design, rules, held, look)
    informed = z != 0 or (known.arm.nunique() == 2 and len(set(endpoint_order(design, known))) > 1)
    decision = verdict_of(rules.tests_for(held), len(held.fractions) - 1, z, boundary, informed)
    lower = boundary.lower if math.isfinite(boundary.lower) else None
    upper = boundary.upper if math.isfinite(boundary.upper) else None
    chances = {} if final or not informed else _chances(design, rules, held, look, z)
    statistics = {"z": z, "information": t, "upper_boundary": upper, "lower_boundary": lower, "alpha_spent": alpha}
    statistics |= {f"{kind}.{k.replace(' ', '_')}": p for kind, each in chances.items() for k, p in each.items()}
    notes += [*_early_deaths(design, known, cohort.patients), *_lone_strata(known)]
    notes += unheeded_harm(design.endpoint.short, z) * (lower is None)
    stop, rule = decision != Verdict.CONTINUE, _rule_in_words(design, decision)
    if final:
        rule = f"{ALL_INFORMATION} {rule}"
    elif not informed:
        rule = "The outcomes so far say nothing either way, so there is no verdict."
    memory = {"information": t * design.max_n / 4, "alpha_spent": alpha, "z": z, "boundaries": (lower, upper)}
    memory["final"] = bool(final)
    allocation = {} if stop else {"all": dict.fromkeys(design._arms(), 0.5)}
    return Findings(decision.name.lower(), stop, rule, {}, statistics, allocation, notes, memory)


def final(design: Sequential, known: pd.DataFrame, course: Course) -> tuple[list[Test], list[str]]:
    z = overall = _z(design, known)
    if stop := course.stop:
        lower, upper = stop.boundaries or (None, None)
        bounds = -math.inf if lower is None else lower, math.inf if upper is None else upper
        decision, z = Verdict[stop.decision.upper()], stop.z or 0.0
        how = "had its final analysis" if stop.final else f"stopped for {stop.decision}"
        notes = [
            f"The trial {how} at {stop.known:,} outcomes, and the tests are that look's. On all "
            f"outcomes z is {overall:.3f}."
        ]
    else:
        rules, held, notes = _schedule(design, known, course, design.max_n)
        boundary = _boundary(design, rules, held, design.max_n)
        bounds = boundary.lower, boundary.upper
        decision = verdict_of(rules.tests_for(held), len(held.fractions) - 1, z, boundary, True)
        notes += [*ended_early(design, course), *_lone_strata(known)]
    benefit = one_sided("Benefit", z, ndtr(-bounds[1]), decision == Verdict.BENEFIT)
    harm = one_sided("Harm", -z, ndtr(bounds[0]), decision == Verdict.HARM if math.isfinite(bounds[0]) else None)
    notes += unheeded_harm(design.endpoint.short, overall) * (harm.result == "not tested")
    return [benefit, harm][: design.boundaries.sides], notes


def comparisons(design: Sequential, known: pd.DataFrame) -> list[Comparison]:
    return [compare_endpoint(design, known, known.arm == 1, known.stratum.to_numpy())]


def contradiction(design: Sequential, entry: Entry) -> str | None:
    """The record has no futility boundary. The planned one serves, with room for a look that was off schedule."""
    ruled = bool(design.futility and entry.look in design.futility.looks) and not entry.final
    floor = rules_of(design).futility_bound(_fraction(design, entry)) if ruled else -math.inf
    z = entry.z or 0.0
    if (entry.decision == "futility" and z > floor + _ROOM) or (
        entry.decision == "continue" and 0 != z < floor - _ROOM
    ):
        return f"its decision is {entry.decision}, but z is {z:.3f} and its futility boundary is {floor:.3f}"
    return None


def alpha_due(design: Sequential, entry: Entry) -> float | None:
    rules = rules_of(design)
    if rules.tests.binding:  # which moves the boundaries, whatever is spent
        return None
    return rules.alpha_by(_fraction(design, entry))


ANALYSES = Analyses[Sequential](
    final,
    comparisons,
    interim,
    ends_at_a_look=lambda design: True,
    contradiction=contradiction,
    z_of=lambda design, known, arm: _z(design, known),
    alpha_due=alpha_due,
)
