"""Finding simulated Goldilocks trials that tell each story, and telling it."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import ndtr

from trialcore.analysis.comparison import p_value
from trialcore.designs.goldilocks.parts import rules_of
from trialcore.designs.goldilocks.replay import Assessment, Replay, replay
from trialcore.designs.goldilocks.spec import Goldilocks
from trialcore.designs.goldilocks.summary import endings
from trialcore.display.text import escape, listing, probability
from trialcore.engine.rules.victas.decisions import Decision, z_statistics
from trialcore.reporting import plots
from trialcore.reporting.goldilocks.words import decisions, has_bypass, names
from trialcore.reporting.stories import Story, candidates
from trialcore.simulation.run import Run
from trialcore.stats.arrays import Array
from trialcore.stats.outcomes import mean_and_sd
from trialcore.stats.scoring import death_as_zero


def stories(design: Goldilocks) -> list[Story]:
    short, bypass = design.endpoint.short, has_bypass(design)
    possible = {
        Decision.EXPECT_MORTALITY: ("An early stop for mortality", lambda t: t["mortality"]),
        Decision.EXPECT_BOTH: (
            "A bypass, then success on both endpoints" if bypass else "Success on both endpoints",
            lambda t: t["mortality"] & ((t["first_bypass"] > 0) == bypass),
        ),
        Decision.EXPECT_PRIMARY: (f"Success on {short} alone", lambda t: t["primary"] & ~t["mortality"]),
        Decision.FUTILITY: ("A stop for futility", lambda t: ~t["primary"]),
    }

    def story(stop: Decision, title: str, also: Callable[[dict[str, Array]], Array]) -> Story:
        def fits(trials: Array) -> Array:
            ending = endings(design, trials)
            return (ending["stop"] == stop) & also(ending)

        return Story(title, fits)

    return [story(stop, *told) for stop, told in possible.items() if stop in decisions(design)]


def find(design: Goldilocks, story: Story, runs: Sequence[Run], draws: int) -> Replay | None:
    """The first candidate that still tells the story on the exact path."""
    for scenario, number in candidates(story, runs, lambda trials: trials["n"]):
        trial = replay(design, scenario, number, draws)
        if story.fits(np.array([trial.record]))[0]:
            return trial
    return None


def _observed(design: Goldilocks, counts: Array) -> tuple[list[str], list[str]]:
    """Each arm's result and the p-value, for free days and for mortality."""
    days, deaths = [], []
    for arm, by_days in zip(counts, death_as_zero(counts), strict=True):
        known = arm.sum()
        mean, sd = mean_and_sd(by_days / max(known, 1))
        days.append(f"{mean:.1f} ({sd * np.sqrt(known / (known - 1)):.1f})" if known > 1 else "")
        deaths.append(f"{arm[0]:.0f}/{known:.0f} ({arm[0] / known:.0%})" if known else "")
    primary, mortality = (p_value(ndtr(-z)) for z in z_statistics(rules_of(design), counts))
    return [*days, primary], [*deaths, mortality]


def look_table(design: Goldilocks, looks: Sequence[Assessment], final: Array | None = None) -> pd.DataFrame:
    short, arms = design.endpoint.short, (design.arms.control, design.arms.treatment)
    labels = [
        "Outcomes pending",
        *(f"Mean {short} (SD), {arm}" for arm in arms),
        *(f"p-value, {short}", f"PP({short}, now)", f"PP({short}, max)"),
        *(f"Deaths, {arm}" for arm in arms),
        *("p-value, mortality", "PP(mortality, now)", "PP(mortality, max)", "Decision"),
    ]
    table = {"Patients randomized": labels}
    for data, chance, se, decision in looks:
        days, deaths = _observed(design, data.counts)
        shown = list(map(probability, chance, se))
        verdict = decisions(design)[decision].split(":")[0]
        table[f"{data.n:,}"] = [f"{data.pending.sum():.0f}", *days, *shown[:2], *deaths, *shown[2:], verdict]
    if final is not None:
        days, deaths = _observed(design, final)
        table[f"Final ({final.sum():,.0f})"] = ["0", *days, "", "", *deaths, "", "", ""]
    return pd.DataFrame(table)


