"""From per-trial results to operating characteristics."""

from trialcore.designs.base import sizes
from trialcore.designs.general.spec import General
from trialcore.designs.general.trial import Verdict
from trialcore.stats.arrays import Array


def measures(design: General, trials: Array) -> dict[str, Array]:
    """Each metric's value in each trial. The metric is the mean."""
    verdict, names, last = trials["verdict"], design._arms(), trials["look"].max(axis=1)
    wins, futile = verdict == Verdict.BENEFIT, verdict == Verdict.FUTILITY
    success, harm = wins.any(axis=1), (verdict == Verdict.HARM).any(axis=1)
    several = names[1:] * (len(names) > 2)
    return {
        "success": success,
        "harm": harm,
        "reject": success | harm,
        "futility": ~success & (futile & (trials["look"] == last[:, None])).any(axis=1),
        **({"false_win": trials["false_win"]} if several else {}),
        "mean_n": trials["n"],
        "mean_months": trials["months"],
        **({"mean_events": trials["events"]} if design.endpoint.has_events() else {}),
        **{f"stop_at.{n}": last == look for look, n in enumerate(sizes(design))},
        **{f"wins.{name}": wins[:, arm] for arm, name in enumerate(names[1:])},
        **{f"dropped.{name}": futile[:, arm] for arm, name in enumerate(several)},
        **{f"mean_n.{name}": trials["enrolled"][:, arm] for arm, name in enumerate(names)},
    }
