"""The tables of the interim reports."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.amendments import AMENDED
from trialcore.analysis.primary import POINTS_TO_HARM
from trialcore.analysis.results import DECISIONS, Interim, arm_verdicts
from trialcore.designs.base import Design
from trialcore.designs.layout import layout_of
from trialcore.display.text import escape, number, probability, sentence_case
from trialcore.patients.cohort import LATER, Cohort
from trialcore.reporting import plots
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.gauges import gauge_figure, readings
from trialcore.reporting.real.standing import standing
from trialcore.sections import DAYS_PER_MONTH, by_day
from trialcore.stats.estimates import Estimate

SIMULATED = "These patients are simulated."
_WORDS = {
    "primary_now": "Free days succeed at the current size",
    "primary_max": "Free days succeed at the maximum size",
    "mortality_now": "Mortality succeeds at the current size",
    "mortality_max": "Mortality succeeds at the maximum size",
    "now": "{} wins at the current size",
    "max": "{} wins at the maximum size",
    "significant_now": "The final test is significant with those enrolled",
    "significant_max": "The final test is significant at the maximum size",
    "better": "{} is better than the control",
    "best": "{} is best",
    "equivalent": "{} is equivalent to the control",
    "futile": "{}'s benefit is less than the margin",
    "threshold": "Threshold for {}",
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


def _label(design: Design, key: str) -> str:
    own = layout_of(design).own_endpoint
    if key == "equivalent":
        return "The arms that are left are equivalent"
    if own and (arms := layout_of(design).arms) and "{}" not in _WORDS.get(key.partition(".")[0], ""):
        for arm in sorted(arms[1:], key=len, reverse=True):  # a name may hold dots
            if key.endswith(f".{arm}"):
                return f"{arm}: {_label(design, key.removesuffix(f'.{arm}'))}"
    kind, _, name = key.partition(".")
    if own and kind == "estimate":
        return own.scale().name
    return _WORDS[kind].format(name) if kind in _WORDS else sentence_case(key.replace("_", " ").replace(".", ", "))


def introduce(exhibit: Exhibit, cohort: Cohort) -> None:
    trial = exhibit.design.trial
    cutoff = f"Data cut-off: {escape(cohort.cutoff)}." if cohort.cutoff else ""
    if cohort.table.simulated:
        cutoff = f"**{SIMULATED}** {cutoff}"
    exhibit.say(f"**{escape(trial.name)}**: {escape(trial.title)}", cutoff)


def _outcomes(design: Design, counts: dict[str, Any]) -> dict[str, str]:
    known, short = counts["known"], design.endpoint.short
    means = {"mean_free_days": (f"Mean {short}, death as zero", "{:.1f}".format), "mean": (f"Mean {short}", number)}
    shares = {key.capitalize(): counts[key] for key in ("deaths", "events") if key in counts}
    shares |= {f"{short}: {level}": n for level, n in counts.get("levels", {}).items()}
    return {label: f"{n:,} ({n / known:.1%})" if known else "" for label, n in shares.items()} | {
        label: shown(counts[key]) if known else "" for key, (label, shown) in means.items() if key in counts
    }


def _follows(design: Design) -> bool:
    """Then everyone counts, for as long as followed."""
    return bool((own := layout_of(design).own_endpoint) and own.READ_AS == "time")


def _known(design: Design) -> str:
    return "With follow-up" if _follows(design) else "With an outcome"


def count_table(design: Design, columns: dict[str, dict[str, Any]]) -> pd.DataFrame:
    labels = {"enrolled": "Randomized", "known": _known(design)}
    if not _follows(design):
        labels["pending"] = "Pending"
    table = {
        name: {label: f"{each[key]:,}" for key, label in labels.items()} | _outcomes(design, each)
        for name, each in columns.items()
    }
    return pd.DataFrame(table).rename_axis("").reset_index()


def accrual(exhibit: Exhibit, cohort: Cohort) -> None:
    days = cohort.patients.randomized[cohort.patients.status != LATER].dropna()
    if days.nunique() < 2:
        return
    months = (days - days.min()) / DAYS_PER_MONTH
    marks = np.linspace(0, months.max(), 25)
    exhibit.say(
        f"**{len(days):,} patients of at most {exhibit.design.max_n:,} were randomized in {months.max():.1f} months.**"
    )
    figure, axes = plots.canvas(3)
    axes.plot(marks, np.searchsorted(np.sort(months), marks, side="right"), label="Randomized")
    if assumed := layout_of(exhibit.design).accrual:
        starts, rates = by_day(assumed)
        spent = np.clip(DAYS_PER_MONTH * marks[:, None] - starts, 0, np.diff(starts, append=np.inf))
        axes.plot(marks, spent @ rates, "--", color=plots.GREY, label="As the design assumed")
    axes.set(xlabel="Months since the first patient", ylabel="Patients")
    axes.legend()
    exhibit.figure(figure, "Patients randomized so far, beside what the design assumed.")


def _statistic(key: str, value: float | None) -> str:
    kind = key.partition(".")[0]
    if value is None:
        return "none"
    if kind in ("conditional_power", "chance_of_benefit"):
        return probability(value)
    if kind in ("threshold", "concurrent_controls"):
        return f"{value:,g}"
    if kind == "estimate":
        return number(value)
    digits = {"median": 1, "effective_draws": 0, "r_hat": 4, "allocation_error": 4, "alpha_spent": 6}.get(kind, 3)
    return f"{value:,.{digits}f}".replace("-", "−")


def _against_the_rules(exhibit: Exhibit, result: Interim) -> None:
    layout, (drawn, read) = layout_of(exhibit.design), standing(exhibit.design, result)
    if drawn:
        caption = "The trial's path so far, against its rules. A point in a shaded part has crossed a threshold."
        if result.probabilities:
            caption += " One at an edge may lie beyond it."
        if result.probabilities and not all(look.get("probabilities") for look in result.record["looks"]):
            caption += " The record lacks the probabilities of some earlier looks."
        exhibit.figure(
            gauge_figure(drawn, layout.final_size, layout.look_unit, result.look),
            caption,
            "The path of the evidence at each look. The next table has this look's figures and thresholds.",
        )
    if len(table := readings(read, result.look)):
        exhibit.table(table, f"This look against its thresholds. {ERRORS if result.probabilities else ''}".strip())


def harm_first(exhibit: Exhibit, notes: Sequence[str]) -> None:
    """Of all the warnings, these belong on the first screen."""
    exhibit.say(
        *(f"**{escape(note.partition(': z is')[0])}.**" for note in notes if f" {POINTS_TO_HARM}: z is" in note)
    )
    exhibit.say(*(f"**{escape(note)}**" for note in notes if note.startswith(AMENDED)))


def _so_far(exhibit: Exhibit, result: Interim) -> None:
    """The outcome by arm. An ordinal one's levels are left to the table."""
    arms = {name: _outcomes(exhibit.design, counts | {"levels": {}}) for name, counts in result.arms.items()}
    if not (labels := list(next(iter(arms.values())))):
        return
    known = sum(counts["known"] for counts in result.arms.values())
    exhibit.say(
        f"So far on {escape(exhibit.design.endpoint.name)}, among {known:,} patients {_known(exhibit.design).lower()}:"
    )
    exhibit.bullets(
        escape(f"{label}: " + "; ".join(f"{name} {own[label] or 'not yet known'}" for name, own in arms.items()) + ".")
        for label in reversed(labels)
    )


