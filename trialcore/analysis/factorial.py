"""A factorial design on real patients."""

import numpy as np
import pandas as pd

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.course import Course
from trialcore.analysis.family import Analyses
from trialcore.analysis.primary import (
    close_calls,
    compare_endpoint,
    counted_on_futility,
    ended_early,
    one_sided,
    prior_notes,
    reachable_size,
    recorded_chances,
)
from trialcore.analysis.record import Entry
from trialcore.analysis.results import DECISIONS, Findings, Test
from trialcore.designs.base import sizes
from trialcore.designs.factorial import priors
from trialcore.designs.factorial.parts import method_of, priors_of
from trialcore.designs.factorial.spec import Factorial, arms, levels
from trialcore.designs.priors import too_heavy
from trialcore.engine.rules.prospect.data import DIED, MINUTES, Data, gather, level_z, tally
from trialcore.engine.rules.prospect.decisions import Decision, balance, is_open
from trialcore.engine.rules.prospect.diagnostics import diagnose, sampling_errors
from trialcore.engine.rules.prospect.look import Look, Method, analyse
from trialcore.errors import InputError
from trialcore.patients.cohort import KNOWN, PENDING, Cohort
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate


def resolution_of(design: Factorial, patients: pd.DataFrame) -> tuple[int, list[str]]:
    """The model's ticks in a day, as the design states them or else as most scores show. And what to say of that."""
    scores, stated = patients.free_days[patients.status == KNOWN], design.data.resolution
    timed = scores[(scores > 0) & (scores < design.endpoint.horizon)]  # the others are whole however time is kept
    parts = int((timed % 1 > 0).sum())
    shown = "minutes" if 2 * parts > len(timed) else "days"
    minutes = (stated or shown) == "minutes"
    ticks, beyond_doubt = (MINUTES, stated == shown) if minutes else (1, not parts)
    if beyond_doubt:
        return ticks, []
    taken = "recorded to the minute" if minutes else "recorded in whole days, and rounds those scores up"
    return ticks, [
        f"Scores with a fraction of a day: {parts:,} of {len(timed):,}. The model takes time as {taken}"
        + (", as data.resolution says." if stated else ". Set data.resolution to days or minutes to settle it.")
    ]


def data_of(design: Factorial, patients: pd.DataFrame, draws: int, ticks: int | None = None) -> tuple[Method, Data]:
    known, method = patients[patients.status == KNOWN], method_of(design)
    ticks = ticks or resolution_of(design, patients)[0]
    method = method._replace(scale=method.scale._replace(ticks=ticks), exact=True, draws=draws)
    score = np.where(known.died, DIED, np.ceil(np.round(known.free_days * ticks, 6))).astype(np.int64)
    pending = np.bincount(patients.arm[patients.status == PENDING], minlength=4).astype(float)
    order = np.lexsort([score, known.arm])  # so that the file's row order cannot matter
    return method, gather(method.scale, known.arm.to_numpy(np.int64)[order], score[order], pending)


def _allocation(design: Factorial, cohort: Cohort, found: Look, look: int) -> dict[str, dict[str, float]]:
    shares = {"all": found.allocation}
    if design.allocation.balance_strata:
        enrolled = cohort.patients[cohort.patients.status.isin([KNOWN, PENDING])]
        table = np.zeros((len(cohort.strata), 4))
        np.add.at(table, (enrolled.stratum, enrolled.arm), 1)
        following = next(n for n in sizes(design) if n > look)
        shares |= dict(zip(cohort.strata, balance(found.allocation, table, following - look), strict=True))
    return {name: dict(zip(arms(design), map(float, row), strict=True)) for name, row in shares.items()}


