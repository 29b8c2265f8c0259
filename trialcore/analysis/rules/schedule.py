"""What a trial's earlier looks make of this analysis's boundaries."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trialcore.analysis.arm_history import arm_history
from trialcore.analysis.record import Entry
from trialcore.analysis.trial_state import TrialState
from trialcore.analysis.unrecorded import OFF_SCHEDULE
from trialcore.designs.aiming import aim_at, aims_for
from trialcore.designs.limits import expected_limits, limits_at
from trialcore.designs.monitoring_plan import BoundaryPlan, MonitoringPlan
from trialcore.engine.evidence import Evidence, Questions
from trialcore.engine.log import INFORMATION
from trialcore.engine.one_look import Query, log_for
from trialcore.engine.rules.boundaries import Boundary, GroupSequential, Limits, alpha_due
from trialcore.engine.rules.rule import LEAST_STEP, Rule
from trialcore.errors import InputError
from trialcore.stats.arrays import Array
from trialcore.stats.spending import trend_bound

_INTERPOLATION = 0.01  # in z: the most by which an interpolated futility boundary is out


class Schedule(NamedTuple):
    """The analyses so far, the last being this one."""

    looks: list[int]
    fractions: Array
    limits: Limits
    boundary: Boundary  # this analysis's
    # These have a place for each of them, and for each that is to come:
    rule: GroupSequential
    alpha_due: Array
    notes: list[str]

    def limits_ahead(self) -> Limits:
        """Of every analysis, if those to come are held as planned."""
        return expected_limits(self.rule, exact=True, due=self.alpha_due)


class _Analysis(NamedTuple):
    """A NaN boundary is still to be solved."""

    look: int
    fraction: float
    upper: float
    floor: float
    z_power: float = math.nan
    aim: float = math.nan
    latest: float = 1.0
    alpha_spent: float = math.nan  # where the record gives that, and the boundaries follow from it


def schedule_of(trial: TrialState, boundaries: BoundaryPlan, look: int | None, fraction: float, arm: int) -> Schedule:
    """What is on record stands, whatever was amended since. A new ``look``'s boundaries follow from its information.

    Only in a platform does it depend on the ``arm``.
    """
    plan, planned = trial.plan, boundaries.tests[arm]
    held = _recorded(trial, boundaries, arm)
    if any(later.fraction <= earlier.fraction for earlier, later in pairwise(held)):
        raise InputError("previous: each look must have more information than the one before")
    if look is not None:
        least = LEAST_STEP + (held[-1].fraction if held else 0.0)
        held.append(_as_planned(plan, planned, look)._replace(fraction=max(fraction, least)))
    held = _with_unrecorded(trial, planned, held)
    now = len(held) - 1

    analyses = [*held, *_still_to_come(plan, planned, held[-1])]
    rule = _with_a_place_for(analyses, planned)
    notes = []
    if rule.binding and (why := _why_unbound(trial, boundaries, planned)):
        rule = rule._replace(binding=False)
        notes.append(why)
    due = _alpha_due(rule, analyses)

    aims_anew = look in plan.looks and boundaries.aims_at_boundaries
    if boundaries.aim_curve is not None:
        rule = rule._replace(aims=np.interp(rule.expected, *boundaries.aim_curve))
    elif aims_anew:
        rule = _aimed_again(rule, now)
    fractions = rule.expected[: now + 1]
    limits = limits_at(rule, np.arange(now + 1), fractions, due=due[: now + 1])
    boundary = limits.last()
    if boundaries.aim_curve is not None and aims_anew and not math.isnan(rule.z_powers[now]):
        # The interpolated aims serve for the other looks. This one's verdict gets the exact aim.
        aim = aim_at(rule.expected, expected_limits(rule, due=due), now, rule.z_powers[now])
        boundary = boundary._replace(floor=trend_bound(fractions[now], aim, rule.z_powers[now]))

    past = now + 1 if look is None else now
    if plan.is_platform and past:
        used = limits.spent[past - 1]
        notes += _overspent(plan.arms[arm], boundaries, rule, fractions[:past], used, goes_on=look is not None)
    if look is not None and math.isinf(boundary.upper) and math.isnan(rule.given_uppers[now]):
        notes.append("No alpha is left to spend here, so no result can be significant.")
    return Schedule([each.look for each in held], fractions, limits, boundary, rule, due, notes)


def query_for(
    trial: TrialState,
    boundaries: BoundaryPlan,
    schedule: Schedule,
    arms: list[int],
    questions: Questions,
    evidence: Evidence,
) -> Query:
    """The engine's rule is given the schedule's boundaries as its critical values.

    A simulated trial solves its own only when z is near them, and has no record that must stand.
    """
    plan, look, boundary = trial.plan, schedule.looks[-1], schedule.boundary
    places = len(plan.looks) + 1
    tests = boundaries.tests[arms[0]]._replace(
        given_uppers=np.full(places, boundary.upper),
        usual_uppers=np.full(places, boundary.upper),
        usual_lowers=np.full(places, boundary.lower),
        floors=np.full(places, boundary.floor),
        z_powers=np.full(places, np.nan),
    )
    earlier = [each.fraction for each in _recorded(trial, boundaries, arms[0])]
    log = log_for(len(plan.arms), len(plan.arms), arms, plan.number_of(look), look == plan.final_size, len(earlier))
    rule: Rule = tests
    if boundaries.platform:
        rule = boundaries.platform._replace(tests=tests)
        log.figures[:-1, INFORMATION, arms[0]] = earlier
    else:
        log.fraction[:] = [*earlier, schedule.fractions[-1]]
    return Query(rule, questions, evidence, log)


def recorded_fraction(trial: TrialState, boundaries: BoundaryPlan, arm: int) -> float:
    """The most of its information that an arm has had at a look."""
    return max((each.fraction for each in _recorded(trial, boundaries, arm)), default=0.0)


def interpolated_floor(plan: MonitoringPlan, boundaries: BoundaryPlan, entry: Entry) -> float:
    """The futility boundary of a look whose record has none, by the design as it is today."""
    if boundaries.aim_curve is None or entry.look not in plan.looks:
        return -math.inf
    z_power = boundaries.tests[1].z_powers[plan.number_of(entry.look)]
    if math.isnan(z_power):
        return -math.inf
    fraction = (entry.information or 0) / boundaries.information[1]
    return trend_bound(fraction, float(np.interp(fraction, *boundaries.aim_curve)), z_power)


def _as_planned(plan: MonitoringPlan, rule: GroupSequential, look: int) -> _Analysis:
    at = plan.number_of(look)
    return _Analysis(
        look,
        rule.expected[at],
        rule.given_uppers[at],
        rule.floors[at],
        rule.z_powers[at],
        rule.aims[at],
        rule.spends_up_to[at],
    )


def _recorded(trial: TrialState, boundaries: BoundaryPlan, arm: int) -> list[_Analysis]:
    """A platform's arm has its own figures or, from before the trial became one, those that all arms shared."""
    plan, whole = trial.plan, boundaries.information[arm]
    if not plan.records_each_arm:
        return [_by_alpha_spent(plan, boundaries, entry) for entry in trial.looks]
    analyses = []
    for entry in trial.looks:
        of_arm = (entry.arms or {}).get(plan.arms[arm])
        if of_arm and entry.rule:
            information, upper, floor = of_arm.information, of_arm.boundary, of_arm.futility_bound
        else:
            information, upper, floor = entry.information, entry.boundary().upper, entry.futility_bound
        if information and (of_arm or not plan.is_platform):
            upper = math.inf if upper is None else upper
            floor = -math.inf if floor is None else floor
            analyses.append(_Analysis(entry.look, information / whole, upper, floor))
    return analyses


