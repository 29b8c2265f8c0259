"""How a fixed design is stressed, compared and calibrated."""

import numpy as np

from trialcore.designs import variants
from trialcore.designs.arm_outcomes import shapes
from trialcore.designs.fixed.spec import Fixed, Scenario, cell_probabilities
from trialcore.designs.variants import Stress, Variant
from trialcore.stats.arrays import Array
from trialcore.stats.scoring import SCORINGS, scored, true_index


def stress(design: Fixed) -> Stress:
    study, field = design.studies[0], "studies.0.control.mortality"
    mortality = [Variant(each.name, each.scenario, {}) for each in variants.mortalities(field, study.control.mortality)]
    shape = [
        Variant(name, fields, {})
        for name, fields in shapes(study.control, "studies.0.control", design.endpoint.horizon)
    ]
    return Stress(
        errors={"success": "Benefit"},
        target=design.target or design.alpha / 2,
        alpha_field="alpha",
        alpha_sides=2,
        target_field="target",
        lead={"observed": True},
        power="success",
        scenarios=[{"study": each.name, "observed": True} for each in design.studies],
        headline={"success": "Benefit", "harm": "Harm"},
        no_futility={},
        futility_binds=False,
        no_looks={},
        nuisance={"Control mortality": mortality, "Free days": shape},
        priors=[],
        inputs=[
            Variant(
                f"{name.title()}: {step * 100:+g} points with no free day",
                {f"studies.0.{name}.no_free_day": share + step},
                {},
            )
            for name, share in (("control", study.control.no_free_day), ("treatment", study.treatment.no_free_day))
            for step in (-0.03, 0.03)
        ],
        truth_fields=("studies", "scenarios", "simulation"),
    )


def index_estimates(design: Fixed, scenario: Scenario, trials: Array) -> tuple[Array, Array, Array]:
    """Each trial's probabilistic index, its standard error, and the truth."""
    scoring = design.endpoint.scoring
    truth = true_index(*(scored(arm, scoring) for arm in cell_probabilities(design, scenario)))
    return trials["estimate"][:, SCORINGS.index(scoring)], trials["se"][:, SCORINGS.index(scoring)], np.array(truth)


def false_claims(design: Fixed, scenario: Scenario) -> dict[str, str]:
    return {"success": "Benefit"} if scenario.is_null() else {}
