"""`Robustness`: what becomes of a design's type I error and power when its assumptions are wrong."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from trialcore.designs.base import MAX_TRIALS
from trialcore.designs.describing import description_of
from trialcore.designs.loading import DesignSource, load_design
from trialcore.display.text import amount, chance, escape, percent, with_error
from trialcore.errors import InputError, check_whole
from trialcore.reporting import stress_sections
from trialcore.reporting.drift import drift_in_words
from trialcore.reporting.exhibit import ERRORS, Exhibit, Result
from trialcore.reporting.result_tables import result_table, title_of
from trialcore.reporting.scenarios import featured_scenarios, name_of, run_scenario, run_scenarios
from trialcore.reporting.stress_runs import StressSection
from trialcore.reporting.stresses import AS_DESIGNED, Stressed, held_effect, overview
from trialcore.simulation.calibration import calibrate
from trialcore.simulation.cluster import ClusterError
from trialcore.simulation.what_if import is_possible, worst_error
from trialcore.stats.estimates import mean_of

_Filler = Callable[[StressSection], None]
_STRESSES = (
    stress_sections.assumptions_together,
    stress_sections.partial_effects,
    stress_sections.futility_ignored,
    stress_sections.death_timing,
    stress_sections.drift,
    stress_sections.other_priors,
    stress_sections.adjustments,
    stress_sections.other_inputs,
)


class Robustness(Result):
    """What becomes of a design's type I error and power when its assumptions are wrong.

    It shows as a picture of every stress, and each method gives an `Exhibit`. A type I error is from twice ``trials``,
    and a power from half; by default that is ``simulation.trials``. The highest error of each kind of stress is then
    judged on fresh trials, and a warning gives the cure for one that is above its target.
    """

    def __init__(self, design: DesignSource, *, trials: int | None = None) -> None:
        check_whole("trials", trials, 1, MAX_TRIALS)
        self.design = load_design(design)
        self._description = description_of(self.design)
        self._stress, self._trials = self._description.stress, trials or self.design.simulation.trials
        self._sections: dict[_Filler, StressSection] = {}

    def _section(self, fill: _Filler) -> StressSection:
        if fill not in self._sections:
            fill(section := StressSection(self.design, self._trials))
            self._sections[fill] = section
        return self._sections[fill]

    def exhibit(self) -> Exhibit:
        stress, sections = self._stress, list(map(self._section, _STRESSES))
        null, lead = sections[0].run(sections[0].promised, stress.null, None), run_scenario(self.design, stress.lead)
        power = None if lead.scenario.is_null() else lead.metrics()[stress.power]
        rows = [Stressed("", AS_DESIGNED, worst_error(null) if null else None, power)]
        rows += [row for section in sections for row in section.rows]
        terms = [held_effect(stress)] if power else []
        if stress.drift_in_controls:
            terms.append(drift_in_words(self.design))
        failures = [failure for section in sections for failure in section.failures]
        return overview(Exhibit(self.design), rows, failures, stress.target, escape(" ".join(terms)))

    def assumptions(self) -> Exhibit:
        """The type I error under every combination of its least certain assumptions."""
        return self._section(stress_sections.assumptions_together)

    def partial_effects(self) -> StressSection:
        """False claims in a trial where some other effect is real."""
        return self._section(stress_sections.partial_effects)

    def futility_ignored(self) -> Exhibit:
        """With the futility rule obeyed, and ignored."""
        return self._section(stress_sections.futility_ignored)

    def death_timing(self) -> Exhibit:
        """With deaths counted at once, and at the horizon."""
        return self._section(stress_sections.death_timing)

    def drift(self) -> Exhibit:
        """If outcomes get steadily better or worse in all arms."""
        return self._section(stress_sections.drift)

    def priors(self) -> Exhibit:
        """With each prior made weaker or stronger."""
        return self._section(stress_sections.other_priors)

    def adjustment(self) -> Exhibit:
        """With and without the baseline variables, where they predict as assumed and where they predict nothing."""
        return self._section(stress_sections.adjustments)

    def inputs(self) -> Exhibit:
        """With each input of the simulation moved in turn."""
        return self._section(stress_sections.other_inputs)

    def tied_best(self) -> Exhibit:
        """With no control: how often an arm is declared best when the two best are alike."""
        exhibit, tied = Exhibit(self.design), self._stress.tied_best
        if tied is None or not is_possible(self.design, {}, tied):
            return exhibit.say("The design has no scenario from which to make one in which the best arms tie.")
        first, second = map(escape, self._description.layout.arms[:2])
        declared = run_scenario(self.design, tied, 2 * self._trials).metrics()["success"]
        return exhibit.say(
            f"""Suppose that {first} and {second} are truly alike, and that any other arm is worse by the widest gap in
            the leading scenario. One arm is then declared best in **{chance(declared)}** of trials."""
        )

    def other_forms(self) -> Exhibit:
        """Power if the effect is not of the form that the analysis is best for."""
        exhibit = Exhibit(self.design)
        forms = {name: each for name, _, each in self._stress.other_forms if is_possible(self.design, {}, each)}
        if not forms:
            return exhibit.say("The design has no planned effect that could take another form.")
        runs = run_scenarios(self.design, [self._stress.lead, *forms.values()], self._trials)
        table = result_table(runs, ["As planned", *forms], "Effect")
        return exhibit.table(table, f"From {self._trials:,} trials a row. {ERRORS}")

    def estimates(self) -> Exhibit:
        """The bias of the estimate of the effect, and the coverage of its interval, in each featured scenario."""
        estimand, rows, lacking = self._description.estimand(), [], 0.0
        scenarios = featured_scenarios(self.design).values()
        usual = self._trials == self.design.simulation.trials  # then no effect has its own, larger number
        runs = run_scenarios(self.design, scenarios, None if usual else self._trials)
        for run in runs:
            check = self._description.estimate_check(run.scenario, run.trials)
            rows.append(row := {"Scenario": title_of(run), "Truth": check.truth})
            if not check.usable.any():
                continue
            lacking = max(lacking, 1 - check.usable.mean())
            row["Bias"] = with_error(mean_of(check.errors), check.digits)
            if self._description.layout.looks:
                early = (run.trials["n"] < self._description.planned_size())[check.usable]
                row["Bias if stopped early"] = (
                    with_error(mean_of(check.errors[early]), check.digits) if early.any() else ""
                )
            row["Coverage"] = with_error(mean_of(check.covered))
            if check.as_strong is not None:
                row["Allowing for looks: too favourable"] = with_error(mean_of(check.as_strong < 0.5))
                row["Allowing for looks: coverage"] = with_error(
                    mean_of(np.abs(check.as_strong - 0.5) <= 0.5 - estimand.tail)
                )
        caption = [
            f"The {estimand.name} and its {percent(round(1 - 2 * estimand.tail, 10))} interval, from at least "
            f"{min(len(run.trials) for run in runs):,} trials a row.",
            estimand.note,
            f"Up to {lacking:.2%} of trials give no estimate, and are left out." if lacking else "",
            ERRORS,
        ]
        return Exhibit(self.design).table(pd.DataFrame(rows).fillna(""), " ".join(filter(None, caption)))

    def fixed_trial(self) -> Exhibit:
        """The size at which a trial with no looks would have the same power."""
        design, stress, exhibit = self.design, self._stress, Exhibit(self.design)
        fixed, planned = load_design(design, stress.no_looks), run_scenario(design, stress.lead)
        if fixed == design or planned.scenario.is_null():
            return exhibit.say("No one fixed trial answers this design's question with a power to match.")
        lead, null = planned.metrics(), run_scenario(design, {}).metrics()
        power = lead[stress.power]
        level = 1 - stress.target if stress.threshold else stress.target * stress.alpha_sides
        fixed = load_design(fixed, {description_of(fixed).stress.alpha_field: level})
        try:
            found = calibrate(fixed, power=power.estimate, trials=max(self._trials, 100), progress=False)
        except ClusterError:
            raise
        except InputError:
            return exhibit.say(
                f"This design's power is {chance(power)}, and the search found no fixed size that matches it."
            )
        arms = "equal arms" if max(self._description.layout.ratios) == 1 else "the same ratio"
        return exhibit.say(
            f"""A trial with no looks and {arms} can use the whole {percent(stress.target)} in one analysis. For the
            scenario “{escape(name_of(design, stress.lead))}”, it needs about **{found.value:,.0f}** patients to match
            this design's power of {chance(power)}; on fresh seeds that size gave {chance(found.confirmed)}. This design
            enrols {amount(lead["mean_n"])} on average under that effect, {amount(null["mean_n"])} under none, and at
            most {design.max_n:,}."""
        )
