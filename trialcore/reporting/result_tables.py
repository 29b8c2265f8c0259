"""Tables of what simulated trials gave: by scenario, and by arm."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialcore.designs.describing import description_of
from trialcore.display.text import digits_of, sentence_case, with_error
from trialcore.reporting import plots
from trialcore.reporting.exhibit import ERRORS, Exhibit
from trialcore.reporting.scenarios import name_of
from trialcore.simulation.run import Run
from trialcore.stats.estimates import Estimate, mean_of, quantile_of, sd_of

_MEANS = {"mean_n": ("Mean size", 0), "mean_months": ("Mean months", 1), "mean_events": ("Mean events", 0)}


def title_of(run: Run) -> str:
    return sentence_case(name_of(run.design, run.scenario))


def result_table(runs: Sequence[Run], names: Sequence[str] = (), corner: str = "Scenario") -> pd.DataFrame:
    description, rows = description_of(runs[0].design), []
    columns = {metric: (label, 3) for metric, label in description.result_labels().items()} | _MEANS
    if "log-rank" not in description.layout.topics:  # where the events are no measure of the trial's size
        del columns["mean_events"]
    for name, run in zip(names or map(title_of, runs), runs, strict=True):
        metrics = run.metrics()
        cells = {label: with_error(metrics[key], digits) for key, (label, digits) in columns.items() if key in metrics}
        rows.append({corner: name, **cells})
    return pd.DataFrame(rows)


def trials_in_words(runs: Sequence[Run]) -> str:
    """For a caption."""
    stress = description_of(runs[0].design).stress
    with_effects, nulls = (
        {len(run.trials) for run in runs if run.scenario.is_null() == null} for null in (False, True)
    )
    said = f"From {min(with_effects or nulls):,} trials a scenario"
    if with_effects and nulls - with_effects:
        said += f", and {min(nulls):,} with {stress.null_name}"
    if stress.futility:
        said += f", with futility {stress.futility}"
    return f"{said}. {ERRORS}"


def by_arm(exhibit: Exhibit, run: Run) -> None:
    description, metrics = description_of(run.design), run.metrics()
    labels = {"wins": "Wins", "dropped": "Dropped", "mean_n": "Patients"}
    if not {"futility", "harm"} & description.layout.topics or "predictive" in description.layout.topics:
        del labels["dropped"]
    if endpoint := description.layout.own_endpoint:
        labels["mean_bad"] = f"Bad outcomes: {endpoint.bad_outcomes(exhibit.design.assumptions).name}"
    rows, biases = [], description.arm_biases(run.scenario, run.trials)
    for arm in description.layout.arms:
        row = {"Arm": arm}
        for kind, label in labels.items():
            if metric := metrics.get(f"{kind}.{arm}"):
                row[label] = with_error(metric, 1 if kind.startswith("mean") else digits_of(kind))
        if arm in biases and len(biases[arm].errors):
            row["Bias"] = with_error(mean_of(biases[arm].errors), biases[arm].digits)
        rows.append(row)
    table = pd.DataFrame(rows)
    table = table[[label for label in ("Arm", *labels.values(), "Bias") if label in table]].fillna("")
    caption = f"{title_of(run)}, from {len(run.trials):,} trials."
    if "false_win" in metrics and description.false_claims(run.scenario):
        caption += f" A wrong arm wins in {with_error(metrics['false_win'], 4)}."
    if biases and endpoint:
        scale = endpoint.scale()
        logarithm = "the logarithm of " if scale.ratio else ""
        caption += f" Bias is that of {logarithm}the {scale.name.lower()} against {description.layout.arms[0]}."
    exhibit.table(table.reset_index(drop=True), f"{caption} {ERRORS}")


def arm_sizes(run: Run) -> list[tuple[Estimate, Estimate]]:
    """The mean and the standard deviation, by arm and then in total."""
    return [(mean_of(sizes), sd_of(sizes)) for sizes in (*run.trials["enrolled"].T, run.trials["n"])]


def shares_of_patients(exhibit: Exhibit, runs: Sequence[Run]) -> None:
    arms, names = description_of(exhibit.design).layout.arms, list(map(title_of, runs))
    figure, axes = plots.canvas(1.3 + 0.32 * len(runs))
    means = np.array([run.trials["enrolled"].mean(axis=0) for run in runs])
    for arm, name in enumerate(arms):
        left = means[:, :arm].sum(axis=1)
        axes.barh(range(len(runs)), means[:, arm], left=left, label=plots.label(name), **plots.arm(arm).fill())
    axes.set_yticks(range(len(runs)), [plots.wrap(name, 30) for name in names])
    axes.invert_yaxis()
    axes.set_xlabel("Mean number of patients")
    plots.legend_below(figure, axes, 2)
    exhibit.figure(figure, "How the patients are shared among the arms. The table has the errors.")
    for which, caption in enumerate(("The mean number of patients.", "Its standard deviation from trial to trial.")):
        rows = [[title_of(run), *(with_error(pair[which], 0) for pair in arm_sizes(run))] for run in runs]
        exhibit.table(pd.DataFrame(rows, columns=["Scenario", *arms, "Total"]), f"{caption} {ERRORS}")


def durations(runs: Sequence[Run], centiles: Sequence[float]) -> pd.DataFrame:
    rows = []
    for run in runs:
        months = run.measures()["mean_months"]
        figures = [mean_of(months), *(quantile_of(months, centile / 100) for centile in centiles)]
        rows.append([title_of(run), *(with_error(figure, 1) for figure in figures)])
    names = ["Median" if centile == 50 else f"Centile {centile:g}" for centile in centiles]
    return pd.DataFrame(rows, columns=["Scenario", "Mean", *names])
