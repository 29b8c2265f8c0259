"""Running a design under stresses, and judging the type I errors that they give."""

from collections.abc import Sequence

import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.describing import as_promised, description_of
from trialcore.designs.loading import load_design
from trialcore.designs.variants import Variant
from trialcore.display.text import chance, escape, percent, sentence_case, with_error
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.scenarios import name_of, or_planned
from trialcore.reporting.stresses import Stressed
from trialcore.reporting.type_one import cure_in_words
from trialcore.sections import Changes
from trialcore.simulation.run import Run
from trialcore.simulation.what_if import WorstError, fresh_seed, is_possible, run_variant, worst_error
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate, interval

IMPOSSIBLE = "not possible"
_DOUBT = 0.001  # at which a run that judges an error may end early

Case = tuple[Variant, WorstError]


class StressSection(Exhibit):
    """One section of the robustness chapter, with what it adds to that chapter's opening."""

    def __init__(self, design: Design, trials: int) -> None:
        super().__init__(design)
        self.stress = description_of(design).stress
        self.promised = as_promised(design)
        self.power_trials = max(trials // 2, 1)
        self.null_trials = max(min(2 * trials, design.simulation.null_trials // 4), 1)
        self.rows: list[Stressed] = []
        self.failures: list[str] = []  # as Markdown: where an error above the target was confirmed

    def run(self, fields: Changes, scenario: Changes, trials: int | None) -> Run | None:
        """None if the design cannot take this departure."""
        if not is_possible(self.design, fields, scenario):
            return None
        return run_variant(self.design, fields, scenario, trials)

    def judge(self, cases: Sequence[Case], where: str, advice: str = "") -> None:
        """The highest of several estimates is high partly by luck, so it is run again, at length and on fresh seeds."""
        if not cases:
            return
        (name, fields, scenario), worst = sorted(cases, key=lambda case: case[1].erred.mean())[-1]
        is_the_summarys = len(cases) == 1 and (fields, scenario) == (self.promised, self.stress.null)
        seed = {} if is_the_summarys else fresh_seed(self.design)
        erred = self._until_clear(fields | seed, scenario, worst.metric, at_once=is_the_summarys)
        confirmed = worst._replace(erred=erred, tests=1)
        self.rows = [row._replace(error=confirmed) if row.error is worst else row for row in self.rows]

        (low, high), target = interval(erred), percent(self.stress.target)
        rate = chance(Estimate(erred.mean(), 0))  # the interval gives its error
        found = f"{sentence_case(where)}, the one-sided type I error"
        if len(cases) > 1:
            found += f" is highest for “{escape(name)}”. There it"
        found += f" is {rate} in {len(erred):,} {'simulated' if is_the_summarys else 'fresh'} trials"
        futility = description_of(load_design(self.design, fields)).stress.futility
        if futility and "futility" not in where:
            found += f" with futility {futility}"
        found += f" (95% interval {low:.2%} to {high:.2%})"
        if low > self.stress.target:
            self.failures.append(f"{where} ({rate})")
            self.warn(
                f"{found}, which is above its target of {target} by more than simulation noise. "
                f"{cure_in_words(self.design, worst.metric, high, fields, scenario)} A stricter level costs power. "
                f"{advice}"
            )
        elif high < self.stress.target:
            self.say(f"{found}, which is below its target of {target}.")
        else:
            self.say(f"{found}. These trials cannot tell that from its target of {target}.")

    def _until_clear(self, fields: Changes, scenario: Changes, metric: str, at_once: bool) -> Array:
        """Whether each trial erred. The run doubles until the answer is beyond doubt, so stopping adds no real bias."""
        most = self.design.simulation.null_trials
        for count in [most] if at_once else (max(most // share, 1) for share in (16, 8, 4, 2, 1)):
            erred = run_variant(self.design, fields, scenario, count).measures()[metric]
            low, high = interval(erred, _DOUBT)
            if not low <= self.stress.target <= high:
                break
        return erred

    def on_the_error(self, as_it_is_promised: bool = True) -> str:
        """For a caption. Each sentence starts with a space."""
        notes = " It is the largest of the tests'." if len(self.stress.errors) > 1 else ""
        if as_it_is_promised and self.promised:
            notes += " It ignores the non-binding futility rule."
        return notes

    def one_at_a_time(
        self, variants: Sequence[Variant], group: str, caption: str, as_it_is_promised: bool = True
    ) -> list[Case]:
        """A table of each variant's type I error, and its power and size in the leading scenario."""
        stress, ignoring = self.stress, self.promised if as_it_is_promised else {}
        columns = {"Power": (stress.power, 3), "Mean size": ("mean_n", 0)}
        if or_planned(self.design, None).is_null():
            del columns["Power"]
        if description_of(self.design).layout.look_unit == "events":  # what costs other trials power costs these time
            columns["Mean months"] = "mean_months", 1
        rows, cases = [], []
        for name, fields, scenario in variants:
            under_null = Variant(name, ignoring | fields, stress.null | scenario)
            null = self.run(under_null.fields, under_null.scenario, self.null_trials)
            lead = self.run(fields, stress.lead_with(scenario), self.power_trials)
            error, metrics = worst_error(null) if null else None, lead.metrics() if lead else {}
            if error:
                cases.append((under_null, error))
            results = [
                with_error(metrics[metric], digits) if lead else IMPOSSIBLE for metric, digits in columns.values()
            ]
            rows.append([name, with_error(error.rate(), 4) if error else IMPOSSIBLE, *results])
            if fields or any(scenario.values()):
                self.rows.append(
                    Stressed(group, name, error, metrics.get(stress.power) if "Power" in columns else None)
                )
        self.table(
            pd.DataFrame(rows, columns=["", "Type I error", *columns]),
            f"{caption} The one-sided type I error is from {self.null_trials:,} "
            f"trials.{self.on_the_error(as_it_is_promised)} "
            f"{'Power and size are' if 'Power' in columns else 'Size is'} from {self.power_trials:,} of the scenario "
            f"“{name_of(self.design, stress.lead)}”{', with futility obeyed' if ignoring else ''}. {ERRORS}",
            folded=True,
        )
        return cases

    def judge_if_high(self, cases: Sequence[Case], what: str) -> None:
        """The first case is the design itself."""
        if any(error.interval()[0] > self.stress.target for _, error in cases[1:]):
            self.judge(cases[1:], f"with another {what}")
