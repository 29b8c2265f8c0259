"""The general family's parts and controls, as shared code sees them."""

from collections.abc import Callable

from trialcore.designs.general.spec import General, Scenario
from trialcore.reporting import provenance
from trialcore.reporting.family import PartialWords, Presentation
from trialcore.reporting.general import (
    accuracy,
    adaptation,
    characteristics,
    checks,
    controls,
    description,
    examples,
    gauges,
    limits,
    paths,
    rules,
    size,
    words,
)
from trialcore.reporting.page import Page

_PARTIAL = PartialWords(
    "only some arms work",
    """A win for an arm that lacks the effect is a type I error, whatever the other arms do. An arm that works may leave
    early, and the others then go on without it.""",
)


def _either(shared: Callable[[Page], None], other: Callable[[Page], None]) -> Callable[[Page], None]:
    """A part, as it is for a design whose arms share their boundaries, and for any other."""
    return lambda page: (shared if page.design._is_group_sequential() else other)(page)


PRESENTATION: Presentation[General, Scenario] = Presentation(
    words.scenario_name,
    controls.by_scenario,
    characteristics.curve,
    words.claim,
    rules.schedule,
    gauges.standing,
    checks.departures,
    checks.estimation,
    checks.amended,
    controls.looks_count,
    _PARTIAL,
    {
        "overview": description.overview,
        "stopping": description.stopping,
        "expectations": characteristics.expectations,
        "arms": description.arms,
        "timing": description.timing,
        "patients": description.patients,
        "boundaries": _either(limits.boundaries, rules.rules),
        "futility": _either(limits.futility, lambda page: None),
        "size": _either(size.size, size.simulated_size),
        "examples": _either(examples.examples, paths.examples),
        "stepper": examples.stepper,
        "type_one_error": characteristics.type_one_error,
        "power": characteristics.power,
        "by_arm": _either(characteristics.by_arm, adaptation.by_arm),
        "endings": characteristics.endings,
        "build": provenance.describe_build,
        "approximations": _either(checks.approximations, accuracy.approximations),
        "fields": provenance.print_design,
    },
)
