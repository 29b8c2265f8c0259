"""The fields of the general design file. `kinds` adds each endpoint's own keys to them."""

import itertools
import math
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from trialcore.designs import base
from trialcore.designs.base import Drift, Looks, Size
from trialcore.designs.baseline import PERIOD, STRATUM, Analysis, Variable
from trialcore.designs.conduct import Columns, Conducted, Data
from trialcore.designs.general.rule_spec import Adaptation, Boundaries, Posterior, Predictive
from trialcore.designs.strata import Randomization
from trialcore.endpoints.endpoint import Endpoint
from trialcore.sections import Changes, Monthly, Name, Section, one_or_list

_NOTHING = 1e-9  # a gain
_Share = Annotated[float, Field(ge=0, lt=1)]


class Arm(Section):
    name: Name = Field(description="The arm's name.")
    control: bool = Field(False, description="Whether this is the control arm, with which the other arms are compared.")
    ratio: float = Field(
        1.0,
        ge=0.01,
        le=100,
        description="The arm's part of the allocation ratio. For 2:1 allocation, give one arm 2 and the other 1.",
    )
    opens_at: int = Field(
        0, ge=0, description="In a platform, the number of patients that the trial has enrolled when this arm opens."
    )
    max_n: int | None = Field(
        None,
        ge=2,
        le=base.MAX_PATIENTS,
        description="In a platform, this arm's own maximum sample size. The arm closes when it has this many patients.",
    )


class Flow(Section):
    accrual_per_month: Monthly = Field(
        description="The mean number of patients enrolled each month, who arrive as a Poisson process. For a rate that "
        "changes, list its periods: [{months: 6, rate: 10}, {rate: 30}] is 10 a month for six months, and then 30.",
    )
    dropout_per_year: float = Field(
        0.0,
        ge=0,
        lt=1,
        description="The proportion of patients who are lost to follow-up in a year, at a constant hazard.",
    )
    missing_outcomes: float = Field(
        0.0,
        ge=0,
        le=0.9,
        description="The proportion of patients whose outcome is missing for reasons other than loss to follow-up.",
    )
    crossover: Annotated[float | tuple[float, ...], one_or_list(_Share, tuple[_Share, ...])] | None = Field(
        None,
        description="The proportion of each arm that gets the other arm's treatment, and is analysed as randomized. "
        "Give one number, or a list with a value for each arm: [0, 0.1] is non-adherence in the second arm alone. "
        "With three or more arms, only the experimental arms cross, to the control.",
    )


class Assumptions(Flow):
    overrule_futility: bool = Field(
        False,
        description="Whether simulated trials ignore the futility rule, as if the monitoring board always overruled "
        "it.",
    )


class Circumstances(Section):
    drift_per_year: Drift = Field(
        0.0,
        description="The yearly change towards better outcomes, in all arms. The unit is standard deviations for a "
        "continuous endpoint, log hazard for a time to an event, and log odds otherwise.",
    )
    baseline_effects: float = Field(
        1.0,
        ge=0,
        le=10,
        description="A multiple of the effects under baseline. With 0, the baseline variables predict nothing.",
    )
    at_margin: bool = Field(
        False,
        description="Whether every experimental arm is worse than the control by exactly the non-inferiority margin, "
        "at every date.",
    )


class Scenario(Circumstances, Flow, base.Scenario):
    """With its endpoint's assumptions and effects. Lists follow the order of the design file's arms."""

    _gains: tuple[float, ...] = ()  # of the new arms
    _margin: float = 0.0
    _controlled: bool = True

    def gains(self) -> tuple[float, ...]:
        return self._gains

    def is_null(self) -> bool:
        return all(abs(gain + self._margin) < _NOTHING for gain in self._gains)

    def idle(self) -> list[int]:
        """The arms for which a win would be false. With no control: all but the best, or all if none differs."""
        if not self._controlled:
            gains = (0.0, *self._gains)
            return [arm for arm, gain in enumerate(gains) if gain < max(gains) - _NOTHING or self.is_null()]
        return [arm for arm, gain in enumerate(self._gains, start=1) if gain + self._margin < _NOTHING]


class Named(Section):
    name: Name = Field(
        description="The scenario's name. Besides its name and effects, a scenario may replace the value of a key of "
        "assumptions.",
    )

    def values(self) -> Changes:
        return self.model_dump(mode="json", exclude_none=True, exclude={"name"})


