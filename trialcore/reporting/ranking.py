"""Explaining the three scorings on a handful of made-up patients."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from trialcore.analysis.comparison import compare_arrays, facts
from trialcore.display.text import count
from trialcore.reporting import plots
from trialcore.reporting.page import Page
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import SCORINGS, ranked_cells

NAMES = {"free_days": "Free days", "alive_and_free": "Alive and free", "worst_rank": "Worst rank"}
MEANINGS = {
    "free_days": "scores a death as zero days, so that it ties with being alive with no free day",
    "alive_and_free": "ranks a death below every survivor, and ties all deaths",
    "worst_rank": "ranks a death below every survivor, and an earlier death below a later one",
}


def outcome_name(outcome: int, horizon: int) -> str:
    return f"Died on day {outcome + 1}" if outcome < horizon else f"Alive, {count(outcome - horizon, 'free day')}"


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
            axes.text(tied.mean(), row, f"{rank}" + " (tied)" * (len(tied) > 1), ha="center", va="center")
    axes.set_xticks(range(len(patients)), list(patients))
    axes.set_yticks(range(len(SCORINGS)), [NAMES[name] + "\n(this design)" * (name == chosen) for name in SCORINGS])
    axes.set(ylim=(len(SCORINGS) - 0.5, -0.5), frame_on=False)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    return figure


def explain_scorings(page: Page) -> None:
    horizon, chosen = page.design.endpoint.horizon, page.design.endpoint.scoring
    page.say(f"**This design {MEANINGS[chosen]}.**")
    page.figure(
        _scoring_figure(horizon, chosen),
        "How each scoring orders five patients. The worst is 1.",
    )
    page.say("## Three ways to rank the same patients")
    page.bullets(
        f"**{NAMES[name]}** {MEANINGS[name]}." + " This design uses it." * (name == chosen) for name in SCORINGS
    )
    treated = np.repeat([False, True], 4)
    outcomes = (np.array([0.1, 0.45, 1.4, 1.8, 0.75, 1, 1.4, 1.9]) * horizon).astype(int)
    people = [f"{'Treated' if arm else 'Control'} {index % 4 + 1}" for index, arm in enumerate(treated)]
    ranks = {
        NAMES[name]: [f"{r:g}" for r in pd.Series(ranked_cells(name, horizon)[outcomes]).rank()] for name in SCORINGS
    }
    page.table(
        pd.DataFrame({"Patient": people, "Outcome": [outcome_name(int(x), horizon) for x in outcomes], **ranks}),
        "Eight made-up patients, ranked from worst (1) to best (8). Tied patients share their ranks.",
    )

    scores = ranked_cells(chosen, horizon)[outcomes]
    signs = np.sign(scores[treated, None] - scores[~treated])
    page.say(
        "## From pairs to an effect",
        f"""Set every treated patient against every control. Here the treated patient wins {(signs > 0).sum()} of the
        {signs.size} pairs, loses {(signs < 0).sum()} and ties {(signs == 0).sum()}. Counting a tie as half a win gives
        the *probabilistic index*, {(signs.mean() + 1) / 2:.3f}: the chance that a patient does better on treatment than
        another does on control. One half means no effect. The Wilcoxon test asks whether it differs from one half.""",
    )
    pairs = pd.DataFrame(np.array(["tie", "win", "loss"])[signs], columns=people[:4])
    pairs.insert(0, "", people[4:])
    page.table(pairs, f"Each pair, from the treated patient's side. Scoring: {NAMES[chosen].lower()}.")

    page.say(
        "## What to report",
        """A composite can hide opposite effects on its parts. So report four things together: the index with its
        interval, the p-value, each arm's mortality, and each arm's free days among survivors. The *win ratio* is wins
        over losses, and the *win odds* is the index as odds. A quartile of ranks is named by the patient who holds
        it.""",
    )
    died, days = outcomes < horizon, np.maximum(outcomes - horizon, 0.0)[:, None]
    day = np.where(died, outcomes + 1.0, np.nan) if chosen == "worst_rank" else None
    result = compare_arrays(treated, days, None, died, day, death_is_zero=chosen == "free_days")
    page.table(pd.DataFrame(facts(result), columns=["The eight patients", "Value"]), "The report of a rank comparison.")


def arms_figure(probabilities: Array, names: tuple[str, str]) -> Figure:
    """Two arms' outcomes side by side, with all deaths in one bar."""
    horizon = probabilities.shape[1] // 2
    figure, panels = plots.canvas(3, 2, sharey=True)
    for number, (axes, arm, name) in enumerate(zip(panels, probabilities, names, strict=True)):
        plots.outcome_bars(axes, arm[horizon:], arm[:horizon].sum(), False, number)
        axes.set_title(plots.wrap(name))
    panels[0].set_ylabel("Share of patients")
    return figure


def arm_facts(arm: Array) -> list[str]:
    """Mortality, the share alive with no free day, and the others' mean free days."""
    horizon = len(arm) // 2
    free = arm[horizon + 1 :]
    mean = f"{free @ np.arange(1, horizon + 1) / free.sum():.1f}" if free.sum() else ""
    return [f"{arm[:horizon].sum():.1%}", f"{arm[horizon]:.1%}", mean]


ARM_FACTS = ["Died", "Alive, no free day", "Mean free days of the rest"]
