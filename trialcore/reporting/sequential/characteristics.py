"""Tables and figures of a group-sequential design's operating characteristics."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from trialcore.designs.base import sizes
from trialcore.designs.loading import load_design
from trialcore.designs.sequential.rules import Decision
from trialcore.designs.sequential.spec import Sequential, planned
from trialcore.display.text import sentence_case, with_error
from trialcore.reporting import plots
from trialcore.reporting.endings import by_reason, crossing_table, size_card
from trialcore.reporting.markup import Bar, Card
from trialcore.reporting.page import Page
from trialcore.reporting.sequential.words import DECISIONS, results, scenario_name, stops_for_harm
from trialcore.simulation.run import Run


def _row(design: Sequential, name: str, run: Run) -> list[str]:
    metrics = run.metrics()
    costs = with_error(metrics["mean_n"], 0), with_error(metrics["mean_months"], 1)
    return [name, *(with_error(metrics[metric]) for metric in results(design)), *costs]


def result_table(design: Sequential, runs: Sequence[Run]) -> pd.DataFrame:
    rows = [_row(design, sentence_case(scenario_name(design, run.scenario)), run) for run in runs]
    return pd.DataFrame(rows, columns=["If the truth is", *results(design).values(), "Mean size", "Mean months"])


def cost_table(page: Page) -> pd.DataFrame:
    """The planned effect, with the design's features added one at a time."""
    design: Sequential = page.design
    ideal, obeyed = planned(design, crossover=0, withdrawal=0), load_design(design, {"futility": None})
    stages = [("One analysis; nobody crosses over or withdraws", load_design(obeyed, {"looks": []}), ideal)]
    stages += [("With the interim boundaries", obeyed, ideal)] * bool(design.looks)
    if design.assumptions.withdrawal:
        stages.append(("And with withdrawal", obeyed, planned(design, crossover=0)))
    if design.assumptions.crossover:
        stages.append(("And with crossover", obeyed, planned(design)))
    stages += [("And with the futility rule", design, planned(design))] * bool(design.futility)
    rows = [_row(design, name, page.runs([scenario], design=variant)[0]) for name, variant, scenario in stages]
    return pd.DataFrame(rows, columns=["", *results(design).values(), "Mean size", "Mean months"])


def stop_table(design: Sequential, run: Run) -> pd.DataFrame:
    allowed = {
        Decision.BENEFIT: sizes(design),
        Decision.HARM: sizes(design) if stops_for_harm(design) else (design.max_n,) * (design.boundaries.sides == 2),
        Decision.FUTILITY: design.futility.looks if design.futility else (),
        Decision.NO_DIFFERENCE: (design.max_n,),
    }
    reasons = {DECISIONS[why]: (run.trials["verdict"][:, 0] == why, where) for why, where in allowed.items() if where}
    return crossing_table(by_reason(run, reasons))


def curves(design: Sequential, runs: Sequence[Run]) -> Figure:
    metrics, across = [run.metrics() for run in runs], "Multiple of the planned effect"
    return plots.result_curves(design.scenarios.multiples, metrics, results(design), across, design.max_n)


def card(run: Run) -> Card:
    design, metrics = run.design, run.metrics()
    assert isinstance(design, Sequential)
    bars = [Bar(label, metrics[name]) for name, label in results(design).items()]
    return {"Probability of each result": bars, **size_card(design, metrics)}
