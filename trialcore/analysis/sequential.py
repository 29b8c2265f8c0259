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
from trialcore.designs.sequential import rules as design_rules
from trialcore.designs.sequential.rules import Decision, Rules, Schedule
from trialcore.designs.sequential.spec import Sequential
from trialcore.errors import InputError
from trialcore.patients.cohort import KNOWN, PENDING, Cohort
from trialcore.stats.arrays import Array
from trialcore.stats.spending import spent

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
    return design_rules.z_statistic(design_rules.rules_of(design), counts)


def _fraction(design: Sequential, look: Entry) -> float:
    return (look.information or 0) / (design.max_n / 4)


def _schedule(design: Sequential, known: pd.DataFrame, course: Course, look: int) -> tuple[Rules, Schedule, list[str]]:
    """The rules that still hold, the looks up to this one, and any notes. Alpha that was spent stays spent."""
    rules, treated, notes = design_rules.rules_of(design), float(known.arm.sum()), []
    t = design_rules.information(rules, len(known) - treated, treated, 0.0)
    held = [(_fraction(design, each), each.alpha_spent or 0, each.look) for each in course.looks]
    if look == design.max_n:  # a population smaller than a look's cannot have taken part in it
        held = [each for each in held if each[0] < t - 1e-6]
    elif held and t < held[-1][0] + 1e-6:
        raise InputError("previous: the data hold no more information than they did at the last look")
    alpha = rules.alpha if look == design.max_n else spent(rules.spending, rules.gamma, rules.alpha, t)
    if held and max(each[1] for each in held) >= alpha:
        notes.append("Earlier looks spent all the alpha that is due by now, so no result can be significant here.")
    held.append((t, alpha, look))
    for n, count in course.held().items():  # one with no record has the information that its count implies
        until, by_then, _ = next(each for each in held if each[2] > n)
        fraction = min(count / design.max_n, until - 1e-5)
        held = sorted([*held, (fraction, min(spent(rules.spending, rules.gamma, rules.alpha, fraction), by_then), n)])
    fractions, cumulative, looks = map(np.array, zip(*held, strict=True))
    futile = np.isin(looks, design.futility.looks if design.futility else ())
    if rules.binding and (why := _why_unbound(design, rules, course)):
        rules = rules._replace(binding=False)
        notes.append(why)
    return rules, Schedule(fractions, np.maximum.accumulate(cumulative), futile), notes


