"""What a look leaves behind when arms come and go by their own verdicts: its record, and the next allocation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trialcore.analysis.course import Course
from trialcore.analysis.general.evidence import by_arm, counted
from trialcore.analysis.general.sight import full_arms
from trialcore.analysis.general.standing import Standing
from trialcore.analysis.results import Findings
from trialcore.designs.general.judging import shares_for
from trialcore.designs.general.spec import General
from trialcore.display.text import listing
from trialcore.engine.log import Verdict
from trialcore.stats.arrays import Array

_FIRST_TOLD = (
    Verdict.BENEFIT,
    Verdict.EXPECTED,
    Verdict.EQUIVALENCE,
    Verdict.FUTILITY,
    Verdict.HARM,
    Verdict.NO_DIFFERENCE,
)


def open_arms(design: General, course: Course, standing: Standing) -> list[int]:
    """Those that can win, have opened, and have no verdict yet."""
    enrolled = by_arm(design, course.patients)
    return [arm for arm in standing.active(design) if enrolled[arm] or enrolled.sum() >= design._arm(arm).opens_at]


def findings_of(
    design: General,
    course: Course,
    standing: Standing,
    verdicts: Mapping[int, Verdict],
    kept: Mapping[int, dict[str, Any]],
    best: Array | None,
) -> Findings:
    """With nothing yet said of the evidence. ``kept`` is what later looks must know of each arm, and ``best`` what
    the allocation is to follow, if it is to change."""
    names, enrolled = design._arms(), by_arm(design, course.patients)
    said = {
        arm: verdicts.get(arm, Verdict.CONTINUE)
        for arm in (*[0] * design._controlled(), *open_arms(design, course, standing))
    }
    going = [arm for arm in standing.active(design) if said.get(arm, Verdict.CONTINUE) == Verdict.CONTINUE]
    won = any((entry.arms or {})[names[arm]].decision == "benefit" for arm, entry in standing.left.items())
    ends = [Verdict.BENEFIT] * won + [each for each in _FIRST_TOLD if each in said.values()]
    if best is None:
        last = course.looks[-1].best if course.looks else None
        best = np.array([(last or {}).get(name, np.nan) for name in names])
    memory = {
        "rule": design._rule().KEY,
        "control": names[0] if design._controlled() else None,
        "margin": design._given_margin(),
        "progress": counted(design, course)[1],
        "dropped": [names[arm] for arm in design._contenders() if arm not in going and len(names) > 2],
        "best": {name: float(chance) for name, chance in zip(names, best, strict=True) if not np.isnan(chance)},
        "arms": {
            names[arm]: {"decision": verdict.name.lower(), "enrolled": enrolled[arm], **kept.get(arm, {})}
            for arm, verdict in said.items()
        },
    }
    allocation, notes = _allocation(design, course, going, set(said), best)
    decision = Verdict.CONTINUE if going else ends[0]
    return Findings(decision.name.lower(), not going, "", {}, {}, allocation, notes, memory)


def _allocation(
    design: General, course: Course, going: list[int], opened: set[int], best: Array
) -> tuple[dict[str, dict[str, float]], list[str]]:
    names, wanted = design._arms(), set(going) - set(full_arms(design, course.patients))
    if not wanted or len(course.patients) >= design.max_n:
        return {}, []
    taking = (wanted & opened) | ({0} if design._controlled() else set())

    def shares(arms: set[int]) -> dict[str, float]:
        return dict(zip(names, shares_for(design, best, arms).tolist(), strict=True))

    changes = {f"Once {names[arm]} opens": taking | {arm} for arm in sorted(wanted - taking)}
    changes |= {f"Once {names[arm]} is full": taking - {arm} for arm in sorted(taking) if design._arm(arm).max_n}
    notes = [
        f"{when}, if nothing else has changed, the probabilities become: "
        + listing(f"{name} {share:.3f}" for name, share in shares(arms).items() if share)
        + "."
        for when, arms in changes.items()
        if design.allocation
    ]
    return {"all": shares(taking)}, notes
