"""The robustness chapter, for any family."""

from collections.abc import Sequence
from itertools import islice, product

import pandas as pd

from trialcore.designs import priors
from trialcore.designs.loading import load_design, load_scenario
from trialcore.designs.variants import Changes, Variant
from trialcore.display.text import amount, chance, escape, percent, sentence_case, with_error
from trialcore.errors import InputError
from trialcore.reporting.drift import drift_in_words, plausible_drifts
from trialcore.reporting.families import presentation_of
from trialcore.reporting.page import Page
from trialcore.reporting.scenarios import name_of, named_scenarios
from trialcore.reporting.stresses import AS_DESIGNED, Stressed, overview
from trialcore.reporting.type_one import cure_in_words
from trialcore.simulation.calibration import calibrate
from trialcore.simulation.cluster import ClusterError
from trialcore.simulation.false_claims import false_claims
from trialcore.simulation.run import Run
from trialcore.simulation.what_if import (
    WorstError,
    as_promised,
    fresh_seed,
    is_possible,
    partial_nulls,
    run_variant,
    stress_of,
    worst_error,
)
from trialcore.stats.arrays import Array
from trialcore.stats.estimates import Estimate, interval, mean_of, quantile_of
from trialcore.stats.pairs import index_interval

IMPOSSIBLE = "not possible"
_DOUBT = 0.001


