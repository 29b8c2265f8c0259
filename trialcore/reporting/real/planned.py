"""The final report's sections on the analyses that the plan adds."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from trialcore.analysis import results
from trialcore.analysis.comparison import p_value
from trialcore.analysis.plan import survival
from trialcore.analysis.study import Problem, Study
from trialcore.designs.analysis_plan import Analysis, Rule
from trialcore.display.text import escape, listing, number, sentence_case
from trialcore.reporting import plots
from trialcore.reporting.page import Page
from trialcore.reporting.real import description

MODELS = {
    "rank": "Rank-sum test, stratified as the primary one",
    "linear": "Linear regression",
    "logistic": "Logistic regression",
    "cox": "Proportional-hazards regression",
    "mixed": "Mixed model with a random effect of site",
    "gee": "Estimating equations, clustered by site",
    "site_interaction": "Random treatment effect by site, against a mixture of chi-squares",
    "subgroups": "Interaction tests in a regression",
    "repeated": "Repeated measures, with a random effect of patient",
    "repeated_gee": "Repeated measures, by estimating equations",
    "factorial_interaction": "The design's Bayesian model, with a credible interval",
    "table": "Table by arm",
    "box": "Box plot",
    "kaplan_meier": "Kaplan-Meier curves",
}
_NO_EFFECT = {"Difference": 0.0, "Probabilistic index": 0.5}


def _method(spec: Analysis) -> str:
    parts = [
        MODELS[spec.model],
        spec.transform and f"on the outcome's {spec.transform}",
        spec.covariates and f"adjusted for {listing(spec.covariates)}",
        spec.random_site and "with a random effect of site",
        spec.robust and "with Huber-White errors",
        spec.imputations and f"with {spec.imputations} imputations of any missing values",
        spec.death_patterns and "apart by day of death",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def rule_text(rule: Rule) -> str:
    limits = (("≥", rule.at_least), ("≤", rule.at_most))
    text = " and ".join(f"{rule.column} {sign} {x:g}" for sign, x in limits if x is not None)
    return (text or f"{rule.column} = {rule.equals}") + (f" (in {rule.arm})" if rule.arm else "")


def _among(spec: Analysis) -> str:
    return "; ".join([spec.population, *map(rule_text, spec.among)])


def plan_table(study: Study, result: results.Analysis) -> pd.DataFrame:
    rows = []
    for place, spec in enumerate(study.plan.analyses):
        failed = [each["outcome"] for each in result.further if each["analysis"] == place and each["problem"]]
        rows.append(
            [
                spec.source or "",
                spec.name + f" (not done: {', '.join(failed)})" * bool(failed),
                MODELS[spec.model],
                _among(spec),
            ]
        )
    return pd.DataFrame(rows, columns=["The plan asks in", "Done under the heading", "Method", "Patients"])


def forest(entry: dict[str, Any], alpha: float) -> Figure:
    effects = entry["effects"]
    figure, axes = plots.canvas(0.9 + 0.22 * len(effects))
    middle, low, high = (np.array([each[key] for each in effects]) for key in ("estimate", "low", "high"))
    axes.errorbar(middle, range(len(effects)), xerr=[middle - low, high - middle], fmt="s", markersize=4)
    axes.axvline(_NO_EFFECT.get(entry["scale"], 1.0), color=plots.GREY, linewidth=1)
    if entry["scale"] == "Odds ratio":
        axes.set_xscale("log", subs=[])
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks(range(len(effects)), [each["term"][:70] for each in effects], size=8.5)
    axes.set(xlabel=f"{entry['scale']} ({100 * (1 - alpha):g}% interval)", ylim=(len(effects) - 0.4, -0.6))
    return figure


def _residual_figure(entries: list[dict[str, Any]]) -> Figure:
    figure, axes = plots.canvas(2.8)
    normal = ndtri(np.arange(2, 100, 2) / 100)
    axes.plot(normal, normal, color=plots.GREY, linewidth=1)
    for entry in entries:
        axes.plot(normal, entry["residual_centiles"], ".", label=plots.label(entry["outcome"]))
    axes.set(xlabel="Normal centile", ylabel="Scaled residual's centile")
    axes.legend(ncols=2)
    return figure


def _starred(p: float | None, spec: Analysis) -> str:
    return "" if p is None else p_value(p) + " *" * (p < spec.alpha)


def _effect_table(page: Page, spec: Analysis, scale: str, entries: list[dict[str, Any]]) -> None:
    rows = []
    for entry in entries:
        missing = f", {entry['n_missing']:,} missing" * bool(entry["n_missing"])
        for index, each in enumerate(entry["effects"]):
            outcome = "" if index else f"{entry['outcome']} (n = {entry['n']:,}{missing})"
            interval = f"{number(each['low'])} to {number(each['high'])}"
            rows.append([outcome, each["term"], number(each["estimate"]), interval, _starred(each["p_value"], spec)])
    table = pd.DataFrame(
        rows, columns=["Outcome", "Contrast", scale, f"{100 * (1 - spec.alpha):g}% interval", "p-value"]
    )
    if spec.model == "subgroups":  # a p-value within a subgroup says nothing of whether subgroups differ
        page.table(table.drop(columns="p-value"), f"{spec.name}: the effect within each subgroup.")
    elif (table["p-value"] == "").all():
        page.table(table.drop(columns="p-value"), f"{spec.name}.")
    else:
        page.table(table, f"{spec.name}. A star marks a two-sided p-value below {spec.alpha:g}.")


def _model_results(page: Page, spec: Analysis, entries: list[dict[str, Any]]) -> None:
    done = [entry for entry in entries if not entry["problem"]]
    for entry in entries:
        if entry["problem"]:
            page.warn(escape(f"{entry['outcome']}: not done, because {entry['problem']}."))
        page.bullets(escape(f"{entry['outcome']}: {note}.") for note in entry.get("notes", ()))
    if tests := [
        [e["outcome"], sentence_case(name), _starred(p, spec)] for e in done for name, p in e.get("tests", {}).items()
    ]:
        page.table(
            pd.DataFrame(tests, columns=["Outcome", "Test", "p-value"]),
            f"{spec.name}: overall tests. A star marks a p-value below {spec.alpha:g}.",
        )
    for scale in dict.fromkeys(entry["scale"] for entry in done if entry["effects"]):
        _effect_table(page, spec, scale, [entry for entry in done if entry["scale"] == scale])
    if spec.model == "factorial_interaction":  # its posterior probability is a result
        _fit_checks(page, spec, done)
    for entry in done if spec.model in ("subgroups", "site_interaction") else ():
        if entry["effects"]:
            page.figure(forest(entry, spec.alpha), f"{spec.name}: the treatment effect on {entry['outcome']}.")


def _fit_checks(page: Page, spec: Analysis, done: list[dict[str, Any]]) -> None:
    checks = pd.DataFrame(
        [{"Outcome": e["outcome"]} | {k: f"{number(x)}" for k, x in e["checks"].items()} for e in done if e["checks"]]
    )
    if len(checks):
        page.table(checks.fillna(""), f"{spec.name}: checks of the fit.")
    if residuals := [entry for entry in done if "residual_centiles" in entry]:
        page.figure(_residual_figure(residuals), f"{spec.name}: residuals against a normal distribution.")


def _describe(page: Page, study: Study, spec: Analysis) -> None:
    patients = study.narrowed(study.population(spec.population), spec.among)
    if spec.model == "table":
        table, problems = description.variable_table(study, patients, spec)
        for problem in problems:
            page.warn(escape(f"{problem}."))
        if len(table):
            page.table(table, f"{spec.name}. The p-values, by chi-square or Kruskal-Wallis, only describe.")
    for name in spec.outcomes if spec.model != "table" else ():
        try:
            if spec.model == "box":
                page.figure(
                    description.box_plot(study, patients, name),
                    f"{name}: quartiles, with whiskers at the 5th and 95th centiles.",
                )
            else:
                page.figure(
                    description.kaplan_meier(study, survival.patients_of(study, spec, name), name, spec.event),
                    f"{spec.name}: Kaplan-Meier curves of {name}.",
                )
        except Problem as problem:
            page.warn(escape(f"{name}: not drawn, because {problem}."))


def planned_analyses(page: Page, study: Study, result: results.Analysis) -> None:
    if study.plan.exposure:
        page.say("## Exposure")
        try:
            figure, centiles = description.exposure(study)
            page.figure(
                figure,
                f"Readings in blocks of {study.plan.exposure.block_hours:g} hours. The band is the target; whiskers "
                "reach the 5th and 95th centiles.",
            )
            page.table(centiles, "Centiles of the blocks' readings, at baseline and over all later blocks.")
        except Problem as problem:
            page.warn(escape(f"Exposure is not described, because {problem}."))
    if not study.plan.analyses:
        return
    page.say(
        "## The analysis plan", "No p-value below is adjusted for the number of analyses, beyond its stated level."
    )
    page.table(plan_table(study, result), "Where each planned analysis is done.")
    for place, spec in enumerate(study.plan.analyses):
        page.say(f"### {escape(spec.name)}", escape(f"{_method(spec)}. Patients: {_among(spec)}."))
        try:
            if entries := [each for each in result.further if each["analysis"] == place]:
                _model_results(page, spec, entries)
            else:
                _describe(page, study, spec)
        except Problem as problem:
            page.warn(escape(f"Not done, because {problem}."))
    if checked := [each for each in result.further if each.get("checks") and each["model"] != "factorial_interaction"]:
        page.say("## Checks of the fits")
        for place, spec in enumerate(study.plan.analyses):
            _fit_checks(page, spec, [each for each in checked if each["analysis"] == place])
