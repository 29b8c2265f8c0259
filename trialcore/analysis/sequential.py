"""A group-sequential design on real patients."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.primary import compare_endpoint, endpoint_order, one_sided
from trialcore.analysis.record import Entry
from trialcore.analysis.results import Findings, Test
from trialcore.designs.sequential import rules as design_rules
from trialcore.designs.sequential.rules import Decision
from trialcore.designs.sequential.spec import Sequential
from trialcore.errors import InputError
from trialcore.patients.cohort import KNOWN, Cohort
from trialcore.stats.arrays import Array
from trialcore.stats.spending import spent

TIMED_BY = "known"


def _z(design: Sequential, known: pd.DataFrame) -> float:
    """Ranks keep fractions of a day. Means are taken to the hour."""
    if design.test == "means":
        cell = np.round(24 * known.free_days).astype(int)
    else:
        cell = np.unique(endpoint_order(design, known), return_inverse=True)[1]
    counts = np.zeros((known.stratum.max() + 1, 2, cell.max() + 1), np.int32)
    np.add.at(counts, (known.stratum, known.arm, cell), 1)
    return design_rules.z_statistic(design_rules.rules_of(design), counts)


def _bounds(design: Sequential, known: pd.DataFrame, history: list[Entry], look: int) -> tuple[Any, ...]:
    """Information, alpha spent, both boundaries and any notes. Alpha that earlier looks spent stays spent."""
    rules, planned, notes = design_rules.rules_of(design), design.max_n / 4, []
    earlier = [((each.information or 0) / planned, each.alpha_spent or 0, each.look) for each in history]
    treated = float(known.arm.sum())
    t = design_rules.information(rules, len(known) - treated, treated, 0.0)
    if look == design.max_n:  # a population smaller than a look's cannot have taken part in it
        earlier = [each for each in earlier if each[0] < t - 1e-6]
    elif earlier and t < earlier[-1][0] + 1e-6:
        raise InputError("previous: the data hold no more information than they did at the last look")
    # Supposing that an unrecorded look was held errs on the safe side.
    since, _, last = earlier[-1] if earlier else (0.0, 0.0, 0)
    if unrecorded := [n for n in design.looks if last < n < look and since + 1e-6 < n / design.max_n < t - 1e-6]:
        earlier += [
            (n / design.max_n, spent(rules.spending, rules.gamma, rules.alpha, n / design.max_n), n) for n in unrecorded
        ]
        notes.append(
            f"Looks with no record are taken to have been held on schedule: {', '.join(map(str, unrecorded))}."
        )
    alpha = rules.alpha if look == design.max_n else spent(rules.spending, rules.gamma, rules.alpha, t)
    fractions_now, cumulative, looks = map(np.array, zip(*earlier, (t, alpha, look), strict=True))
    futile = np.isin(looks, design.futility.looks if design.futility else ())
    cumulative = np.maximum.accumulate(cumulative)
    return t, float(cumulative[-1]), design_rules.bounds_spending(rules, fractions_now, cumulative, futile), notes


def interim(design: Sequential, cohort: Cohort, history: list[Entry], look: int, rng: Array, draws: int) -> Findings:
    known, rules = cohort.patients[cohort.patients.status == KNOWN], design_rules.rules_of(design)
    z, (t, alpha, bounds, notes) = _z(design, known), _bounds(design, known, history, look)
    futility = design.futility if design.futility and look in design.futility.looks else None
    decision = design_rules.decide(rules, z, t, bounds, bool(futility), False)
    lower = bounds[0] if math.isfinite(bounds[0]) and rules.stop_for_harm else None
    upper = bounds[1] if math.isfinite(bounds[1]) else None
    powers = {
        f"conditional_power.{k.replace(' ', '_')}": p for k, p in design_rules.conditional_powers(design, z, t).items()
    }
    threshold = futility.conditional_power if futility else None
    rule = {
        Decision.BENEFIT: "z is at or above the upper boundary.",
        Decision.HARM: "z is at or below the lower boundary.",
        Decision.FUTILITY: f"Conditional power under the current trend is below {threshold}.",
    }.get(decision, "z crosses no boundary.")
    if decision == Decision.FUTILITY and not rules.binding:
        rule += " The rule is not binding."
    stop = decision != Decision.CONTINUE
    statistics = {
        "z": z,
        "information": t,
        "upper_boundary": upper,
        "lower_boundary": lower,
        "alpha_spent": alpha,
        **powers,
    }
    memory = {"information": t * design.max_n / 4, "alpha_spent": alpha, "z": z, "boundaries": (lower, upper)}
    allocation = {} if stop else {"all": dict.fromkeys(design._arms(), 0.5)}
    return Findings(decision.name.lower(), stop, rule, {}, statistics, allocation, notes, memory)


def final(design: Sequential, known: pd.DataFrame, history: list[Entry], enrolled: int) -> tuple[list[Test], list[str]]:
    rules, z, last = design_rules.rules_of(design), _z(design, known), history[-1] if history else None
    following = next((n for n in design.looks if last and n > last.look), round(0.95 * design.max_n))
    went_on = last is not None and last.decision == "futility" and not rules.binding and enrolled >= following
    if last and last.stop and not went_on:
        lower, upper = last.boundaries or (None, None)
        bounds, decision = (
            (-math.inf if lower is None else lower, math.inf if upper is None else upper),
            Decision[last.decision.upper()],
        )
        notes = [
            f"The trial stopped for {last.decision} at {last.known:,} outcomes, and the tests are that look's. On all "
            f"outcomes z is {z:.3f}."
        ]
        z = last.z or 0.0
    else:
        t, _, bounds, notes = _bounds(design, known, history, design.max_n)
        decision = design_rules.decide(rules, z, t, bounds, False, True)
        if went_on:
            notes.append(
                "The last record says to stop for futility. Enrolment went well past it, so that is taken as overruled."
            )
        if len(known) < 0.9 * design.max_n:
            notes.append(
                "This is taken as the final analysis, though it is early. If a look stopped the trial, give its record."
            )
    tests = [one_sided("Benefit", z, ndtr(-bounds[1]), decision == Decision.BENEFIT)]
    return tests + [one_sided("Harm", -z, ndtr(bounds[0]), decision == Decision.HARM)] * rules.two_sided, notes


def comparisons(design: Sequential, known: pd.DataFrame) -> list[Comparison]:
    return [compare_endpoint(design, known, known.arm == 1, known.stratum.to_numpy())]
