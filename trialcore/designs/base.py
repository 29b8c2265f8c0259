"""What the design files of all families share."""

import datetime
import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from trialcore.designs.methods import MethodChoice, with_values, without
from trialcore.display.tables import Shown
from trialcore.sections import Increasing, Monthly, Name, Section, Sentence

if TYPE_CHECKING:
    from trialcore.designs.baseline import Variable
    from trialcore.designs.strata import Randomization
    from trialcore.endpoints.endpoint import Endpoint as Outcome

FORMAT = 1
MAX_PATIENTS = 100_000
MAX_TRIALS = 10_000_000
MAX_SCENARIOS = 400
MAX_SEED = 2**63 - 1
ANY_TITLE = "Title4f1c9b7e2a6d40538c0e91b7"
_NOT_SIMULATED = {"trial", "protocol", "data", "plan"}


Alpha = Annotated[float, Field(ge=1e-12, lt=0.5)]
Size = Annotated[int, Field(ge=4, le=MAX_PATIENTS)]
Looks = Annotated[tuple[Size, ...], Field(max_length=50), Increasing]
Trials = Annotated[int, Field(ge=1, le=MAX_TRIALS)]
Accrual = Annotated[float, Field(ge=0.01, le=100_000)]
Drift = Annotated[float, Field(ge=-5, le=5)]  # in the log odds of a better outcome, alike in all arms
PriorScale = Annotated[float, Field(ge=0.01, le=1000)]
Method = Literal["tuned", "exact"]


class Trial(Section):
    name: Name = Field(description="The trial's short name, which is used in headings.")
    title: Sentence = Field(description="The trial's title: one line that says what the trial tests.")


class Protocol(Section):
    version: Name | None = Field(None, description="The protocol's version.")
    date: datetime.date | None = Field(None, description="The protocol's date, as YYYY-MM-DD.")
    rationale: Sentence | None = Field(None, description="The reason for amending the protocol.")


class Arms(Section):
    control: Name = Field(description="Name of the control arm.")
    treatment: Name = Field(description="Name of the experimental arm.")

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if self.control.casefold() == self.treatment.casefold():
            raise ValueError("the names must differ")
        return self


class Endpoint(Section):
    name: Name = Field(
        description="The endpoint's name as it would read within a sentence, such as ventilator-free days."
    )
    short: Name = Field(description="The endpoint's short name or abbreviation, which is used in tables.")
    horizon: int = Field(
        ge=2,
        le=365,
        description="The length of each patient's follow-up, in days from randomization. Free days run from 0 to this "
        "horizon.",
    )
    scoring: Literal["free_days", "alive_and_free"] = Field(
        "free_days",
        description="How a death is ranked. free_days scores a death as zero free days. alive_and_free ranks a death "
        "below every survivor.",
    )


class Runs(Section):
    seed: int = Field(
        1, ge=0, le=MAX_SEED, description="The random seed. The same seed gives the same simulated trials."
    )
    trials: Trials = Field(5000, description="The number of trials to simulate under each scenario.")
    null_trials: Trials = Field(
        200_000, description="The number of trials to simulate under no treatment effect, to estimate the type I error."
    )


class BayesianRuns(Runs):
    method: Method = Field(
        "tuned",
        description="How simulations compute predictive probabilities. tuned uses fast approximations. exact samples "
        "the posterior distribution.",
    )
    draws: int = Field(
        2500,
        ge=100,
        le=1_000_000,
        description="The number of posterior draws at each simulated interim analysis. Under method: tuned, this is an "
        "upper limit.",
    )


class Scenario(Section):
    """One assumed truth."""

    def gains(self) -> tuple[float, ...]:
        """The treatment effects. They alone pick the random stream, so other settings meet the same patients."""
        raise NotImplementedError

    def is_null(self) -> bool:
        return not any(self.gains())


