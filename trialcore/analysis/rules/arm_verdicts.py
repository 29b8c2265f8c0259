"""What a look leaves behind when arms come and go by their own verdicts: its record, and the next allocation."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from trialcore.analysis.arm_history import arm_history
from trialcore.analysis.concurrent import full_arms, open_arms
from trialcore.analysis.rules.real_rule import Allocation, Findings
from trialcore.analysis.trial_state import TrialState
from trialcore.display.text import listing
from trialcore.engine.log import Verdict
from trialcore.stats.arrays import Array

_BY_PRECEDENCE = (
    Verdict.BENEFIT,
    Verdict.EXPECTED,
    Verdict.EQUIVALENCE,
    Verdict.FUTILITY,
    Verdict.HARM,
    Verdict.NO_DIFFERENCE,
)


def trial_decision(trial: TrialState, verdicts: Collection[Verdict]) -> Verdict:
    """The one that stands for the whole trial, once these have ended its last arms."""
    if arm_history(trial).has_winner(trial.plan.arms):
        return Verdict.BENEFIT
    return next(verdict for verdict in _BY_PRECEDENCE if verdict in verdicts)


def findings_by_arm(
    trial: TrialState,
    rule_key: str,
    verdicts: Mapping[int, Verdict],
    for_record: Mapping[int, dict[str, Any]],
    chances_best: Array | None = None,
) -> Findings:
    """With nothing yet said of the evidence.

    ``for_record`` is what later looks must know of each arm. With no ``chances_best``, the allocation goes on following
    those of the last look.
    """
    plan, names = trial.plan, trial.plan.arms
    opened = [0, *open_arms(trial)] if plan.controlled else open_arms(trial)
    verdict_of = {arm: verdicts.get(arm, Verdict.CONTINUE) for arm in opened}
    going_on = [arm for arm in arm_history(trial).active if verdict_of.get(arm, Verdict.CONTINUE) == Verdict.CONTINUE]
    decision = Verdict.CONTINUE if going_on else trial_decision(trial, verdict_of.values())
    if chances_best is None:
        recorded = trial.looks[-1].best if trial.looks else None
        chances_best = np.array([(recorded or {}).get(name, np.nan) for name in names])

    enrolled = trial.enrolled_by_arm()
    entry = {
        "rule": rule_key,
        "control": names[0] if plan.controlled else None,
        "margin": plan.margin,
        "progress": trial.progress,
        "dropped": [names[arm] for arm in plan.contenders if arm not in going_on and len(names) > 2],
        "best": {name: float(chance) for name, chance in zip(names, chances_best, strict=True) if not np.isnan(chance)},
        "arms": {
            names[arm]: {"decision": verdict.name.lower(), "enrolled": enrolled[arm], **for_record.get(arm, {})}
            for arm, verdict in verdict_of.items()
        },
    }
    allocation, notes = _allocation(trial, going_on, opened, chances_best)
    return Findings(decision.name.lower(), not going_on, "", {}, {}, allocation, notes, entry)


def _allocation(
    trial: TrialState, going_on: list[int], opened: list[int], chances_best: Array
) -> tuple[Allocation, list[str]]:
    """With notes on how it will change when an arm opens or fills."""
    plan = trial.plan
    with_room = set(going_on) - set(full_arms(trial))
    if not with_room or len(trial.patients) >= plan.max_n:
        return {}, []
    taking = with_room & set(opened)
    if plan.controlled:
        taking.add(0)

    notes = []
    if plan.adapts_shares:
        changes = {f"Once {plan.arms[arm]} opens": taking | {arm} for arm in sorted(with_room - taking)}
        for arm in sorted(taking):
            if np.isfinite(plan.caps[arm]):
                changes[f"Once {plan.arms[arm]} is full"] = taking - {arm}
        for when, arms in changes.items():
            shares = plan.shares_among(arms, chances_best)
            shown = listing(f"{name} {share:.3f}" for name, share in shares.items() if share)
            notes.append(f"{when}, if nothing else has changed, the probabilities become: {shown}.")
    return {"all": plan.shares_among(taking, chances_best)}, notes
