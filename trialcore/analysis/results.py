"""What an interim and a final analysis return. Neither holds a patient's row."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from trialcore.analysis.comparison import Comparison, index_plot
from trialcore.analysis.effects import Effect, drawn, effect_table, lines_of, p_name, plain_data
from trialcore.display import charts
from trialcore.display.tables import Shown, Table
from trialcore.display.text import listing, p_value, probability, z_text
from trialcore.stats.estimates import Estimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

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
    "equivalence": "Stop for equivalence",
    "expected": "Stop enrolling: a significant result is expected",
    "no_difference": "The trial is over, and its result is not significant",
}


@dataclass(frozen=True)
class Interim(Shown):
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
        Predictive or posterior probabilities, each with its ``estimate`` and Monte Carlo error, ``se``.
    statistics
        z, boundaries and conditional powers; thresholds; or posterior medians, the largest Monte Carlo errors of those
        and of the allocation, and the sampler's diagnostics. None is a boundary that cannot be crossed.
    allocation
        The next allocation probabilities by arm: under "all", and by stratum if the design balances them.
    arms
        Counts by arm, with deaths and mean free days, or events, levels, or the mean outcome.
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

    def to_frame(self) -> "pd.DataFrame":
        """A row for each probability and statistic, with its ``estimate`` and, if it was sampled, its ``se``."""
        import pandas as pd

        rows = {**self.probabilities, **{name: (value, None) for name, value in self.statistics.items()}}
        return pd.DataFrame(rows.values(), pd.Index(rows, name="quantity"), Estimate._fields, float)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The probabilities or, for a design that has none, z and its boundaries at each look so far."""
        if self.probabilities:
            rows = [(name, charts.two_errors(value)) for name, value in self.probabilities.items()]
            return charts.intervals(ax, rows, f"{self._kind()} probability; {charts.ERROR_BARS}")
        lines: dict[str, list[tuple[float | str, charts.Span]]] = {}
        for look in self.record["looks"]:
            lower, upper = look["boundaries"] or (None, None)
            seen = {"Observed": look["z"]} if look["z"] is not None else _judged(look, "z")
            bounds = {"Upper boundary": upper, "Lower boundary": lower, "Futility": look.get("futility_bound")}
            for name, z in (seen | bounds).items():
                if z is not None:
                    lines.setdefault(name, []).append((look["known"], (z, z, z)))
        styles = dict(zip(self.arms, charts.ARMS, strict=False)) | {"Upper boundary": charts.BENEFIT}
        styles |= {"Lower boundary": charts.HARM, "Futility": charts.FUTILITY}
        return charts.curves(ax, lines, ("Patients with an outcome", "z"), 0, styles)

    def _kind(self) -> str:
        return "Posterior" if self.record["looks"][-1].get("rule") == "posterior" else "Predictive"

    def _counts(self) -> str:
        return f"Look at {self.look:,}: {self.enrolled:,} enrolled, {self.known:,} known, {self.pending:,} pending"

    def _tables(self) -> list[Table]:
        rows = [["Decision", verdict(self)], ["Rule", self.rule]]
        rows += [[name, probability(*value)] for name, value in self.probabilities.items()]
        rows += [[name, "none" if value is None else z_text(value)] for name, value in self.statistics.items()]
        rows += [[f"next allocation, {arm}", f"{share:.3f}"] for arm, share in self.allocation.get("all", {}).items()]
        errors = " Monte Carlo errors in brackets." if self.probabilities else ""
        return [Table(f"{self._counts()}.{errors}", ["Quantity", "Value"], rows)]

    def _remarks(self) -> list[str]:
        return self.notes

    def __str__(self) -> str:
        lines = [self._counts()]
        lines += [f"  {name}: {p:.4f} (Monte Carlo error {se:.4f})" for name, (p, se) in self.probabilities.items()]
        lines += [f"  {name}: {'none' if x is None else f'{x:.4f}'}" for name, x in self.statistics.items()]
        lines += [f"Decision: {verdict(self)}. {self.rule}"]
        lines += [f"  next allocation, {arm}: {share:.3f}" for arm, share in self.allocation.get("all", {}).items()]
        return "\n".join([*lines, *self.notes])


