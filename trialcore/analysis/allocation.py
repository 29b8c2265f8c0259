"""`randomize`: allocation lists."""

import math
import os
import secrets
from collections.abc import Mapping, Sequence
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.contradictions import check_decisions
from trialcore.analysis.record import Entry, RecordSource, read_record
from trialcore.analysis.rules.choice import real_rule
from trialcore.designs.base import MAX_PATIENTS, MAX_SEED, Design, design_hash
from trialcore.designs.describing import monitoring_plan
from trialcore.designs.loading import DesignSource, Overrides, load_design
from trialcore.designs.monitoring_plan import MonitoringPlan
from trialcore.designs.schema import explained
from trialcore.designs.strata import Randomization
from trialcore.errors import InputError, check_whole, suggest
from trialcore.files import write_confidential
from trialcore.patients.cells import fold
from trialcore.stats.blocks import next_in_block, no_open_blocks
from trialcore.stats.draws import ALLOCATION, choose, stream, uniform
from trialcore.stored import frame_csv

_MOST_ROWS = 2_000_000


def randomize(
    design: DesignSource,
    output: str | os.PathLike[str] | None = None,
    *,
    seed: int | None = None,
    patients: int | None = None,
    strata: Sequence[str] = (),
    block_sizes: Sequence[int] = (),
    previous: RecordSource = None,
    overruled: bool = False,
    overrides: Overrides = (),
) -> pd.DataFrame:
    """An allocation list for each stratum: stratum, sequence, arm, and the block or each arm's probability.

    Parameters
    ----------
    design, overrides
        As for `load_design`.
    output
        A new CSV file for the lists. Only its owner can read it, and git ignores it.
    seed
        Keep it secret. By default one is drawn from the operating system; ``attrs["seed"]`` of the result holds it.
    patients
        The length of each stratum's list, rounded up to a whole block; by default the design's maximum size, with
        room for the places of arms that are not open.
    strata, block_sizes
        In place of the design's. A design that has none gets one stratum, and blocks that hold its ratio once, twice
        or three times.
    previous
        An adaptive design's last interim record. The lists then follow its adaptive probabilities. In a platform
        there is one for each set of arms that may be open, which the column ``open`` names.
    overruled
        Go on with the arms that a general design's last look said to close. Each gets the share of its ratio.
    """
    loaded = load_design(design, overrides)
    check_whole("seed", seed, 0, MAX_SEED)
    check_whole("patients", patients, 1, MAX_PATIENTS)
    plan = monitoring_plan(loaded)
    ratios = plan.ratios
    stated = plan.randomization
    usual = Randomization.model_construct(block_sizes=tuple(sum(ratios) * times for times in (1, 2, 3)))
    with explained(Randomization, "randomize"):
        sizes = block_sizes or (stated.block_sizes if stated else [2])
        blocks = Randomization.model_validate({"strata": strata or usual.strata, "block_sizes": sizes})
        if stated and not strata:  # combinations of baseline variables can pass the limits on strata that are listed
            blocks = blocks.model_copy(update={"strata": stated.strata})
        if not (block_sizes or stated):  # for an awkward ratio, these pass the limit on a size that is given
            blocks = usual.model_copy(update={"strata": blocks.strata})
        blocks.check_blocks(ratios)
    length = patients or plan.list_places
    if seed is None:
        seed = secrets.randbelow(MAX_SEED)
    history = [] if previous is None else _checked_looks(loaded, plan, previous)
    if history and not plan.adapts_allocation:
        raise InputError("previous: this design does not change its allocation; keep the lists that you have")
    if overruled and not (history and history[-1].rule):
        raise InputError("overruled: needs the record of an adaptive general design's look (--previous)")
    if history and (history[-1].stop or not history[-1].allocation) and not overruled:
        cure = "; to go on, give --overruled" if history[-1].rule else ""
        raise InputError(f"previous: the last look stopped enrolment{cure}")
    begins_in_blocks = bool(block_sizes or stated)
    by_opening: Mapping[str, dict[str, float] | None] = {"": None}
    if plan.adapts_shares and (history or not begins_in_blocks):
        by_opening = _shares_by_opening(plan, history, overruled) or by_opening
    rows = []
    if length * len(blocks.strata) * len(by_opening) > _MOST_ROWS:
        raise InputError(f"patients: the lists may hold at most {_MOST_ROWS:,} rows in all")
    for index, ((arms, shares), name) in enumerate(product(by_opening.items(), blocks.strata)):
        rng = stream(np.uint64(seed), index, ALLOCATION + (history[-1].look if history else 0))
        if shares or history:
            drawn = _adaptive(rng, shares or _shares(history[-1].allocation, name), length)
        else:
            drawn = _blocked(rng, plan.arms, np.array(ratios), np.array(blocks.block_sizes) // sum(ratios), length)
        which = {"open": arms} if len(by_opening) > 1 else {}
        rows += [{**which, "stratum": name, "sequence": place, **row} for place, row in enumerate(drawn, start=1)]
    lists = pd.DataFrame(rows)
    lists.attrs["seed"] = seed
    if output is not None:
        write_confidential(Path(output), frame_csv(lists), "utf-8-sig")
    return lists


def _checked_looks(
    design: Design, plan: MonitoringPlan, previous: str | os.PathLike[str] | Mapping[str, Any]
) -> list[Entry]:
    record = read_record(design, previous)
    check_decisions(real_rule(plan), record, unchanged=record.design_hash == design_hash(design))
    return record.looks


def _shares_by_opening(plan: MonitoringPlan, history: list[Entry], overruled: bool) -> dict[str, dict[str, float]]:
    """The arms' probabilities, by the names of those that are open: for each way in which arms may yet open or fill."""
    recorded = (history[-1].best or {}) if history else {}
    chances_best = np.array([recorded.get(name, np.nan) for name in plan.arms])
    enrolled = history[-1].enrolled if history else 0
    closed = _closed(history, overruled)
    arms = [arm for arm, name in enumerate(plan.arms) if name not in closed]
    varying = [arm for arm in arms if math.isfinite(plan.caps[arm]) or plan.opens_at[arm] > enrolled]
    by_opening = {}
    for count in range(len(varying) + 1):
        for shut in combinations(varying, count):
            if taking := [arm for arm in arms if arm not in shut]:
                by_opening["; ".join(plan.arms[arm] for arm in taking)] = plan.shares_among(taking, chances_best)
    return by_opening


def _closed(history: list[Entry], overruled: bool) -> list[str]:
    """The arms whose latest verdict ended them."""
    latest = {name: (arm, entry) for entry in history for name, arm in (entry.arms or {}).items()}
    return [
        name
        for name, (arm, entry) in latest.items()
        if arm.decision != "continue" and (arm.final or not (overruled and entry is history[-1]))
    ]


def _shares(allocation: dict[str, dict[str, float]], stratum: str) -> dict[str, float]:
    """A stratum's own probabilities, if the record has any by stratum."""
    wanted = fold(stratum) if len(allocation) > 1 else "all"
    for name, shares in reversed(allocation.items()):
        if fold(name) == wanted and abs(sum(shares.values()) - 1) < 1e-6:
            return shares
    raise InputError(f"previous: has no probabilities for the stratum '{stratum}'; {suggest(stratum, allocation)}")


def _blocked(rng: Any, arms: list[str], ratios: Any, rounds: Any, length: int) -> list[dict[str, Any]]:
    places, block = no_open_blocks(1, len(arms)), 0
    rows: list[dict[str, Any]] = []
    while len(rows) < length or places[0, -1]:
        block += int(places[0, -1] == 0)
        rows.append({"arm": arms[next_in_block(uniform(rng), places, 0, rounds, ratios)], "block": block})
    return rows


def _adaptive(rng: Any, shares: dict[str, float], length: int) -> list[dict[str, Any]]:
    arms, weights = list(shares), np.array(list(shares.values()))
    shown = {f"P({arm})": round(share, 6) for arm, share in shares.items()}
    return [{"arm": arms[choose(uniform(rng), weights)], **shown} for _ in range(length)]
