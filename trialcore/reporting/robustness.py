"""The robustness chapter, for any family."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from trialcore.designs import part
from trialcore.designs.loading import load_design
from trialcore.designs.variants import Changes, Variant
from trialcore.errors import InputError
from trialcore.reporting.page import Page
from trialcore.reporting.text import amount, chance, escape, percent, sentence_case, with_error
from trialcore.simulation.calibration import calibrate
from trialcore.simulation.run import Run
from trialcore.simulation.what_if import WorstError, as_promised, is_possible, run_variant, stress_of, worst_error
from trialcore.stats.estimates import Estimate, mean_of, quantile_of
from trialcore.stats.pairs import index_interval

DRIFTS = (-0.5, 0.0, 0.5)
IMPOSSIBLE = "not possible"


class Robustness:
    def __init__(self, page: Page) -> None:
        self.page, self.design, self.stress = page, page.design, stress_of(page.design)
        runs = self.design.simulation
        self.trials = runs.trials
        self.null_trials = max(min(2 * runs.trials, runs.null_trials // 4), 1)
        self.scenarios = {"no effect": {}, **self.stress.scenarios}

    def _run(self, fields: Changes, scenario: Changes, trials: int | None) -> Run | None:
        possible = is_possible(self.design, fields, scenario)
        return run_variant(self.design, fields, scenario, trials) if possible else None

    def _judge(self, errors: Sequence[WorstError], where: str) -> None:
        """With so many estimates some will be high by luck, so the test of each is shared among them all."""
        above = sum(each.interval(0.05 / len(errors))[0] > self.stress.target for each in errors)
        if above:
            self.page.warn(
                f"""{sentence_case(where)}, the type I error is above its target of {percent(self.stress.target)} by
                more than simulation noise{f" in {above} of {len(errors)} cases" * (len(errors) > 1)}."""
            )
        else:
            highest = max(each.interval(0.1)[1] for each in errors)
            self.page.say(
                f"No figure here is shown to be above the target of {percent(self.stress.target)}. "
                f"The highest upper confidence limit is {highest:.2%}."
            )

    def error_grid(self) -> None:
        *down, across = self.stress.nuisance
        ignoring, rows, errors = as_promised(self.design), [], []
        for leading in product(*(self.stress.nuisance[name] for name in down)):
            row = [variant.name for variant in leading]
            for cell in ((*leading, last) for last in self.stress.nuisance[across]):
                fields = {key: value for each in cell for key, value in each.fields.items()}
                scenario = {key: value for each in cell for key, value in each.scenario.items()}
                if run := self._run(ignoring | fields, scenario, self.null_trials):
                    errors.append(worst_error(run))
                    row.append(f"{errors[-1].rate().estimate:.4f} ({errors[-1].interval(0.1)[1]:.4f})")
                else:
                    row.append(IMPOSSIBLE)
            rows.append(row)
        notes = " It is the largest of the tests'." * (len(self.stress.errors) > 1)
        notes += " The non-binding futility rule is ignored." * bool(
            ignoring and getattr(self.design, "futility", None)
        )
        self.page.table(
            pd.DataFrame(rows, columns=[*down, *(f"{across}: {each.name}" for each in self.stress.nuisance[across])]),
            f"Type I error, with its upper 95% confidence limit in brackets, from {self.null_trials:,} trials a cell. "
            f"The cells share their random numbers, so they err together.{notes}",
        )
        self._judge(errors, "over this grid")

    def _table(self, variants: Sequence[Variant], caption: str, promised: bool = True) -> list[WorstError]:
        """Each variant's type I error, and its power and size under the leading scenario. Returns the errors."""
        rows, errors = [], []
        for name, fields, scenario in variants:
            null = self._run((as_promised(self.design) if promised else {}) | fields, scenario, self.null_trials)
            lead = self._run(fields, self.stress.lead | scenario, self.trials)
            errors += [worst_error(null)] if null else []
            metrics = lead.metrics() if lead else {}
            results = [
                with_error(metrics[key], digits) if lead else IMPOSSIBLE
                for key, digits in ((self.stress.power, 3), ("mean_n", 0))
            ]
            rows.append([name, with_error(errors[-1].rate(), 4) if null else IMPOSSIBLE, *results])
        self.page.table(
            pd.DataFrame(rows, columns=["", "Type I error", "Power", "Mean size"]),
            f"{caption} Power and size are for {next(iter(self.stress.scenarios))}. Monte Carlo errors in brackets.",
        )
        return errors

    def futility(self) -> None:
        if load_design(self.design, self.stress.no_futility) == self.design or not getattr(self.design, "looks", ()):
            return
        self.page.say("## If futility is ignored", "A monitoring board may let a trial go on that the rule would stop.")
        variants = [Variant("Obeyed", {}, {}), Variant("Ignored", self.stress.no_futility, {})]
        self._judge(self._table(variants, "The futility rule.", promised=False)[1:], "with futility ignored")

    def drift(self) -> None:
        if not is_possible(self.design, {}, {"drift_per_year": 0}):
            return
        self.page.say(
            "## If outcomes drift over time",
            """Care and case mix change. Here the odds of a better outcome move steadily with calendar time, alike in
            every arm. Equal allocation is unharmed. Adaptive allocation can mistake the calendar for a treatment
            effect, because it gives some arms more of the later patients.""",
        )
        variants = [
            Variant(f"Odds × {np.exp(x):.2f} a year" if x else "No drift", {}, {"drift_per_year": x}) for x in DRIFTS
        ]
        self._judge(self._table(variants, "Drift."), "under drift")

    def sensitivity(self) -> None:
        own = Variant("As designed", {}, {})
        if self.stress.priors:
            self.page.say("## Other priors")
            self._table([own, *self.stress.priors], "One prior changed at a time.")
        self.page.say(
            "## Other inputs", "The inputs of a simulation are guesses, or reconstructions. Each is moved in turn."
        )
        self._table([own, *self.stress.inputs], "One input changed at a time.")

    def estimation(self) -> None:
        rows = []
        for name, scenario in self.scenarios.items():
            run = self.page.run(scenario)
            index, se, truth = part(self.design.family, "stress").effect_estimates(
                self.design, run.scenario, run.trials
            )
            low, high = index_interval(index, se)
            early = run.trials["n"] < self.design.max_n
            bias = with_error(mean_of((index - truth)[early]), 4) if early.any() else ""
            covered = mean_of((low <= truth) & (truth <= high))
            rows.append(
                [
                    sentence_case(name),
                    f"{truth.mean():.3f}",
                    with_error(mean_of(index - truth), 4),
                    bias,
                    with_error(covered),
                ]
            )
        self.page.table(
            pd.DataFrame(rows, columns=["Scenario", "True index", "Bias", "Bias if stopped early", "Coverage"]),
            "The probabilistic index and its 95% interval, with no allowance for stopping. Monte Carlo errors in "
            "brackets.",
        )

    def duration(self) -> None:
        runs = {name: self.page.run(scenario).trials for name, scenario in self.scenarios.items()}
        if "months" not in (runs["no effect"].dtype.names or ()):
            return
        rows = []
        for name, trials in runs.items():
            figures = [mean_of(trials["months"]), *(quantile_of(trials["months"], q) for q in (0.1, 0.5, 0.9))]
            rows.append([sentence_case(name), *(with_error(figure, 1) for figure in figures)])
        self.page.say("## How long the trial takes")
        self.page.table(
            pd.DataFrame(rows, columns=["Scenario", "Mean", "10th centile", "Median", "90th centile"]),
            "Months from opening to the last analysis. Monte Carlo errors in brackets.",
        )

    def fixed_design(self) -> None:
        plain = load_design(self.design, self.stress.no_looks)
        if plain == self.design:
            return
        self.page.say("## A fixed trial of equal power")
        lead, null = self.page.run(self.stress.lead).metrics(), self.page.run({}).metrics()
        power: Estimate = lead[self.stress.power]
        sides = getattr(getattr(plain, "boundaries", None), "sides", 1)
        plain = load_design(plain, {self.stress.alpha_field: self.stress.target * sides})
        try:
            found = calibrate(plain, power=power.estimate, trials=max(self.trials, 100), progress=False)
        except InputError:
            self.page.say(
                f"This design's power is {chance(power)}, and the search found no fixed size that matches it."
            )
            return
        self.page.say(
            f"""A trial with no looks and equal arms can use the whole {percent(self.stress.target)} in one test. For
            {escape(next(iter(self.stress.scenarios)))}, it needs about **{found.value:,.0f}** patients to match this
            design's power of {chance(power)}; on fresh seeds that size gave {chance(found.confirmed)}. This design
            enrols {amount(lead["mean_n"])} on average under that effect, {amount(null["mean_n"])} under none, and at
            most {self.design.max_n:,}. The comparison is for that one test: patients enrolled for any other question
            count against this design."""
        )