def evidence(exhibit: Exhibit, result: Interim, draws: int) -> None:
    harm_first(exhibit, result.notes)
    _so_far(exhibit, result)
    _against_the_rules(exhibit, result)
    if result.probabilities:
        rows = [[_label(exhibit.design, key), probability(*value)] for key, value in result.probabilities.items()]
        caption = f"Every probability of this look, from {draws:,} exact draws, with Monte Carlo errors in brackets."
        if {"best", "better"} <= {key.partition(".")[0] for key in result.probabilities}:
            caption += " Being best is among the open arms that share the adaptive allocation."
        if "mortality_now" in result.probabilities:
            caption += " Those for mortality are exact sums."
        exhibit.table(pd.DataFrame(rows, columns=[f"{result._kind()} probability that", "Value"]), caption, folded=True)
    if result.statistics:
        _statistics(exhibit, result.statistics)


def _statistics(exhibit: Exhibit, statistics: dict[str, float | None]) -> None:
    caption = "Every statistic of this look."
    kinds = {key.partition(".")[0] for key in statistics}
    own = "of crossing this design's own boundary at a later look, with any non-binding futility rule ignored"
    if any(each.former == each.value_in(exhibit.design) == "nominal" for each in layout_of(exhibit.design).methods):
        caption += " Conditional power aims at the critical value of a trial with no looks."
        if "chance_of_benefit" in kinds:
            caption += f" The chance of benefit is that {own}."
    elif "conditional_power" in kinds:
        caption += f" Conditional power is the chance {own}."
        statistics = {key: value for key, value in statistics.items() if not key.startswith("chance_of_benefit")}
    rows = [[_label(exhibit.design, key), _statistic(key, value)] for key, value in statistics.items()]
    exhibit.table(pd.DataFrame(rows, columns=["", "Value"]), caption, folded=True)


def next_allocation(exhibit: Exhibit, result: Interim) -> None:
    if result.allocation:
        rows = [
            ["All patients" if name == "all" else name, *(f"{share:.3f}" for share in shares.values())]
            for name, shares in result.allocation.items()
        ]
        exhibit.say("## Next allocation")
        exhibit.table(
            pd.DataFrame(rows, columns=["Stratum", *result.allocation["all"]]), "Probabilities until the next look."
        )


def history_table(result: Interim) -> pd.DataFrame:
    rows = [
        [
            f"{each['look']:,}",
            each["cutoff"] or "",
            f"{each['enrolled']:,}",
            f"{each['known']:,}",
            _recorded_decision(each, several_arms=len(result.arms) > 2),
        ]
        for each in result.record["looks"]
    ]
    return pd.DataFrame(rows, columns=["Look", "Cut-off", "Randomized", "With an outcome", "Decision"])


def _recorded_decision(entry: dict[str, Any], several_arms: bool) -> str:
    if entry.get("arms"):
        return arm_verdicts(entry, several_arms)
    decision: str = DECISIONS.get(entry["decision"], entry["decision"])
    if entry["dropped"]:
        decision += f"; dropped: {', '.join(entry['dropped'])}"
    return decision
