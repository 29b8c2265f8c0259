"""General designs beside rpact, on the same design and scenario, and each on one core."""

import timeit
from pathlib import Path
from typing import Any

import peers

import trialcore

DESIGNS = Path(__file__).parent.parent / "tests/designs/general"
_ROUNDS = 5
_ARMS = [{"name": "Control", "control": True}, *({"name": name} for name in "ABC")]
_THREE_ARMS = {
    "arms": _ARMS,
    "max_n": 420,
    "looks": [140, 280],
    "boundaries.futility": None,
    "scenarios.0.means": [10, 10.5, 11, 12],
}

# For each: our design, rpact's rules, its simulation but for the number of trials, and that number.
_WORK: dict[str, tuple[str, dict[str, Any], str, str, int]] = {
    "survival": (
        "survival.yml",
        {},
        """getDesignGroupSequential(informationRates = c(111, 332, 443) / 443, typeOfDesign = "asOF",
           typeBetaSpending = "bsHSD", gammaB = -7, beta = 0.15)""",
        """getSimulationSurvival(design, median2 = 12, hazardRatio = 0.75, directionUpper = FALSE,
           plannedEvents = c(111, 332, 443), maxNumberOfSubjects = 676, accrualTime = c(0, 1, 3, 6),
           accrualIntensity = c(8.096, 12.144, 20.24, 32.383), dropoutRate1 = 0.012, dropoutRate2 = 0.012""",
        5000,
    ),
    "rates": (
        "beta-spending.yml",
        {},
        """getDesignGroupSequential(kMax = 3, typeOfDesign = "asHSD", gammaA = -4, typeBetaSpending = "bsHSD",
           gammaB = -2, beta = 0.1)""",
        "getSimulationRates(design, pi1 = 0.1, pi2 = 0.15, directionUpper = FALSE, plannedSubjects = 1:3 * 654",
        50_000,
    ),
    "three arms": (
        "means.yml",
        _THREE_ARMS,
        'getDesignInverseNormal(kMax = 3, typeOfDesign = "asOF")',
        """getSimulationMultiArmMeans(design, activeArms = 3, typeOfShape = "userDefined", stDev = 5,
           effectMatrix = matrix(c(0.5, 1, 2), 1), intersectionTest = "Dunnett", typeOfSelection = "all",
           plannedSubjects = 1:3 * 35""",
        500,
    ),
}


def beside_rpact() -> None:
    """The two take turns and each keeps its best. Neither is timed on solving its planned boundaries."""
    for name, (file, changes, rules, simulation, count) in _WORK.items():
        design, trials = trialcore.load_design(DESIGNS / file, changes), 100_000

        def ours(design: Any = design, trials: int = trials) -> Any:
            return trialcore.simulate(
                design, [{"name": "Planned"}], trials=trials, workers=1, cache=False, progress=False
            )

        power = ours()[0].metrics["success"].estimate
        rounds = [(timeit.timeit(ours, number=1), peers.rpact(rules, simulation, count)) for _ in range(_ROUNDS)]
        own, theirs = min(each for each, _ in rounds) / trials, min(each["seconds"] for _, each in rounds) / count
        print(f"  {name}: rpact {1e6 * theirs:,.1f} µs a trial, trialcore {1e6 * own:.1f}, {theirs / own:.1f} times")
        print(f"    power: rpact {rounds[0][1]['power']:.3f} in {count:,} trials, trialcore {power:.3f}", flush=True)
    theirs = peers.rpact_bounds()
    own = min(timeit.repeat(lambda: trialcore.boundaries([0.25, 0.5, 0.75, 1]), number=200, repeat=_ROUNDS)) / 200
    print(f"  four-look boundaries: rpact {1e3 * theirs:.1f} ms, trialcore {1e3 * own:.2f} ms")
