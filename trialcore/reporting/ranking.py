"""The three scorings of free days, shown on a handful of made-up patients."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from trialcore.analysis.comparison import compare_arrays, facts
from trialcore.designs.base import Design
from trialcore.designs.shared_words import SCORING_MEANINGS, SCORING_NAMES
from trialcore.display.text import count
from trialcore.errors import InputError, suggest
from trialcore.reporting import plots
from trialcore.reporting.exhibit import Exhibit
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import SCORINGS, ranked_cells


def checked_scoring(scoring: str) -> str:
    if scoring not in SCORINGS:
        raise InputError(f"scoring: there is none called '{scoring}'; {suggest(str(scoring), SCORINGS)}")
    return scoring


def scorings(design: Design, chosen: str) -> Exhibit:
    who = "This design" if chosen == design.endpoint.scoring else f"The scoring “{SCORING_NAMES[chosen].lower()}”"
    exhibit = Exhibit(design).say(f"**{who} {SCORING_MEANINGS[chosen]}.**")
    figure = _scoring_figure(design.endpoint.horizon, chosen)
    return exhibit.figure(figure, "How each scoring orders five patients. The worst is 1.")


def _scoring_figure(horizon: int, chosen: str) -> Figure:
    patients = {
        "Died early": 0,
        "Died late": horizon - 1,
        "Alive, no\nfree day": horizon,
        "Some free\ndays": horizon + horizon // 2,
        "Every day\nfree": 2 * horizon,
    }
    figure, axes = plots.canvas(2.2)
    for row, name in enumerate(SCORINGS):
        ranks = 1 + np.unique(ranked_cells(name, horizon)[list(patients.values())], return_inverse=True)[1]
        for rank in set(ranks):
            tied = np.flatnonzero(ranks == rank)
            colour = plots.BLUE if name == chosen else plots.GREY
            axes.barh(row, len(tied) - 0.08, 0.75, tied[0] - 0.46, color=colour, alpha=0.08 + 0.09 * rank)
            axes.text(tied.mean(), row, f"{rank} (tied)" if len(tied) > 1 else f"{rank}", ha="center", va="center")
    axes.set_xticks(range(len(patients)), list(patients))
    axes.set_yticks(range(len(SCORINGS)), [SCORING_NAMES[name] for name in SCORINGS])
    axes.get_yticklabels()[list(map(str, SCORINGS)).index(chosen)].set_weight("bold")
    axes.set(ylim=(len(SCORINGS) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    return figure


def _as_cells(argument: str, patients: Sequence[float], horizon: int) -> Array:
    """As the engine numbers outcomes: each day of death, and then each count of free days."""
    days = np.round(patients).astype(int)
    if not 1 <= len(days) <= 12 or np.abs(days).max() > horizon:
        raise InputError(f"{argument}: give 1 to 12 patients, each from -{horizon} to {horizon}; got {list(patients)}")
    return np.where(days < 0, -days - 1, horizon + days)


def worked_example(design: Design, control: Sequence[float], treated: Sequence[float], chosen: str) -> Exhibit:
    horizon, exhibit = design.endpoint.horizon, Exhibit(design)
    cells = np.r_[_as_cells("control", control, horizon), _as_cells("treated", treated, horizon)]
    is_treated, died = np.arange(len(cells)) >= len(control), cells < horizon
    controls = [f"Control {number + 1}" for number in range(len(control))]
    treateds = [f"Treated {number + 1}" for number in range(len(treated))]
    outcomes = [f"Died on day {x + 1}" if x < horizon else f"Alive, {count(x - horizon, 'free day')}" for x in cells]
    table = pd.DataFrame({"Patient": [*controls, *treateds], "Outcome": outcomes})
    for scoring, name in SCORING_NAMES.items():
        table[name] = [f"{rank:g}" for rank in pd.Series(ranked_cells(scoring, horizon)[cells]).rank()]
    exhibit.table(
        table, f"Made-up patients, ranked from worst (1) to best ({len(cells)}). Tied patients share their ranks."
    )

    scores = ranked_cells(chosen, horizon)[cells]
    signs = np.sign(scores[is_treated, None] - scores[~is_treated])
    exhibit.say(
        f"""Here the treated patient wins {(signs > 0).sum()} of the {signs.size} pairs, loses {(signs < 0).sum()} and
        ties {(signs == 0).sum()}. So the probabilistic index is {(signs.mean() + 1) / 2:.3f}."""
    )
    pairs = pd.DataFrame(np.array(["tie", "win", "loss"])[signs], columns=controls)
    pairs.insert(0, "", treateds)
    exhibit.table(pairs, f"Each pair, from the treated patient's side. Scoring: {SCORING_NAMES[chosen].lower()}.")

    free_days = np.maximum(cells - horizon, 0.0)[:, None]
    death_day = np.where(died, cells + 1.0, np.nan) if chosen == "worst_rank" else None
    result = compare_arrays(is_treated, free_days, None, died, death_day, death_is_zero=chosen == "free_days")
    return exhibit.table(
        pd.DataFrame(facts(result), columns=["These patients", "Value"]), "The report of a rank comparison."
    )