class Blocks(Randomization):
    block_sizes: tuple[Annotated[int, Field(ge=2, le=100)], ...] | None = Field(  # type: ignore[assignment]
        None,
        min_length=1,
        max_length=20,
        description="The sizes of the permuted blocks. Each size is equally likely. The default is two and three times "
        "the smallest block, which is 4 and 6 for two equal arms.",
    )
    by: tuple[Name, ...] = Field(
        (),
        description="The baseline categories or groups that stratify the blocks. Use this in place of strata. The "
        "strata are all combinations of their levels.",
    )


class Runs(base.Runs):
    method: base.Method = Field(
        "tuned",
        description="How simulations compute each analysis. tuned uses fast approximations. exact samples each "
        "posterior or predictive probability or, under multiplicity: dunnett, solves the boundaries of each simulated "
        "trial.",
    )
    draws: int = Field(
        2500,
        ge=100,
        le=1_000_000,
        description="The number of posterior draws at each simulated analysis, under method: exact.",
    )


class OutcomeColumns(Columns):
    outcome: Name = Field(
        "outcome",
        description="The column of the primary outcome, which holds yes or no, an ordinal level, or a number.",
    )
    event: Name = Field(
        "event", description="The yes/no column that says whether the patient's follow-up ended in the event."
    )
    time: Name = Field(
        "time", description="The column of days from randomization to the event, or to the last contact."
    )


class OutcomeData(Data):
    columns: OutcomeColumns = Field(OutcomeColumns(), description=Data.model_fields["columns"].description)
    repeated_events: Literal["refuse", "first"] = Field(
        "refuse",
        description="What to do if a patient has a row for each of several events. refuse stops with an error. first "
        "analyses the patient's earliest event.",
    )


