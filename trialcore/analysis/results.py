"""What an interim and a final analysis return. Neither holds a patient's row."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from trialcore.analysis.comparison import Comparison
from trialcore.stats.estimates import Estimate

DECISIONS = {
    "continue": "Continue",
    "bypass": "Continue, bypassing a stop",
    "futility": "Stop for futility",
    "expect_mortality": "Stop enrolling: success expected on mortality",
    "expect_both": "Stop enrolling: success expected on both endpoints",
    "expect_primary": "Stop enrolling: success expected on free days alone",
    "efficacy": "Stop enrolling for efficacy",
    "futility_after_drop": "Stop enrolling: efficacy for one factor, futility for the other",
    "benefit": "Stop for benefit",
    "harm": "Stop for harm",
}


class Findings(NamedTuple):
    """A family's part of an interim analysis."""

    decision: str
    stop: bool
    rule: str
    probabilities: dict[str, Estimate]
    statistics: dict[str, float | None]
    allocation: dict[str, dict[str, float]]
    notes: list[str]
    memory: dict[str, Any]  # what later looks must know


@dataclass(frozen=True)
class Interim:
    """The design's decision at a look.

    Attributes
    ----------
    look, cutoff
        The scheduled look that this is, and the data cut-off.
    enrolled, known, pending
        Patients randomized by then, those with an outcome, and those still in follow-up.
    decision, stop, rule
        The decision, whether it ends enrolment, and the rule that gave it.
    probabilities
        Predictive probabilities, each with its ``estimate`` and Monte Carlo error, ``se``.
    statistics
        z, boundaries and conditional powers; or posterior medians, the largest Monte Carlo errors of those and of the
        allocation, and the sampler's diagnostics. None is a boundary that cannot be crossed.
    allocation
        The next allocation probabilities by arm: under "all", and by stratum if the design balances them.
    arms
        Counts and mean free days by arm.
    notes
        Warnings for the monitoring board.
    record
        What the next look needs, as written to ``record.json``.
    """

    look: int
    cutoff: str | None
    enrolled: int
    known: int
    pending: int
    decision: str
    stop: bool
    rule: str
    probabilities: dict[str, Estimate]
    statistics: dict[str, float | None]
    allocation: dict[str, dict[str, float]]
    arms: dict[str, dict[str, Any]]
    notes: list[str]
    record: dict[str, Any] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What ``trialcore interim --json`` prints."""
        return asdict(self) | {"probabilities": {name: value._asdict() for name, value in self.probabilities.items()}}

    def __str__(self) -> str:
        lines = [f"Look at {self.look:,}: {self.enrolled:,} enrolled, {self.known:,} known, {self.pending:,} pending"]
        lines += [f"  {name}: {p:.4f} (Monte Carlo error {se:.4f})" for name, (p, se) in self.probabilities.items()]
        lines += [f"  {name}: {'none' if x is None else f'{x:.4f}'}" for name, x in self.statistics.items()]
        lines += [f"Decision: {verdict(self)}. {self.rule}"]
        lines += [f"  next allocation, {arm}: {share:.3f}" for arm, share in self.allocation.get("all", {}).items()]
        return "\n".join([*lines, *self.notes])


def verdict(look: Interim) -> str:
    """The decision as an instruction, with any level that this look drops."""
    *earlier, last = look.record["looks"]
    dropped = [name for name in last["dropped"] if not earlier or name not in earlier[-1]["dropped"]]
    return f"Drop {' and '.join(dropped)}, and continue" if dropped and not look.stop else DECISIONS[look.decision]


class Test(NamedTuple):
    """A primary test. ``result`` is "significant", "not significant" or "not tested"."""

    name: str
    z: float
    p_value: float  # one-sided
    level: float
    result: str


@dataclass(frozen=True)
class Analysis:
    """The final analysis.

    Attributes
    ----------
    success
        Whether a primary test of the intention-to-treat population is significant.
    tests
        By population, the primary tests in their order. Each has ``name``, ``z``, a one-sided ``p_value``, its
        ``level``, and a ``result``: "significant", "not significant" or "not tested".
    comparisons
        By population and contrast, a `Comparison`.
    further
        A mapping for each outcome of each model in the design's plan, with its ``effects`` or else its ``problem``.
    notes
        What a reader should know of the data.
    """

    success: bool
    tests: dict[str, list[Test]]
    comparisons: dict[str, dict[str, Comparison]]
    further: list[dict[str, Any]] = field(repr=False)
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        """What ``trialcore analyze --json`` prints."""
        return asdict(self) | {
            "tests": {name: [test._asdict() for test in tests] for name, tests in self.tests.items()}
        }

    def __str__(self) -> str:
        lines = []
        for population, tests in self.tests.items():
            lines.append(population)
            lines += [f"  {t.name}: one-sided p {t.p_value:.4g} against {t.level:.4g}, {t.result}" for t in tests]
            for name, found in self.comparisons[population].items():
                low, high = found.ci
                lines.append(f"  {name}: probabilistic index {found.probabilistic_index:.3f} ({low:.3f} to {high:.3f})")
        failed = sum(bool(each["problem"]) for each in self.further)
        more = [
            f"Further analyses: {len(self.further) - failed} done, {failed} not possible; see the report or --json."
        ]
        return "\n".join([*lines, *more * bool(self.further), *self.notes])
