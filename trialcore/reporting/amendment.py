"""`Amendment`: what changes between two versions of a design, and what that does to the trial."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialcore.designs.base import Design, design_hash
from trialcore.designs.describing import as_promised, description_of, stress_of
from trialcore.designs.loading import DesignSource, load_design, load_scenario
from trialcore.designs.variants import check_comparable
from trialcore.display.text import chance, digits_of, escape, percent, with_error
from trialcore.errors import InputError
from trialcore.reporting import changes
from trialcore.reporting.before_after import before_and_after, version_of
from trialcore.reporting.draft import drafted
from trialcore.reporting.exhibit import ERRORS, Exhibit, Result
from trialcore.reporting.robustness import Robustness
from trialcore.reporting.scenarios import featured_scenarios, name_of
from trialcore.reporting.type_one import cure_in_words
from trialcore.sections import Changes
from trialcore.simulation.what_if import as_typed, is_possible, run_variant, worst_error
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import mean_of

_COLUMNS = ["What", "Old", "New"]
_AS_ASSUMED = "Old, on its own assumptions"


class Amendment(Result):
    """What changes from the design ``since`` to ``design``, and what that does to the trial.

    It shows as the power, type I error and size before and after, and each method gives an `Exhibit`. With ``quick``,
    few trials are simulated.
    """

    def __init__(self, design: DesignSource, since: DesignSource, *, quick: bool = False) -> None:
        self._given: Any = load_design(design)
        self._old: Any = load_design(since)
        check_comparable(self._given, self._old)
        self.design: Any = drafted(self._given) if quick else self._given
        # The old version as its file has it, and its rules under the new assumptions. Both take the new seed.
        self._filed = load_design(self._old, {"simulation": self.design.simulation.model_dump()})
        self._paired = _on_same_patients(self.design, self._old)
        self._target = min(stress_of(self.design).target, stress_of(self._old).target)  # so none passes by raising it
        self._robustness = Robustness(self.design)

    def exhibit(self) -> Exhibit:
        """The old rules get the new assumptions and scenario if they can, so that only the rules differ."""
        new, filed, exhibit = self.design, self._filed, Exhibit(self.design)
        lead, metric, paired = stress_of(new).lead, stress_of(new).power, self._paired or filed
        where = f"in the scenario “{escape(name_of(new, lead))}”"
        if _means_the_same(paired, new, lead):
            old, old_lead = paired, lead
            if old != filed:
                where += ", with the new assumptions and effects for both"
        else:
            old, old_lead = filed, stress_of(filed).lead
            where = f"in different truths: “{escape(name_of(old, old_lead))}”, and now “{escape(name_of(new, lead))}”"
        old_metric = list(stress_of(old).headline)[list(stress_of(new).headline).index(metric)]  # an arm may be renamed
        as_filed = run_variant(filed, {}, stress_of(filed).lead, None)
        planned = None if as_filed.scenario.is_null() else mean_of(as_filed.measures()[old_metric])
        versions = version_of(old, old_lead, old_metric), version_of(new, lead, metric)
        before_and_after(exhibit, *versions, where, self._target, self._robustness.partial_effects().failures, planned)
        for warning in description_of(self._given).amended_from(self._old):
            exhibit.warn(escape(warning))
        return exhibit.say(f"**Rationale.** {escape(new.protocol.rationale or 'The design file gives none.')}")

    def changes(self) -> Exhibit:
        """The fields that differ, and each version's date and hash."""
        exhibit, (brief, long) = Exhibit(self.design), changes.in_words(self._old, self._given)
        if brief:
            exhibit.table(pd.DataFrame(brief, columns=_COLUMNS), "What differs between the two versions.")
        if not brief and not long:
            exhibit.say("No field of the design has changed.")
        if self._old.plan != self._given.plan:
            exhibit.say("The analysis plan has changed.")
        if long:
            caption = "What differs in the analysis plan or in a long list."
            exhibit.table(pd.DataFrame(long, columns=_COLUMNS), caption, folded=True)
        rows = [
            [label, each.protocol.version or "", str(each.protocol.date or ""), design_hash(each)]
            for label, each in (("Old", self._old), ("New", self._given))
        ]
        return exhibit.table(
            pd.DataFrame(rows, columns=["", "Protocol version", "Date", "Design hash"]), "The two versions."
        )

    def error_rate(self) -> Exhibit:
        """The amended design's type I error, judged by the stricter of the two versions' targets."""
        new, stress, target, exhibit = self.design, stress_of(self.design), self._target, Exhibit(self.design)
        worst = worst_error(run_variant(new, as_promised(new), stress.null, None))
        low, high = worst.interval()
        ignored = ", and the non-binding futility rule ignored" if as_promised(new) else ""
        said = f"""With {stress.null_name}{ignored}, the amended design's
            {"largest " if worst.tests > 1 else ""}one-sided type I error is {chance(worst.rate())} in
            {len(worst.erred):,} simulated trials (95% interval {low:.2%} to {high:.2%}). The target is
            {percent(target)}."""
        if target < stress.target:
            said += f" The amendment raises it to {percent(stress.target)}, and is judged here by the old one."
        exhibit.say(said)
        if low > target:
            exhibit.warn(
                f"The amended design's type I error is above its target of {percent(target)} by more than simulation "
                "noise. " + cure_in_words(new, worst.metric, low, {}, {}, target)
            )
        else:
            exhibit.say("The error rate holds: it is not above its target by more than simulation noise.")
        if (partial := self._robustness.partial_effects()).tables:
            exhibit.say(f"### If {stress.partial_condition}").include(partial)
        return exhibit

    def comparison(self, scenarios: Sequence[Mapping[str, Any] | str] | None = None) -> Exhibit:
        """Both versions' results in each scenario; by default the featured ones."""
        new, exhibit = self.design, Exhibit(self.design)
        columns = {"Old": self._paired or self._filed, "New": new}
        assumptions = stress_of(new).truth_fields[0]
        if self._paired is None:
            exhibit.say(
                "The old rules cannot run under the new assumptions, so each version has its own, and they meet the "
                "same patients only where those agree."
            )
        elif getattr(self._filed, assumptions) != getattr(new, assumptions):
            columns = {_AS_ASSUMED: self._filed, **columns}
            exhibit.say("The assumptions changed too. *Old* is the old rules under the new assumptions.")
        chosen = (
            {name_of(new, each): as_typed(new, each) for each in scenarios} if scenarios else featured_scenarios(new)
        )
        for name, scenario in chosen.items():
            self._compare(exhibit, columns, name, scenario)
        return exhibit

    def _compare(self, exhibit: Exhibit, columns: Mapping[str, Design], name: str, scenario: Changes) -> None:
        new, filed = self.design, self._filed
        cases = {column: (each, scenario) for column, each in columns.items() if _means_the_same(each, new, scenario)}
        namesake = featured_scenarios(filed).get(name)
        if namesake is not None and ("Old" not in cases or _restated(filed, namesake, scenario)):
            cases.pop(_AS_ASSUMED, None)
            cases = {"Old, in its own scenario of this name": (filed, namesake), **cases}
        values = {column: _headline_measures(design, truth, new) for column, (design, truth) in cases.items()}
        if np.array_equal(values.get(_AS_ASSUMED, []), values.get("Old", [0])):  # the scenario overrides what changed
            del values[_AS_ASSUMED]
        if "Old" in values:
            pairs = zip(values["Old"], values["New"], strict=True)
            values["New less old"] = [1.0 * after - before for before, after in pairs]
        labels = stress_of(new).headline | {"mean_n": "Mean size", "mean_months": "Mean months"}
        rows = [
            [label, *(with_error(mean_of(each), digits_of(metric)) for each in row)]
            for (metric, label), *row in zip(labels.items(), *values.values(), strict=False)
        ]
        obeyed = ", with futility obeyed" if as_promised(new) else ""
        caption = f"Scenario: {name}; {len(values['New'][0]):,} trials{obeyed}. {ERRORS}"
        exhibit.table(pd.DataFrame(rows, columns=["", *values]), caption)


