"""The results that a change to the engine must keep. Run as a script, it rewrites reference/recorded-*.json.

They are trialcore's own, so they show that nothing has moved, and not that it is right. Other tests show that.
Only the package's exports and the fields of design files are used here, and the patients come from no kernel.
"""

import json
import math
import warnings
import zlib
from functools import cache, partial

import numpy as np
import pandas as pd
from general_designs import KINDS, OWN_RULES, RULES, small_design, with_effect
from helpers import DESIGNS, ROOT
from random_designs import PRESETS, random_design

from trialcore import InputError, analyze, interim, load_design, simulate

METRICS = ROOT / "tests/reference/recorded-metrics.json"
DECISIONS = ROOT / "tests/reference/recorded-decisions.json"
STARTS = ["two-arm-adaptive", "three-arms", "free-days-odds", "predictive-survival", "platform"]
EFFECTS = {"none": 0.0, "benefit": 3.5, "harm": -3.0}  # the z that the last arm would have at the end
DRAWS = 4000
_WORDS = ("notes", "rule", "arms", "scale", "cutoff")


def _random(family, number):
    return random_design(family, number, 600)[0]


FILES = [file for file in sorted(DESIGNS.rglob("*.yml")) if file.stem not in STARTS]
SHIPPED = {name: partial(load_design, name) for name in [*PRESETS.values(), *KINDS, *STARTS]}
SHIPPED |= {file.name: partial(load_design, file) for file in FILES}
RANDOM = {f"{family} {number}": partial(_random, family, number) for family in PRESETS for number in range(1, 16, 2)}
SMALL = {
    f"{kind}, {rule}": partial(small_design, kind, rule, **{"simulation.method": "tuned"})
    for kind in KINDS
    for rule in RULES | OWN_RULES
}
ALL = SHIPPED | RANDOM | SMALL


@cache
def stored(file):
    return json.loads(file.read_text(encoding="utf-8"))


def metrics_of(design, scenario, trials):
    with warnings.catch_warnings(action="ignore"):
        (result,) = simulate(design, [scenario], trials=trials, cache=False, progress=False)
    return {name: [float(f"{x:.6g}") for x in value] for name, value in result.metrics.items()}


def _scenarios(name):
    """No effect, some effects, and a drift."""
    design = ALL[name]()
    if name in SMALL:
        own = [with_effect(design), with_effect(design, -0.6)]
    elif name in RANDOM:
        family, number = name.split()
        own = [random_design(family, int(number), 600)[1].model_dump(mode="json")]
    else:
        with warnings.catch_warnings(action="ignore"):
            listed = [each.scenario for each in simulate(design, trials=1, cache=False, progress=False)]
        own = listed[1 :: math.ceil(len(listed) / 4)]
    if design.family == "fixed":
        return [{}, *own]
    return [{}, *own, own[0] | {"drift_per_year": 0.5}]


def _arm_names(design):
    """With the control first."""
    if design.family == "general":
        return [arm.name for arm in sorted(design.arms, key=lambda arm: not arm.control)]
    if design.family == "factorial":
        first, second = (factor.levels for factor in design.factors)
        return [f"{one}/{other}" for other in second for one in first]
    arms = design.studies[0].arms if design.family == "fixed" else design.arms
    return [arms.control, arms.treatment]