def _by_alpha_spent(plan: MonitoringPlan, boundaries: BoundaryPlan, entry: Entry) -> _Analysis:
    """A record with one verdict has no futility boundary, so its look is solved again from the alpha that it spent."""
    z_power = math.nan
    if entry.look in plan.looks:
        z_power = boundaries.tests[1].z_powers[plan.number_of(entry.look)]
    fraction = (entry.information or 0) / boundaries.information[1]
    return _Analysis(entry.look, fraction, math.nan, -math.inf, z_power, alpha_spent=entry.alpha_spent or 0.0)


def _with_unrecorded(trial: TrialState, rule: GroupSequential, held: list[_Analysis]) -> list[_Analysis]:
    """A look that left no record has the information that its count implies."""
    plan = trial.plan
    if plan.follows_events:
        proportional = plan.timed_by == "events"
    else:
        proportional = plan.timed_by == "outcomes" or not plan.endpoint.horizon
    for look, count in sorted(trial.held_unrecorded().items()):
        if abs(count - look) > OFF_SCHEDULE * look and (plan.is_platform or not proportional):
            raise InputError(
                f"looks-held: in this design a count of {count:,}, so far from the planned {look:,}, does not tell the "
                "look's information. Run `trialcore interim` with that look's --cutoff, and give its record"
            )
        planned = _as_planned(plan, rule, look)
        place = sum(each.look < look for each in held)
        if place == len(held) or math.isinf(planned.fraction):  # the arm had ended by then, or had not begun
            continue
        least = LEAST_STEP / 4 + (held[place - 1].fraction if place else 0.0)
        most = held[place].fraction - LEAST_STEP / 4
        fraction = min(max(planned.fraction * count / look, least), most)
        held = [*held[:place], planned._replace(fraction=fraction), *held[place:]]
    return held


