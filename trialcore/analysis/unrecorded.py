"""Scheduled looks that have no record. The user says which were held; none is supposed."""

import re
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral

from trialcore.analysis.trial_state import TrialState
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.display.text import listing
from trialcore.errors import InputError

LooksHeld = str | Sequence[int] | None
OFF_SCHEDULE = 0.05  # of a look's count


def _counts(looks_held: str | Sequence[int]) -> list[int]:
    example = "write the count at each look, such as 500,1400, or none"
    if isinstance(looks_held, str):
        if looks_held.strip().casefold() == "none":
            return []
        if not re.fullmatch(r"\s*[1-9]\d*(\s*,\s*[1-9]\d*)*\s*", looks_held):
            raise InputError(f"looks-held: {example}, with no separator of thousands; got {looks_held!r}")
        looks_held = [int(each) for each in looks_held.split(",")]
    if not isinstance(looks_held, Sequence) or not all(isinstance(each, Integral) for each in looks_held):
        raise InputError(f"looks-held: {example}; got {looks_held!r}")
    for earlier, later in pairwise([3, *looks_held]):
        if later <= earlier:
            raise InputError(f"looks-held: {example}. They must increase, and be at least 4; got {later}")
    return [int(each) for each in looks_held]


def unaccounted(trial: TrialState, before: int) -> list[int]:
    """The scheduled looks before this one of which nothing is known."""
    known = {*(each.look for each in trial.looks), *trial.unrecorded}
    return [look for look in trial.plan.looks if look < before and look not in known]


def with_looks_held(trial: TrialState, looks_held: str | Sequence[int], count: int) -> TrialState:
    """Each is the next look on the schedule, unless it was held at a later one's own count. ``count`` is today's."""
    held: dict[int, int | None] = {}
    counts = _counts(looks_held)
    for place, then in enumerate(counts):
        if then > count:
            raise InputError(f"looks-held: one is at {then:,} {trial.plan.look_unit}, and this file has {count:,}")
        after = [each.look for each in trial.looks if (each.count or each.look) >= then]
        since = max(
            [0, *(each.look for each in trial.looks if each.look not in after), *trial.held_unrecorded(), *held]
        )
        free = [look for look in unaccounted(trial, min(after, default=trial.plan.final_size)) if look > since]
        if not free:
            cure = "leave out the looks that the record has" if after else "add any other to the design's looks"
            raise InputError(f"looks-held: the design has no look without a record to be that at {then:,}; {cure}")
        if trial.stop and not after:
            raise InputError(
                f"looks-held: the look at {trial.stop.look:,} said to stop, and one is said to have been held after "
                "it; if the trial went on, give --overruled"
            )
        with_room_for_the_rest = free[: len(free) - len(counts[place + 1 :])]
        on_schedule = [look for look in with_room_for_the_rest if abs(then - look) <= OFF_SCHEDULE * look]
        held[min(on_schedule, key=lambda look: abs(then - look), default=free[0])] = then
    return trial._replace(unrecorded=trial.unrecorded | held)


def with_others_not_held(trial: TrialState, before: int) -> TrialState:
    return trial._replace(unrecorded=trial.unrecorded | dict.fromkeys(unaccounted(trial, before)))


def question(plan: MonitoringPlan, looks: list[int], more: str = "") -> InputError:
    shown = [f"{look:,}" for look in looks]
    if len(shown) > 5:
        shown = [*shown[:3], f"{len(shown) - 3} more"]
    return InputError(
        f"there is no record of the {'looks' if looks[1:] else 'look'} at {listing(shown)} {plan.look_unit}, "
        "and the result depends on what was held. Give the last look's record with --previous. For looks that said to "
        f"continue and left no record, give the count at which each was held, as in --looks-held "
        f"{','.join(map(str, looks[:2]))}; if there was no such look, give --looks-held none{more}"
    )


def notes_on(trial: TrialState) -> list[str]:
    notes = []
    if held := trial.held_unrecorded():
        notes.append(
            f"Looks that left no record were held at {listing(f'{count:,}' for count in held.values())}, as stated. "
            "They are taken to have had the arms in their planned ratio."
        )
    if skipped := [f"{look:,}" for look, count in trial.unrecorded.items() if count is None]:
        notes.append(f"Planned looks that were not held, as stated: {listing(skipped)}.")
    return notes
