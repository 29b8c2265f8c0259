"""Exports simulated trials as patient files. Run as a script, it rewrites book/examples/.

Arms, arrival and the primary outcome come from the design's own simulation. Every other column is made up here, only so
that each planned analysis has something to run on.
"""

import numpy as np
import pandas as pd
import yaml
from helpers import ROOT
from replayed_trials import factorial_replay, goldilocks_replay, sequential_replay

from trialcore import load_design
from trialcore.designs.describing import stress_of
from trialcore.designs.fixed.spec import cell_probabilities
from trialcore.designs.goldilocks.cohort import Cohort
from trialcore.designs.loading import load_scenario

OPENING = pd.Timestamp("2040-01-01")


def export(design, scenario, number, draws=None):
    """A trial's patients with times in days; the cut-off of each look held; and the replay."""
    horizon = design.endpoint.horizon
    if design.family == "goldilocks":
        trial = goldilocks_replay(design, scenario, number, draws or 2500)
        cohort, n = Cohort(design, scenario, number), int(trial.final.sum())
        arrival, arm, score, stratum = cohort.arrival[:n], cohort.arm[:n], cohort.outcome[:n] - 1.0, 0
        cutoffs, death = [arrival[look.data.n - 1] for look in trial.looks], 1 + np.arange(n) % horizon
    elif design.family == "factorial":
        trial = factorial_replay(design, scenario, number, draws)
        n, ticks = int(trial.record["n"]), 1440 if design.assumptions.durations == "minutes" else 1
        arrival, arm, stratum = trial.cohort.arrival[:n], trial.final.arm, trial.cohort.stratum[:n]
        score, death = trial.final.score / ticks, 1 + np.arange(n) % horizon
        cutoffs = [arrival[len(data.arm) - 1] + horizon for data, _ in trial.looks]
    else:
        trial = sequential_replay(design, scenario, number)
        arrival, stratum, arm, outcome = (trial.cohort[name] for name in ("arrival", "stratum", "arm", "outcome"))
        score, death, cutoffs = outcome - 1.0 * horizon, outcome + 1, list(trial.looks["day"])
    patients = table(design, arrival, arm, score, death)
    if hasattr(design, "randomization"):
        patients.insert(2, "stratum", np.array(design.randomization.strata)[stratum])
    return patients, cutoffs, trial


def table(design, arrival, arm, score, death):
    """A negative score is a death."""
    return pd.DataFrame(
        {
            "id": [f"SIM-{k + 1:04}" for k in range(len(arm))],
            "arm": np.array(design._arms())[arm],
            "randomized": arrival,
            "death": np.where(score < 0, arrival + death, np.nan),
            "free_days": np.maximum(score, 0),
        }
    )


def episodes(patients, horizon, rng, kinds):
    """Support that gives each patient their score. Some have a short break, which no definition counts."""
    rows = []
    for each in patients.itertuples():
        start, end = each.randomized, each.death if each.death > 0 else each.randomized + horizon - each.free_days
        still_on = not each.death > 0 and each.free_days == 0
        spells = [(start, start + 2), (start + 3, end)] if end - start > 5 and rng.random() < 0.1 else [(start, end)]
        rows += [[each.id, kinds[0], a, np.nan if still_on and b == end else b] for a, b in spells]
        rows += [
            [each.id, kind, start, start + (end - start) * rng.random()] for kind in kinds[1:] if rng.random() < 0.3
        ]
    return pd.DataFrame(rows, columns=["id", "support", "start", "end"])


def yes(rng, share, n):
    return np.where(rng.random(n) < share, "yes", "no")


def later_outcomes(patients, rng):
    n, died, free = len(patients), patients.death.notna().to_numpy(), patients.free_days.to_numpy()
    late = rng.random(n) < 0.07
    return (
        died,
        free,
        np.where(died | late, "yes", "no"),
        np.where(died, np.nan, 28 - free + rng.gamma(2, 1.5, n)).round(1),
    )


