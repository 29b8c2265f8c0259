"""What became of the last look's call to stop, or to close arms. That is asked for, and never inferred."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialcore.analysis.record import Entry
from trialcore.analysis.results import DECISIONS, arm_verdicts
from trialcore.analysis.trial_state import TrialState
from trialcore.display.text import listing
from trialcore.errors import InputError, suggest
from trialcore.patients.status import KNOWN

Overruled = bool | Sequence[str] | None


def said_by(look: Entry) -> str:
    verdicts = arm_verdicts(look.model_dump(), len(look.arms) > 2) if look.arms else DECISIONS[look.decision]
    if not look.arms and not look.stop and look.dropped:
        verdicts = f"Drop {listing(look.dropped)}"
    return f"look at {look.look:,} said “{verdicts}”"


def days_followed(patients: pd.DataFrame) -> float | None:
    """In all, if the outcome is a time to an event."""
    return round(float(patients.outcome.abs().sum()), 3) if "elapsed" in patients else None


def _closed(looks: list[Entry]) -> list[str]:
    """The arms or levels that the last look closed. One that had its final analysis there cannot go on."""
    *earlier, last = looks
    if last.arms:
        return [name for name, arm in last.arms.items() if arm.decision != "continue" and not arm.final]
    return [name for name in last.dropped if not earlier or name not in earlier[-1].dropped]


def since(last: Entry, patients: pd.DataFrame) -> str | None:
    """What has happened after a look, if anything has."""
    if (more := len(patients) - last.enrolled) > 0:
        return f"{more:,} more {'patient has' if more == 1 else 'patients have'} been enrolled"
    if (more := int((patients.status == KNOWN).sum()) - last.known) > 0:
        return f"{more:,} more {'outcome has' if more == 1 else 'outcomes have'} come in"
    followed = days_followed(patients)
    if followed is not None and followed > (last.days_followed or 0):
        return "patients have been followed further"
    return None


def _has_moved(trial: TrialState, name: str, last: Entry) -> bool:
    """Whether a closed arm or level can have had a new patient or, if it has a verdict of its own, a new outcome."""
    patients = trial.patients
    in_arm = patients.arm.isin(trial.plan.arms_called[name])
    if last.arms:
        was_followed = last.enrolled > last.known or "elapsed" in patients
        return was_followed or in_arm.sum() > last.arms[name].enrolled
    if patients.randomized.isna().any():
        return len(patients) > last.enrolled
    return bool(in_arm.to_numpy()[np.argsort(patients.randomized.to_numpy(), kind="stable")][last.enrolled :].any())


def _named(overruled: Sequence[str], closed: list[str], last: Entry) -> frozenset[str]:
    names = [overruled] if isinstance(overruled, str) else list(overruled)
    for name in names:
        if name not in closed:
            hint = suggest(str(name), closed) if closed else "give --overruled or --obeyed"
            raise InputError(f"overruled: the look at {last.look:,} did not close '{name}'; {hint}")
    if not names:
        raise InputError("overruled: name an arm that went on, or give False")
    # With no control, the trial ends for all arms when one is best, and goes on for all when that is overruled.
    bystanders = [name for name in closed if last.arms and last.arms[name].decision == "no_difference"]
    return frozenset([*names, *bystanders])


def with_last_verdicts(
    trial: TrialState, overruled: Overruled, final: bool, tested_anyway: Sequence[str]
) -> tuple[TrialState, list[str]]:
    """``tested_anyway`` are the stops after which the final tests are the same, obeyed or not."""
    if not isinstance(overruled, bool | Sequence | None):
        raise InputError(f"overruled: must be True, False, None or the names of arms; got {overruled!r}")
    looks = trial.looks
    if overruled and not any(each.stop or each.dropped for each in looks):
        raise InputError("overruled: no stop is on record; give the record of the look that said to stop (--previous)")
    trial = trial._replace(obeyed=overruled is False)
    notes = [
        f"The {said_by(each)}. A later look is on record, so that was overruled." for each in looks[:-1] if each.stop
    ]
    if not looks or not (looks[-1].stop or _closed(looks)):
        return trial, notes

    last, closed = looks[-1], _closed(looks)
    if last.final or (last.stop and last.arms and not closed):
        if overruled or not final:
            raise InputError(f"previous: the look at {last.look:,} was the trial's last; use `trialcore analyze`")
        return trial._replace(stop=last), notes
    if overruled is None:
        notes += _without_the_users_word(trial, closed, final, tested_anyway)
    elif overruled is False:
        notes.append(f"The {said_by(last)}. That was obeyed, as stated.")
    elif overruled is True:
        notes.append(f"The {said_by(last)}. That was overruled, as stated.")
        return trial._replace(went_on=frozenset(closed)), notes
    else:
        went_on = _named(overruled, closed, last)
        notes.append(f"The {said_by(last)}. That was overruled for {listing(sorted(went_on))} alone, as stated.")
        return trial._replace(went_on=went_on), notes
    if last.stop and not final:
        raise InputError(
            f"previous: the {said_by(last)}. If that was obeyed, use `trialcore analyze`; if the trial went on, give "
            "--overruled"
        )
    return trial._replace(stop=last if last.stop else None), notes


def _without_the_users_word(
    trial: TrialState, closed: list[str], final: bool, tested_anyway: Sequence[str]
) -> list[str]:
    """The verdicts stand if nothing hangs on them. Otherwise this asks."""
    last, patients = trial.looks[-1], trial.patients
    happened = since(last, patients)
    if last.stop and not final:
        return []
    if happened is None:
        return [f"The {said_by(last)}. Nobody has been enrolled or followed further since, so that stands."]
    if last.stop:
        passed_a_look = any(last.enrolled < look <= len(patients) for look in trial.looks_ahead())
        matters = last.decision not in tested_anyway or passed_a_look
    else:
        matters = any(_has_moved(trial, name, last) for name in closed) and bool(last.arms or not final)
    if not matters:
        return (
            [f"The {said_by(last)}. The final tests are the same whether or not that was obeyed."] if last.stop else []
        )
    flags = "--obeyed or --overruled"
    if len(closed) > 1:
        flags += ", or name each one that went on with --overruled-for"
    raise InputError(
        f"previous: the {said_by(last)}, and {happened} since. The result depends on what became of that call, so give "
        f"{flags}"
    )