def _why_unbound(design: Sequential, rules: Rules, course: Course) -> str | None:
    """Why the boundaries can no longer count on a binding futility rule, if they cannot."""
    futility = design.futility.looks if design.futility else ()
    # An amendment cannot bind a look that has been held. The margin is for an interpolated futility boundary.
    passed_over = any(
        each.look in futility and each.z and each.z < design_rules.futility_bound(rules, _fraction(design, each)) - 0.01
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


def _rule_in_words(design: Sequential, decision: Decision) -> str:
    if decision == Decision.FUTILITY and design.futility:
        what = "Conditional power" if design.futility.aim == "nominal" else "The chance of benefit"
        binds = " The rule is not binding." * (not design.futility.binding)
        return f"{what} under the current trend is below {design.futility.conditional_power}.{binds}"
    crossed = {Decision.BENEFIT: "at or above the upper", Decision.HARM: "at or below the lower"}.get(decision)
    return f"z is {crossed} boundary." if crossed else "z crosses no boundary."


def _chances(design: Sequential, rules: Rules, held: Schedule, look: int, z: float) -> dict[str, dict[str, float]]:
    """Conditional power is the chance of benefit, unless the design aims it at the nominal critical value."""
    powers = benefit = outlook.chances_of_benefit(design, rules, held, look, z)
    if design.futility and design.futility.aim == "nominal":
        powers = design_rules.conditional_powers(design, z, float(held.fractions[-1]))
    return {"conditional_power": powers, "chance_of_benefit": benefit}


def interim(design: Sequential, cohort: Cohort, course: Course, look: int, rng: Array, draws: int) -> Findings:
    known = cohort.patients[cohort.patients.status == KNOWN]
    z, treated = _z(design, known), float(known.arm.sum())
    final = design_rules.information(design_rules.rules_of(design), len(known) - treated, treated, 0.0) >= 1
    final |= len(known) >= design.max_n or (
        len(course.patients) >= design.max_n and (course.patients.status != PENDING).all()
    )
    rules, held, notes = _schedule(design, known, course, design.max_n if final else look)
    t, alpha, now = float(held.fractions[-1]), float(held.cumulative[-1]), len(held.fractions) - 1
    low, high, _ = (float(each[-1]) for each in design_rules.all_bounds(rules, held))
    informed = z != 0 or (known.arm.nunique() == 2 and len(set(endpoint_order(design, known))) > 1)
    futile = informed and held.futile[-1]
    if futile:
        futile = design_rules.is_futile(rules, outlook.with_later_looks(design, rules, held, look), now, z)
    decision = design_rules.decide(rules, z, (low, high), bool(futile), bool(final))
    lower = low if math.isfinite(low) and (rules.stop_for_harm or final) else None
    upper = high if math.isfinite(high) else None
    chances = {} if final or not informed else _chances(design, rules, held, look, z)
    statistics = {"z": z, "information": t, "upper_boundary": upper, "lower_boundary": lower, "alpha_spent": alpha}
    statistics |= {f"{kind}.{k.replace(' ', '_')}": p for kind, each in chances.items() for k, p in each.items()}
    notes += [*_early_deaths(design, known, cohort.patients), *_lone_strata(known)]
    notes += unheeded_harm(design.endpoint.short, z) * (lower is None)
    stop, rule = decision != Decision.CONTINUE, _rule_in_words(design, decision)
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
        decision, z = Decision[stop.decision.upper()], stop.z or 0.0
        how = "had its final analysis" if stop.final else f"stopped for {stop.decision}"
        notes = [
            f"The trial {how} at {stop.known:,} outcomes, and the tests are that look's. On all "
            f"outcomes z is {overall:.3f}."
        ]
    else:
        rules, held, notes = _schedule(design, known, course, design.max_n)
        lowers, uppers, _ = design_rules.all_bounds(rules, held)
        bounds = lowers[-1], uppers[-1]
        decision = design_rules.decide(rules, z, bounds, False, True)
        notes += [*ended_early(design, course), *_lone_strata(known)]
    benefit = one_sided("Benefit", z, ndtr(-bounds[1]), decision == Decision.BENEFIT)
    harm = one_sided("Harm", -z, ndtr(bounds[0]), decision == Decision.HARM if math.isfinite(bounds[0]) else None)
    notes += unheeded_harm(design.endpoint.short, overall) * (harm.result == "not tested")
    return [benefit, harm][: design.boundaries.sides], notes


def comparisons(design: Sequential, known: pd.DataFrame) -> list[Comparison]:
    return [compare_endpoint(design, known, known.arm == 1, known.stratum.to_numpy())]


def contradiction(design: Sequential, entry: Entry) -> str | None:
    """The record has no futility boundary. The planned one serves, with room for a look that was off schedule."""
    ruled = bool(design.futility and entry.look in design.futility.looks) and not entry.final
    floor = design_rules.futility_bound(design_rules.rules_of(design), _fraction(design, entry)) if ruled else -math.inf
    z = entry.z or 0.0
    if (entry.decision == "futility" and z > floor + _ROOM) or (
        entry.decision == "continue" and 0 != z < floor - _ROOM
    ):
        return f"its decision is {entry.decision}, but z is {z:.3f} and its futility boundary is {floor:.3f}"
    return None


def alpha_due(design: Sequential, entry: Entry) -> float | None:
    rules = design_rules.rules_of(design)
    if rules.binding:  # which moves the boundaries, whatever is spent
        return None
    return spent(rules.spending, rules.gamma, rules.alpha, _fraction(design, entry))


ANALYSES = Analyses[Sequential](
    final,
    comparisons,
    interim,
    ends_at_a_look=lambda design: True,
    contradiction=contradiction,
    z_of=lambda design, known, arm: _z(design, known),
    alpha_due=alpha_due,
)