def prospect_columns(patients, rng):
    n = len(patients)
    died, free, died_90, stay = later_outcomes(patients, rng)
    patients[["age_group", "injury"]] = patients.stratum.str.split(" ", expand=True)
    site, regions = (
        rng.integers(20, size=n),
        np.array(["North America", "South America", "Europe", "Australia", "Southeast Asia"]),
    )
    columns = {
        "site": [f"Site {k + 1}" for k in site],
        "region": regions[site % 5],
        "sex": rng.choice(["female", "male"], n),
        "race": rng.choice(["Group A", "Group B", "Group C"], n),
        "intervention_given": yes(rng, 0.98, n),
        "withdrawn_in_24_hours": yes(rng, 0.02, n),
        "consent_withdrawn": yes(rng, 0.01, n),
        "switched": yes(rng, 0.08, n),
        "compliance": (100 * rng.beta(8, 1.5, n)).round(),
        "pf_rise": rng.normal(12, 25, n).round(),
        "oi_fall_percent": rng.normal(3, 12, n).round(),
        "organ_failure_free_days": np.where(died, 0, np.clip(free + rng.normal(3, 4, n), 0, 28).round()),
        "died_90": died_90,
        "picu_days": stay,
        "hospital_days": (stay + rng.gamma(3, 3, n)).round(1),
    }
    visits = pd.DataFrame(
        [(each, hours) for each in patients.id[died_90 == "no"] for hours in (720, 2160, 4320)], columns=["id", "hours"]
    )
    own = np.repeat(rng.normal(size=len(visits) // 3), 3)
    visits["functional_status"] = (9 - visits.hours / 3000 + own + rng.normal(size=len(visits))).round()
    visits["quality_of_life"] = (70 + visits.hours / 500 - 7 * own + rng.normal(0, 8, len(visits))).round()
    patients["functional_status_at_discharge"] = np.where(died, np.nan, rng.normal(10, 2, n).round())
    return patients.assign(**columns), visits[rng.random(len(visits)) > 0.1]


def chill_columns(patients, rng):
    n = len(patients)
    died, free, died_90, stay = later_outcomes(patients, rng)
    cooled = (patients.arm == "Hypothermia").to_numpy() & (rng.random(n) > 0.05)
    columns = {
        "received": np.where(cooled, "Hypothermia", "Usual temperature"),
        "withdrawn": np.where(~died & (rng.random(n) < 0.03), patients.randomized + rng.uniform(15, 27, n), np.nan),
        "violation": rng.choice(["none", "eligibility", "consent", "cooling"], n, p=[0.9, 0.03, 0.02, 0.05]),
        "age": rng.integers(18, 66, n),
        "gender": rng.choice(["female", "male"], n),
        "race": rng.choice(["Group A", "Group B", "Group C"], n),
        "ethnicity": rng.choice(["Group X", "Group Y"], n),
        "apache_ii": rng.normal(22 + 3 * died, 6).round(),
        "pf_ratio": rng.uniform(60, 200, n).round(),
        "sofa": rng.poisson(9, n),
        "peep": rng.integers(8, 20, n),
        **{
            name: yes(rng, share, n)
            for name, share in {"proned": 0.4, "steroids": 0.5, "shock": 0.6, "dialysis": 0.15, "covid": 0.08}.items()
        },
        "il6": rng.lognormal(5, 1, n).round(),
        "bicarbonate": rng.normal(22, 4, n).round(),
        "protein_c": np.where(rng.random(n) < 0.1, np.nan, rng.normal(70, 20, n).round()),
        "icu_free_days": np.where(died, 0, np.clip(28 - stay, 0, 28).round()),
        **{
            name: np.where(
                died | (rng.random(n) < 0.15), np.nan, np.clip(rng.normal(mean + free / 8, 3), 0, 30).round()
            )
            for name, mean in {"moca_icu": 19, "moca_hospital": 22}.items()
        },
        "died_in_hospital": np.where(died | ((died_90 == "yes") & (rng.random(n) < 0.4)), "yes", "no"),
        "died_90": died_90,
        **{
            name: np.where(died_90 == "yes", "", yes(rng, share, n))
            for name, share in {"walks_90": 0.7, "oxygen_90": 0.25, "ventilated_90": 0.12}.items()
        },
    }
    columns["died_60"] = np.where(
        (columns["died_in_hospital"] == "yes") | ((died_90 == "yes") & (rng.random(n) < 0.5)), "yes", "no"
    )
    for name, share in {"walks_60": 0.6, "oxygen_60": 0.35, "ventilated_60": 0.15}.items():
        columns[name] = np.where(columns["died_60"] == "yes", "", yes(rng, share, n))
    rows = []
    for each, cold, own in zip(patients.itertuples(), cooled, rng.normal(size=n), strict=True):
        for hours in sorted({-1, *range(0, 54, 2), 72, 96, 168}):
            if hours < 24 * (each.death - each.randomized) or np.isnan(each.death):
                level = 37.6 - 3.15 * cold * np.clip(hours / 4, 0, 1)
                row = {
                    "id": each.id,
                    "hours": hours,
                    "temperature": round(level + rng.normal(0, 0.3), 1) if hours < 54 else np.nan,
                }
                if hours % 24 == 0:
                    row["pf_ratio"] = round(140 + hours / 2 - 20 * own + rng.normal(0, 25))
                    row["sofa"] = max(round(9 - hours / 50 + 2 * own + rng.normal()), 0)
                    row |= {
                        name: round(np.exp(5 - hours / 120 + 0.7 * own + rng.normal(0, 0.5)) + 1)
                        for name in ("il6", "il8")
                    }
                rows.append(row)
    return patients.assign(**columns), pd.DataFrame(rows)


def stamp(days):
    return (OPENING + pd.to_timedelta((days * 1440).round(), "min")).dt.strftime("%Y-%m-%d %H:%M")


def write(preset, name, frame):
    dated = frame.assign(
        **{c: stamp(frame[c]) for c in ("randomized", "death", "withdrawn", "start", "end") if c in frame}
    )
    file = ROOT / "book" / "examples" / preset / f"{name}.csv"
    file.parent.mkdir(exist_ok=True)
    title = f"Simulated {name} for the {preset} preset. No real patient is described here.\n"
    file.write_text(title + dated.to_csv(index=False, float_format="%g", lineterminator="\n"), encoding="utf-8")


def main():
    cutoffs = {}
    for preset in ("victas", "prospect", "chill", "avf"):
        design, rng = load_design(preset), np.random.default_rng(1)
        design = load_design(design, {"assumptions.durations": "minutes"}) if preset == "prospect" else design
        scenario, horizon = load_scenario(design, stress_of(design).lead), design.endpoint.horizon
        if preset == "avf":
            outcome = np.ravel(
                [rng.choice(2 * horizon + 1, 200, p=p) for p in cell_probabilities(design, scenario)], "F"
            )
            patients = table(design, np.arange(400.0), np.arange(400) % 2, outcome - 1.0 * horizon, outcome + 1)
        else:  # the first trial that is of a handy size and gets past its first main look
            wanted = {"victas": (1000, 1000), "prospect": (400, 550), "chill": (324, 324)}[preset]
            trials = (export(design, scenario, number) for number in range(100))
            patients, days, _ = next(
                each
                for each in trials
                if wanted[0] <= len(each[0]) <= wanted[1] and len(each[1]) > 1 + 2 * (preset == "chill")
            )
            cutoffs[preset] = stamp(pd.Series([days[3 if preset == "victas" else 0]]))[0]
        patients["randomized"] = (patients.randomized * 1440).round() / 1440
        if preset in ("prospect", "chill"):
            patients, visits = {"prospect": prospect_columns, "chill": chill_columns}[preset](patients, rng)
            write(preset, "visits", visits)
        if preset != "avf":
            write(preset, "episodes", episodes(patients, horizon, rng, design.data.supports or ["ventilator"]))
        write(preset, "patients", patients.assign(free_days=patients.free_days.round(4)))
    note = "# The cut-off of each preset's example interim analysis.\n"
    (ROOT / "book" / "examples" / "cutoffs.yml").write_text(note + yaml.safe_dump(cutoffs), encoding="utf-8")


if __name__ == "__main__":
    main()
