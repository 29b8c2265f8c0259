"""A group-sequential design's published figures beside ours."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trialcore.designs.loading import load_design
from trialcore.designs.sequential.rules import conditional_powers, plan_of
from trialcore.designs.sequential.spec import Sequential
from trialcore.display.text import with_error
from trialcore.reporting import published
from trialcore.reporting.page import Page
from trialcore.reporting.sequential import size

Comparison = tuple[str, str, str, float, float]  # what, published, ours, the difference, the tolerance


def comparisons(design: Sequential, source: Mapping[str, Any]) -> list[Comparison]:
    earlier: Any = load_design(source["earlier_version"])
    per_arm, sd = size.by_formula(earlier), size.difference_and_sd(earlier)[1]
    corrected, trend = size.with_crossover(earlier, per_arm), source["conditional_power"]

    def exact(what: str, theirs: float, ours: float, digits: int, tolerance: float) -> Comparison:
        return what, f"{theirs:.{digits}f}", f"{ours:.{digits + (digits > 0)}f}", abs(ours - theirs), tolerance

    rows = [
        exact(f"Boundary at look {look + 1}", theirs, ours, 5, 5e-5)
        for look, (theirs, ours) in enumerate(zip(source["boundaries"], plan_of(design).bounds[:, 1], strict=True))
    ]
    rows += [
        exact("Patients an arm, by formula", source["by_formula"][0], per_arm, 1, 0.05),
        exact("With crossover", source["by_formula"][1], corrected, 0, 0),
        exact("In both arms", source["by_formula"][2], 2 * corrected, 0, 0),
    ]
    for difference, theirs in trend["by_difference"].items():
        z = difference / (2 * sd / np.sqrt(trend["patients"]))
        ours = conditional_powers(earlier, z, trend["patients"] / earlier.max_n)["current trend"]
        rows.append(exact(f"Conditional power at a difference of {difference}", theirs, ours, 2, 0.005))
    n, theirs = source["simulated"]["per_arm"], source["simulated"]["power"]
    power = size.sizing(design).power(n)
    return [
        *rows,
        (f"Simulated power at {n} an arm", f"{theirs:.2f}", with_error(power), abs(power.estimate - theirs), 0.03),
    ]


def opening(page: Page) -> None:
    rows = comparisons(page.design, published.source_of(page))
    published.open_with(page, [(what, gap, tolerance) for what, _, _, gap, tolerance in rows], "the published plans")
