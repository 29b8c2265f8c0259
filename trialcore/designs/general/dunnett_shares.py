"""Keeping a design's planned Dunnett shares of alpha, so that they are not solved twice."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from trialcore.designs.base import digest
from trialcore.designs.limits import QUICK_LOOKS
from trialcore.files import replace_whole
from trialcore.locations import cache_folder, code_version
from trialcore.stats.arrays import Array


def kept_shares(plan: object, looks: int, solve: Callable[[], Array]) -> Array:
    """Those of a ``plan``, from the cache if they are there. A real trial's own are never put in it."""
    if looks <= QUICK_LOOKS:
        return solve()
    file = _file_for(plan)
    with suppress(OSError, ValueError):
        return np.array(json.loads(file.read_bytes()), float)
    shares = solve()
    with suppress(OSError):  # with nowhere to write, each command solves them
        file.parent.mkdir(parents=True, exist_ok=True)
        replace_whole(file, json.dumps(shares.tolist()).encode())
    return shares


def _file_for(plan: object) -> Path:
    return cache_folder() / "results" / code_version() / digest(plan)[:32] / "shares.json"