def _after_drops(design: Factorial, course: Course) -> list[str]:
    """The record holds no patient, but the first so many to be randomized are those whom a look had."""
    arm, notes = course.patients.dropna(subset="randomized").sort_values("randomized").arm, []
    for name in levels(design):
        look = next((each for each in course.looks if name in each.dropped), None)
        if look and (late := arm.iloc[look.enrolled :].isin(design._arms_called()[name]).sum()):
            notes.append(f"Randomized to {name} after the cut-off of the look that dropped it: {late:,}.")
    return notes


def _chances(design: Factorial, found: Look, before: Array) -> dict[str, Estimate]:
    """Of the tests that are open."""
    kinds = {"now": (found.now, found.now_se, before), "max": (found.at_max, found.at_max_se, found.dropped)}
    return {
        f"{kind}.{name}": Estimate(float(chance[level]), float(se[level]))
        for level, name in enumerate(levels(design))
        for kind, (chance, se, dropped) in kinds.items()
        if is_open(dropped, level)
    }


def _prior_notes(design: Factorial, method: Method, data: Data, before: Array, own: Look, rng: Array) -> list[str]:
    weakened = method._replace(priors=priors_of(priors.weakened(design)), draws=min(method.draws, 5000))
    weak = analyse(rng, weakened, data, before)
    drops = [name for name, gone in zip(levels(design), weak.dropped & ~before, strict=True) if gone]
    flip = DECISIONS[Decision(weak.decision).name.lower()] + f", dropping {' and '.join(drops) or 'no level'}"
    same = weak.decision == own.decision and (weak.dropped == own.dropped).all()
    cautions = too_heavy(priors.weights(design), data.counts.sum(axis=1).min())
    return prior_notes(cautions, _chances(design, own, before), _chances(design, weak, before), flip * (not same))


def interim(design: Factorial, cohort: Cohort, course: Course, look: int, rng: Array, draws: int) -> Findings:
    names, limits = levels(design), design.thresholds
    earlier = [name for name in course.looks[-1].dropped if name not in course.went_on] if course.looks else []
    if stray := set(earlier) - set(names):
        raise InputError(f"previous: dropped '{stray.pop()}', which is not a level of this design")
    ticks, timing = resolution_of(design, cohort.patients)
    before, (method, data) = np.isin(names, earlier), data_of(design, cohort.patients, draws, ticks)
    method = method._replace(rules=method.rules._replace(max_n=reachable_size(design, course)))
    found = analyse(rng, method, data, before)
    chances, checks = _chances(design, found, before), []
    for name in names:
        if now := chances.get(f"now.{name}"):
            checks.append((f"now.{name}", now, limits.success))
        if now and (at_max := chances.get(f"max.{name}")):
            checks.append((f"max.{name}", at_max, limits.futility))
            if (found.dropped != before).any() and limits.futility_after_drop:
                gain = now.estimate * limits.gain if limits.gain_is == "relative" else limits.gain
                checks.append((f"max.{name}", at_max, limits.futility_after_drop))
                checks.append(
                    (f"max.{name}", Estimate(at_max.estimate, np.hypot(at_max.se, now.se)), now.estimate + gain)
                )
    drops = [
        f"{names[level]} is dropped: {names[level ^ 1]}'s chance at the current size is above {limits.success:g}."
        for level in np.flatnonzero(found.dropped & ~before)
    ]
    why = {
        Decision.CONTINUE: "No stopping rule is met.",
        Decision.EFFICACY: "Both factors are decided.",
        Decision.FUTILITY: f"Every open test's chance at the maximum size is below {limits.futility:g}.",
        Decision.FUTILITY_AFTER_DROP: f"The open tests stay below {limits.futility_after_drop:g}, and gain little.",
    }[found.decision]
    mixing = diagnose(method, data, design.simulation.seed)
    errors = sampling_errors(method, data, found.dropped, mixing.batches)
    statistics: dict[str, float | None] = {
        **{f"median.{arm}": float(x) for arm, x in zip(arms(design), found.medians.mean, strict=True)},
        "median_error": errors[0],
        "allocation_error": errors[1],
        "r_hat": mixing.r_hat,
        "effective_draws": mixing.effective_draws,
    }
    notes = close_calls(checks) + ["The sampler has not converged; use more draws."] * (not mixing.converged())
    notes += [*_prior_notes(design, method, data, before, found, rng), *timing]
    notes += [*counted_on_futility(course), *_after_drops(design, course)]
    stop = found.decision != Decision.CONTINUE
    return Findings(
        found.decision.name.lower(),
        stop,
        " ".join([*drops, why]),
        chances,
        statistics,
        {} if stop else _allocation(design, cohort, found, look),
        notes,
        {"dropped": [name for name, gone in zip(names, found.dropped, strict=True) if gone]},
    )


