"""The sections of the final report."""

import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtri

from trialcore.analysis import results
from trialcore.analysis.comparison import Comparison, facts
from trialcore.analysis.study import Problem, Study
from trialcore.designs.analysis_plan import Analysis
from trialcore.reporting import plots
from trialcore.reporting.page import Page
from trialcore.reporting.real import description
from trialcore.reporting.text import escape, listing, number, p_value, sentence_case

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


def restored(text: str) -> results.Analysis:
    """An analysis from its JSON, so that a report shows the very numbers that the command printed."""
    plain = json.loads(text)
    plain["tests"] = {name: [results.Test(**test) for test in tests] for name, tests in plain["tests"].items()}
    plain["comparisons"] = {
        name: {contrast: Comparison(**found) for contrast, found in each.items()}
        for name, each in plain["comparisons"].items()
    }
    return results.Analysis(**plain)


def primary(page: Page, result: results.Analysis) -> None:
    for index, (population, tests) in enumerate(result.tests.items()):
        page.say(
            f"### {escape(population)}", "These results support the primary analysis, and decide nothing." * bool(index)
        )
        rows = [
            [test.name, f"{test.z:.3f}", p_value(test.p_value), f"{number(test.level)}", test.result] for test in tests
        ]
        page.table(
            pd.DataFrame(rows, columns=["Test", "z", "One-sided p-value", "Level", "Result"]),
            f"{population}: the primary tests, in order.",
        )
        table = pd.DataFrame({name: dict(facts(found)) for name, found in result.comparisons[population].items()})
        page.table(
            table.drop("Left out for a missing value").fillna("").rename_axis("").reset_index(),
            f"{population}: the effect and its parts. In each contrast the first named is the treated. Intervals make "
            "no allowance for interim looks.",
        )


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


def _among(spec: Analysis) -> str:
    limits = (
        f"{rule.column} = {rule.equals}"
        if rule.equals
        else " and ".join(
            f"{rule.column} {sign} {x:g}" for sign, x in (("≥", rule.at_least), ("≤", rule.at_most)) if x is not None
        )
        for rule in spec.among
    )
    return "; ".join([spec.population, *limits])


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


def _model_results(page: Page, spec: Analysis, entries: list[dict[str, Any]]) -> None:
    done = [entry for entry in entries if not entry["problem"]]
    for entry in entries:
        if entry["problem"]:
            page.warn(escape(f"{entry['outcome']}: not done, because {entry['problem']}."))
        page.bullets(escape(f"{entry['outcome']}: {note}.") for note in entry.get("notes", ()))
    rows = [
        [
            ""
            if index
            else f"{entry['outcome']} (n = {entry['n']:,}"
            + f", {entry['n_missing']:,} missing" * bool(entry["n_missing"])
            + ")",
            each["term"],
            f"{number(each['estimate'])}",
            f"{number(each['low'])} to {number(each['high'])}",
            "" if each["p_value"] is None else p_value(each["p_value"]) + " *" * (each["p_value"] < spec.alpha),
        ]
        for entry in done
        for index, each in enumerate(entry["effects"])
    ]
    if rows:
        scale = " or ".join(dict.fromkeys(entry["scale"] for entry in done))
        columns = ["Outcome", "Contrast", scale, f"{100 * (1 - spec.alpha):g}% interval", "p-value"]
        page.table(
            pd.DataFrame(rows, columns=columns), f"{spec.name}. A star marks a two-sided p-value below {spec.alpha:g}."
        )
    if tests := [
        [e["outcome"], sentence_case(name), p_value(p)] for e in done for name, p in e.get("tests", {}).items()
    ]:
        page.table(pd.DataFrame(tests, columns=["Outcome", "Test", "p-value"]), f"{spec.name}: overall tests.")
    for entry in done if spec.model in ("subgroups", "site_interaction") else ():
        if entry["effects"]:
            page.figure(forest(entry, spec.alpha), f"{spec.name}: the treatment effect on {entry['outcome']}.")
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
                    description.kaplan_meier(study, patients, name, spec.event),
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
            page.table(centiles, "The same readings, over time.")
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
