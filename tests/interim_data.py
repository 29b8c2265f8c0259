"""Random looks of Bayesian designs, small and sparse ones among them, for setting the tuned path beside the exact."""

import itertools
from contextlib import suppress

import numpy as np

from trialcore import InputError, load_design
from trialcore.designs.general.judging import judge
from trialcore.engine.log import P_BEST, P_EQUIVALENT, P_SUCCESS_NOW, P_WINS, Verdict
from trialcore.engine.one_look import PatientsAtCut

_NO_BOUNDARIES = {"boundaries": None, "randomization": None, "scenarios": [], "max_events": None}


def _truth(rng, kind):
    """Assumptions, and the patients that are worth one event."""
    rare = rng.choice([0.02, 0.1, 0.3, 0.6])
    if kind == "binary":
        return {"assumptions.rate": rare}, 1 / min(rare, 1 - rare)
    if kind == "time_to_event":
        return {"assumptions.hazard_per_month": None, "assumptions.risk": rng.choice([rare, 0.9])}, 1 / rare
    if kind == "ordinal":
        shares = rng.dirichlet(np.full(levels := rng.choice([2, 3, 4, 7]), rng.choice([0.5, 3]))) + 0.01
        fields = {"endpoint.levels": list("abcdefg"[:levels]), "assumptions.probabilities": list(shares / shares.sum())}
        return fields, 3 / (1 - np.sum((shares / shares.sum()) ** 3))
    if kind == "free_days":
        scoring = rng.choice(["free_days", "alive_and_free", "worst_rank"])
        return {"endpoint.scoring": str(scoring), "assumptions.control.mortality": rng.choice([0.05, 0.3, 0.8])}, 3
    return {}, 1


def random_look(kind, rule, seed):
    """A design with one look, and the patients at it. An arm has from 3 to 400, and the arms differ by a z near 2."""
    rng = np.random.default_rng([23, seed])
    arms = 2 if rule == "predictive" else rng.choice([2, 3, 3, 5])
    sizes = np.maximum(np.exp(rng.uniform(np.log(5), np.log(250)) + rng.uniform(-0.5, 0.5, arms)).astype(int), 3)
    fields, each = _truth(rng, kind)
    control, n = rule == "predictive" or rng.random() < 0.5, int(sizes.sum())
    fields |= {"arms": [{"name": f"Arm {k}", "control": bool(control and not k)} for k in range(arms)]}
    fields |= {"max_n": int(n * rng.choice([1.2, 2, 4])) + 2, "looks": [n], "timed_by": "enrolled"}
    unit = np.sqrt(2 * each / sizes.mean()) * {"binary": 1 / each, "continuous": 4}.get(kind, 1)  # a gain's error
    if rule == "predictive":
        fields["predictive"] = {"alpha": 0.05, "sides": rng.choice([1, 2]), "success": 0.9, "futility": 0.1}
        fields |= {"follow_up_months": 3} if kind == "time_to_event" and rng.random() < 0.4 else {}
    else:
        wide, narrow = (min(unit * rng.uniform(*span), 0.6 if kind == "binary" else 4) for span in ((2, 4), (0, 2)))
        scale = float if kind in ("binary", "continuous") else np.exp
        fields["posterior"] = {"equivalence": {"margin": scale(wide), "probability": 0.999999}}
        fields["posterior"] |= {"futility": {"margin": scale(narrow), "probability": 0.999999}} if control else {}
        fields["allocation"] = {}
    design = load_design(kind, _NO_BOUNDARIES | fields)
    endpoint, truth = design.endpoint, design._truth(design._scenario({}))
    gains = np.clip(unit * rng.choice([0, 1, 2, -2], arms) * (np.arange(arms) > 0), *endpoint.possible_gains(truth))
    law = endpoint.law(truth.model_copy(update=endpoint.with_gains(truth, gains)), arms)
    arm, outcome = rng.permutation(np.repeat(np.arange(arms), sizes)), np.empty(n)
    for k in range(arms):
        law.draw_outcomes(np.uint64(rng.integers(2**63)), k, 0, np.zeros(0), own := np.empty(sizes[k]))
        outcome[arm == k] = endpoint.recorded(own)
    elapsed = np.sort(rng.uniform(0, endpoint.horizon * rng.choice([1.5, 4, 15]), n))[::-1]
    pending = elapsed < endpoint.horizon
    if kind == "time_to_event":
        seen = np.minimum(elapsed, endpoint.horizon)
        return design, PatientsAtCut(
            arm, np.where(outcome < seen, outcome, -seen), pending & (outcome >= seen), elapsed, {}
        )
    return design, PatientsAtCut(arm, np.where(pending, np.nan, outcome), pending, elapsed, {})


def _with_threshold(design, kind, chance):
    """With just the rule that reads this figure, and its threshold at this chance. None if it can have none there."""
    if design.predictive:
        fields = (
            {"success": chance, "futility": None} if kind == P_SUCCESS_NOW else {"success": None, "futility": chance}
        )
        changes = {f"predictive.{key}": value for key, value in fields.items()}
    else:
        key = {P_WINS: "superiority" if chance >= 0.5 else "inferiority", P_EQUIVALENT: "equivalence.probability"}
        changes = {f"posterior.{key.get(kind, 'futility.probability')}": chance}
    with suppress(InputError):
        return load_design(design, changes)


def gaps_near_thresholds(kind, rule, count, draws):
    """For so many looks: the exact chance, its error, and the tuned one when the threshold lies just there."""
    found = []
    for seed in itertools.count():
        design, patients = random_look(kind, rule, seed)
        rng, arms = np.array([seed], np.uint64), design._contenders()
        rough = judge(design, patients, 0, arms, 0 if design.posterior else 200, rng).figures
        rough[P_BEST] = np.nan
        figures = np.argwhere((rough > 0.003) & (rough < 0.997))[
            np.random.default_rng(seed).permutation(((rough > 0.003) & (rough < 0.997)).sum())
        ]
        figure = next((tuple(each) for each in figures if _with_threshold(design, each[0], rough[tuple(each)])), None)
        if figure is None:
            continue
        exact = judge(design, patients, 0, arms, draws, rng)
        if near := _with_threshold(design, figure[0], exact.figures[figure]):
            tuned = judge(near, patients, 0, arms, 0, rng)
            dropped = np.flatnonzero(tuned.verdicts == Verdict.HARM)
            if design._controlled() or figure[1] in dropped or not len(dropped):  # or it is among other arms
                found.append((exact.figures[figure], exact.error(*figure), tuned.figures[figure]))
        if len(found) == count:
            return np.array(found).T
