"""A Goldilocks design on real patients."""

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
    unheeded_harm,
)
from trialcore.analysis.record import Entry
from trialcore.analysis.results import DECISIONS, Findings, Test
from trialcore.designs.goldilocks import priors
from trialcore.designs.goldilocks.parts import rules_of
from trialcore.designs.goldilocks.replay import Assessment, Interim, assess
from trialcore.designs.goldilocks.spec import Goldilocks, early_looks
from trialcore.designs.priors import too_heavy
from trialcore.engine.rules.victas.decisions import Decision, Predictions, decide, gatekeeping, stops, z_statistics
from trialcore.patients.cohort import KNOWN, LEFT_OUT, PENDING, Cohort
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate


def _to_the_day(patients: pd.DataFrame) -> pd.DataFrame:
    return patients.assign(free_days=np.floor(patients.free_days + 0.5))


def _counts(design: Goldilocks, known: pd.DataFrame) -> Array:
    counts = np.zeros((2, design.endpoint.horizon + 2))
    np.add.at(counts, (known.arm, np.where(known.died, 0, _to_the_day(known).free_days + 1).astype(int)), 1)
    return counts


def _z_statistics(design: Goldilocks, known: pd.DataFrame, course: Course) -> tuple[float, float]:
    """For free days and for mortality. A survivor who has no score is still known to have lived."""
    counts = _counts(design, known)
    z_days = z_statistics(rules_of(design), counts)[0]
    if course.primary is None:
        unscored = course.patients.arm[(course.patients.status == LEFT_OUT) & course.patients.vital]
        counts[:, 1] += np.bincount(unscored, minlength=2)
    return z_days, z_statistics(rules_of(design), counts)[1]


def _data_notes(design: Goldilocks, known: pd.DataFrame, course: Course) -> list[str]:
    rounded, (z_days, z_deaths) = (known.free_days % 1 > 0).sum(), _z_statistics(design, known, course)
    return [
        *unheeded_harm(design.endpoint.short, z_days),
        *unheeded_harm("Mortality", z_deaths),
        *[f"This design counts whole days. Scores rounded to the nearest: {rounded:,}."] * bool(rounded),
    ]


def _estimates(found: Assessment) -> dict[str, Estimate]:
    return {name: Estimate(*pair) for name, *pair in zip(found.chance._fields, found.chance, found.se, strict=True)}


def _prior_notes(design: Goldilocks, own: Assessment, rng: Array, draws: int) -> list[str]:
    weak = assess(priors.weakened(design), own.data, rng, min(draws, 20_000))
    read = [name for name in own.chance._fields if name == "mortality_now" or not own.data.early]
    cautions = too_heavy(priors.weights(design, own.data.early), own.data.counts.sum(axis=1).min())
    flip = DECISIONS[weak.decision.name.lower()] * (weak.decision != own.decision)
    return prior_notes(cautions, {name: _estimates(own)[name] for name in read}, _estimates(weak), flip)


def interim(design: Goldilocks, cohort: Cohort, course: Course, look: int, rng: Array, draws: int) -> Findings:
    patients, limits, short = cohort.patients, design.thresholds, design.endpoint.short
    pending = np.bincount(patients.arm[patients.status == PENDING], minlength=2).astype(float)
    early = design.early_mortality if look in early_looks(design) else None
    known = patients[patients.status == KNOWN]
    reachable = design.model_copy(update={"max_n": reachable_size(design, course)})
    assessed = assess(reachable, Interim(look, bool(early), _counts(design, known), pending), rng, draws)
    found, decision = _estimates(assessed), assessed.decision
    expected = f"{short} is expected to succeed at the current size (above {limits.success:g})"
    rule = {
        Decision.FUTILITY: f"The chance that {short} succeeds at the maximum size is below {limits.futility:g}.",
        Decision.EXPECT_BOTH: f"{expected}, and so is mortality (above {limits.mortality_success:g}).",
        Decision.EXPECT_PRIMARY: f"{expected}, mortality is not, and no bypass applies.",
        Decision.BYPASS: f"{expected}, but mortality may yet succeed: its chance at the maximum size, "
        f"{assessed.chance.mortality_max:.2f}, is at least the {limits.bypass} at which the design goes on enrolling.",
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
    notes = [*close_calls(checks), *_prior_notes(reachable, assessed, rng, draws), *_data_notes(design, known, course)]
    notes += counted_on_futility(course)
    return Findings(decision.name.lower(), bool(stops(decision)), rule, found, {}, allocation, notes, {})


def final(design: Goldilocks, known: pd.DataFrame, course: Course) -> tuple[list[Test], list[str]]:
    early, notes = design.early_mortality, [*ended_early(design, course), *counted_on_futility(course)]
    stop = Decision[course.stop.decision.upper()] if course.stop else Decision.MAXIMUM
    notes += _data_notes(design, known, course)
    z_days, z_deaths = _z_statistics(design, known, course)
    days, deaths = gatekeeping(rules_of(design), stop, z_days, z_deaths)
    short, alpha = design.endpoint.short, design.alpha
    if stop == Decision.FUTILITY:
        tests = [one_sided(short, z_days, alpha.primary, None), one_sided("Mortality", z_deaths, alpha.mortality, None)]
        return tests, ["The trial stopped for futility, so it claims no success.", *notes]
    if early and stop == Decision.EXPECT_MORTALITY:
        first = one_sided("Mortality", z_deaths, early.alpha, deaths)
        return [first, one_sided(short, z_days, alpha.primary, days if deaths else None)], notes
    first = one_sided(short, z_days, alpha.primary, days)
    return [first, one_sided("Mortality", z_deaths, alpha.mortality, deaths if days else None)], notes


def comparisons(design: Goldilocks, known: pd.DataFrame) -> list[Comparison]:
    return [compare_endpoint(design, _to_the_day(known), known.arm == 1)]


def contradiction(design: Goldilocks, entry: Entry) -> str | None:
    if not (recorded := recorded_chances(entry)):
        return None
    chances = Predictions(*(recorded.get(name, np.nan) for name in Predictions._fields))
    due = Decision(decide(rules_of(design), entry.look in early_looks(design), chances)).name.lower()
    return None if due == entry.decision else f"its decision is {entry.decision}, but its probabilities give {due}"


ANALYSES = Analyses[Goldilocks](
    final,
    comparisons,
    interim,
    timed_by="enrolled",
    gated=True,
    tested_anyway=("expect_both", "expect_primary"),
    reads_earlier_looks=lambda design: False,
    contradiction=contradiction,
)
