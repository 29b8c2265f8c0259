"""From per-trial results to operating characteristics."""

from trialcore.designs.fixed.spec import Fixed
from trialcore.engine.log import Verdict
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import SCORINGS


def measures(design: Fixed, trials: Array) -> dict[str, Array]:
    """Each metric's value in each trial. The metric is the mean. Plain names are for the design's own scoring."""

    def results(scoring: str) -> dict[str, Array]:
        verdict = trials["verdict"][:, list(map(str, SCORINGS)).index(scoring)]
        success, harm = verdict == Verdict.BENEFIT, verdict == Verdict.HARM
        return {"success": success, "harm": harm, "reject": success | harm}

    by_scoring = {f"{name}.{scoring}": value for scoring in SCORINGS for name, value in results(scoring).items()}
    return {**results(design.endpoint.scoring), "mean_n": trials["n"], **by_scoring}
