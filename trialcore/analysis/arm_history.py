"""Which arms have left a real trial, by its record and the user's word."""

from typing import NamedTuple

from trialcore.analysis.record import Entry
from trialcore.analysis.trial_state import TrialState
from trialcore.errors import InputError


class ArmHistory(NamedTuple):
    active: list[int]  # the arms that can still win, whether or not they have opened
    left: dict[int, Entry]  # each of the others, and the look at which it left
    crossed: dict[int, int]  # the first look at which each showed benefit or harm, whether or not it then left
    overruled_futility: bool  # whether an arm went on from that verdict

    def has_winner(self, names: list[str]) -> bool:
        return any(entry.of_arm(names[arm]).decision == "benefit" for arm, entry in self.left.items())


def arm_history(trial: TrialState) -> ArmHistory:
    plan = trial.plan
    if not plan.records_each_arm:
        return _leaving_together(trial)

    left: dict[int, Entry] = {}
    crossed: dict[int, int] = {}
    overruled_futility = False
    for arm, name in enumerate(plan.arms):
        looks = [entry for entry in trial.looks if entry.arms and name in entry.arms]
        if trial.looks and not looks and not plan.opens_at[arm]:
            raise InputError(
                f"previous: {name} was in no earlier look, but the design takes it to have run from the start. Give it "
                "an opens_at, the patients who were enrolled before it, so that it is compared with concurrent controls"
            )
        for entry in looks:
            recorded = entry.of_arm(name)
            if recorded.decision == "continue":
                continue
            if recorded.final:
                left[arm] = entry
                continue
            if recorded.decision in ("benefit", "harm", "equivalence"):
                crossed.setdefault(arm, entry.look)
            went_on = entry is not looks[-1] or (entry is trial.looks[-1] and name in trial.went_on)
            if not went_on:
                left[arm] = entry
            elif recorded.decision == "futility":
                overruled_futility = True
    active = [arm for arm in plan.contenders if arm not in left]
    return ArmHistory(active, left, crossed, overruled_futility)


def _leaving_together(trial: TrialState) -> ArmHistory:
    """Where a look has one verdict, for the whole trial."""
    arms = list(trial.plan.contenders)
    overruled_futility = any(entry.decision == "futility" for entry in trial.overruled())
    if trial.stop:
        return ArmHistory([], dict.fromkeys(arms, trial.stop), {}, overruled_futility)
    return ArmHistory(arms, {}, {}, overruled_futility)