class Robustness:
    def __init__(self, page: Page) -> None:
        self.page, self.design, self.stress = page, page.design, stress_of(page.design)
        runs = self.design.simulation
        self.trials = runs.trials
        self.varied_trials = max(runs.trials // 2, 1)  # for the power under a stress
        self.null_trials = max(min(2 * runs.trials, runs.null_trials // 4), 1)
        self.scenarios = named_scenarios(self.design)
        self.lead_name = name_of(self.design, self.stress.lead)
        self._rows: list[Stressed] = []
        self.failures: list[str] = []

    def stresses(self) -> None:
        """All the sections that move an assumption, after a picture of them."""
        null, lead = self._run(as_promised(self.design), self.stress.null, None), self.page.run(self.stress.lead)
        power = None if lead.scenario.is_null() else lead.metrics()[self.stress.power]
        self._rows.append(Stressed("", AS_DESIGNED, null and worst_error(null), power))
        with self.page.opened_by(self._overview):
            self.page.say(
                "## Type I error when the assumptions are wrong",
                """The tables of this chapter use fewer trials than the summary does. In each, the highest error is
                then judged on fresh trials, as many as it takes.""",
            )
            for section in (
                self.error_grid,
                self.partial_nulls,
                self.futility,
                self.early_deaths,
                self.drift,
                self.sensitivity,
            ):
                section()

    def _overview(self) -> None:
        terms = [self._held_effect()]
        if self.stress.drift_in_controls:
            terms.append(drift_in_words(self.design))
        overview(self.page, self._rows, self.failures, self.stress.target, escape(" ".join(terms).strip()))

    def _held_effect(self) -> str:
        """Plain text. Power under another control means nothing until the effect that goes with it is stated."""
        if load_scenario(self.design, self.stress.lead).is_null():
            return ""
        if self.stress.held_effect is None:
            return "Where one arm's outcomes are moved, the other's stay as they are, so the effect changes too."
        return f"Where the control's outcomes are moved, the effect is held fixed as {self.stress.held_effect}."

    def _run(self, fields: Changes, scenario: Changes, trials: int | None) -> Run | None:
        possible = is_possible(self.design, fields, scenario)
        return run_variant(self.design, fields, scenario, trials) if possible else None

    def _judge(self, cases: Sequence[tuple[Variant, WorstError]], where: str, advice: str = "") -> None:
        """The highest of several estimates is high partly by luck, so it is run again, at length and on fresh seeds."""
        if not cases:
            return
        (name, fields, scenario), worst = sorted(cases, key=lambda case: case[1].erred.mean())[-1]
        usual = len(cases) == 1 and (fields, scenario) == (as_promised(self.design), self.stress.null)  # the summary's
        seed, kind = ({}, "simulated") if usual else (fresh_seed(self.design), "fresh")
        again = self._until_clear(fields | seed, scenario, worst.metric, at_once=usual)
        confirmed = worst._replace(erred=again, tests=1)
        self._rows = [row._replace(error=confirmed) if row.error is worst else row for row in self._rows]
        (low, high), target = interval(again), percent(self.stress.target)
        which = f" is highest for “{escape(name)}”. There it" * (len(cases) > 1)
        rate = chance(Estimate(again.mean(), 0))  # the interval gives its error
        futility = stress_of(load_design(self.design, fields)).futility
        condition = f" with futility {futility}" if futility and "futility" not in where else ""
        found = (
            f"{sentence_case(where)}, the one-sided type I error{which} is {rate} in {len(again):,} "
            f"{kind} trials{condition} (95% interval {low:.2%} to {high:.2%})"
        )
        if low > self.stress.target:
            self.failures.append(f"{where} ({rate})")
            self.page.warn(
                f"{found}, which is above its target of {target} by more than simulation noise. "
                + cure_in_words(self.design, worst.metric, high, fields, scenario)
                + " A stricter level costs power."
                + advice
            )
        elif high < self.stress.target:
            self.page.say(f"{found}, which is below its target of {target}.")
        else:
            self.page.say(f"{found}. These trials cannot tell that from its target of {target}.")

    def _until_clear(self, fields: Changes, scenario: Changes, metric: str, at_once: bool) -> Array:
        """Whether each trial erred. Short of the full count it stops only beyond doubt, so stopping adds no bias to
        speak of."""
        most = self.design.simulation.null_trials
        for count in [most] if at_once else (max(most // share, 1) for share in (16, 8, 4, 2, 1)):
            erred = run_variant(self.design, fields, scenario, count).measures()[metric]
            low, high = interval(erred, _DOUBT)
            if not low <= self.stress.target <= high:
                break
        return erred

    def _notes(self, promised: bool = True) -> str:
        ignored = promised and as_promised(self.design)
        largest = " It is the largest of the tests'." * (len(self.stress.errors) > 1)
        return largest + " It ignores the non-binding futility rule." * bool(ignored)

    def error_grid(self) -> None:
        """Every cell has half the trials, and the quarter that then seem worst have the rest."""
        nuisance, few = self.stress.nuisance, max(self.null_trials // 2, 1)
        variants = [
            Variant(
                "; ".join(f"{what}: {each.name}" for what, each in zip(nuisance, cell, strict=True)),
                as_promised(self.design) | {key: value for each in cell for key, value in each.fields.items()},
                self.stress.null | {key: value for each in cell for key, value in each.scenario.items()},
            )
            for cell in product(*nuisance.values())
        ]
        runs = (self._run(each.fields, each.scenario, few) for each in variants)
        errors = {at: worst_error(run) for at, run in enumerate(runs) if run}
        ranked = sorted(errors, key=lambda at: -errors[at].erred.mean())
        suspects = ranked[: -(-len(ranked) // 4)]
        for at in suspects:
            _, fields, scenario = variants[at]
            errors[at] = worst_error(run_variant(self.design, fields, scenario, self.null_trials))
        cells = (
            f"{error.rate().estimate:.4f} (≤{error.interval(0.1)[1]:.4f})" if error else IMPOSSIBLE
            for error in map(errors.get, range(len(variants)))
        )
        *down, across = nuisance
        rows = [
            [*(each.name for each in leading), *islice(cells, len(nuisance[across]))]
            for leading in product(*(nuisance[name] for name in down))
        ]
        self.page.table(
            pd.DataFrame(rows, columns=[*down, *(f"{across}: {each.name}" for each in nuisance[across])]),
            f"One-sided type I error, and its upper 95% confidence limit, from {few:,} trials a cell, and "
            f"{self.null_trials:,} in the {len(suspects)} that then seemed worst.{self._notes()} The cells share their "
            "random numbers, so they err together.",
            folded=True,
        )
        if errors:
            worst = max(errors, key=lambda at: errors[at].erred.mean())
            for end, at in (("Best", ranked[-1]), ("Worst", worst)):
                self._rows.append(Stressed("Assumptions, together", f"{end} of {len(errors)} combinations", errors[at]))
        self._judge([(variants[at], error) for at, error in errors.items()], "when the assumptions are wrong")

    def partial_nulls(self) -> None:
        rows, cases, unruled, words = [], [], as_promised(self.design), presentation_of(self.design).partial
        for scenario in partial_nulls(self.design):
            run, name = run_variant(self.design, unruled, scenario, self.null_trials), name_of(self.design, scenario)
            cases.append((Variant(name, unruled, scenario), worst_error(run)))
            for metric, label in false_claims(self.design, scenario).items():
                rows.append([sentence_case(name), label, with_error(run.metrics()[metric], 4)])
        if not rows:
            return
        self.page.say(f"## If {words.condition}", words.why)
        self._rows += [Stressed("Partial effects", sentence_case(case.name), error) for case, error in cases]
        self.page.table(
            pd.DataFrame(rows, columns=["Scenario", "False claim", "Probability"]),
            f"False claims under a partial effect, from {self.null_trials:,} trials"
            f"{', with futility ignored' * bool(unruled)}. Monte Carlo errors in brackets.",
        )
        claims = {label for _, label, _ in rows}
        self._judge(
            cases,
            f"for a false claim of {escape(claims.pop().lower())}"
            if len(claims) == 1 and self.stress.claim_fields
            else f"when {words.condition}",
        )

    def early_deaths(self) -> None:
        """And whatever else only this design's family is open to."""
        if concern := presentation_of(self.design).own_stress(self.page, self.null_trials):
            self._rows += [Stressed("Timing", sentence_case(concern.where[3:]), error) for _, error in concern.cases]
            self._judge(*concern)

    def _table(
        self, variants: Sequence[Variant], group: str, caption: str, promised: bool = True
    ) -> list[tuple[Variant, WorstError]]:
        """Each variant's type I error, and its power and size under the leading scenario. Returns the errors."""
        rows, cases, columns = [], [], {"Power": (self.stress.power, 3), "Mean size": ("mean_n", 0)}
        if load_scenario(self.design, self.stress.lead).is_null():  # nothing is planned for
            del columns["Power"]
        if self.design._looks_count() == "events":  # what costs other trials power costs these time
            columns["Mean months"] = "mean_months", 1
        for variant in variants:
            ignoring = as_promised(self.design) if promised else {}
            unruled = Variant(variant.name, ignoring | variant.fields, self.stress.null | variant.scenario)
            null = self._run(unruled.fields, unruled.scenario, self.null_trials)
            lead = self._run(variant.fields, self.stress.lead_with(variant.scenario), self.varied_trials)
            cases += [(unruled, worst_error(null))] if null else []
            metrics = lead.metrics() if lead else {}
            results = [with_error(metrics[key], digits) if lead else IMPOSSIBLE for key, digits in columns.values()]
            rows.append([variant.name, with_error(cases[-1][1].rate(), 4) if null else IMPOSSIBLE, *results])
            if variant.fields or any(variant.scenario.values()):
                power = metrics.get(self.stress.power) if "Power" in columns else None
                self._rows.append(Stressed(group, variant.name, cases[-1][1] if null else None, power))
        obeyed = ", with futility obeyed" * bool(promised and as_promised(self.design))
        self.page.table(
            pd.DataFrame(rows, columns=["", "Type I error", *columns]),
            f"{caption} The one-sided type I error is from {self.null_trials:,} trials.{self._notes(promised)} "
            f"{'Power and size are' if 'Power' in columns else 'Size is'} from {self.varied_trials:,} of the scenario "
            f"“{self.lead_name}”{obeyed}. Monte Carlo errors in brackets.",
            folded=True,
        )
        return cases

    def futility(self) -> None:
        if load_design(self.design, self.stress.no_futility) == self.design or not self.design._main_looks():
            return
        self.page.say("## If futility is ignored", "A monitoring board may let a trial go on that the rule would stop.")
        variants = [Variant("Obeyed", {}, {}), Variant("Ignored", self.stress.no_futility, {})]
        self._judge(
            self._table(variants, "Futility", "The futility rule.", promised=False)[1:], "with futility ignored"
        )

    def drift(self) -> None:
        drifts = plausible_drifts(self.design)
        if not drifts:
            return
        adaptive = """Adaptive allocation can mistake the calendar for a treatment effect, because it gives some arms
            more of the later patients."""
        own = self.design._own_endpoint()
        moving = f"{own.words(False).drift} moves" if own else "the odds of a better outcome move"
        self.page.say(
            "## If outcomes drift over time",
            f"""Care and case mix change. Here {moving} steadily with calendar time, alike in every arm. That favours no
            arm while the allocation is fixed, though it can change the power. """
            + "For type I error, each new arm is held at the margin throughout. " * bool(self.stress.null)
            + adaptive * self.design._adapts_allocation(),
            escape(drift_in_words(self.design)),
        )
        worse, better = (Variant(each.name, {}, {"drift_per_year": each.per_year}) for each in drifts)
        unit = own.words(False).drift_unit if own else "log odds"
        caption = f"A drift of {drifts[1].per_year:g} {unit} a year, either way."
        cases = self._table([worse, Variant("No drift", {}, {"drift_per_year": 0.0}), better], "Drift", caption)
        in_controls = {each.name: each.in_controls for each in drifts}
        drifting = [
            (case._replace(name=in_controls[case.name]), error) for case, error in cases if case.name in in_controls
        ]
        self._judge(drifting, "if outcomes drift over time")

    def sensitivity(self) -> None:
        own = Variant(AS_DESIGNED, {}, {})
        if self.stress.priors:
            self.page.say("## Other priors")
            for caution in priors.cautions(self.design):
                self.page.warn(escape(caution))
            self._judge_if_high(
                self._table([own, *self.stress.priors], "Priors", "One prior changed at a time."), "prior"
            )
        self.page.say(
            "## Other inputs",
            "The inputs of a simulation are guesses, or reconstructions. Each is moved in turn.",
            escape(self._held_effect()),
        )
        self._judge_if_high(self._table([own, *self.stress.inputs], "Inputs", "One input changed at a time."), "input")

    def _judge_if_high(self, cases: Sequence[tuple[Variant, WorstError]], what: str) -> None:
        """The first case is the design itself."""
        if any(error.interval()[0] > self.stress.target for _, error in cases[1:]):
            self._judge(cases[1:], f"with another {what}")

    def estimation(self) -> None:
        rows, stops = [], bool(self.design._looks())
        self.page.say(
            """A trial that can stop early tends to stop on a high or a low, so its plain estimate can be biased, and
            its interval can miss the truth more often than it says."""
            * stops
        )
        if own := presentation_of(self.design).estimation:
            return own(self.page, self.scenarios)
        self.page.say(
            """The *probabilistic index* is the chance that a patient does better on one treatment than another patient
            does on the other, a tie counting half."""
        )
        for name, scenario in self.scenarios.items():
            run, family = self.page.run(scenario), self.design._family()
            index, se, truth = family.effect_estimates(self.design, run.scenario, run.trials)
            (low, high), early = index_interval(index, se), run.trials["n"] < self.design.max_n
            if_early = with_error(mean_of((index - truth)[early]), 4) if early.any() else ""
            rows.append(
                {
                    "Scenario": sentence_case(name),
                    "True index": f"{truth.mean():.3f}",
                    "Bias": with_error(mean_of(index - truth), 4),
                    **({"Bias if stopped early": if_early} if stops else {}),
                    "Coverage": with_error(mean_of((low <= truth) & (truth <= high))),
                }
            )
        self.page.table(
            pd.DataFrame(rows),
            f"The probabilistic index and its 95% interval{', with no allowance for stopping' * stops}. Monte Carlo "
            "errors in brackets.",
        )

    def duration(self) -> None:
        runs = {name: self.page.run(scenario).trials for name, scenario in self.scenarios.items()}
        if "months" not in (next(iter(runs.values())).dtype.names or ()):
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
        if plain == self.design or self.page.run(self.stress.lead).scenario.is_null():
            return
        self.page.say("## A fixed trial of equal power")
        lead, null = self.page.run(self.stress.lead).metrics(), self.page.run({}).metrics()
        power: Estimate = lead[self.stress.power]
        level = 1 - self.stress.target if self.stress.threshold else self.stress.target * self.stress.alpha_sides
        plain = load_design(plain, {stress_of(plain).alpha_field: level})
        try:
            found = calibrate(plain, power=power.estimate, trials=max(self.trials, 100), progress=False)
        except ClusterError:
            raise
        except InputError:
            self.page.say(
                f"This design's power is {chance(power)}, and the search found no fixed size that matches it."
            )
            return
        arms = "equal arms" if max(self.design._ratios()) == 1 else "the same ratio"
        self.page.say(
            f"""A trial with no looks and {arms} can use the whole {percent(self.stress.target)} in one analysis. For
            the scenario “{escape(self.lead_name)}”, it needs about **{found.value:,.0f}** patients to match this
            design's power of {chance(power)}; on fresh seeds that size gave {chance(found.confirmed)}. This design
            enrols {amount(lead["mean_n"])} on average under that effect, {amount(null["mean_n"])} under none, and at
            most {self.design.max_n:,}."""
            + " The comparison is for that one test: patients enrolled for any other question count "
            "against this design." * (self.design._own_endpoint() is None)
        )
