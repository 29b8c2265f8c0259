"""Finding simulated factorial trials that tell each story, and telling it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtr

from trialcore.analysis.comparison import p_value
from trialcore.designs.factorial.replay import Replay, replay
from trialcore.designs.factorial.spec import Factorial, arms, levels, tests
from trialcore.designs.factorial.summary import endings
from trialcore.display.text import escape, listing, probability
from trialcore.engine.rules.prospect.decisions import Decision, is_open
from trialcore.reporting import plots
from trialcore.reporting.factorial.words import DECISIONS
from trialcore.reporting.stories import Story, candidates
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array


def stories(design: Factorial) -> list[Story]:
    if not design.looks:
        return []

    def both_decided(trials: Array) -> Array:
        ending = endings(design, trials)
        return (ending["stop"] == Decision.EFFICACY) & (ending["wins"].sum(axis=1) == 2)

    def one_decided(trials: Array) -> Array:
        ending = endings(design, trials)
        futile = np.isin(ending["stop"], (Decision.FUTILITY, Decision.FUTILITY_AFTER_DROP))
        return futile & ending["dropped_at"].any(axis=1)

    def none_decided(trials: Array) -> Array:
        ending = endings(design, trials)
        return (ending["stop"] == Decision.FUTILITY) & ~ending["dropped_at"].any(axis=1)

    return [
        Story("Both factors are decided", both_decided),
        Story("One factor is decided, and the other proves futile", one_decided),
        Story("A stop for futility", none_decided),
    ]


def find(design: Factorial, story: Story, runs: Sequence[Run], draws: int) -> Replay | None:
    """The first candidate that still tells the story on the exact path."""
    trials = (
        replay(design, scenario, number, draws)
        for scenario, number in candidates(story, runs, lambda trials: endings(design, trials)["stop_at"])
    )
    return next((trial for trial in trials if story.fits(np.array([trial.record]))[0]), None)


def look_table(design: Factorial, trial: Replay, analyses: int | None = None) -> pd.DataFrame:
    """The first so many analyses, the final one being the last."""
    names, labels = arms(design), tests(design).values()
    table = {
        "Followed up": [
            "Enrolled",
            *(f"Median days on support, {arm}" for arm in names),
            *(f"PP(now), {label}" for label in labels),
            *(f"PP(max), {label}" for label in labels),
            "Decision",
            *(f"Next allocation, {arm}" for arm in names),
        ]
    }
    before = np.zeros(4, bool)
    for data, look in trial.looks[:analyses]:
        dropped = [f"Drop {levels(design)[level]}" for level in np.flatnonzero(look.dropped & ~before)]
        going_on = look.decision == Decision.CONTINUE
        table[f"{len(data.arm):,}"] = [
            f"{len(data.arm) + data.pending.sum():,.0f}",
            *(f"{median:.1f}" for median in look.medians),
            *(probability(look.now[k], look.now_se[k]) if is_open(before, k) else "" for k in range(4)),
            *(probability(look.at_max[k], look.at_max_se[k]) if is_open(look.dropped, k) else "" for k in range(4)),
            "; ".join(dropped) if dropped and going_on else DECISIONS[look.decision],
            *(f"{share:.0%}" if going_on else "" for share in look.allocation),
        ]
        before = look.dropped
    return pd.DataFrame(table)


def final_table(design: Factorial, trial: Replay) -> pd.DataFrame:
    rows = [
        [label, p_value(ndtr(-z)), "significant" if won else "not significant"]
        for label, z, won in zip(tests(design).values(), trial.z, trial.ending["wins"], strict=True)
    ]
    return pd.DataFrame(rows, columns=["Final test", "One-sided p-value", f"At alpha {design.alpha.primary:g}"])


def course_figure(design: Factorial, trial: Replay) -> Figure:
    figure, panels = plots.canvas(5.6, 2, 2)
    (shares, totals), (now, at_max) = panels
    enrolled = [len(data.arm) + data.pending.sum() for data, _ in trial.looks]
    edges = [0, *(n for n in enrolled if n < trial.record["n"]), trial.record["n"]]
    allocation = np.array([np.full(4, 0.25), *(look.allocation for _, look in trial.looks)])[: len(edges) - 1]
    for arm, name in enumerate(arms(design)):
        below = allocation[:, :arm].sum(axis=1)
        shares.stairs(below + allocation[:, arm], edges, baseline=below, fill=True, **plots.arm(arm).fill())
        totals.plot(
            np.cumsum(trial.final.arm == arm), label=plots.label(plots.wrap(name, 24)), **plots.arm(arm).curve()
        )
    shares.set(title="Allocation probabilities", xlabel="Patients enrolled", ylim=(0, 1), xlim=(0, edges[-1]))
    totals.set(title="Patients in each arm", xlabel="Patients enrolled")
    totals.legend(fontsize=8)
    for level, name in enumerate(levels(design)):
        decided = trial.ending["dropped_at"][[level, level ^ 1]].max() or np.inf
        seen = [(len(data.arm), look.now[level], look.at_max[level]) for data, look in trial.looks]
        for axes, column in ((now, 1), (at_max, 2)):
            points = np.reshape([(row[0], row[column]) for row in seen if row[0] + column - 1 <= decided], (-1, 2))
            axes.plot(*points.T, label=plots.label(f"{name} wins"), **plots.level(level).line())
    plots.threshold(now, design.thresholds.success, "", plots.BENEFIT.colour)
    plots.threshold(at_max, design.thresholds.futility, "", plots.FUTILITY.colour)
    for axes, title in ((now, "now"), (at_max, "max")):
        axes.set(title=f"PP({title}), and its threshold", xlabel="Patients followed up", ylim=(-0.04, 1.04))
        axes.set_xticks([len(data.arm) for data, _ in trial.looks])
    plots.legend_below(figure, now, 4)
    return figure


def narrative(design: Factorial, trial: Replay) -> list[str]:
    """What happened, a Markdown item for each step."""
    names, items, before = list(map(escape, levels(design))), [], np.zeros(4, bool)
    for data, look in trial.looks:
        events = [
            f"{names[level]} is dropped, since the chance that {names[level ^ 1]} wins with the patients enrolled is "
            f"{escape(probability(look.now[level ^ 1]))}."
            for level in np.flatnonzero(look.dropped & ~before)
        ] or ["No level is dropped."]
        best = max((look.at_max[level] for level in range(4) if is_open(look.dropped, level)), default=0.0)
        hope = f"With {design.max_n:,} patients the best open test would have a chance of {escape(probability(best))}"
        favourite = int(look.allocation.argmax())
        share = f"{look.allocation[favourite]:.0%}, goes to {escape(arms(design)[favourite])}"
        events.append(
            {
                Decision.CONTINUE: f"{hope}, so enrolment goes on."
                + f" The largest share, {share}." * (design.allocation.weight != "equal"),
                Decision.EFFICACY: "Both factors are decided, so enrolment stops.",
                Decision.FUTILITY: f"{hope}, below {design.thresholds.futility:g}, so enrolment stops.",
                Decision.FUTILITY_AFTER_DROP: f"{hope}, and gains too little by going on, so enrolment stops.",
            }[look.decision]
        )
        items.append(f"**{len(data.arm):,} followed up.** {' '.join(events)}")
        before = look.dropped
    wins = [
        f"{names[level]} beats {names[level ^ 1]} (p-value {escape(p_value(ndtr(-trial.z[level])))})"
        for level in np.flatnonzero(trial.ending["wins"])
    ]
    return [*items, f"**All {trial.record['n']:,} followed up.** {listing(wins) or 'No test is significant'}."]
