"""The amendment chapter, for any family."""

import numpy as np
import pandas as pd

from trialcore.designs.base import Design, design_hash
from trialcore.designs.conduct import Conducted
from trialcore.designs.loading import load_design, load_scenario
from trialcore.designs.variants import Changes
from trialcore.designs.variants import check_comparable as check_comparable
from trialcore.display.text import chance, digits_of, escape, percent, with_error
from trialcore.errors import InputError
from trialcore.reporting import changes
from trialcore.reporting.before_after import before_and_after, version_of
from trialcore.reporting.families import presentation_of
from trialcore.reporting.page import Page
from trialcore.reporting.robustness import Robustness
from trialcore.reporting.scenarios import name_of, named_scenarios
from trialcore.reporting.type_one import cure_in_words
from trialcore.simulation.what_if import as_promised, is_possible, run_variant, stress_of, worst_error
from trialcore.stats.estimates import mean_of

_COLUMNS = ["What", "Old", "New"]
_AS_ASSUMED = "Old, on its own assumptions"


def describe(page: Page, old: Conducted) -> None:
    new = page.given
    _state_effects(page, old)
    for warning in presentation_of(new).amended(old, new):
        page.warn(escape(warning))
    page.say(f"**Rationale.** {escape(new.protocol.rationale or 'The design file gives none.')}", "## What changed")
    brief, full = changes.in_words(old, new)
    if brief:
        page.table(pd.DataFrame(brief, columns=_COLUMNS), "What differs between the two versions.")
    page.say(
        "No field of the design has changed." * (not brief and not full),
        "The analysis plan has changed. " * (old.plan != new.plan)
        + "The last table of this chapter has the details." * bool(full),
    )
    rows = [
        [label, each.protocol.version or "", str(each.protocol.date or ""), design_hash(each)]
        for label, each in (("Old", old), ("New", new))
    ]
    page.table(pd.DataFrame(rows, columns=["", "Protocol version", "Date", "Design hash"]), "The two versions.")


def on_same_patients(new: Design, old: Design) -> Design | None:
    """The old rules under the new assumptions and seed; None if they cannot go together, as with another horizon."""
    try:
        return load_design(old, new.model_dump(mode="json", include=set(stress_of(new).truth_fields)))
    except InputError:
        return None


def _target(new: Design, old: Design) -> float:
    """An amendment cannot pass by raising its own."""
    return min(stress_of(new).target, stress_of(old).target)


def judge_error(page: Page, old: Design) -> None:
    new, stress, target = page.design, stress_of(page.design), _target(page.design, old)
    worst = worst_error(run_variant(new, as_promised(new), stress.null, None))
    low, high = worst.interval()
    ignored = ", and the non-binding futility rule ignored" * bool(as_promised(new))
    page.say(
        f"""With {stress.null_name}{ignored}, the amended design's {"largest " * (worst.tests > 1)}one-sided type I
        error is {chance(worst.rate())} in {len(worst.erred):,} simulated trials (95% interval {low:.2%} to {high:.2%}).
        The target is {percent(target)}."""
        + f" The amendment raises it to {percent(stress.target)}, and is judged here by the old one."
        * (target < stress.target)
    )
    if low > target:
        page.warn(
            f"The amended design's type I error is above its target of {percent(target)} by more than simulation "
            "noise. " + cure_in_words(new, worst.metric, low, {}, {}, target)
        )
    else:
        page.say("The error rate holds: it is not above its target by more than simulation noise.")


def _means_the_same(design: Design, new: Design, scenario: Changes) -> bool:
    """Not if only the new assumptions allow it, nor if its effects follow a margin or an order of arms that changed."""
    return (
        is_possible(design, {}, scenario)
        and load_scenario(design, scenario).gains() == load_scenario(new, scenario).gains()
    )


def _restated(design: Design, before: Changes, after: Changes) -> bool:
    return not is_possible(design, {}, after) or load_scenario(design, before) != load_scenario(design, after)


