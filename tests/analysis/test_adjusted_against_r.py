"""Adjusted and stratified estimates, errors and tests, against R's own functions."""

import math

import pandas as pd
import pytest
from adjusted_designs import design_for
from general_designs import from_r
from scipy import stats

import trialcore

pytestmark = pytest.mark.slow


def test_estimates_and_errors_agree_with_glm_lm_polr_coxph_mantelhaen_and_lme4():
    cases = from_r("adjusted.R", None)
    assert len(cases) > 50
    for name, case in cases.items():
        data = pd.DataFrame(case["data"]).rename_axis("id").reset_index()
        changes = {f"endpoint.{key}": value for key, value in (case["endpoint"] or {}).items()}
        if case["kind"] != "continuous":
            changes |= {"endpoint.sparse_data": "uncorrected", "endpoint.interval": "wald"}
        design = design_for(case["kind"], data, case["adjust"], case["stratify"], **changes)
        effect = trialcore.analyze(design, data).effects["Intention to treat"]["1 against 0"]

        on_scale = math.log if effect.no_effect else float
        estimate, (low, high) = on_scale(effect.estimate), map(on_scale, effect.ci)
        critical = stats.norm.isf(0.025)
        if case["kind"] == "continuous":
            terms = sum(data[each].nunique() - 1 if data[each].dtype.kind not in "if" else 1 for each in case["adjust"])
            critical = stats.t.isf(0.025, len(data) - terms - data.arm.nunique())
        # lme4's errors allow for the variance being estimated, and a mixed model's degrees of freedom are not set.
        of_estimate, of_error = (2e-3, 0.04) if "site" in case["adjust"] else (1e-4, 1e-4)
        assert estimate == pytest.approx(case["estimate"], abs=of_estimate * case["se"]), name
        assert (high - low) / 2 / critical == pytest.approx(case["se"], rel=of_error), name
        if case["z"] is not None:
            better = -1 if case["kind"] == "time_to_event" else 1
            assert effect.z == pytest.approx(better * case["z"], rel=1e-9), name