class Design(Section, Shown):
    """A validated, immutable trial design. Its attributes are the fields of the design file."""

    SCENARIO: ClassVar[type[Scenario]]
    # A trial's folder may list its chapters by these names. Each stands for a chapter, and any that were cut from it.
    NUMBERED_CHAPTERS: ClassVar[Mapping[str, tuple[str, ...]]]

    format: int = Field(description="Version of the design-file format.")
    family: str = Field(description="The family of the design, which decides what fields this file has.")
    trial: Trial = Field(description="The trial's name and title, as the report prints them.")
    protocol: Protocol = Field(
        Protocol(), description="The protocol's details, for the report's title page and amendment chapter."
    )
    simulation: Runs
    if TYPE_CHECKING:  # every family has these, but declares them where its file lists them
        max_n: int
        endpoint: Any

    def _scenario(self, values: Mapping[str, Any]) -> Scenario:
        """Validate a scenario, taking what it leaves out from the design's assumptions."""
        raise NotImplementedError

    def _scenarios(self) -> Sequence[Scenario]:
        """The scenarios that the design's report covers."""
        raise NotImplementedError

    def _named_scenarios(self) -> Mapping[str, Scenario]:
        """Those to which the design file gives names."""
        return {}

    def _arms(self) -> list[str]:
        """The arms' names, in the order in which the kernel numbers them."""
        raise NotImplementedError

    def _ratios(self) -> list[int]:
        """Their places in the smallest block."""
        return [1] * len(self._arms())

    def _arms_called(self) -> dict[str, list[int]]:
        """Each name that a file may use for arms, and their numbers."""
        return {name: [arm] for arm, name in enumerate(self._arms())}

    def _piloted(self, mortality: float, survivors: dict[str, Any], arm: dict[str, Any]) -> dict[str, Any]:
        """The overrides that give controls a pilot's outcomes, which come in the forms of `Survivors` and `Arm`."""
        raise NotImplementedError

    def _contrasts(self) -> list[str]:
        """The name of each comparison of treatments."""
        return [" against ".join(reversed(self._arms()))]

    def _looks(self) -> tuple[int, ...]:
        """The size at each interim look, of any kind."""
        return ()

    def _main_looks(self) -> tuple[int, ...]:
        """Those that the field ``looks`` lists."""
        return self._looks()

    def _final_size(self) -> int:
        """Where the final analysis falls, on the scale of the looks."""
        return self.max_n

    def _look_unit(self) -> str:
        """That scale, in a word."""
        return "patients"

    def _with_looks(self, looks: Sequence[int]) -> dict[str, Any]:
        """The overrides that give this design other main looks."""
        return {"looks": list(looks)}

    def _resized(self, max_n: int) -> dict[str, Any]:
        """The overrides that give this design another maximum size, its looks keeping their share of it."""
        return {"max_n": max_n}

    def _varied(self, field: str, value: float) -> dict[str, Any]:
        """The overrides that give a field this value, with whatever must follow it."""
        return self._resized(int(value)) if field == "max_n" else {field: value}

    def _moved_from_horizon(self, before: int, published: bool) -> dict[str, float]:
        """The overrides for priors that were set at another horizon. A ``published`` one suits only its own trial."""
        return {}

    def _randomization(self) -> "Randomization | None":
        """Its strata and blocks, if the design file gives them."""
        return None

    def _strata_read(self) -> Literal["none", "listed", "any"]:
        """Whether a patient file's strata are needed, and whether they must bear the design's names."""
        return "any" if self._randomization() else "none"

    def _factors(self) -> list[tuple[str, ...]]:
        """The levels of each factor, if the arms are their combinations."""
        return []

    def _adapts_allocation(self) -> bool:
        """Whether a look can change the arms' shares."""
        return False

    def _forecasts(self) -> bool:
        """Whether a look at times to an event needs to know who is still followed."""
        return False

    def _places(self) -> int:
        """That its randomization list needs, with any that will be passed over."""
        return self.max_n

    def _counts_deaths_at_once(self) -> bool:
        """Whether a look counts a death ahead of the survivors who were randomized with it."""
        return False

    def _own_endpoint(self) -> "Outcome[Any] | None":
        """Its module in ``endpoints``, if it has one. Otherwise it is free days, as its family has them."""
        return None

    def _scores_free_days(self) -> bool:
        return (own := self._own_endpoint()) is None or own.READ_AS == "support"

    def _topics(self) -> dict[str, bool]:
        """Its own tests, models and rules, under the names that the notebooks' tags give them."""
        raise NotImplementedError

    def _unused_fields(self) -> set[str]:
        """Those that mean nothing here, and are left out of its file while they have their defaults."""
        return set()

    def _methods(self) -> list[MethodChoice]:
        """Those that its file may leave unsaid."""
        return []

    def _in_force(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def _columns_read(self) -> "dict[str, Variable | None]":
        """The variables that the primary analysis reads of each patient. None stands for the period."""
        return {}

    @classmethod
    def _with_doubts_settled(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """A file of the first release, with the lines that say how that release read what is now asked about."""
        return fields

    def _accrual(self) -> Monthly | None:
        """The patients a month that it assumes."""
        return None


class Job(NamedTuple):
    """A scenario ready to run: ``kernel(*inputs, key, first, out)`` fills ``out`` with trials first, first + 1, ..."""

    kernel: Callable[..., object]
    inputs: tuple[Any, ...]
    record: Any  # the dtype of one trial's result
    chunk: int  # trials per unit of work and per cache file


def digest(value: Any) -> str:
    """SHA-256 of plain data, named tuples, arrays and sections. A design's title and paperwork do not count."""

    def plain(item: Any) -> Any:
        return item.model_dump(mode="json", exclude=_NOT_SIMULATED) if isinstance(item, Section) else item.tolist()

    return hashlib.sha256(json.dumps(value, sort_keys=True, default=plain).encode()).hexdigest()


def hashed_fields(design: Design) -> dict[str, Any]:
    """What `design_hash` is taken of. Defaults are left out, as the first release had them, so that hashes last."""
    fields = design.model_dump(mode="json", exclude_defaults=True, exclude={"plan": {"labels", "units"}})
    if not fields.get("plan"):
        fields.pop("plan", None)
    for method in design._methods():
        if method.had_field and method.value_in(design) == method.former:
            fields = without(fields, [method.field])
        elif method.had_field and (method.decides or method.value_in(design) is not None):
            fields = with_values(fields, {method.field: method.value_in(design)})
    return fields


def fields_in_force(design: Design) -> dict[str, Any]:
    """All its fields, with the method that applies wherever a default depends on other fields."""
    return design._in_force()


def hash_of(fields: dict[str, Any]) -> str:
    return digest(fields)[:12]


def design_hash(design: Design) -> str:
    """Identifies a design's content, whatever its layout and labels."""
    return hash_of(hashed_fields(design))


def untitled(design: Design) -> Design:
    """With a mark for its title, so that whatever is computed from it can serve any title."""
    return design.model_copy(update={"trial": design.trial.model_copy(update={"title": ANY_TITLE})})


def stream_key(seed: int, scenario: Scenario) -> int:
    return int(digest([seed, [effect + 0.0 for effect in scenario.gains()]])[:16], 16)


def sizes(design: Design) -> tuple[int, ...]:
    """Where a trial can end: at each look, and at its maximum size."""
    return (*design._looks(), design._final_size())


def check_looks(field: str, looks: Sequence[int], max_n: int) -> None:
    if looks and looks[-1] >= max_n:
        raise ValueError(f"{field}: every look must come before max_n ({max_n}), but one is at {looks[-1]}")


def moved_looks(looks: Sequence[int], old: int, new: int) -> list[int]:
    return sorted(n for n in {round(look * new / old) for look in looks} if 4 <= n < new)


# A probability near a threshold, by both paths. ``rule`` numbers the kind of threshold, or is -1 if none was found.
# ``allocation`` is the largest gap between the paths' allocation probabilities, where that is known.
COMPARISON = [("rule", "i1"), *((name, "f8") for name in ("threshold", "tuned", "exact", "se", "allocation"))]
NOTHING_TO_COMPARE = (-1, *[math.nan] * 5)


def scaled(effects: Mapping[str, Any], times: float) -> dict[str, Any]:
    """A multiple of a scenario's effects. Rounded, so that it has the random numbers of the same one typed by hand."""

    def multiple(x: Any) -> Any:
        return list(map(multiple, x)) if isinstance(x, tuple) else round(times * x, 10) + 0.0

    return {key: multiple(x) for key, x in effects.items()}