def _still_to_come(plan: MonitoringPlan, rule: GroupSequential, now: _Analysis) -> list[_Analysis]:
    """A look that has been overtaken is left out, and the final analysis is put off."""
    if now.look == plan.final_size:
        return []
    soonest = now.fraction + LEAST_STEP
    final = _as_planned(plan, rule, plan.final_size)
    final = final._replace(fraction=max(final.fraction, soonest))
    later = [_as_planned(plan, rule, look) for look in plan.looks if look > now.look]
    return [*(each for each in later if soonest < each.fraction < final.fraction), final]


def _with_a_place_for(analyses: list[_Analysis], planned: GroupSequential) -> GroupSequential:
    return planned._replace(
        expected=np.array([each.fraction for each in analyses]),
        given_uppers=np.array([each.upper for each in analyses]),
        floors=np.array([each.floor for each in analyses]),
        z_powers=np.array([each.z_power for each in analyses]),
        aims=np.array([each.aim for each in analyses]),
        spends_up_to=np.array([each.latest for each in analyses]),
        shares=np.full(len(analyses), planned.shares[-1]),
    )


def _alpha_due(rule: GroupSequential, analyses: list[_Analysis]) -> Array:
    """Alpha that was spent stays spent, and no look had spent more than a later one has on record."""
    due = alpha_due(rule, np.arange(len(analyses)), rule.expected)
    for place, analysis in enumerate(analyses):
        if not math.isnan(analysis.alpha_spent):
            due[:place] = np.minimum(due[:place], analysis.alpha_spent)
            due[place] = analysis.alpha_spent
    return due


def _why_unbound(trial: TrialState, boundaries: BoundaryPlan, planned: GroupSequential) -> str | None:
    """Why the boundaries can no longer count on a binding futility rule, if they cannot."""
    plan = trial.plan
    therefore = "so the boundary does not count on the binding futility rule."
    if arm_history(trial).overruled_futility:
        return f"The trial went on from a verdict of futility, {therefore}"
    for entry in trial.looks:  # an amendment cannot bind a look that has been held
        floor = interpolated_floor(plan, boundaries, entry)
        if entry is not trial.stop and entry.z and entry.z < floor - _INTERPOLATION:
            return f"The trial went on from a z at which the design now says to stop, {therefore}"
    if not trial.obeyed:
        for look in trial.held_unrecorded():
            analysis = _as_planned(plan, planned, look)
            if analysis.floor != -math.inf or not math.isnan(analysis.z_power):  # it had a futility rule
                return (
                    f"A look has no record, {therefore} Give the record, or say with --obeyed that the rule did not "
                    "call for a stop there."
                )
    return None


def _aimed_again(rule: GroupSequential, now: int) -> GroupSequential:
    """At the boundaries that this trial has ahead of it, which are not quite the planned ones."""

    def limits_under(aims: Array) -> Limits:
        return expected_limits(rule._replace(aims=aims), exact=True)

    z_powers = np.where(np.arange(len(rule.expected)) >= now, rule.z_powers, np.nan)
    return rule._replace(aims=aims_for(rule.expected, z_powers, np.nan_to_num(rule.aims), rule.binding, limits_under))


def _overspent(
    name: str, boundaries: BoundaryPlan, rule: GroupSequential, fractions: Array, used: float, goes_on: bool
) -> list[str]:
    """Adding an arm lowers the others' share of alpha, perhaps after they have spent it."""
    share = rule.shares[-1]
    allowed = rule.alpha * share
    cure = "To keep each arm's own level, set boundaries.multiplicity to none; the familywise error is then higher."
    if used > 1.01 * allowed or (goes_on and used >= allowed and share < 1):
        if share >= 1:
            return []
        problem = f"{name} has already spent an alpha of {used:.4f}, and the design now allows it {allowed:.4f} in all."
        if goes_on:
            raise InputError(f"previous: {problem} {cure}")
        return [f"{problem} {cure}"]

    due = alpha_due(rule, np.arange(len(fractions)), fractions)[-1] * share
    if boundaries.by_look or not goes_on or used <= 1.1 * due + 1e-5:
        return []
    note = (
        f"{name} has spent an alpha of {used:.4f}, where the design now allows {due:.4f} by then, so its later "
        "boundaries are stricter than the report's."
    )
    return [f"{note} {cure}" if share < 1 else note]
