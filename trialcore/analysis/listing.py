"""`derive`: each patient's score, and the reason for it."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from trialcore.designs.base import Design
from trialcore.designs.layout import layout_of
from trialcore.designs.loading import DesignSource, Overrides, load_design
from trialcore.files import write_confidential
from trialcore.patients.cohort import read_cohort
from trialcore.patients.status import KNOWN
from trialcore.patients.table import DataSource
from trialcore.stored import frame_csv


def derive(
    design: DesignSource,
    data: DataSource,
    output: str | os.PathLike[str] | None = None,
    *,
    episodes: DataSource | None = None,
    cutoff: object = None,
    overrides: Overrides = (),
) -> pd.DataFrame:
    """List each patient's id, arm, status, died, death_day, free_days, and the reason for that score.

    For another endpoint, the columns after status are outcome, or event and time.
    ``output`` is a new CSV file for the listing. Only its owner can read it, and git ignores it.
    The other parameters are as for `interim`.
    """
    loaded = load_design(design, overrides)
    cohort = read_cohort(loaded, data, episodes, cutoff)
    patients = cohort.patients
    listing = patients[["id", "arm", "status"]].assign(
        arm=np.array(layout_of(loaded).arms)[patients.arm], **_scores(loaded, patients)
    )
    for note in cohort.notes:
        warnings.warn(note, stacklevel=2)
    if output is not None:
        write_confidential(Path(output), frame_csv(listing), "utf-8-sig")
    return listing


def _scores(design: Design, patients: pd.DataFrame) -> dict[str, pd.Series]:
    def said(flags: pd.Series) -> pd.Series:
        return flags.map({True: "yes", False: "no"}).where(patients.status == KNOWN)

    if (own := layout_of(design).own_endpoint) is None or layout_of(design).scores_free_days:
        return {"died": said(patients.died), **{name: patients[name] for name in ("death_day", "free_days", "reason")}}
    if own.READ_AS == "time":
        return {"event": said(patients.event), "time": patients.outcome.abs().round(6)}
    if own.READ_AS == "flag":
        return {"outcome": said(patients.event)}
    return {"outcome": patients.level.astype(object) if "level" in patients else patients.outcome}
