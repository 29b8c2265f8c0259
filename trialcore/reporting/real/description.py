"""Describing a finished trial's patients."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from trialcore.analysis.plan import survival
from trialcore.analysis.study import Problem, Study, is_categorical
from trialcore.designs.analysis_plan import EVERYONE, Analysis
from trialcore.designs.layout import layout_of
from trialcore.display.text import p_value
from trialcore.patients.cohort import KNOWN
from trialcore.reporting import plots
from trialcore.reporting.flow import branching_diagram
from trialcore.reporting.real.labels import label_of

_MOST_LEVELS = 30  # more would begin to list patients
_WITHIN = "\N{EM SPACE}"  # indents a row


def consort(study: Study) -> Figure:
    patients, design = study.patients, study.design
    top = [f"Screened: {study.plan.screened:,}"] if study.plan.screened is not None else []
    followed, analysed = {}, {}
    if study.plan.received:
        with suppress(Problem):  # said where a population that needs it is analysed
            followed["Received another treatment"] = patients.arm[study.received != patients.arm]
    if layout_of(design).scores_free_days:
        left = (patients.withdrew_after < design.endpoint.horizon) & ~patients.died
        followed["Left before the horizon"] = patients.arm[left]
    followed["No outcome"] = patients.arm[patients.status != KNOWN]
    for name in study.population_names():
        as_treated = any(each.as_treated for each in study.plan.populations if each.name == name)
        with suppress(Problem):
            label = f"Analysed, {name[0].lower()}{name[1:]}"
            if as_treated:
                label += ", as treated"
            analysed[label] = study.population(name).arm
    columns = [
        [
            f"Allocated to {name}: {(patients.arm == arm).sum():,}",
            *(
                "\n".join(f"{what}: {(arms == arm).sum():,}" for what, arms in stage.items())
                for stage in (followed, analysed)
            ),
        ]
        for arm, name in enumerate(layout_of(design).arms)
    ]
    return branching_diagram([*top, f"Randomized: {len(patients):,}"], columns)


def _by_arm(study: Study, patients: pd.DataFrame, values: pd.Series) -> dict[int, pd.Series]:
    """The known values in each of the arms that are compared."""
    return {arm: values[patients.index[patients.arm == arm]].dropna() for arm in study.arms}


def _with_decimals(values: pd.Series) -> Callable[..., str]:
    """Prints any figure of a variable alike, with decimals for its spread. One that is whole may ask for ``more``."""
    spread, whole = values.std() or values.abs().max(), bool((values % 1 == 0).all())
    digits = min(max(1 - math.floor(math.log10(spread)), 0), 6) if spread > 0 else 0

    def shown(value: float, more: int = 0) -> str:
        own = max(digits, more) if not whole or more else int(value % 1 != 0)
        return f"{round(value, own) + 0.0:,.{own}f}".replace("-", "−")

    return shown


def _variable_rows(study: Study, patients: pd.DataFrame, name: str) -> Iterator[list[str]]:
    values, label = study.variable(name), label_of(study.design, name)
    if study.is_ordinal(name) and len(study.design.endpoint.level_names()) <= _MOST_LEVELS:
        values = study.patients.level
    by_arm = _by_arm(study, patients, values)
    arms = list(by_arm.values())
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
            yield [label if binary else f"{label}: {level}", *shares, "" if index else p]
    else:
        varied = all(map(len, arms)) and pd.concat(arms).nunique() > 1
        shown = _with_decimals(values.dropna())
        means = (f"{shown(arm.mean(), 1)} ({shown(arm.std(), 1)})" if len(arm) > 1 else "" for arm in arms)
        yield [f"{label}, mean (SD)", *means, p_value(stats.kruskal(*arms).pvalue) if varied else ""]
        middles = (
            "{1} ({0} to {2})".format(*map(shown, arm.quantile([0.25, 0.5, 0.75]))) if len(arm) else "" for arm in arms
        )
        yield [f"{_WITHIN}median (IQR)", *middles, ""]
        yield [
            f"{_WITHIN}range",
            *(f"{shown(arm.min())} to {shown(arm.max())}" if len(arm) else "" for arm in arms),
            "",
        ]
    if any(missing := [(patients.arm == arm).sum() - len(each) for arm, each in by_arm.items()]):
        yield [f"{_WITHIN}missing", *(f"{n:,}" for n in missing), ""]


def variable_table(study: Study, patients: pd.DataFrame, spec: Analysis) -> tuple[pd.DataFrame, list[str]]:
    """And what could not be described."""
    rows, problems = [], []
    for name in spec.outcomes:
        try:
            rows += list(_variable_rows(study, patients, name))
        except Problem as problem:
            problems.append(f"{name}: not described, because {problem}")
    heads = (f"{study.layout.arms[arm]} (n = {(patients.arm == arm).sum():,})" for arm in study.arms)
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
            "medianprops": {"color": "white", "linewidth": 1.5},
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
    for place, (arm, values) in enumerate(_by_arm(study, patients, study.numbers(name)).items()):
        _boxes(axes, [values], [place], 0.5, plots.arm(arm).colour)
    axes.set_xticks(range(len(study.arms)), [plots.wrap(study.layout.arms[arm], 20) for arm in study.arms])
    axes.set_ylabel(plots.wrap(label_of(study.design, name), 30))
    return figure


def kaplan_meier(
    study: Study, patients: pd.DataFrame, name: str, event: str | None, better: str | None = None
) -> Figure:
    time, happened = survival.time_and_event(study, patients, name, event, better=better)
    arms, names = _by_arm(study, patients, time.where(happened.notna())), study.layout.arms
    figure, (axes, at_risk) = plots.canvas(3.4 + 0.22 * len(arms), 1, 2, sharex=True, height_ratios=[12, len(arms)])
    for arm, times in arms.items():
        if len(times):
            lacking = (patients.arm == arm).sum() - len(times)
            curve = stats.ecdf(stats.CensoredData.right_censored(times, happened[times.index] == 0)).sf
            missing = f", {lacking:,} missing" if lacking else ""
            label = plots.label(f"{names[arm]} (n = {len(times):,}{missing})")
            axes.step(
                [0, *curve.quantiles], [1, *curve.probabilities], where="post", label=label, **plots.arm(arm).curve()
            )
    across = "Days since randomization" if survival.is_censored(study, name) else label_of(study.design, name)
    axes.set(xlabel=plots.wrap(across, 70), ylabel="Without the event", ylim=(0, 1.02))
    axes.tick_params(labelbottom=True)
    plots.as_percent(axes.yaxis)
    for x in (x for x in axes.get_xticks() if 0 <= x <= axes.get_xlim()[1]):
        for place, times in enumerate(arms.values()):
            at_risk.text(x, place, f"{(times >= x).sum():,}", ha="center", va="center", size=9)
    at_risk.set_yticks(range(len(arms)), [plots.clipped(names[arm], 18) for arm in arms], size=9)
    at_risk.set_title("At risk", loc="left", size=9)
    at_risk.set(ylim=(len(arms) - 0.5, -0.5), frame_on=False)
    at_risk.tick_params(length=0, labelbottom=False)
    plots.legend_below(figure, axes, 2)
    return figure


def exposure(study: Study) -> tuple[Figure, pd.DataFrame]:
    spec, patients, names = study.plan.exposure, study.members(EVERYONE), study.layout.arms
    blocks = study.exposure_blocks().join(patients.arm, on="patient").query(f"block < {spec.hours / spec.block_hours}")
    figure, panels = plots.canvas(5, 1, 2, sharex=True, sharey=True)
    numbers, step, rows = (
        np.arange(-1, np.ceil(spec.hours / spec.block_hours)),
        spec.block_hours / (len(names) + 0.6),
        [],
    )
    for axes, (column, label) in zip(panels, (("max", "Highest"), ("min", "Lowest")), strict=True):
        axes.axhspan(spec.low, spec.high, color=plots.GREY, alpha=0.15)
        axes.set_ylabel(plots.wrap(f"{label_of(study.design, spec.measure)}, {label.lower()}", 26))
        for arm, name in enumerate(names):
            own = blocks[blocks.arm == arm]
            groups = [own[column][own.block == block] for block in numbers]
            _boxes(axes, groups, numbers * spec.block_hours + step * (arm + 0.8), 0.85 * step, plots.arm(arm).colour)
            axes.plot([], [], "s", color=plots.arm(arm).colour, label=plots.label(name))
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
