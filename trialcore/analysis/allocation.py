"""`randomize`: allocation lists."""

import os
import secrets
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.contradictions import check_decisions
from trialcore.analysis.record import Entry, RecordSource, read_record
from trialcore.designs.base import MAX_PATIENTS, MAX_SEED, Design, design_hash
from trialcore.designs.loading import DesignSource, Overrides, load_design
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
    loaded: Any = load_design(design, overrides)
    check_whole("seed", seed, 0, MAX_SEED)
    check_whole("patients", patients, 1, MAX_PATIENTS)
    ratios, own = loaded._ratios(), loaded._randomization()
    usual = Randomization.model_construct(block_sizes=tuple(sum(ratios) * times for times in (1, 2, 3)))
    with explained(Randomization, "randomize"):
        sizes = block_sizes or (own.block_sizes if own else [2])
        blocks = Randomization.model_validate({"strata": strata or (own or usual).strata, "block_sizes": sizes})
        if not (block_sizes or own):  # for an awkward ratio, these pass the limit on a size that is given
            blocks = usual.model_copy(update={"strata": blocks.strata})
        blocks.check_blocks(ratios)
    length, seed = patients or loaded._places(), secrets.randbelow(MAX_SEED) if seed is None else seed
    history = [] if previous is None else _checked_looks(loaded, previous)
    if history and not loaded._adapts_allocation():
        raise InputError("previous: this design does not change its allocation; keep the lists that you have")
    if overruled and not (history and history[-1].rule):
        raise InputError("overruled: needs the record of an adaptive general design's look (--previous)")
    if history and (history[-1].stop or not history[-1].allocation) and not overruled:
        raise InputError(
            "previous: the last look stopped enrolment" + "; to go on, give --overruled" * bool(history[-1].rule)
        )
    state = (history[-1].best or {}, _closed(history, overruled), history[-1].enrolled) if history else (None, (), 0)
    by_opening, rows = None if block_sizes and not history else loaded._drawn_shares(*state), []
    if length * len(blocks.strata) * max(len(by_opening or ()), 1) > _MOST_ROWS:
        raise InputError(f"patients: the lists may hold at most {_MOST_ROWS:,} rows in all")
    for index, ((arms, shares), name) in enumerate(product((by_opening or {"": None}).items(), blocks.strata)):
        rng = stream(np.uint64(seed), index, ALLOCATION + (history[-1].look if history else 0))
        if shares or history:
            drawn = _adaptive(rng, shares or _shares(history[-1].allocation, name), length)
        else:
            drawn = _blocked(rng, loaded._arms(), np.array(ratios), np.array(blocks.block_sizes) // sum(ratios), length)
        which = {"open": arms} if len(by_opening or ()) > 1 else {}
        rows += [{**which, "stratum": name, "sequence": place, **row} for place, row in enumerate(drawn, start=1)]
    lists = pd.DataFrame(rows)
    lists.attrs["seed"] = seed
    if output is not None:
        write_confidential(Path(output), frame_csv(lists), "utf-8-sig")
    return lists


def _checked_looks(design: Design, previous: str | os.PathLike[str] | Mapping[str, Any]) -> list[Entry]:
    record = read_record(design, previous)
    check_decisions(design, record, unchanged=record.design_hash == design_hash(design))
    return record.looks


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
