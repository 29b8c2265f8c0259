"""A design with posterior thresholds, on real patients."""

import math
from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.course import Course
from trialcore.analysis.effects import Effect
from trialcore.analysis.general.evidence import plain_effect
from trialcore.analysis.general.sight import ending_arms, sight_of, spans_of, while_both_open
from trialcore.analysis.general.standing import standing_of
from trialcore.analysis.general.verdicts import findings_of, open_arms
from trialcore.analysis.primary import close_calls, ended_early
from trialcore.analysis.record import Entry
from trialcore.analysis.results import ArmVerdict, Findings
from trialcore.designs.general.judging import Judgement, Sight, judge
from trialcore.designs.general.priors import heavy_priors
from trialcore.designs.general.spec import General
from trialcore.display.text import listing, probability
from trialcore.engine.log import P_BEST, P_EQUIVALENT, P_FUTILE, P_WINS, Verdict
from trialcore.patients.cohort import KNOWN, Cohort
from trialcore.stats.arrays import Array
from trialcore.stats.draws import ANALYSIS, stream
from trialcore.stats.estimates import Estimate

_FINAL_DRAWS = 200_000
_KINDS = {
    "superiority": P_WINS,
    "inferiority": P_WINS,
    "equivalence.probability": P_EQUIVALENT,
    "futility.probability": P_FUTILE,
}
_VERDICTS = {
    "benefit": "superior",
    "harm": "inferior",
    "equivalence": "equivalent",
    "futility": "futile",
    "no_difference": "no verdict",
}


def _name(design: General, kind: int, arm: int) -> str:
    if kind == P_EQUIVALENT and not design._controlled():
        return "equivalent"
    what = {
        P_WINS: "better" if design._controlled() else "best",
        P_EQUIVALENT: "equivalent",
        P_FUTILE: "futile",
        P_BEST: "best",
    }
    return f"{what[kind]}.{design._arms()[arm]}"


def _limits(design: General, look: int) -> dict[str, float]:
    assert design.posterior
    own = design.posterior.by_analysis(len(design.looks))
    return {key: limit for key, values in own.items() if (limit := values[look]) is not None}


def _chances(design: General, found: Judgement) -> dict[str, Estimate]:
    pairs = zip(*np.nonzero(~np.isnan(found.figures)), strict=True)
    return {_name(design, *at): Estimate(float(found.figures[at]), found.error(*at)) for at in pairs}


def _close_calls(design: General, found: Judgement, look: int, arms: list[int]) -> list[str]:
    chances, limits = _chances(design, found), _limits(design, look)
    names = [(_name(design, _KINDS[key], arm), limit) for arm in arms for key, limit in limits.items()]
    return close_calls((name, chances[name], limit) for name, limit in dict.fromkeys(names) if name in chances)


def _reason(design: General, found: Judgement, look: int, arm: int) -> str:
    name, limits, verdict = design._arms()[arm], _limits(design, look), Verdict(found.verdicts[arm])
    chance = found.figures[P_WINS, arm]
    what = f"{name}'s probability of {f'beating {design._arms()[0]}' if design._controlled() else 'being best'}"
    if math.isnan(chance):
        return (
            f"{name} cannot be judged until each arm has an outcome"
            + ", and outcomes vary" * (design.endpoint.READ_AS == "number")
            + "."
        )
    if verdict == Verdict.HARM:
        return f"{what} is under {limits['inferiority']:g}."
    if verdict == Verdict.BENEFIT:
        return (
            f"{what} exceeds {limits['superiority']:g}."
            if chance > limits.get("superiority", 1)
            else f"{name} is left alone."
        )
    if verdict == Verdict.EQUIVALENCE:
        who = f"{name} and {design._arms()[0]}" if design._controlled() else "the arms that are left"
        return f"The probability that {who} are equivalent exceeds {limits['equivalence.probability']:g}."
    if verdict == Verdict.FUTILITY:
        return f"The probability that {name} is futile exceeds {limits['futility.probability']:g}."
    return f"{name} crosses no threshold."


def interim(design: General, cohort: Cohort, course: Course, look: int, rng: Array, draws: int) -> Findings:
    standing, last = standing_of(design, course), len(design.looks)
    spans, notes = spans_of(design, course, standing)
    sight = sight_of(design, course.patients, course.patients[course.patients.status == KNOWN], spans)
    ending = ending_arms(design, course.patients, standing)
    rounds = {last: ending} if ending else {}
    if look in design.looks:
        rounds[design.looks.index(look)] = [arm for arm in open_arms(design, course, standing) if arm not in ending]
    verdicts, kept, chances, reasons, best = {}, dict[int, dict[str, Any]](), dict[str, Estimate](), [], None
    thresholds: dict[str, float | None] = {}
    for number, arms in rounds.items():
        found = judge(design, sight, number, arms, draws, rng)
        best, chances = found.figures[P_BEST] if number < last else None, chances | _chances(design, found)
        notes += _close_calls(design, found, number, arms)
        for key, limit in _limits(design, number).items():
            thresholds[f"threshold.{key.partition('.')[0]}" + " at an arm's end" * (number == last)] = limit
        for arm in arms:
            verdicts[arm], chance = Verdict(found.verdicts[arm]), chances.get(_name(design, P_WINS, arm))
            kept[arm] = {"probability": chance, "final": number == last}
            reasons.append(_reason(design, found, number, arm))
    if not design._controlled() and Verdict.HARM in verdicts.values() and len(verdicts) > 2:
        reasons.append(
            "A dropped arm's probability is that when it was dropped; the others' were then worked out again."
        )
    findings = findings_of(design, course, standing, verdicts, kept, best)
    notes = [
        *notes,
        *heavy_priors(design, len(sight.arm) - int(np.isnan(sight.outcome).sum())),
        *findings.notes,
    ]
    return findings._replace(
        rule=" ".join(dict.fromkeys(reasons)), probabilities=chances, statistics=thresholds, notes=notes
    )


