"""A Goldilocks design on real patients."""

import numpy as np
import pandas as pd

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.primary import close_calls, compare_endpoint, one_sided
from trialcore.analysis.record import Entry
from trialcore.analysis.results import Findings, Test
from trialcore.designs.goldilocks.replay import Interim, assess
from trialcore.designs.goldilocks.rules import Decision, final_analysis, rules_of, stops, z_statistics
from trialcore.designs.goldilocks.spec import Goldilocks, early_looks
from trialcore.patients.cohort import KNOWN, PENDING, Cohort
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate

TIMED_BY = "enrolled"


def _to_the_day(patients: pd.DataFrame) -> pd.DataFrame:
    return patients.assign(free_days=np.floor(patients.free_days + 0.5))


def _counts(design: Goldilocks, known: pd.DataFrame) -> Array:
    counts = np.zeros((2, design.endpoint.horizon + 2))
    np.add.at(counts, (known.arm, np.where(known.died, 0, _to_the_day(known).free_days + 1).astype(int)), 1)
    return counts


def interim(design: Goldilocks, cohort: Cohort, history: list[Entry], look: int, rng: Array, draws: int) -> Findings:
    patients, limits, short = cohort.patients, design.thresholds, design.endpoint.short
    pending = np.bincount(patients.arm[patients.status == PENDING], minlength=2).astype(float)
    early = design.early_mortality if look in early_looks(design) else None
    counts = _counts(design, patients[patients.status == KNOWN])
    _, chance, se, decision = assess(design, Interim(look, bool(early), counts, pending), rng, draws)
    found = {name: Estimate(*pair) for name, *pair in zip(chance._fields, chance, se, strict=True)}
    expected = f"{short} is expected to succeed at the current size (above {limits.success:g})"
    rule = {
        Decision.FUTILITY: f"The chance that {short} succeeds at the maximum size is below {limits.futility:g}.",
        Decision.EXPECT_BOTH: f"{expected}, and so is mortality (above {limits.mortality_success:g}).",
        Decision.EXPECT_PRIMARY: f"{expected}, mortality is not, and no bypass applies.",
        Decision.BYPASS: f"{expected}, but mortality may yet succeed (at least {limits.bypass}).",
        Decision.CONTINUE: f"{short} is neither futile (under {limits.futility:g}) nor sure (over {limits.success:g}).",
    }.get(decision, "")
    checks = [
        ("primary_now", found["primary_now"], limits.success),
        ("primary_max", found["primary_max"], limits.futility),
    ]
    if early:
        above = "above" if stops(decision) else "not above"
        rule, checks = f"The chance that mortality succeeds at the current size is {above} {early.success:g}.", []
    allocation = {} if stops(decision) else {"all": dict.fromkeys(design._arms(), 0.5)}
    return Findings(decision.name.lower(), bool(stops(decision)), rule, found, {}, allocation, close_calls(checks), {})


def final(design: Goldilocks, known: pd.DataFrame, history: list[Entry], enrolled: int) -> tuple[list[Test], list[str]]:
    early, notes = design.early_mortality, []
    if history and history[-1].stop:
        stop = Decision[history[-1].decision.upper()]
    elif early and enrolled < (*design.looks, design.max_n)[0]:
        stop = Decision.EXPECT_MORTALITY
        notes.append("With fewer patients than the first main look, mortality is tested first.")
    else:
        stop = Decision.MAXIMUM
        if enrolled < design.max_n:
            notes.append(
                "No interim record says why enrolment ended early. The tests suppose that it was not for futility."
            )
    rules, counts = rules_of(design), _counts(design, known)
    (z_days, z_deaths), (days, deaths) = z_statistics(rules, counts), final_analysis(rules, stop, counts)
    short, alpha = design.endpoint.short, design.alpha
    if stop == Decision.FUTILITY:
        tests = [one_sided(short, z_days, alpha.primary, None), one_sided("Mortality", z_deaths, alpha.mortality, None)]
        return tests, ["The trial stopped for futility, so it claims no success."]
    if early and stop == Decision.EXPECT_MORTALITY:
        first = one_sided("Mortality", z_deaths, early.alpha, deaths)
        return [first, one_sided(short, z_days, alpha.primary, days if deaths else None)], notes
    first = one_sided(short, z_days, alpha.primary, days)
    return [first, one_sided("Mortality", z_deaths, alpha.mortality, deaths if days else None)], notes


def comparisons(design: Goldilocks, known: pd.DataFrame) -> list[Comparison]:
    return [compare_endpoint(design, _to_the_day(known), known.arm == 1)]
