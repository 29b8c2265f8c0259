"""A factorial design on real patients."""

import numpy as np
import pandas as pd

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.primary import close_calls, compare_endpoint, one_sided
from trialcore.analysis.record import Entry
from trialcore.analysis.results import Findings, Test
from trialcore.designs.base import sizes
from trialcore.designs.factorial.data import DIED, MINUTES, Data, gather, level_z, tally
from trialcore.designs.factorial.diagnostics import diagnose, sampling_errors
from trialcore.designs.factorial.look import Look, Method, analyse, method_of
from trialcore.designs.factorial.rules import Decision, balance, is_open
from trialcore.designs.factorial.spec import Factorial, arms, levels
from trialcore.errors import InputError
from trialcore.patients.cohort import KNOWN, PENDING, Cohort
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate

TIMED_BY = "known"


def data_of(design: Factorial, patients: pd.DataFrame, draws: int) -> tuple[Method, Data]:
    """Scores that are all whole are taken as days; any others as minutes."""
    known, method = patients[patients.status == KNOWN], method_of(design)
    ticks = 1 if (known.free_days % 1 == 0).all() else MINUTES
    method = method._replace(scale=method.scale._replace(ticks=ticks), exact=True, draws=draws)
    score = np.where(known.died, DIED, np.round(known.free_days * ticks)).astype(np.int64)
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


def interim(design: Factorial, cohort: Cohort, history: list[Entry], look: int, rng: Array, draws: int) -> Findings:
    names, limits, earlier = levels(design), design.thresholds, history[-1].dropped if history else []
    if not history and look != design.looks[0]:
        raise InputError(
            f"this is the look at {look:,}, and earlier looks may have dropped arms: give the last record with "
            f"--previous or, if no look was held, --look {design.looks[0]}"
        )
    if stray := set(earlier) - set(names):
        raise InputError(f"previous: dropped '{stray.pop()}', which is not a level of this design")
    before, (method, data) = np.isin(names, earlier), data_of(design, cohort.patients, draws)
    found = analyse(rng, method, data, before)
    chances, checks = {}, []
    for level, name in enumerate(names):
        now, at_max = (Estimate(float(p[level]), float(se[level])) for p, se in (found[:2], found[2:4]))
        if is_open(before, level):
            chances[f"now.{name}"] = now
            checks.append((f"now.{name}", now, limits.success))
        if is_open(found.dropped, level):
            chances[f"max.{name}"] = at_max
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


def final(design: Factorial, known: pd.DataFrame, history: list[Entry], enrolled: int) -> tuple[list[Test], list[str]]:
    (method, data), names = data_of(design, known, 0), levels(design)
    z = level_z(tally(method.scale, data.arm, data.score))
    return [
        one_sided(f"{names[k]} > {names[k ^ 1]}", z[k], design.alpha.primary, z[k] > method.rules.z) for k in range(4)
    ], []


def comparisons(design: Factorial, known: pd.DataFrame) -> list[Comparison]:
    first, second = known.arm.to_numpy() % 2, known.arm.to_numpy() // 2
    return [compare_endpoint(design, known, first == 1, second), compare_endpoint(design, known, second == 1, first)]