class InventedTrial:
    """Patients who are drawn among the arms that are open. Their outcomes follow a latent normal."""

    def __init__(self, design, effect, seed):
        self.design, self.names = design, _arm_names(design)
        self.kind = getattr(design.endpoint, "kind", "free_days")
        self.horizon = design.endpoint.horizon
        rng = np.random.RandomState(seed)  # whose numbers NumPy never changes
        gap = max(0.5, 12 * min(self.horizon or 0, 180) / design.max_n)  # so that an early look has some outcomes
        self.arrival = np.cumsum(rng.exponential(gap, design.max_n).round(3) + 0.001)
        self.noise, self.chance = rng.standard_normal(design.max_n), rng.random_sample((3, design.max_n))
        step = effect * math.sqrt(2 * len(self.names) / design.max_n) / (len(self.names) - 1)
        self.shifts = step * np.arange(len(self.names))
        self.arm = np.empty(0, int)
        self.allocate(0, [])

    def allocate(self, first, closed):
        """Everyone from this patient on, as if nothing more would close."""
        specs = {arm.name: arm for arm in self.design.arms} if self.design.family == "general" else {}
        arms = list(self.arm[:first])
        for patient in range(first, self.design.max_n):
            shares = {}
            for arm, name in enumerate(self.names):
                spec = specs.get(name)
                if name in closed or (self.design.family == "factorial" and set(name.split("/")) & set(closed)):
                    continue
                if spec and (patient < spec.opens_at or arms.count(arm) >= (spec.max_n or math.inf)):
                    continue
                shares[arm] = spec.ratio if spec else 1
            if not shares:
                break
            edges = np.cumsum(list(shares.values())) / sum(shares.values())
            arms.append(list(shares)[np.searchsorted(edges, self.chance[0, patient])])
        self.arm = np.array(arms)

    def latent(self):
        """Higher for a higher outcome, or a longer time."""
        toward_better = self.noise[: len(self.arm)] + self.shifts[self.arm]
        lower_is_better = getattr(self.design.endpoint, "better", "higher") in ("lower", "shorter")
        return -toward_better if lower_is_better else toward_better

    def event_times(self):
        return (0.5 + 40 * np.exp(self.latent())).round(2)

    def cutoff(self, look):
        arrival = self.arrival[: len(self.arm)]
        timed_by = getattr(self.design, "timed_by", "enrolled" if self.design.family == "goldilocks" else "outcomes")
        if timed_by == "enrolled":
            days = arrival
        elif self.kind == "time_to_event":
            times, horizon = self.event_times(), self.horizon or math.inf
            days = arrival + np.minimum(times, horizon)
            days = days[times <= horizon] if timed_by == "events" else days
        else:
            days = arrival + self.horizon
        return float(np.sort(days)[min(look, len(days)) - 1]) + 1e-4

    def file(self, day, enrolled_by=math.inf):
        n = len(self.arm)
        arrival, latent = self.arrival[:n], self.latent()
        known = arrival + (self.horizon or 0) <= day
        if self.kind == "time_to_event":
            followed = np.minimum(day - arrival, self.horizon or math.inf)
            columns = {"event": 1 * (self.event_times() <= followed), "time": np.minimum(self.event_times(), followed)}
        elif self.kind == "free_days":
            death = np.where(latent < -0.8, arrival + 1 + np.floor(self.chance[1, :n] * (self.horizon - 1)), np.nan)
            free = np.clip(np.round(self.horizon * (0.4 + 0.3 * latent)), 0, self.horizon - 1) * np.isnan(death)
            columns = {"death": np.where(death <= day, death, np.nan), "free_days": np.where(known, free, np.nan)}
        elif self.kind == "ordinal":
            levels = np.array(self.design.endpoint.levels, object)
            columns = {
                "outcome": np.where(known, levels[np.digitize(latent, np.linspace(-1, 1, len(levels) - 1))], None)
            }
        elif self.kind == "binary":
            columns = {"outcome": np.where(known, latent > 0.4, np.nan)}
        else:
            columns = {"outcome": np.where(known, (10 + 4 * latent).round(2), np.nan)}
        if self.design.family in ("sequential", "factorial"):
            strata = np.array(self.design.randomization.strata)
            columns["stratum"] = strata[(self.chance[2, :n] * len(strata)).astype(int)]
        frame = pd.DataFrame(
            {"id": np.arange(n), "arm": np.array(self.names)[self.arm], "randomized": arrival, **columns}
        )
        return frame[arrival <= min(day, enrolled_by)]


def _history(record):
    last = record["looks"][-1] if record else {"stop": False, "dropped": []}
    return {"previous": record, "looks_held": [], "overruled": False if last["stop"] or last["dropped"] else None}


def _analyses(design, trial):
    """Each interim analysis, with a board that obeys, and then the final one."""
    early = getattr(design, "early_mortality", None)
    record, stopped_on = None, math.inf
    for look in [*(early.looks if early else ()), *getattr(design, "looks", ())]:
        day = trial.cutoff(look)
        found = interim(design, trial.file(day), cutoff=day, draws=DRAWS, **_history(record))
        record, entry = found.record, found.record["looks"][-1]
        verdicts = {name: arm["decision"] for name, arm in (entry.get("arms") or {}).items()}
        yield found.to_dict() | {"record": None, "dropped": entry["dropped"], "verdicts": verdicts}
        if found.stop:
            stopped_on = day
            break
        trial.allocate(found.enrolled, entry["dropped"])
    if getattr(design, "max_events", None) and stopped_on == math.inf:
        day = float(np.sort(trial.arrival[: len(trial.arm)] + trial.event_times())[design.max_events - 1]) + 1e-4
    else:
        day = min(stopped_on, trial.arrival[-1]) + (400 if trial.horizon is None else trial.horizon) + 1
    yield analyze(design, trial.file(day, stopped_on), **_history(record)).to_dict()


def decisions_of(name, effect):
    """A refusal is a result too."""
    design = ALL[name]()
    changes = {"plan": {}, "data": {"times": "days"}}
    if getattr(design.endpoint, "kind", "") == "time_to_event":
        changes["data"] |= {"time_units": {"time": "days"}, "death_before_event": "censored"}
    design = load_design(design, changes)
    trial, found = InventedTrial(design, EFFECTS[effect], zlib.crc32(f"{name} {effect}".encode())), []
    try:
        with warnings.catch_warnings(action="ignore"):
            for each in _analyses(design, trial):
                found.append(each)
    except InputError as error:
        found.append({"refused": str(error)})
    return json.loads(json.dumps(found), parse_float=lambda text: float(f"{float(text):.8g}"), object_hook=_decisive)


def _decisive(mapping):
    """Without the words and the descriptions of the arms, which may be improved, or the fields that are empty."""
    return {key: value for key, value in mapping.items() if key not in _WORDS and value not in (None, {}, [])}


def _write(file, by_design):
    lines = (f"{json.dumps(name)}: {json.dumps(value, separators=(',', ':'))}" for name, value in by_design.items())
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record_metrics():
    found = {}
    for name, make in ALL.items():
        trials = 20_000 if name in SHIPPED else 8000
        found[name] = [
            {"scenario": each, "trials": trials, "metrics": metrics_of(make(), each, trials)}
            for each in _scenarios(name)
        ]
    _write(METRICS, found)


def record_decisions():
    _write(DECISIONS, {name: {effect: decisions_of(name, effect) for effect in EFFECTS} for name in ALL})


if __name__ == "__main__":
    record_metrics()
    record_decisions()
