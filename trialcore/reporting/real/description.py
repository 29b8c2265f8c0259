"""Describing a finished trial's patients."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from trialcore.analysis.comparison import p_value
from trialcore.analysis.plan import survival
from trialcore.analysis.study import Problem, Study, is_categorical
from trialcore.designs.analysis_plan import EVERYONE, Analysis
from trialcore.display.text import number
from trialcore.patients.cohort import KNOWN
from trialcore.reporting import plots
from trialcore.reporting.flow import consort_diagram

_MOST_LEVELS = 30  # more would begin to list patients


def consort(study: Study) -> Figure:
    patients, names = study.patients, study.design._arms()
    top = [f"Screened: {study.plan.screened:,}"] if study.plan.screened is not None else []
    stages = {"Allocated": patients.arm}
    if study.design._scores_free_days():
        left = (patients.withdrew_after < study.design.endpoint.horizon) & ~patients.died
        stages["Left before the horizon"] = patients.arm[left]
    if (patients.status != KNOWN).any():
        stages["No outcome"] = patients.arm[patients.status != KNOWN]
    for name in ["Received another treatment"] * bool(study.plan.received) + study.population_names():
        try:
            as_treated = any(each.as_treated for each in study.plan.populations if each.name == name)
            stages[name + ", as treated" * as_treated] = (
                study.population(name).arm
                if name in study.population_names()
                else patients.arm[study.received != patients.arm]
            )
        except Problem:  # said where that population is analysed
            continue
    columns = [
        [name, *(f"{stage}: {(arms == arm).sum():,}" for stage, arms in stages.items())]
        for arm, name in enumerate(names)
    ]
    return consort_diagram([*top, f"Randomized: {len(patients):,}"], columns)


def _by_arm(study: Study, patients: pd.DataFrame, values: pd.Series) -> list[pd.Series]:
    return [values[patients.index[patients.arm == arm]].dropna() for arm in range(len(study.design._arms()))]


def _variable_rows(study: Study, patients: pd.DataFrame, name: str) -> Iterator[list[str]]:
    values = study.variable(name)
    arms = _by_arm(study, patients, values)
    binary = not is_categorical(values) and bool(values.dropna().isin([0, 1]).all())
    if binary or is_categorical(values):
        levels = [0.0, 1.0] if binary else list(values.cat.categories)
        if len(levels) > _MOST_LEVELS:
            raise Problem(f"it has {len(levels)} categories, too many to list")
        counts = np.array([[(arm == level).sum() for arm in arms] for level in levels]).reshape(-1, len(arms))
        used = counts[counts.any(axis=1)]
        p = (
            p_value(stats.chi2_contingency(used, correction=False).pvalue)
            if len(used) > 1 and used.any(axis=0).all()
            else ""
        )
        for index, (level, row) in enumerate(zip(levels[binary:], counts[binary:], strict=True)):
            shares = (f"{n:,} ({n / len(arm):.0%})" if len(arm) else "" for n, arm in zip(row, arms, strict=True))
            yield [name if binary else f"{name}: {level}", *shares, "" if index else p]
    else:
        varied = all(map(len, arms)) and pd.concat(arms).nunique() > 1
        means = (f"{number(arm.mean())} ({number(arm.std())})" if len(arm) > 1 else "" for arm in arms)
        yield [f"{name}, mean (SD)", *means, p_value(stats.kruskal(*arms).pvalue) if varied else ""]
        yield [
            "median [quartiles]",
            *(
                "{1} [{0}, {2}]".format(*map(number, arm.quantile([0.25, 0.5, 0.75]))) if len(arm) else ""
                for arm in arms
            ),
            "",
        ]
        yield ["range", *(f"{number(arm.min())} to {number(arm.max())}" if len(arm) else "" for arm in arms), ""]
    if any(missing := [(patients.arm == arm).sum() - len(each) for arm, each in enumerate(arms)]):
        yield ["missing", *(f"{n:,}" for n in missing), ""]


def variable_table(study: Study, patients: pd.DataFrame, spec: Analysis) -> tuple[pd.DataFrame, list[str]]:
    """And what could not be described."""
    rows, problems = [], []
    for name in spec.outcomes:
        try:
            rows += list(_variable_rows(study, patients, name))
        except Problem as problem:
            problems.append(f"{name}: not described, because {problem}")
    heads = (f"{name} (n = {(patients.arm == arm).sum():,})" for arm, name in enumerate(study.design._arms()))
    return pd.DataFrame(rows, columns=["", *heads, "p-value"]), problems


def _boxes(axes: Any, groups: list[pd.Series], positions: Any, width: float, colour: str) -> None:
    """Whiskers at the 5th and 95th centiles, and no patient drawn alone."""
    shown = [
        (dict(zip(("whislo", "q1", "med", "q3", "whishi"), np.percentile(g, [5, 25, 50, 75, 95]), strict=True)), at)
        for g, at in zip(groups, positions, strict=True)
        if len(g)
    ]
    if shown:
        style = {
            "boxprops": {"facecolor": colour, "linewidth": 0.6},
            "medianprops": {"color": "black"},
            "showcaps": False,
        }
        axes.bxp(
            [box for box, _ in shown],
            [at for _, at in shown],
            widths=width,
            showfliers=False,
            patch_artist=True,
            manage_ticks=False,
            **style,
        )


def box_plot(study: Study, patients: pd.DataFrame, name: str) -> Figure:
    figure, axes = plots.canvas(3)
    for arm, values in enumerate(_by_arm(study, patients, study.numbers(name))):
        _boxes(axes, [values], [arm], 0.5, plots.colour(arm))
    axes.set_xticks(range(len(study.design._arms())), [plots.wrap(each, 20) for each in study.design._arms()])
    axes.set_ylabel(plots.wrap(name))
    return figure


def kaplan_meier(study: Study, patients: pd.DataFrame, name: str, event: str | None) -> Figure:
    time, happened = survival.time_and_event(study, patients, name, event)
    figure, axes = plots.canvas(3.3)
    for arm, times in enumerate(_by_arm(study, patients, time.where(happened.notna()))):
        if len(times):
            label, lacking = study.design._arms()[arm], (patients.arm == arm).sum() - len(times)
            curve = stats.ecdf(stats.CensoredData.right_censored(times, happened[times.index] == 0)).sf
            axes.step(
                [0, *curve.quantiles],
                [1, *curve.probabilities],
                where="post",
                label=plots.label(f"{label} (n = {len(times):,}{f', {lacking:,} missing' * bool(lacking)})"),
            )
    axes.set(xlabel=name, ylabel="Share without the event", ylim=(0, 1.02))
    plots.legend_below(figure, axes, 2)
    return figure


def exposure(study: Study) -> tuple[Figure, pd.DataFrame]:
    spec, patients, names = study.plan.exposure, study.population(EVERYONE), study.design._arms()
    blocks = study.exposure_blocks().join(patients.arm, on="patient").query(f"block < {spec.hours / spec.block_hours}")
    figure, panels = plots.canvas(5, 1, 2, sharex=True, sharey=True)
    numbers, step, rows = (
        np.arange(-1, np.ceil(spec.hours / spec.block_hours)),
        spec.block_hours / (len(names) + 0.6),
        [],
    )
    for axes, (column, label) in zip(panels, (("max", "Highest"), ("min", "Lowest")), strict=True):
        axes.axhspan(spec.low, spec.high, color=plots.GREEN, alpha=0.12)
        axes.set_ylabel(plots.wrap(f"{label} {spec.measure}", 26))
        for arm, name in enumerate(names):
            own = blocks[blocks.arm == arm]
            groups = [own[column][own.block == block] for block in numbers]
            _boxes(axes, groups, numbers * spec.block_hours + step * (arm + 0.8), 0.85 * step, plots.colour(arm))
            axes.plot([], [], "s", color=plots.colour(arm), label=plots.label(name))
            for when, values in (("baseline", own[column][own.block < 0]), ("all blocks", own[column][own.block >= 0])):
                if len(values):
                    rows.append(
                        [
                            f"{name}: {label.lower()}, {when}",
                            *(f"{x:.1f}" for x in np.percentile(values, [5, 50, 90, 95, 99])),
                        ]
                    )
    panels[1].set_xlabel("Hours since randomization")
    plots.legend_below(figure, panels[0], 2)
    return figure, pd.DataFrame(rows, columns=["Centile", "5th", "50th", "90th", "95th", "99th"])