def _judged(entry: dict[str, Any], key: str) -> dict[str, Any]:
    """For each new arm in a record's entry."""
    arms = list((entry.get("arms") or {}).items())[not entry.get("rule") or bool(entry["control"]) :]
    measured = key != "z" or entry.get("rule") != "boundaries"  # a platform's arm may be open and not judged
    return {name: arm[key] for name, arm in arms if measured or arm["information"]}


def arm_verdicts(entry: dict[str, Any], several: bool) -> str:
    """For a record's entry in which each arm has its own."""
    reasons = {"benefit": "non-inferiority"} if entry.get("margin") else {}
    reasons |= {"benefit": "superiority", "harm": "inferiority"} if entry.get("rule") == "posterior" else {}
    reasons["no_difference"] = "no verdict at its end" if entry.get("rule") == "posterior" else "no significant result"
    ended = {name: reasons.get(why, why) for name, why in _judged(entry, "decision").items() if why != "continue"}
    if not ended or entry.get("rule") == "predictive":
        return DECISIONS[entry["decision"]]
    if entry.get("rule") and not entry["control"] and entry["stop"]:
        best = [name for name, why in ended.items() if why == "superiority"]
        alike = listing(f"“{name}”" for name, why in ended.items() if why == "equivalence")
        return f"Stop: “{best[0]}” is best" if best else f"Stop: {alike} are equivalent"
    if not several and entry["decision"] == "no_difference" and entry.get("rule") != "posterior":
        return DECISIONS["no_difference"]
    if not several:
        return f"Stop for {next(iter(ended.values()))}"
    closing = listing(f"“{name}” for {why}" for name, why in ended.items())
    return f"Close {closing}; then {'stop the trial' if entry['stop'] else 'continue with the rest'}"


def verdict(look: Interim) -> str:
    """The decision as an instruction, with any level that this look drops."""
    *earlier, last = look.record["looks"]
    if last.get("arms"):
        return arm_verdicts(last, len(look.arms) > 2)
    dropped = [name for name in last["dropped"] if not earlier or name not in earlier[-1]["dropped"]]
    return f"Drop {' and '.join(dropped)}, and continue" if dropped and not look.stop else DECISIONS[look.decision]


class Test(NamedTuple):
    """A primary test. ``result`` is "significant", "not significant" or "not tested"."""

    name: str
    z: float
    p_value: float  # one-sided
    level: float
    result: str


class ArmVerdict(NamedTuple):
    """By posterior probabilities: "superior", "inferior", "equivalent", "futile" or "no verdict"."""

    arm: str
    verdict: str
    probability: float | None  # of beating the control or, with none, of being best, when the verdict was reached
    se: float | None
    look: int | None  # None at a final analysis


def verdict_table(verdicts: dict[str, list[ArmVerdict]]) -> Table:
    header = ["Population", "Arm", "Judged at", "Probability", "Verdict"]
    rows = [
        [
            population,
            each.arm,
            "Final analysis" if each.look is None else f"Look at {each.look:,}",
            "" if each.probability is None else probability(each.probability, each.se or 0),
            each.verdict,
        ]
        for population, of_population in verdicts.items()
        for each in of_population
    ]
    if len(verdicts) <= 1:
        header = header[1:]
        rows = [row[1:] for row in rows]
    caption = (
        "Each arm's verdict, and its posterior probability then of beating the control or, with none, of being best. "
        "Monte Carlo errors in brackets."
    )
    return Table(caption, header, rows)


