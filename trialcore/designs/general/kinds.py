"""A class of general design for each kind of endpoint, with that endpoint's keys, and a design to start from."""

from typing import Any

from pydantic import Field, create_model

from trialcore.designs.base import FORMAT
from trialcore.designs.general.fields import Assumptions, Circumstances, Flow, Named, Scenario
from trialcore.designs.general.rule_spec import Posterior, Predictive
from trialcore.designs.general.spec import General
from trialcore.designs.general.starts import STARTS
from trialcore.endpoints.endpoint import Endpoint
from trialcore.endpoints.kinds import KINDS
from trialcore.errors import suggest
from trialcore.sections import Section


def _optional(*sections: type[Section]) -> dict[str, Any]:
    """Their fields, none of them required. Only the effects keep their descriptions, to be listed once."""
    fields = {}
    for section in sections:
        for name, field in section.model_fields.items():
            own = field.rebuild_annotation()
            described = section in (sections[0], Circumstances)
            fields[name] = (own | None, Field(None, description=field.description if described else None))
    return fields


def _class_for(endpoint: type[Endpoint[Any]]) -> type[General]:
    def made(name: str, *bases: Any, **fields: Any) -> Any:
        name = endpoint.__name__ + name
        globals()[name] = create_model(name, __base__=bases, __module__=__name__, **fields)  # where pickle looks
        return globals()[name]

    entry = made("Named", Named, **_optional(endpoint.EFFECTS, Circumstances, endpoint.ASSUMED, Flow))
    about = (
        "The scenarios to simulate. Each effect is a list with a value for each arm. The first scenario in which an "
        "arm ought to win is the leading scenario, in which power is quoted."
    )
    rules = {
        key: (
            made(
                rule.__name__,
                rule,
                prior=(prior, Field(prior(), description="The prior distribution, which is the same for every arm.")),
            )
            | None,
            General.model_fields[key],
        )
        for key, rule, prior in zip(("posterior", "predictive"), (Posterior, Predictive), endpoint.PRIORS, strict=True)
    }
    design = made(
        "Design",
        General,
        endpoint=(endpoint, Field(description="The primary endpoint.")),
        assumptions=(
            made("Assumptions", Assumptions, endpoint.ASSUMED),
            Field(
                description="The assumptions from which patients are simulated: control outcomes, accrual and loss to "
                "follow-up.",
            ),
        ),
        scenarios=(tuple[entry, ...], Field((), max_length=20, description=about)),  # type: ignore[valid-type]
        **rules,
    )
    design.SCENARIO = made("Scenario", Scenario, endpoint.EFFECTS, endpoint.ASSUMED)
    return design


BY_KIND = {kind: _class_for(endpoint) for kind, endpoint in KINDS.items()}


def class_of(fields: dict[str, Any]) -> type[General]:
    endpoint = fields.get("endpoint")
    kind = endpoint.get("kind") if isinstance(endpoint, dict) else None
    if not isinstance(kind, str) or kind not in BY_KIND:
        raise ValueError(f"endpoint.kind: {'unknown kind' if kind else 'is required'}; {suggest('', BY_KIND)}")
    return BY_KIND[kind]


def starting_design(kind: str) -> General:
    if kind in STARTS:
        return class_of(STARTS[kind]).model_validate({"format": FORMAT, "family": "general"} | STARTS[kind])
    own = KINDS[kind].START
    futility = {"spending": "hwang_shih_decani", "gamma": -4, "power": 0.9}
    shared = {
        "format": FORMAT,
        "family": "general",
        "trial": {"name": "My trial", "title": f"A new treatment against usual care, on {own['endpoint']['name']}"},
        "arms": [{"name": "Usual care", "control": True}, {"name": "New treatment"}],
        "boundaries": {"alpha": 0.025, "sides": 1, "spending": "obrien_fleming", "futility": futility},
        "randomization": {"block_sizes": [4, 6]},
    }
    return BY_KIND[kind].model_validate(shared | own | {"endpoint": {"kind": kind, **own["endpoint"]}})