def _headline_measures(design: Design, scenario: Changes, new: Design) -> list[Array]:
    """In the order of the new version's. A result that only that version can have is one that this never has."""
    measures = run_variant(design, {}, scenario, None).measures()
    own, wanted = list(stress_of(design).headline), list(stress_of(new).headline)
    metrics = [*own, *wanted[len(own) :]][: len(wanted)]
    chances = [measures.get(metric, 0 * measures["success"]) for metric in metrics]
    return chances + [measures[metric] for metric in ("mean_n", "mean_months") if metric in measures]


def _on_same_patients(new: Design, old: Design) -> Design | None:
    """The old rules under the new assumptions and seed; None if they cannot go together, as with another horizon."""
    try:
        return load_design(old, new.model_dump(mode="json", include=set(stress_of(new).truth_fields)))
    except InputError:
        return None


def _means_the_same(design: Design, new: Design, scenario: Changes) -> bool:
    """Not if only the new assumptions allow it, nor if its effects follow a margin or an order of arms that changed."""
    return (
        is_possible(design, {}, scenario)
        and load_scenario(design, scenario).gains() == load_scenario(new, scenario).gains()
    )


def _restated(design: Design, before: Changes, after: Changes) -> bool:
    return not is_possible(design, {}, after) or load_scenario(design, before) != load_scenario(design, after)
