"""From per-trial results to operating characteristics."""

from scipy.special import ndtri

from trialcore.designs.fixed.spec import Fixed
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import SCORINGS


def measures(design: Fixed, trials: Array) -> dict[str, Array]:
    """Each metric's value in each trial. The metric is the mean. Plain names are for the design's own scoring."""
    critical, z = -ndtri(design.alpha / 2), dict(zip(SCORINGS, trials["z"].T, strict=True))

    def results(z: Array) -> dict[str, Array]:
        return {"success": z > critical, "harm": z < -critical, "reject": abs(z) > critical}

    by_scoring = {f"{name}.{scoring}": value for scoring in SCORINGS for name, value in results(z[scoring]).items()}
    return {**results(z[design.endpoint.scoring]), "mean_n": trials["n"], **by_scoring}
