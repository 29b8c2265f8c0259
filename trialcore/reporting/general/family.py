"""The general family's parts and controls, as shared code sees them."""

from trialcore.designs.general.spec import General, Scenario
from trialcore.reporting import provenance
from trialcore.reporting.family import PartialWords, Presentation
from trialcore.reporting.general import characteristics, checks, controls, description, examples, limits, size, words

_PARTIAL = PartialWords(
    "only some arms work",
    """A win for an arm that lacks the effect is a type I error, whatever the other arms do. An arm that works may leave
    early, and the others then go on without it.""",
)

PRESENTATION: Presentation[General, Scenario] = Presentation(
    words.scenario_name,
    controls.sliders,
    controls.moved,
    checks.departures,
    checks.estimation,
    _PARTIAL,
    {
        "overview": description.overview,
        "stopping": description.stopping,
        "expectations": characteristics.expectations,
        "arms": description.arms,
        "timing": description.timing,
        "patients": description.patients,
        "boundaries": limits.boundaries,
        "futility": limits.futility,
        "size": size.size,
        "examples": examples.examples,
        "stepper": examples.stepper,
        "type_one_error": characteristics.type_one_error,
        "power": characteristics.power,
        "by_arm": characteristics.by_arm,
        "endings": characteristics.endings,
        "build": provenance.describe_build,
        "approximations": checks.approximations,
        "fields": provenance.print_design,
    },
)
