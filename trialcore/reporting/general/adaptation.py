"""What becomes of each arm, and what adaptive allocation buys and costs."""

import math

import numpy as np
import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.general.spec import General
from trialcore.designs.general.stress import benefit, stress
from trialcore.designs.loading import load_design
from trialcore.display.text import chance, escape, sentence_case, with_error
from trialcore.reporting.drift import drift_in_words, plausible_drifts
from trialcore.reporting.general import words
from trialcore.reporting.page import Page
from trialcore.simulation.run import Run
from trialcore.stats.estimates import mean_of

_ERRORS = "Monte Carlo errors in brackets."


def _bias(design: General, run: Run, arm: int) -> str:
    truth = design.endpoint.effect_of(design._truth(run.scenario), arm)
    estimate, se = (run.trials[key][:, arm - design._controlled()] for key in ("estimate", "se"))
    if not arm or math.isnan(truth) or not (usable := se > 0).any():
        return ""
    digits = max(3 - math.ceil(math.log10(np.median(se[usable]))), 0)
    return with_error(mean_of(estimate[usable] - truth), min(digits, 4))


def by_arm(page: Page) -> None:
    design: General = page.design
    names, scale, bad = design._arms(), design.endpoint.scale(), design.endpoint.bad_outcomes(design.assumptions).name
    drops = (
        bool(design._rule().futility or (design.posterior and design.posterior.inferiority)) and not design.predictive
    )
    columns = {"wins": ("Wins", 3)} | ({"dropped": ("Dropped", 3)} if drops else {})
    columns |= {"mean_n": ("Patients", 1), "mean_bad": (f"Bad outcomes: {bad}", 1)}
    wrong = f"no better than {escape(names[0])}" if design._controlled() else "not the best"
    page.say(
        "## Arm by arm",
        f"An arm is *dropped* if it is closed for {'inferiority or ' * bool(design.posterior)}futility. " * drops
        + f"""Patients and bad outcomes are means over trials. *Bias* is that of the plain estimate of the
        {scale.name.lower()}{", on the log scale," * scale.ratio} against {escape(names[0])}, with no allowance for the
        design."""
        + f" A *wrong arm* is one that wins though it is truly {wrong}." * (len(design._contenders()) > 1),
    )
    for run in page.runs(design._scenarios()):
        metrics = run.metrics()
        rows = [
            [
                name,
                *(
                    with_error(x, digits) if (x := metrics.get(f"{key}.{name}")) else ""
                    for key, (_, digits) in columns.items()
                ),
                _bias(design, run, arm),
            ]
            for arm, name in enumerate(names)
        ]
        false = f" A wrong arm wins in {with_error(metrics['false_win'], 4)}." if "false_win" in metrics else ""
        page.table(
            pd.DataFrame(rows, columns=["Arm", *(label for label, _ in columns.values()), "Bias"]),
            f"{sentence_case(words.scenario_name(design, run.scenario))}, from {len(run.trials):,} "
            f"trials.{false} {_ERRORS}",
        )
    if design.allocation:
        equal = {"allocation": None, "randomization": None} | {f"arms.{arm}.ratio": 1 for arm in range(len(names))}
        versions = {"Adaptive": design, "Equal": load_design(design, equal)}
        _beside_equal(page, versions)
        _under_drift(page, versions)


def _beside_equal(page: Page, versions: dict[str, Design]) -> None:
    design: General = page.design
    rows, trials, lead = [], design.simulation.trials, {}
    for scenario in design._scenarios():
        for name, version in versions.items():
            (run,), gains = page.runs([scenario], trials, version), np.array([0, *scenario.gains()])
            metrics, counts = run.metrics(), run.trials
            on_best = mean_of(counts["enrolled"][:, gains == gains.max()].sum(axis=1) / counts["n"])
            row = {"Scenario": sentence_case(words.scenario_name(design, scenario)), "Allocation": name}
            row |= {benefit(design): with_error(metrics["success"]), "Mean size": with_error(metrics["mean_n"], 0)}
            row |= {"Bad outcomes": with_error(mean_of(counts["bad"].sum(axis=1)), 1)}
            rows.append(row | {"Share on the best arm": with_error(on_best) if gains.any() else ""})
            if scenario == design._lead_scenario() and gains.any():
                lead[name] = f"{chance(metrics['success'])}, with {metrics['mean_n'].estimate:,.0f} patients on average"
    page.say(
        "## Beside equal allocation", "Here the same rules are run with equal shares among the arms that are open."
    )
    if lead:
        page.say(
            f"""In the scenario “{escape(words.scenario_name(design, design._lead_scenario()))}”, power is
            {lead["Adaptive"]}. With equal allocation it is {lead["Equal"]}. The thresholds are the same for both, so
            read power beside each one's type I error."""
        )
    page.table(pd.DataFrame(rows), f"Adaptive and equal allocation, from {trials:,} trials a row. {_ERRORS}")


def _under_drift(page: Page, versions: dict[str, Design]) -> None:
    design: General = page.design
    trials, rows = min(2 * design.simulation.trials, design.simulation.null_trials), []
    drifts = {"None": 0.0} | {each.name: each.per_year for each in plausible_drifts(design)}
    for name, per_year in drifts.items():
        runs = (page.runs([{"drift_per_year": per_year}], trials, version)[0] for version in versions.values())
        rows.append([name, *(with_error(run.metrics()["success"], 4) for run in runs)])
    page.say(
        "## If outcomes drift",
        f"""An arm that happens to lead gets more of the later patients. If outcomes improve with time, that looks like
        an effect. Here no arm differs, and {design.endpoint.words(False).drift} moves steadily in all. The target is
        {stress(design).target:g}.""",
        escape(drift_in_words(design)),
    )
    page.table(
        pd.DataFrame(rows, columns=["Drift", *(f"{name} allocation" for name in versions)]),
        f"The chance of any false win, from {trials:,} trials a cell. {_ERRORS}",
    )
