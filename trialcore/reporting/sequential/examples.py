"""Finding simulated group-sequential trials that tell each story, and telling it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from trialcore.designs.sequential.outlook import chances_after
from trialcore.designs.sequential.replay import Replay, replay
from trialcore.designs.sequential.rules import Decision, conditional_powers
from trialcore.designs.sequential.spec import Sequential
from trialcore.display.text import escape, percent, probability, sentence_case, z_text
from trialcore.reporting.sequential.words import DECISIONS, futility_measure, stops_for_harm
from trialcore.reporting.stories import Story, candidates
from trialcore.simulation.run import Run


def stories(design: Sequential) -> list[Story]:
    def story(title: str, stop: Decision, early: bool) -> Story:
        return Story(title, lambda t: (t["verdict"][:, 0] == stop) & ((t["look"][:, 0] < len(design.looks)) == early))

    return [
        *[story("An early stop for benefit", Decision.BENEFIT, True)] * bool(design.looks),
        story("Benefit at the final analysis", Decision.BENEFIT, False),
        *[story("A stop for futility", Decision.FUTILITY, True)] * bool(design.futility),
        *[story("A stop for harm", Decision.HARM, True)] * (stops_for_harm(design) and bool(design.looks)),
    ]


def find(design: Sequential, story: Story, runs: Sequence[Run]) -> Replay | None:
    trials = (
        replay(design, scenario, number)
        for scenario, number in candidates(story, runs, lambda trials: trials["look"][:, 0])
    )
    return next((trial for trial in trials if story.fits(np.array([trial.record]))[0]), None)


def _chance(design: Sequential, trial: Replay, index: int) -> float:
    return chances_after(design, trial.looks["t"][: index + 1], trial.looks["z"][index])["current trend"]


def look_table(design: Sequential, trial: Replay, analyses: int | None = None) -> pd.DataFrame:
    horizon, cohort, columns = design.endpoint.horizon, trial.cohort, {}
    for index, look in enumerate(trial.looks[:analyses]):
        n, column = int(look["control"] + look["treated"]), {}
        for arm, name in enumerate((design.arms.control, design.arms.treatment)):
            seen = cohort.outcome[(cohort.known <= look["day"]) & (cohort.arm == arm)]
            alive = seen[seen >= horizon] - horizon
            column[f"Deaths, {name}"] = f"{len(seen) - len(alive)}/{len(seen)}"
            column[f"Survivors' median free days, {name}"] = f"{np.median(alive):g}" if len(alive) else ""
        column |= {
            "Information": f"{look['t']:.3f}",
            "z": z_text(look["z"], 3),
            "Benefit if z ≥": z_text(look["upper"], 3),
        }
        for name, power in conditional_powers(design, look["z"], look["t"]).items():
            column[f"Nominal conditional power, {name}"] = probability(power) if n < design.max_n else ""
        column["Chance of benefit, current trend"] = (
            probability(_chance(design, trial, index)) if n < design.max_n else ""
        )
        column["Decision"] = DECISIONS[
            Decision(trial.record["verdict"][0]) if index == len(trial.looks) - 1 else Decision.CONTINUE
        ]
        columns[f"{n:,}"] = column
    return pd.DataFrame(columns).rename_axis("Patients with an outcome").reset_index()


def narrative(design: Sequential, trial: Replay) -> list[str]:
    items, measure = [], futility_measure(design)
    for index, look in enumerate(trial.looks):
        stop = Decision(trial.record["verdict"][0]) if index == len(trial.looks) - 1 else Decision.CONTINUE
        value = conditional_powers(design, look["z"], look["t"])["current trend"]
        if design.futility and design.futility.aim == "boundaries" and index < len(design.looks):
            value = _chance(design, trial, index)
        power = escape(probability(value))
        limit = percent(design.futility.conditional_power) if design.futility else ""
        verdict = {
            Decision.CONTINUE: f"which crosses no boundary. {sentence_case(measure)} is {power}, and the trial goes on",
            Decision.BENEFIT: f"above the boundary of {z_text(look['upper'], 2)}, which shows benefit",
            Decision.HARM: f"below the boundary of {z_text(look['lower'], 2)}, which shows harm",
            Decision.FUTILITY: f"and {measure} is {power}, under {limit}, so the trial stops for futility",
            Decision.NO_DIFFERENCE: "which is not significant",
        }[stop]
        items.append(
            f"**With {look['control'] + look['treated']:,.0f} outcomes** z is {z_text(look['z'], 2)}, {verdict}."
        )
    return [*items, f"The trial enrolled {trial.record['n']:,} patients and took {trial.record['months']:.0f} months."]