def _weighted_mortality(known: pd.DataFrame, factor: int) -> Array | None:
    """At a factor's two levels, each weighted alike over the other factor's. Adaptive allocation ties the factors
    together, so crude mortality can show one's effect as the other's."""
    n, deaths = (np.bincount(known.arm, each, 4).reshape(2, 2) for each in (None, known.died))
    if factor:
        n, deaths = n.T, deaths.T
    if not n.all():
        return None
    weights = n.prod(axis=1) / n.sum(axis=1)
    return weights @ (deaths / n) / weights.sum()


def final(design: Factorial, known: pd.DataFrame, course: Course) -> tuple[list[Test], list[str]]:
    """The tests rank scores as they are given, whatever the model makes of them."""
    (method, data), names = data_of(design, known, 0, MINUTES), levels(design)
    z = level_z(tally(method.scale, data.arm, data.score))
    won = z > method.rules.z
    notes = [*ended_early(design, course), *counted_on_futility(course), *_after_drops(design, course)]
    if course.stop and course.stop.decision == "futility" and won.any():
        notes.append("The design makes all four tests after a stop for futility too, and its type I error counts them.")
        if not course.obeyed and len(course.patients) > course.stop.enrolled:
            notes[-1] += " If the stop was overruled, the level no longer holds that error."
    tests = [one_sided(f"{names[k]} > {names[k ^ 1]}", z[k], design.alpha.primary, won[k]) for k in range(4)]
    return tests, notes


def comparisons(design: Factorial, known: pd.DataFrame) -> list[Comparison]:
    first, second = known.arm.to_numpy() % 2, known.arm.to_numpy() // 2
    found = [compare_endpoint(design, known, first == 1, second), compare_endpoint(design, known, second == 1, first)]
    for factor, comparison in enumerate(found):
        if (weighted := _weighted_mortality(known, factor)) is not None:
            comparison.arms["control"]["weighted_mortality"] = float(weighted[0])
            comparison.arms["treated"]["weighted_mortality"] = float(weighted[1])
    return found


def contradiction(design: Factorial, entry: Entry) -> str | None:
    chances, names, limits = recorded_chances(entry), levels(design), design.thresholds
    if not chances:
        return None
    for level, name in enumerate(names):
        chance, other = chances.get(f"now.{name}"), names[level ^ 1]
        if chance is not None and (chance > limits.success) != (other in entry.dropped):
            return f"{other} is {'' if other in entry.dropped else 'not '}dropped, but {name}'s chance is {chance:.3f}"
    at_max = [chance for key, chance in chances.items() if key.startswith("max.")]
    if (entry.decision == "efficacy") != (not at_max):
        return f"its decision is {entry.decision}, with {len(entry.dropped)} of two factors decided"
    if at_max and entry.decision != "futility_after_drop" and (max(at_max) < limits.futility) != entry.stop:
        return f"its decision is {entry.decision}, but its best chance at the maximum size is {max(at_max):.3f}"
    return None


ANALYSES = Analyses[Factorial](
    final,
    comparisons,
    interim,
    whole_days=np.ceil,
    tested_anyway=("efficacy", "futility", "futility_after_drop"),
    final_reads_looks=False,
    contradiction=contradiction,
)
