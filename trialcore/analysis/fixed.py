"""A fixed design on real patients. Its arms are its first study's."""

import pandas as pd
from scipy.special import ndtri

from trialcore.analysis.comparison import Comparison
from trialcore.analysis.course import Course
from trialcore.analysis.family import Analyses
from trialcore.analysis.primary import compare_endpoint, ended_early, one_sided
from trialcore.analysis.results import Test
from trialcore.designs.fixed.spec import Fixed


def final(design: Fixed, known: pd.DataFrame, course: Course) -> tuple[list[Test], list[str]]:
    z, level = compare_endpoint(design, known, known.arm == 1).z, design.alpha / 2
    tests = [one_sided(name, each, level, each > -ndtri(level)) for name, each in (("Benefit", z), ("Harm", -z))]
    return tests, ended_early(design, course)


def comparisons(design: Fixed, known: pd.DataFrame) -> list[Comparison]:
    return [compare_endpoint(design, known, known.arm == 1)]


ANALYSES = Analyses[Fixed](final, comparisons)
