"""The final report's sections on the analyses that the plan adds."""

import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from trialcore.analysis import effects, results
from trialcore.analysis.plan.run import DESCRIPTIONS
from trialcore.analysis.study import Problem, Study
from trialcore.designs.analysis_plan import Analysis
from trialcore.designs.conduct import Conducted
from trialcore.designs.layout import layout_of
from trialcore.display.text import escape, listing, number, p_value, sentence_case
from trialcore.reporting import plots
from trialcore.reporting.exhibit import Exhibit
from trialcore.reporting.real import description
from trialcore.reporting.real.forest import Row, forest
from trialcore.reporting.real.labels import MODELS, label_of, rule_text

_NO_EFFECT = {"Difference": 0.0, "Probabilistic index": 0.5}
_SINGLE = ("rank", "linear", "logistic", "cox", "mixed", "gee")  # models
Entry = dict[str, Any]  # of `Analysis.further`, or one of its effects


def _method(design: Conducted, spec: Analysis) -> str:
    parts = [
        MODELS[spec.model],
        spec.transform and f"on the outcome's {spec.transform}",
        spec.covariates and f"adjusted for {listing(label_of(design, name, False) for name in spec.covariates)}",
        spec.better == "shorter"
        and design.data.death_before_event != "censored"
        and "with the dead at risk to the end",
        spec.random_site and "with a random effect of site",
        spec.robust and "with Huber-White errors",
        spec.imputations and f"with {spec.imputations} imputations of any missing values",
        spec.death_patterns and "apart by day of death",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def _among(design: Conducted, spec: Analysis) -> str:
    return "; ".join([spec.population, *(rule_text(design, rule) for rule in spec.among)])


def plan_table(study: Study, result: results.Analysis) -> pd.DataFrame:
    rows = []
    for place, spec in enumerate(study.plan.analyses):
        failed = [each["outcome"] for each in result.further if each["analysis"] == place and each["problem"]]
        name = f"{spec.name} (not done: {', '.join(failed)})" if failed else spec.name
        rows.append([name, spec.source or "", _method(study.design, spec), _among(study.design, spec)])
    return pd.DataFrame(rows, columns=["Analysis", "The plan asks in", "Method", "Patients"])


def _term(design: Conducted, spec: Analysis, words: str) -> str:
    """A term or a test of a result, with labels for the subgroups' variables."""
    for name in spec.subgroups:
        found = rf"(^|: |with ){re.escape(name)}(?= = | at | \(n = )"
        words = re.sub(found, lambda match, name=name: match[1] + label_of(design, name), words, count=1)  # type: ignore[misc]
    return sentence_case(words)


def _estimate(effect: Entry) -> str:
    return effects.figure(effect["estimate"], (effect["low"], effect["high"]))


def _starred(p: float | None, spec: Analysis) -> str:
    if p is None:
        return ""
    return f"{p_value(p)} *" if p < spec.alpha else p_value(p)


def _outcome(design: Conducted, entry: Entry) -> str:
    missing = f", {entry['n_missing']:,} missing" if entry["n_missing"] else ""
    return f"{label_of(design, entry['outcome'])}; n = {entry['n']:,}{missing}"


def _remark(exhibit: Exhibit, entries: Iterable[Entry], named: bool) -> None:
    for entry in entries:
        what = label_of(exhibit.design, entry["outcome"], False)
        if named:
            what = f"{entry['name']}, {what}"
        if entry["problem"]:
            exhibit.warn(escape(f"{what}: not done, because {entry['problem']}."))
        exhibit.bullets(escape(f"{what}: {note}.") for note in entry.get("notes", ()))


def _single_effects(exhibit: Exhibit, study: Study, entries: Sequence[Entry]) -> None:
    """The analyses that give one effect for each comparison share a table."""
    rows, several, before = [], len(layout_of(exhibit.design).contrasts) > 1, None
    for entry in entries:
        spec = study.plan.analyses[entry["analysis"]]
        for index, each in enumerate(entry["effects"]):
            row = {
                "Analysis": "" if spec is before else spec.name,
                "Outcome": _outcome(exhibit.design, entry) if index == 0 else "",
            }
            if several:
                row["Comparison"] = f"{each['term']}; n = {each['n']:,}" if "n" in each else each["term"]
            row["Measure"] = f"{entry['scale']}, {100 * (1 - spec.alpha):g}% interval" if index == 0 else ""
            rows.append(row | {"Estimate": _estimate(each), "p-value": _starred(each["p_value"], spec)})
            before = spec
    if rows:
        whose = "" if several else f"{layout_of(exhibit.design).contrasts[0]}. "
        caption = (
            f"{whose}A star marks a two-sided p-value below its analysis's level. The plan's table has each method."
        )
        exhibit.table(pd.DataFrame(rows), caption, folded=False)
    _remark(exhibit, entries, named=True)


def _several_effects(exhibit: Exhibit, spec: Analysis, entries: Sequence[Entry]) -> None:
    """A picture of each outcome's effects, and their figures beneath."""
    design, done, rows = exhibit.design, [entry for entry in entries if not entry["problem"]], []
    _remark(exhibit, entries, named=False)
    for entry in done:
        name, level = label_of(design, entry["outcome"], False), f"{100 * (1 - spec.alpha):g}% interval"
        own = [Row(_term(design, spec, x["term"]), x["estimate"], (x["low"], x["high"])) for x in entry["effects"]]
        if own and spec.model in ("subgroups", "site_interaction"):
            figure = forest(own, f"{entry['scale']} ({level})", _NO_EFFECT.get(entry["scale"], 1.0))
            exhibit.figure(figure, f"{spec.name}: the treatment effect on “{name}”.")
        # A p-value within a subgroup says nothing of whether subgroups differ.
        found = [[_term(design, spec, test), "", _starred(p, spec)] for test, p in entry.get("tests", {}).items()]
        for row, effect in zip(own, entry["effects"], strict=True):
            p_text = "" if spec.model == "subgroups" else _starred(effect["p_value"], spec)
            found.append([row.name, f"{entry['scale']} {_estimate(effect)}", p_text])
        found += [
            [check, number(x), ""] for check, x in entry["checks"].items() if spec.model == "factorial_interaction"
        ]
        rows += [[_outcome(design, entry) if index == 0 else "", *row] for index, row in enumerate(found)]
    if tests := [(name, p) for entry in done for name, p in entry.get("tests", {}).items() if p is not None]:
        low = [_term(design, spec, name) for name, p in tests if p < spec.alpha]
        which = f" ({escape('; '.join(dict.fromkeys(low)))})" if low else ""
        exhibit.say(f"Overall tests with a p-value below {spec.alpha:g}: {len(low)} of {len(tests)}{which}.")
    if rows:
        exhibit.table(
            pd.DataFrame(
                rows,
                columns=["Outcome", "Test or contrast", f"Estimate ({100 * (1 - spec.alpha):g}% interval)", "p-value"],
            ),
            f"{spec.name}. A star marks a p-value below {spec.alpha:g}.",
            folded=spec.model != "factorial_interaction",
        )


def _fit_checks(exhibit: Exhibit, entries: Sequence[Entry]) -> None:
    exhibit.say("## Checks of the fits")
    rows = []
    for entry in entries:
        heads = [entry["name"], label_of(exhibit.design, entry["outcome"], False)]
        for check, value in entry["checks"].items():
            rows.append([*heads, check, number(value)])
            heads = ["", ""]
    exhibit.table(
        pd.DataFrame(rows, columns=["Analysis", "Outcome", "Check", "Value"]), "Checks of each fit.", folded=True
    )
    if drawn := [entry for entry in entries if "residual_centiles" in entry]:
        columns, normal = min(len(drawn), 3), ndtri(np.arange(2, 100, 2) / 100)
        down = -(-len(drawn) // columns)
        figure, panels = plots.canvas(0.6 + 1.7 * down, columns, down, sharex=True, sharey=True, squeeze=False)
        for axes, entry in zip_longest(panels.flat, drawn):
            if entry is None:
                axes.axis("off")
                continue
            axes.plot(normal, normal, color=plots.GREY, linewidth=1)
            axes.plot(normal, entry["residual_centiles"], ".")
            lines = entry["name"], label_of(exhibit.design, entry["outcome"], False)
            axes.set_title("\n".join(plots.clipped(line, 96 // columns) for line in lines), size=8.5)
        figure.supxlabel("Normal centile", size=10)
        figure.supylabel("Scaled residual's centile", size=10)
        exhibit.figure(figure, "Residuals against a normal distribution. Points on the line agree with it.")


def _describe(exhibit: Exhibit, study: Study, spec: Analysis, comparison: str) -> None:
    """``comparison`` names a new arm and its concurrent controls, or is empty for all the arms."""
    patients = study.patients_of(spec)
    whose = f" {comparison}, with concurrent controls." if comparison else ""
    if spec.model == "table":
        table, problems = description.variable_table(study, patients, spec)
        for problem in problems:
            exhibit.warn(escape(f"{problem}."))
        if len(table):
            exhibit.table(table, f"{spec.name}.{whose} The p-values, by chi-square or Kruskal-Wallis, only describe.")
    for name in spec.outcomes if spec.model != "table" else ():
        label = label_of(study.design, name, False)
        try:
            if spec.model == "box":
                figure = description.box_plot(study, patients, name)
                exhibit.figure(figure, f"{label}: quartiles, with whiskers at the 5th and 95th centiles.{whose}")
            else:
                figure = description.kaplan_meier(study, patients, name, spec.event, spec.better)
                exhibit.figure(figure, f"{spec.name}: Kaplan-Meier curves of “{label}”.{whose}")
        except Problem as problem:
            exhibit.warn(escape(f"{label}: not drawn, because {problem}."))


def _exposure(exhibit: Exhibit, study: Study) -> None:
    exhibit.say("## Exposure")
    try:
        figure, centiles = description.exposure(study)
    except Problem as problem:
        exhibit.warn(escape(f"Exposure is not described, because {problem}."))
        return
    exhibit.figure(
        figure,
        f"Readings in blocks of {study.plan.exposure.block_hours:g} hours. The band is the target; whiskers reach the "
        "5th and 95th centiles.",
    )
    exhibit.table(centiles, "Centiles of the blocks' readings, at baseline and over all later blocks.", folded=True)


def planned_analyses(exhibit: Exhibit, study: Study, result: results.Analysis) -> None:
    if study.plan.exposure:
        _exposure(exhibit, study)
    if not study.plan.analyses:
        return
    exhibit.say(
        "## The analysis plan", "No p-value below is adjusted for the number of analyses, beyond its stated level."
    )
    if any("n" in effect for entry in result.further for effect in entry["effects"]):
        exhibit.say("The arms did not all run together, so each is compared with the controls of its own time.")
    exhibit.table(plan_table(study, result), "Each planned analysis, its method and its patients.", folded=True)
    if single := [each for each in result.further if each["model"] in _SINGLE]:
        exhibit.say("### Secondary and supporting analyses")
        _single_effects(exhibit, study, single)
    for place, spec in enumerate(study.plan.analyses):
        if spec.model in _SINGLE:
            continue
        exhibit.say(
            f"### {escape(spec.name)}",
            escape(f"{_method(exhibit.design, spec)}. Patients: {_among(exhibit.design, spec)}."),
        )
        entries = [each for each in result.further if each["analysis"] == place]
        try:
            if spec.model in DESCRIPTIONS:
                for entry in entries:  # a report makes its own study, which has not seen the trial's record
                    study.restore_concurrent(entry["concurrent"])
                for comparison, own in study.comparisons().items():
                    _describe(exhibit, own, spec, comparison)
            else:
                _several_effects(exhibit, spec, entries)
        except Problem as problem:
            exhibit.warn(escape(f"Not done, because {problem}."))
    if checked := [each for each in result.further if each.get("checks") and each["model"] != "factorial_interaction"]:
        _fit_checks(exhibit, checked)