@dataclass(frozen=True)
class Analysis(Shown):
    """The final analysis.

    Attributes
    ----------
    success
        Whether a primary test of the intention-to-treat population is significant, or an arm is found superior.
    tests
        By population, the primary tests in their order. Each has ``name``, ``z``, a one-sided ``p_value``, its
        ``level``, and a ``result``: "significant", "not significant" or "not tested".
    comparisons
        By population and contrast, a `Comparison`, if the endpoint is free days.
    effects
        For a general design, by population and contrast: the ``scale``, and the plain ``estimate``, ``ci``,
        ``confidence``, ``z`` and ``p_value``, with its ``sides`` and any ``margin``. By intention to treat,
        ``adjusted_estimate``, ``adjusted_ci``, ``adjusted_confidence`` and ``adjusted_p_value`` allow for the looks.
        Under ``posterior`` there are ``posterior_estimate`` and ``posterior_ci`` instead.
    verdicts
        Under ``posterior``, in place of the tests. By population, each ``arm``'s ``verdict``, the ``look`` that gave
        it, and its ``probability`` of winning then, with the Monte Carlo error ``se``.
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
    effects: dict[str, dict[str, Effect]] = field(default_factory=dict)
    verdicts: dict[str, list[ArmVerdict]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """What ``trialcore analyze --json`` prints."""
        plain = asdict(self) | {"tests": {who: [test._asdict() for test in tests] for who, tests in self.tests.items()}}
        plain["effects"] = {who: {k: plain_data(x) for k, x in each.items()} for who, each in self.effects.items()}
        plain["verdicts"] = {who: [x._asdict() for x in each] for who, each in self.verdicts.items()}
        return {key: value for key, value in plain.items() if key not in ("effects", "verdicts") or value}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each primary test, or verdict, of each ``population``."""
        import pandas as pd

        rows = [(population, *row) for population, own in (self.verdicts or self.tests).items() for row in own]
        return pd.DataFrame(rows, columns=["population", *(ArmVerdict if self.verdicts else Test)._fields])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The plain effect, or else the probabilistic index, of each comparison in each population."""
        if not self.effects:
            return index_plot(ax, self._compared())
        rows = [
            (name, (x.estimate, *drawn(x.estimate, x.ci)))
            for name, x in self._effects().items()
            if x.ci and x.estimate is not None
        ]
        first = next(iter(self._effects().values()))
        return charts.intervals(ax, rows, f"{first.scale} and {first.confidence:.0%} interval", first.no_effect)

    def _effects(self) -> dict[str, Effect]:
        return {f"{who}: {name}": found for who, each in self.effects.items() for name, found in each.items()}

    def _compared(self) -> dict[str, Comparison]:
        return {f"{who}: {name}": found for who, each in self.comparisons.items() for name, found in each.items()}

    def _tables(self) -> list[Table]:
        tests = [
            [population, test.name, z_text(test.z, 3), p_value(test.p_value), f"{test.level:.4g}", test.result]
            for population, each in self.tests.items()
            for test in each
        ]
        effects = [
            [name, f"{found.probabilistic_index:.3f}", "{:.3f} to {:.3f}".format(*found.ci)]
            for name, found in self._compared().items()
        ]
        return [
            verdict_table(self.verdicts)
            if self.verdicts
            else Table("The primary tests.", ["Population", "Test", "z", "One-sided p", "Level", "Result"], tests),
            effect_table(self._effects())
            if self.effects
            else Table(
                "The effect, with no allowance for any looks.", ["Comparison", "Probabilistic index", "95% CI"], effects
            ),
        ]

    def _remarks(self) -> list[str]:
        return self.notes

    def __str__(self) -> str:
        lines = []
        for population, tests in self.tests.items():
            lines.append(population)
            lines += [f"  {t.name}: one-sided p {t.p_value:.4g} against {t.level:.4g}, {t.result}" for t in tests]
            for arm, when, chance, said in verdict_table({population: self.verdicts.get(population, [])}).rows:
                lines.append(f"  {arm}: {said} ({when.lower()}); posterior probability {chance or 'not defined'}")
            for name, effect in self.effects.get(population, {}).items():
                lines.append(f"  {name}: {effect.scale.lower()}")
                for kind, (shown, level, p) in lines_of(effect).items():
                    lines.append(f"    {kind.lower()}: {shown} at {level}")
                    if p:
                        lines[-1] += f"; {p_name(effect).lower()}: {p}"
            for name, found in self.comparisons[population].items():
                low, high = found.ci
                lines.append(f"  {name}: probabilistic index {found.probabilistic_index:.3f} ({low:.3f} to {high:.3f})")
        if self.further:
            failed = sum(bool(each["problem"]) for each in self.further)
            done = len(self.further) - failed
            lines.append(f"Further analyses: {done} done, {failed} not possible; see the report or --json.")
        return "\n".join([*lines, *self.notes])