class GeneralFields(Conducted):
    """The fields, and what follows from them at once. `spec.General` adds the checks and the scenarios."""

    SCENARIO: ClassVar[type[Scenario]]

    arms: tuple[Arm, ...] = Field(
        min_length=2,
        max_length=10,
        description="The trial's arms. Mark one with control: true. Only a design with posterior rules may have no "
        "control arm.",
    )
    endpoint: Endpoint[Any]
    baseline: dict[Name, Variable] = Field(
        {},
        max_length=30,
        description="The patients' baseline variables, each under the name of its column in a patient file. A variable "
        "is a category, a number, or many groups such as sites.",
    )
    analysis: Analysis = Field(Analysis(), description="How the primary analysis uses the baseline variables.")
    max_n: Size = Field(description="The maximum sample size, in all arms together.")
    timed_by: Literal["outcomes", "enrolled", "events"] = Field(
        "outcomes",
        description="What the numbers in looks count: known outcomes (outcomes), patients enrolled (enrolled), or "
        "events (events).",
    )
    looks: Looks = Field(
        (),
        description="When each interim analysis is held, as a count of whatever timed_by names. Leave empty for no "
        "interim analyses.",
    )
    max_events: Size | None = Field(
        None, description="For a time to an event, the number of events at which the final analysis is held."
    )
    follow_up_months: float | None = Field(
        None,
        ge=0,
        le=1200,
        description="For a time to an event, the months from the last patient's enrolment to the final analysis. The "
        "final analysis is held sooner if max_events is reached.",
    )
    boundaries: Boundaries | None = Field(
        None, description="Frequentist decision rules: the significance level, and any boundaries for stopping early."
    )
    posterior: Posterior | None = Field(
        None,
        description="Bayesian decision rules: thresholds on posterior probabilities. Use this block in place of "
        "boundaries.",
    )
    predictive: Predictive | None = Field(
        None,
        description="Decision rules with one final test, at a sample size that predictive probabilities choose. Use "
        "this block in place of boundaries.",
    )
    allocation: Adaptation | None = Field(
        None, description="Response-adaptive allocation, which needs posterior rules."
    )
    randomization: Blocks | None = Field(
        None,
        description="Randomization in permuted blocks within strata. Without this block, the simulated arms keep "
        "exactly to the allocation ratio. Under posterior rules or in a platform, the default is simple randomization "
        "instead.",
    )
    assumptions: Assumptions
    scenarios: tuple[Named, ...] = ()
    simulation: Runs = Field(
        Runs(), description="The random seed, the number of trials to simulate, and the method of computation."
    )
    data: OutcomeData = Field(OutcomeData(), description="How to read the patient files of the real trial.")

    def __hash__(self) -> int:
        """The order of a variable's levels counts, as it does not in a mapping's equality."""
        others = tuple(value for key, value in self if key != "baseline")
        return hash((others, repr(self.baseline)))

    def _rule(self) -> Boundaries | Posterior | Predictive:
        return self.posterior or self.predictive or self._tests()

    def _tests(self) -> Boundaries:
        assert self.boundaries
        return self.boundaries

    def _controlled(self) -> bool:
        return any(arm.control for arm in self.arms)

    def _contenders(self) -> range:
        """The arms that can win."""
        return range(self._controlled(), len(self.arms))

    def _is_platform(self) -> bool:
        return any(arm.opens_at or arm.max_n for arm in self.arms)

    def _randomized_within(self) -> tuple[str, ...]:
        """The variables that stratify the blocks."""
        if self.randomization is None:
            return ()
        return self.randomization.by or ((STRATUM,) if len(self.randomization.strata) > 1 else ())

    def _has_conjugate_prior(self) -> bool:
        rule = self.posterior or self.predictive
        return rule is not None and rule.prior.is_conjugate()

    def _adjusted_for(self) -> tuple[str, ...]:
        return self.analysis.adjust or ()

    def _stratified_by(self) -> tuple[str, ...]:
        if self.analysis.stratify is not None:
            return self.analysis.stratify
        by = self.randomization.by if self.randomization and not self._has_conjugate_prior() else ()
        return tuple(name for name in by if name not in self._adjusted_for())

    def _analysed_with(self) -> tuple[str, ...]:
        return (*self._adjusted_for(), *self._stratified_by())

    def _has_a_model(self) -> bool:
        """Whether the primary analysis needs more than each arm's own outcomes, counted apart."""
        if self._analysed_with():
            return True
        if self.posterior is None or self.endpoint.READ_AS not in ("flag", "time"):
            return False
        return any(value and key.endswith("_sd") for key, value in self.posterior.prior)  # a prior on the effect

    def _variables(self) -> dict[str, Variable]:
        """The baseline's, and any strata that only the randomization names, if the analysis uses them."""
        blocks = self.randomization
        if blocks is None or len(blocks.strata) < 2 or STRATUM not in self._analysed_with():
            return self.baseline
        return self.baseline | {STRATUM: Variable(shares=dict(zip(blocks.strata, blocks.shares(), strict=True)))}

    def _columns(self) -> list[str]:
        """Those that each patient has in the engine."""
        return [*self._variables(), *([PERIOD] if PERIOD in self._analysed_with() else [])]

    def _columns_read(self) -> dict[str, Variable | None]:
        return {name: self._variables().get(name) for name in self._analysed_with()}

    def _crossover(self, scenario: Scenario) -> list[float]:
        """By arm, with the control first."""
        given, arms = scenario.crossover or 0.0, len(self.arms)
        if given and not self._controlled() and arms > 2:
            raise ValueError("crossover: with three or more arms it is to the control, and none has control: true")
        if not isinstance(given, tuple):
            return [given if arms == 2 else 0.0, *[given] * (arms - 1)]
        if len(given) != arms:
            raise ValueError(f"crossover: needs one number, or a value for each of the {arms} arms")
        shares = [given[arm] for arm in self._order()]
        if shares[0] and arms > 2:
            raise ValueError("crossover: with three or more arms, the control has no one other arm; give it 0")
        return shares

    def _has_a_fixed_twin(self) -> bool:
        """Whether one trial with no looks would answer the same question."""
        return not self._is_platform() and (not self.posterior or (self._controlled() and len(self.arms) == 2))

    def _is_group_sequential(self) -> bool:
        """Whether all arms share one set of boundaries."""
        return bool(self.boundaries) and not self._is_platform()

    def _reuses_places(self) -> bool:
        """Whether the others take a closed arm's."""
        return bool(self.posterior) or self._is_platform()

    def _adapts_allocation(self) -> bool:
        return self.allocation is not None

    def _forecasts(self) -> bool:
        return self.predictive is not None

    def _places(self) -> int:
        ratios = sorted(self._ratios())
        passed_over = self._reuses_places() and not self.allocation
        return math.ceil(self.max_n * sum(ratios) / sum(ratios[:2])) if passed_over else self.max_n

    def _truth(self, scenario: Scenario) -> Any:
        """A scenario as its endpoint reads it, with the control first and any margin applied."""
        lists = {key: value for key, value in scenario if key in self.endpoint.EFFECTS.model_fields}
        lists = {key: value for key, value in lists.items() if isinstance(value, tuple)}
        for key, value in lists.items():
            if len(value) != len(self.arms):
                raise ValueError(f"{key}: needs a value for each of the {len(self.arms)} arms, not {len(value)}")
        truth = scenario.model_copy(update={key: tuple(x[arm] for arm in self._order()) for key, x in lists.items()})
        if not scenario.at_margin:
            return truth
        if not self._margin():
            raise ValueError("at_margin: the design has no boundaries.margin")
        gains = [0.0] + [-self._margin()] * (len(self.arms) - 1)
        if gains[1] < self.endpoint.possible_gains(truth)[0] - _NOTHING:
            problem = f"no arm can be as much as {self._given_margin():g} worse than this control"
            if not self.endpoint.MARGIN_IS_RATIO:
                problem += "; a margin is a difference, such as 0.05, whatever the effect"
            raise ValueError(problem)
        return truth.model_copy(update=self.endpoint.with_gains(truth, gains))

    def _as_filed(self, changes: Changes) -> Changes:
        """Changes to a `_truth`, as changes to a scenario."""
        places = [self._order().index(arm) for arm in range(len(self.arms))]
        by_arm = {key for key in self.endpoint.EFFECTS.model_fields if isinstance(changes.get(key), list | tuple)}
        return {key: [value[at] for at in places] if key in by_arm else value for key, value in changes.items()}

    def _given_margin(self) -> float | None:
        """Of non-inferiority."""
        return self.boundaries.margin if self.boundaries else None

    def _margin(self) -> float:
        """The same, as a gain."""
        return self._as_gain(margin) if (margin := self._given_margin()) else 0.0

    def _as_gain(self, margin: float) -> float:
        return math.log(margin) if self.endpoint.MARGIN_IS_RATIO else margin

    def _order(self) -> list[int]:
        return sorted(range(len(self.arms)), key=lambda arm: not self.arms[arm].control)

    def _arm(self, number: int) -> Arm:
        return self.arms[self._order()[number]]

    def _arms(self) -> list[str]:
        return [self.arms[arm].name for arm in self._order()]

    def _ratios(self) -> list[int]:
        ratios = [Fraction(self.arms[arm].ratio).limit_denominator(10_000) for arm in self._order()]
        whole = [int(each * math.lcm(*(ratio.denominator for ratio in ratios))) for each in ratios]
        return [each // math.gcd(*whole) for each in whole]

    def _contrasts(self) -> list[str]:
        control, *others = self._arms()
        return [f"{name} against {control}" for name in others]

    def _piloted(self, mortality: float, survivors: dict[str, Any], arm: dict[str, Any]) -> dict[str, Any]:
        return {"assumptions.control": arm}

    def _own_endpoint(self) -> Endpoint[Any]:
        return self.endpoint

    def _follows_events(self) -> bool:
        return self.endpoint.READ_AS == "time"

    def _looks(self) -> tuple[int, ...]:
        return self.looks

    def _final_size(self) -> int:
        return self.max_events if self.timed_by == "events" and self.max_events else self.max_n

    def _look_unit(self) -> str:
        return "events" if self.timed_by == "events" else "patients"

    def _randomization(self) -> Randomization | None:
        """With its strata and blocks spelt out."""
        given = self.randomization
        if given is None:
            return None
        strata, sizes = given.strata, given.stratum_sizes
        if given.by:
            names = (self.baseline[name].level_names(name) for name in given.by)
            strata = tuple(" / ".join(levels) for levels in itertools.product(*names))
            shares = (self.baseline[name].level_shares() for name in given.by)
            sizes = tuple(map(math.prod, itertools.product(*shares)))
        smallest = sum(self._ratios())
        blocks = given.block_sizes or (2 * smallest, 3 * smallest)
        return Randomization.model_construct(strata=strata, stratum_sizes=sizes, block_sizes=blocks)

    def _strata_read(self) -> Literal["none"]:
        return "none"

    def _accrual(self) -> Monthly:
        return self.assumptions.accrual_per_month