def _state_effects(page: Page, old: Design) -> None:
    """The old rules get the new assumptions and scenario if they can, so that only the rules differ."""
    new, lead = page.design, stress_of(page.design).lead
    filed = load_design(old, {"simulation": new.simulation.model_dump()})
    paired = on_same_patients(new, old) or filed
    same = _means_the_same(paired, new, lead)
    old, before = (paired, lead) if same else (filed, stress_of(filed).lead)
    metric = stress_of(new).power
    its_name = list(stress_of(old).headline)[list(stress_of(new).headline).index(metric)]  # which may differ
    where = f"in the scenario “{escape(name_of(new, lead))}”"
    if not same:
        where = f"in different truths: “{escape(name_of(old, before))}”, and now “{escape(name_of(new, lead))}”"
    elif old != filed:
        where += ", with the new assumptions and effects for both"
    with page.withheld():  # a later section shows it
        (checks := Robustness(page)).partial_nulls()
    versions = version_of(old, before, its_name), version_of(new, lead, metric)
    own = run_variant(filed, {}, stress_of(filed).lead, None)
    planned = None if own.scenario.is_null() else mean_of(own.measures()[its_name])
    before_and_after(page, *versions, where, _target(new, old), checks.failures, planned)


def compare(page: Page, old: Conducted) -> None:
    new, stress = page.design, stress_of(page.design)
    filed = load_design(old, {"simulation": new.simulation.model_dump()})
    paired = on_same_patients(new, old)
    columns, obeyed = {"Old": paired or filed, "New": new}, ", with futility obeyed" * bool(as_promised(new))
    if paired is None:
        page.say(
            "The old rules cannot run under the new assumptions, so each version has its own, and they "
            "meet the same patients only where those agree."
        )
    elif any(getattr(filed, name) != getattr(new, name) for name in stress.truth_fields[:1]):
        columns = {_AS_ASSUMED: filed, **columns}
        page.say("The assumptions changed too. *Old* is the old rules under the new assumptions.")
    its_own = named_scenarios(filed)
    for name, scenario in named_scenarios(new).items():
        cases = {column: (each, scenario) for column, each in columns.items() if _means_the_same(each, new, scenario)}
        if name in its_own and ("Old" not in cases or _restated(filed, its_own[name], scenario)):
            cases.pop(_AS_ASSUMED, None)
            cases = {"Old, in its own scenario of this name": (filed, its_own[name]), **cases}
        values = {}
        for column, (design, truth) in cases.items():
            measures = run_variant(design, {}, truth, None).measures()
            keys = [*stress_of(design).headline, *list(stress.headline)[len(stress_of(design).headline) :]]
            values[column] = [measures.get(key, 0 * measures["success"]) for key in keys[: len(stress.headline)]]
            values[column] += [measures[key] for key in ("mean_n", "mean_months") if key in measures]
        if np.array_equal(values.get(_AS_ASSUMED, []), values.get("Old", [0])):  # the scenario overrides what changed
            del values[_AS_ASSUMED]
        if "Old" in values:
            values["New less old"] = [
                1.0 * after - before for before, after in zip(values["Old"], values["New"], strict=True)
            ]
        labels = stress.headline | {"mean_n": "Mean size", "mean_months": "Mean months"}
        rows = [
            [label, *(with_error(mean_of(each), digits_of(key)) for each in row)]
            for (key, label), *row in zip(labels.items(), *values.values(), strict=False)
        ]
        page.table(
            pd.DataFrame(rows, columns=["", *values]),
            f"Scenario: {name}; {len(values['New'][0]):,} trials{obeyed}. Monte Carlo errors in brackets.",
        )
    if full := changes.in_words(old, page.given)[1]:
        page.say("## Changes to the analysis plan" if old.plan != new.plan else "## Changes in full")
        page.table(
            pd.DataFrame(full, columns=_COLUMNS), "What differs in the analysis plan or in a long list.", folded=True
        )