def look_tables(design: Goldilocks, trial: Replay) -> Iterator[pd.DataFrame]:
    """The whole trial, at most four analyses to a table."""
    table = look_table(design, trial.looks, trial.final)
    for columns in np.array_split(table.columns[1:].to_numpy(), (len(table.columns) + 2) // 4):
        yield table[[table.columns[0], *columns]]


def prediction_figure(design: Goldilocks, trial: Replay) -> Figure:
    figure, (left, right) = plots.canvas(3.2, 2, sharey=True)
    sizes, limits = [look.data.n for look in trial.looks], design.thresholds
    chances = np.array([look.chance for look in trial.looks])
    for axes, title, column in ((left, design.endpoint.short, 0), (right, "Mortality", 2)):
        axes.plot(sizes, chances[:, column], "o-", label="At the current size")
        axes.plot(sizes, chances[:, column + 1], "s--", label="At the maximum size")
        axes.set(title=plots.wrap(title), xlabel="Patients randomized", ylim=(-0.04, 1.04))
        plots.as_count(axes.xaxis)
    early = design.early_mortality
    marks = [(right, early.looks, early.success, plots.BENEFIT)] if early else []
    marks += [
        (left, design.looks, limits.success, plots.BENEFIT),
        (left, design.looks, limits.futility, plots.FUTILITY),
        (right, design.looks, limits.mortality_success, plots.BENEFIT),
        *([(right, design.looks, limits.bypass, plots.FUTILITY)] if limits.bypass is not None else []),
    ]
    for axes, looks, level, style in marks:
        reached = [n for n in looks if n in sizes]
        axes.plot(reached, [level] * len(reached), **style.line(linestyle=""))
    for style, name in ((plots.BENEFIT, "Threshold, current size"), (plots.FUTILITY, "Threshold, maximum size")):
        left.plot([], [], label=name, **style.line(linestyle=""))
    left.set_ylabel("Predictive probability")
    plots.legend_below(figure, left, 2)
    return figure


def _reason(design: Goldilocks, look: Assessment) -> str:
    short, limits = names(design)[2], design.thresholds
    now, at_max, deaths_now, deaths_max = (escape(probability(value)) for value in look.chance)
    if look.data.early and design.early_mortality:
        test = f"the chance that mortality succeeds with these patients is {deaths_now}"
        return f"{test}, above {design.early_mortality.success:g}, so enrolment stops."
    expected = f"the chance that {short} succeeds with these patients is {now}"
    ever = f"its chance at {design.max_n:,} patients"
    if look.decision == Decision.FUTILITY:
        hope = f"the chance that {short} would succeed even with {design.max_n:,} patients is {at_max}"
        return f"{hope}, below {limits.futility:g}, so the trial stops for futility."
    if look.decision == Decision.CONTINUE:
        return f"{expected}, too low to stop, and {ever} is {at_max}, too high to give up. Enrolment goes on."
    expected += f", above {limits.success:g}."
    if look.decision == Decision.EXPECT_BOTH:
        return f"{expected} For mortality it is {deaths_now}, above {limits.mortality_success:g}, so enrolment stops."
    expected += f" For mortality it is {deaths_now}"
    if look.decision == Decision.BYPASS:
        return f"{expected}, but {ever} is {deaths_max}, so the trial bypasses the stop and goes on."
    hopeless = f", and {ever} is {deaths_max}, below {limits.bypass:g}" if limits.bypass is not None else ""
    return f"{expected}{hopeless}. Enrolment stops, with success expected on {short} alone."


def narrative(design: Goldilocks, trial: Replay) -> list[str]:
    """What happened, a Markdown item for each step."""
    short = names(design)[2]
    quiet = [look for look in trial.looks if look.data.early and look.decision == Decision.CONTINUE]
    items = []
    if quiet:
        best = escape(probability(max(look.chance.mortality_now for look in quiet)))
        items.append(
            f"**At {listing(look.data.n for look in quiet)} patients** the chance that mortality succeeds with those "
            f"enrolled is {'at most ' * (len(quiet) > 1 and '&' not in best)}{best}, too low for an early stop."
        )
    items += [f"**At {look.data.n:,} patients** {_reason(design, look)}" for look in trial.looks[len(quiet) :]]
    if trial.stop == Decision.FUTILITY:
        return [*items, "**After follow-up** the data are described, but the trial claims no success."]
    days, deaths = (escape(values[-1]) for values in _observed(design, trial.final))
    early = design.early_mortality if trial.stop == Decision.EXPECT_MORTALITY else None
    tests = [
        (short, days, design.alpha.primary, trial.primary),
        ("mortality", deaths, early.alpha if early else design.alpha.mortality, trial.mortality),
    ]
    first, second = reversed(tests) if early else tests

    def result(name: str, p: str, alpha: float, won: bool) -> str:
        return f"{name} {'succeeds' if won else 'fails'} (p-value {p} against {alpha:g})"

    then = result(*second) if first[3] else f"{second[0]} is not tested"
    return [*items, f"**After follow-up** {result(*first)}; then {then}."]
