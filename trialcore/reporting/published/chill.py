"""CHILL's published figures beside ours."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.describing import description_of
from trialcore.designs.loading import load_design
from trialcore.display.text import with_error
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.published.sources import Check, Reproduced
from trialcore.reporting.sample_size import by_formula, sizing_of, with_crossover
from trialcore.stats.estimates import Estimate


def compare(design: Design, source: Mapping[str, Any]) -> Reproduced:
    (plan,) = description_of(design).boundary_plans()
    boundaries = enumerate(zip(source["boundaries"], plan.limits.uppers, strict=True), start=1)
    checks = [_exact(f"Boundary at look {look}", theirs, ours, 5, 5e-5) for look, (theirs, ours) in boundaries]
    checks += _of_the_earlier_plan(source)
    per_arm, theirs = source["simulated"]["per_arm"], source["simulated"]["power"]
    power = _power(design, per_arm)
    what = f"Simulated power at {per_arm} an arm"
    checks.append(Check(what, abs(power.estimate - theirs), 0.03, f"{theirs:.2f}", with_error(power)))

    readings = {"As in this report": {}, **source["readings"]}
    rows = [[name, with_error(_power(load_design(design, changes), per_arm))] for name, changes in readings.items()]
    other_ranges = Exhibit(design).table(
        pd.DataFrame(rows, columns=["Control range", "Power"]), f"{what}, under other ranges. {ERRORS}"
    )
    about = f"""The source is *{source["source"]}*. The formula and the conditional powers are from
        *{source["earlier_source"]}*, whose design `trialcore new {source["earlier_version"]}` prints."""
    return Reproduced(checks, about, Exhibit(design).say("The first table has every published figure."), other_ranges)


def _exact(what: str, theirs: float, ours: float, digits: int, tolerance: float) -> Check:
    return Check(what, abs(ours - theirs), tolerance, f"{theirs:.{digits}f}", f"{ours:.{digits + 1 if digits else 0}f}")


def _power(design: Design, per_arm: int) -> Estimate:
    simpler = description_of(design).one_analysis()
    assert simpler
    return sizing_of(design, simpler).power(per_arm)


def _of_the_earlier_plan(source: Mapping[str, Any]) -> list[Check]:
    earlier = load_design(source["earlier_version"])
    simpler, (plan,) = description_of(earlier).one_analysis(), description_of(earlier).boundary_plans()
    assert simpler
    per_arm = by_formula(simpler)
    checks = [
        _exact("Patients an arm, by formula", source["by_formula"][0], per_arm, 1, 0.05),
        _exact("With crossover", source["by_formula"][1], with_crossover(simpler, per_arm), 0, 0),
        _exact("In both arms", source["by_formula"][2], 2 * with_crossover(simpler, per_arm), 0, 0),
    ]
    patients = source["conditional_power"]["patients"]
    for difference, theirs in source["conditional_power"]["by_difference"].items():
        z, fraction = difference / (2 * simpler.sd / np.sqrt(patients)), patients / earlier.max_n
        ours = plan.nominal_power(z, fraction, plan.drifts(z, fraction)["current trend"])
        checks.append(_exact(f"Conditional power at a difference of {difference}", theirs, ours, 2, 0.005))
    return checks
