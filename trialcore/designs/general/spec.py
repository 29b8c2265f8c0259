"""The general design: its fields, checked together, with the scenarios that they give."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from pydantic import model_validator

from trialcore.designs.baseline import PERIOD
from trialcore.designs.general import moves, refusals
from trialcore.designs.general.fields import GeneralFields, Scenario
from trialcore.designs.general.scenarios import scenario_of
from trialcore.designs.methods import MethodChoice
from trialcore.endpoints.level_order import why_reversed
from trialcore.endpoints.models.hazards import DEFAULT_GAMMA
from trialcore.endpoints.models.rates import DEFAULT_BETA
from trialcore.sections import Changes, blame, check_distinct

_LARGEST_BLOCK = 2000
_OF_SUPPORT = ("free_days", "support", "start", "end", "day", "date", "status")
_OF_TIMES = ("died", "death", "death_day", "last_seen", "last_day", "withdrawn")
_SCORING = (
    "no_episodes",
    "first_day",
    "unrecorded_days",
    "definition",
    "shortest_period_hours",
    "supports",
    "other_supports",
)


class General(GeneralFields):
    NUMBERED_CHAPTERS: ClassVar = {
        "1_summary": ("summary",),
        "2_design": ("design", "scenarios"),
        "3_boundaries": ("decision_rules", "model"),
        "4_sample_size": ("sample_size",),
        "5_example_trials": ("example_trials",),
        "6_operating_characteristics": ("operating_characteristics", "variations"),
        "7_computation": ("computation",),
    }

    @model_validator(mode="after")
    def _possible(self) -> Self:
        check_distinct("arms", self._arms())
        refusals.check_rule(self)
        refusals.check_platform(self)
        if sum(self._ratios()) > _LARGEST_BLOCK:
            raise ValueError(f"arms: these ratios need a block of {sum(self._ratios()):,}; give them fewer digits")
        if self.max_n < len(self.arms):
            raise ValueError(f"max_n: must be at least the {len(self.arms)} arms")
        refusals.check_baseline(self)
        if blocks := self._randomization():
            blocks.check_blocks(self._ratios())
        refusals.check_timing(self)
        if self.data.unknown in ("zero", "prorate") and not self._scores_free_days():
            raise ValueError(f"data.unknown: {self.data.unknown} is not for this endpoint; write refuse or leave_out")
        with blame("assumptions"):
            self._scenario({})
        with blame("boundaries.margin"):
            self._scenario(self._null())
        check_distinct("scenarios", [each.name for each in self.scenarios])
        for index, each in enumerate(self.scenarios):
            with blame(f"scenarios.{index}"):
                self._scenario(each.values())
        return self

    def _scenario(self, values: Mapping[str, Any]) -> Scenario:
        return scenario_of(self, values)

    def _topics(self) -> dict[str, bool]:
        test = {"flag": "two-rates", "number": "two-means", "time": "log-rank"}.get(self.endpoint.READ_AS, "ranks")
        rule, tests = self._rule(), self.boundaries
        spends = bool(self.looks and tests and tests.z is None and not tests.shape)
        adjust = self._adjusted_for()
        has_own_test = test == "two-rates" or (test != "two-means" and not self._given_margin())
        classical = bool(self._stratified_by()) and has_own_test and not (adjust or self.posterior)
        return {
            test: not self._has_a_model(),
            "baseline": bool(self.baseline),
            "adjusted": bool(self._analysed_with()),
            "period": PERIOD in self._analysed_with(),
            "sites": any(each and each.count for name, each in self._columns_read().items() if name in adjust),
            f"{test}-within-strata": classical,
            f"{test}-regression": self._has_a_model() and not classical,
            "regression": self._has_a_model() and not classical,
            "normal-forecast": bool(self.predictive) and self._has_a_model(),
            rule.KEY: True,
            "control": self._controlled(),
            "margin": bool(self._given_margin()),
            "platform": self._is_platform(),
            "adaptive": bool(self.allocation and self.looks),
            "two-sided": bool(self.predictive and self.predictive.sides == 2),
            "bonferroni": bool(tests and tests.multiplicity == "bonferroni" and len(self.arms) > 2),
            "spending": spends,
            f"spends-{(tests and tests.spending) or 'obrien_fleming'}": spends,
            "sparse-data": dict(self.endpoint).get("sparse_data") == "corrected",
            "pooled-variance": dict(self.endpoint).get("variance") == "pooled",
            "fixed-twin": bool(self.looks) and self._has_a_fixed_twin(),
            "dunnett": bool(tests and tests.multiplicity == "dunnett" and len(self.arms) > 2),
            "harm": bool(self.looks) and rule.shows_harm(),
            "futility": bool(self.looks and rule.futility),
            "equivalence": bool(self.posterior and self.posterior.equivalence),
            "variations": bool(self.looks and (rule.futility or self.allocation or self._has_a_fixed_twin())),
            "other-forms": bool(self.endpoint.departures(self._truth(self._lead_scenario()), len(self.arms))),
        }

    def _with_gains(self, gains: Sequence[float]) -> Changes:
        """The leading scenario with these gains for its new arms."""
        truth = self._truth(self._lead_scenario())
        return self._lead() | {"at_margin": False} | self._as_filed(self.endpoint.with_gains(truth, [0.0, *gains]))

    def _null(self) -> Changes:
        """The scenario in which type I error is judged."""
        return {"at_margin": True} if self._given_margin() else {}

    def _leader(self) -> int | None:
        """The first of the scenarios in which an arm ought to win."""
        idle = (len(self._scenario(each.values()).idle()) for each in self.scenarios)
        return next((index for index, count in enumerate(idle) if count < len(self._contenders())), None)

    def _lead(self) -> Changes:
        return {} if (index := self._leader()) is None else self.scenarios[index].values()

    def _lead_scenario(self) -> Scenario:
        return self._scenario(self._lead())

    def _scenarios(self) -> list[Scenario]:
        return list(dict.fromkeys(map(self._scenario, ({}, self._null(), *(each.values() for each in self.scenarios)))))

    def _named_scenarios(self) -> dict[str, Scenario]:
        return {each.name: self._scenario(each.values()) for each in self.scenarios}

    def _with_looks(self, looks: Sequence[int]) -> dict[str, Any]:
        return moves.with_looks(self, looks)

    def _resized(self, max_n: int) -> dict[str, Any]:
        return moves.resized(self, max_n)

    def _varied(self, field: str, value: float) -> dict[str, Any]:
        return moves.varied(self, field, value) or super()._varied(field, value)

    def _methods(self) -> list[MethodChoice]:
        methods = [
            MethodChoice(f"endpoint.{key}", former, decides=key == "variance")
            for key, former in self.endpoint.former_methods().items()
        ]
        if self._follows_events() and self.endpoint.scale().better > 0:
            methods.append(MethodChoice("data.death_before_event", "censored", decides=True))
        if self.boundaries and (futility := self.boundaries.futility):
            methods.append(MethodChoice("boundaries.futility.aim", "nominal", futility.conditional_power is not None))
        return methods + self._model_methods()

    def _model_methods(self) -> list[MethodChoice]:
        """A conjugate prior that is stated at its default is left out of the hash, as it was in the first release."""
        rule = self.posterior or self.predictive
        conjugate = {"flag": ("beta", DEFAULT_BETA), "time": ("gamma", DEFAULT_GAMMA)}.get(self.endpoint.READ_AS)
        if rule is None or conjugate is None or self._has_a_model():
            return []
        key, former = conjugate
        return [MethodChoice(f"{rule.KEY}.prior.{key}", former, decides=False, had_field=True)]

    def _in_force(self) -> dict[str, Any]:
        fields = super()._in_force()
        fields["analysis"] = {"adjust": list(self._adjusted_for()), "stratify": list(self._stratified_by())}
        terms = {name: variable for name, variable in self._columns_read().items() if variable}
        fields["analysis_terms"] = {  # which an amendment cannot change unnoticed
            name: "groups" if each.count else list(each.shares or ()) or "a number" for name, each in terms.items()
        }
        if rule := self.posterior or self.predictive:
            fields[rule.KEY]["prior"] = rule.prior.in_force(self._has_a_model()).model_dump(mode="json")
            if self.predictive and self._has_a_model():
                fields[rule.KEY]["prior"] = {}
        return fields

    @classmethod
    def _with_doubts_settled(cls, fields: dict[str, Any]) -> dict[str, Any]:
        endpoint = dict(fields["endpoint"])
        if "interval" not in endpoint:
            if endpoint.get("effect", "difference") != "difference":
                endpoint["margin_scale"] = "difference"
            if why_reversed(list(map(str, endpoint.get("levels", [""]))), f"{endpoint['name']} {endpoint['short']}"):
                endpoint["worst"] = endpoint["levels"][0]
        return fields | {"endpoint": endpoint}

    def _unused_fields(self) -> set[str]:
        kind = self.endpoint.READ_AS
        columns = {"support": ("outcome", "event", "time"), "time": ("outcome", *_OF_SUPPORT)}
        unused = {f"data.columns.{name}" for name in columns.get(kind, ("event", "time", *_OF_SUPPORT, *_OF_TIMES))}
        unused |= {"data.columns.second_arm", "data.resolution", "boundaries", "posterior", "predictive"} - {
            self._rule().KEY
        }
        unused |= {"endpoint.worst", "endpoint.margin_scale"}
        unused |= {"allocation"} if not self.posterior else set()
        unused |= {"simulation.draws"} if self.boundaries else set()
        unused |= {f"{self._rule().KEY}.prior"} if not self.endpoint.PRIORS[0].model_fields else set()
        if not self._is_platform():
            unused |= {f"arms.{arm}.opens_at" for arm in range(len(self.arms))}
        unused |= {f"data.{name}" for name in _SCORING if kind != "support"}
        if kind == "time":
            return unused | {"assumptions.missing_outcomes"}
        return unused | {"max_events", "follow_up_months", "data.repeated_events"}