def contradiction(design: General, entry: Entry) -> str | None:
    for name, arm in (entry.arms or {}).items():
        if arm.probability is None:
            continue
        limits = _limits(design, len(design.looks) if arm.final else design.looks.index(entry.look))
        chance = arm.probability[0]
        superior, inferior = chance > limits.get("superiority", 1), chance < limits.get("inferiority", 0)
        left_alone = arm.decision == "benefit" and not design._controlled()
        if inferior != (arm.decision == "harm") or (superior != (arm.decision == "benefit") and not left_alone):
            return f"its decision on {name} is {arm.decision}, but that arm's probability is {chance:.4f}"
    return None


def _rng(design: General) -> Array:
    return stream(np.uint64(design.simulation.seed), design.max_n, ANALYSIS)


def _final_judgement(design: General, sight: Sight, arms: list[int]) -> tuple[Judgement, list[str]]:
    """A close call must not hang on the seed. Quadrature settles it where there is one, and otherwise more draws."""
    last, kind = len(design.looks), design.endpoint.READ_AS
    found = judge(design, sight, last, arms, _FINAL_DRAWS, _rng(design))
    if not (close := _close_calls(design, found, last, arms)):
        return found, []
    if kind in ("flag", "time") or (kind == "number" and design._controlled()):
        settled = [note.replace("use more draws", "quadrature was used to settle it") for note in close]
        return judge(design, sight, last, arms, 0, _rng(design)), settled
    found = judge(design, sight, last, arms, 10 * _FINAL_DRAWS, _rng(design))
    return found, [note.replace("use more draws", "ten times the draws were used to settle it") for note in close]


def verdicts(design: General, known: pd.DataFrame, course: Course) -> tuple[list[ArmVerdict], list[str]]:
    """A verdict on record stands, and the other arms are judged at the final thresholds."""
    standing, names, last = standing_of(design, course), design._arms(), len(design.looks)
    spans, notes = spans_of(design, course, standing)
    rows, arms = {}, standing.active(design)
    for arm, entry in standing.left.items():
        then = (entry.arms or {})[names[arm]]
        chance, se = then.probability or (None, None)
        rows[arm] = ArmVerdict(
            names[arm],
            _VERDICTS[then.decision],
            chance,
            se,
            None if then.final else entry.look,
        )
    if arms:
        found, close = _final_judgement(design, sight_of(design, course.patients, known, spans), arms)
        notes += close
        for arm in arms:
            chance, se = _chances(design, found).get(_name(design, P_WINS, arm), (None, None))
            rows[arm] = ArmVerdict(names[arm], _VERDICTS[Verdict(found.verdicts[arm]).name.lower()], chance, se, None)
    notes += ended_early(design, course) * bool(arms and not design._is_platform())
    if early := [names[arm] for arm in sorted(standing.left) if rows[arm].look]:
        notes.append(
            f"A verdict that was reached at a look stands: {listing(early)}. The estimates use outcomes that came "
            "later too, of the patients randomized while both arms were open."
        )
    if standing.unbound or set(standing.crossed) - set(standing.left):
        notes.append("An arm went on after a verdict, so the design's simulated type I error no longer applies.")
    for row in rows.values():
        if row.verdict == "superior" and row.probability is not None and not design._controlled():
            alone = row.probability <= _limits(
                design, design.looks.index(row.look) if row.look in design.looks else last
            ).get("superiority", 1)
            notes += [
                f"{row.arm} is superior by being left alone; its probability of being best was "
                f"{probability(row.probability)}."
            ] * alone
    return [rows[arm] for arm in sorted(rows)], [*notes, *heavy_priors(design, len(known))]


def effects(design: General, known: pd.DataFrame, course: Course, adjusted: bool) -> dict[str, Effect]:
    """Each from the patients who were randomized while both of its arms were open."""
    course, scale, found = course.primary or course, design.endpoint.scale(), {}
    standing = standing_of(design, course)
    spans, _ = spans_of(design, course, standing)
    for arm, contrast in enumerate(design._contrasts(), start=1):
        if spans and arm > 1 and not (course.patients.arm == arm).any():
            continue
        own = while_both_open(design, known, course, standing, spans, arm)
        effect = found[contrast] = plain_effect(design, own[own.arm.isin([0, arm])], arm, 0.025, 2)
        if set(own.arm) >= {0, arm}:
            sight, pair = sight_of(design, course.patients, own, spans), {0, arm} & set(design._contenders())
            sample = judge(design, sight, len(design.looks), pair, _FINAL_DRAWS, _rng(design)).sample
            if np.isfinite(draws := design.endpoint.contrasts(sample[arm], sample[0])).all():
                low, middle, high = (scale.shown(float(x)) for x in np.quantile(draws, [0.025, 0.5, 0.975]))
                found[contrast] = effect._replace(posterior_estimate=middle, posterior_ci=(low, high))
    return found
