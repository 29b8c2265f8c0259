"""The tables of the interim reports."""

import json
from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.results import DECISIONS, Interim
from trialcore.designs.base import DAYS_PER_MONTH
from trialcore.display.text import escape, probability, sentence_case
from trialcore.patients.cohort import LATER, Cohort
from trialcore.reporting import plots
from trialcore.reporting.page import Page
from trialcore.stats.estimates import Estimate

SIMULATED = "These patients are simulated."
_WORDS = {
    "primary_now": "Free days succeed at the current size",
    "primary_max": "Free days succeed at the maximum size",
    "mortality_now": "Mortality succeeds at the current size",
    "mortality_max": "Mortality succeeds at the maximum size",
    "now": "{} wins at the current size",
    "max": "{} wins at the maximum size",
    "median": "Posterior median days on support, {}",
    "median_error": "Largest Monte Carlo error of a median",
    "allocation_error": "Largest Monte Carlo error of an allocation probability",
    "r_hat": "Largest split R-hat",
    "effective_draws": "Smallest effective sample size",
    "alpha_spent": "Alpha spent on one side",
    "information": "Information fraction",
    "z": "z",
}


def restored(text: str) -> Interim:
    """A look from its JSON, so that a report shows the very numbers that the command printed."""
    plain = json.loads(text)
    return Interim(**plain | {"probabilities": {name: Estimate(**p) for name, p in plain["probabilities"].items()}})


def _label(key: str) -> str:
    kind, _, name = key.partition(".")
    return _WORDS[kind].format(name) if kind in _WORDS else sentence_case(key.replace("_", " ").replace(".", ", "))


def introduce(page: Page, cohort: Cohort) -> None:
    trial = page.design.trial
    cutoff = f"Data cut-off: {escape(cohort.cutoff)}." if cohort.cutoff else ""
    page.say(
        f"**{escape(trial.name)}**: {escape(trial.title)}", f"{f'**{SIMULATED}** ' * cohort.table.simulated}{cutoff}"
    )


def count_table(page: Page, columns: dict[str, dict[str, Any]]) -> pd.DataFrame:
    labels = ["Randomized", "With an outcome", "Pending", "Deaths", f"Mean {page.design.endpoint.short}, death as zero"]
    table = {"": labels}
    for name, each in columns.items():
        outcomes = (
            [f"{each['deaths']:,} ({each['deaths'] / each['known']:.1%})", f"{each['mean_free_days']:.1f}"]
            if each["known"]
            else ["", ""]
        )
        table[name] = [*(f"{each[key]:,}" for key in ("enrolled", "known", "pending")), *outcomes]
    return pd.DataFrame(table)


def accrual(page: Page, cohort: Cohort) -> None:
    days = cohort.patients.randomized[cohort.patients.status != LATER].dropna()
    if days.nunique() < 2:
        return
    months = (days - days.min()) / DAYS_PER_MONTH
    marks = np.linspace(0, months.max(), 25)
    figure, axes = plots.canvas(3)
    axes.plot(marks, np.searchsorted(np.sort(months), marks, side="right"), label="Randomized")
    if assumed := page.design._accrual():
        axes.plot(marks, assumed * marks, "--", color=plots.GREY, label="As the design assumed")
    axes.set(xlabel="Months since the first patient", ylabel="Patients")
    axes.legend()
    page.figure(figure, "Accrual.")


def _statistic(key: str, value: float | None) -> str:
    kind = key.partition(".")[0]
    if value is None:
        return "none"
    if kind in ("conditional_power", "chance_of_benefit"):
        return probability(value)
    digits = {"median": 1, "effective_draws": 0, "r_hat": 4, "allocation_error": 4, "alpha_spent": 6}.get(kind, 3)
    return f"{value:,.{digits}f}".replace("-", "−")


def evidence(page: Page, result: Interim, draws: int) -> None:
    if result.probabilities:
        rows = [[_label(key), probability(*value)] for key, value in result.probabilities.items()]
        page.table(
            pd.DataFrame(rows, columns=["Predictive probability that", "Value"]),
            f"From {draws:,} draws of the exact sampler, with Monte Carlo errors in brackets."
            + " Those for mortality are exact sums." * ("mortality_now" in result.probabilities),
        )
    if result.statistics:
        rows = [[_label(key), _statistic(key, value)] for key, value in result.statistics.items()]
        page.table(
            pd.DataFrame(rows, columns=["", "Value"]),
            "The statistics of this look."
            + (
                " Conditional power aims at the critical value of a trial with no looks. The chance of benefit is that "
                "of crossing this design's own boundary at a later look, with any non-binding futility rule ignored."
            )
            * ("z" in result.statistics),
        )


def next_allocation(page: Page, result: Interim) -> None:
    if result.allocation:
        rows = [
            ["All patients" if name == "all" else name, *(f"{share:.3f}" for share in shares.values())]
            for name, shares in result.allocation.items()
        ]
        page.say("## Next allocation")
        page.table(
            pd.DataFrame(rows, columns=["Stratum", *result.allocation["all"]]), "Probabilities until the next look."
        )


def history_table(result: Interim) -> pd.DataFrame:
    rows = [
        [
            f"{each['look']:,}",
            each["cutoff"] or "",
            f"{each['enrolled']:,}",
            f"{each['known']:,}",
            DECISIONS.get(each["decision"], each["decision"])
            + f"; dropped: {', '.join(each['dropped'])}" * bool(each["dropped"]),
        ]
        for each in result.record["looks"]
    ]
    return pd.DataFrame(rows, columns=["Look", "Cut-off", "Randomized", "With an outcome", "Decision"])
