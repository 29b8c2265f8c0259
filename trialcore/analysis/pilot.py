"""`fit`: a design's control distribution from pilot data."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trialcore.analysis.pilot_baseline import fitted_baseline
from trialcore.analysis.questions.scoring import to_nearest_day
from trialcore.designs.base import Design
from trialcore.designs.describing import description_of, monitoring_plan
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import DesignSource, Overrides, load_design
from trialcore.designs.writing import save_design
from trialcore.errors import InputError
from trialcore.patients.cohort import read_cohort
from trialcore.patients.status import KNOWN
from trialcore.patients.table import DataSource
from trialcore.sections import Changes

_FEWEST = 20


def fit(
    design: DesignSource,
    data: DataSource,
    output: str | os.PathLike[str] | None = None,
    *,
    episodes: DataSource | None = None,
    overrides: Overrides = (),
) -> Design:
    """The design, with its control patients distributed as a pilot's are.

    The pilot's patients are the controls or, in a file with no arm column, everyone. The assumptions become their
    mortality and frequency of each whole number of free days; or their rate, shares, mean and SD, or constant hazard.
    Each variable under ``baseline`` gets their distribution, and its effect in a regression on all of them.
    ``output`` is a new file for the design, and the other parameters are as for `interim`.
    """
    loaded: Any = load_design(design, overrides)
    cohort = read_cohort(loaded, data, episodes, pilot=True)
    pilot = cohort.patients.query(f"arm == 0 and status == {KNOWN!r}")
    changes = (
        _of_free_days(loaded, pilot, cohort.table.name)
        if layout_of(loaded).scores_free_days
        else _of_outcomes(loaded, pilot, cohort.table.name)
    )
    changes |= fitted_baseline(loaded, cohort, pilot)
    try:
        fitted = load_design(loaded, changes)
    except InputError as error:
        raise InputError(
            f"the design's scenarios do not fit the pilot's patients; change them with --set.\n{error}"
        ) from None
    for note in cohort.notes:
        warnings.warn(note, stacklevel=2)
    if output is not None:
        save_design(fitted, Path(output))
    return fitted


def _of_outcomes(loaded: Design, pilot: pd.DataFrame, file: str) -> Changes:
    if len(pilot) < _FEWEST:
        raise InputError(f"{file}: needs at least {_FEWEST} controls with an outcome; has {len(pilot)}")
    return {f"assumptions.{key}": value for key, value in loaded.endpoint.fitted(pilot.outcome.to_numpy()).items()}


def _of_free_days(loaded: Design, pilot: pd.DataFrame, file: str) -> Changes:
    days = pilot.free_days[~pilot.died].to_numpy()
    whole = (np.ceil(days) if monitoring_plan(loaded).rounds_days_up else to_nearest_day(days)).astype(int)
    if (whole > 0).sum() < _FEWEST:
        raise InputError(f"{file}: needs at least {_FEWEST} control survivors with a free day; has {(whole > 0).sum()}")
    counts, mortality = np.bincount(whole, minlength=loaded.endpoint.horizon + 1), round(float(pilot.died.mean()), 6)

    def shares(values: Any) -> dict[str, list[float]]:
        return {"probabilities": (values / values.sum()).round(6).tolist()}

    arm = {"mortality": mortality, "no_free_day": round(counts[0] / len(pilot), 6), "free_days": shares(counts[1:])}
    if 1 < pilot.death_day.mean() < loaded.endpoint.horizon:
        arm["mean_death_day"] = round(float(pilot.death_day.mean()), 2)
    return dict(description_of(loaded).piloted(mortality, shares(counts), arm))
