"""A two-arm trial on free days with no interim looks, as the engine runs it."""

from typing import Literal

import numpy as np

from trialcore.designs.base import Job
from trialcore.designs.general.planning import as_written, with_usual_boundaries
from trialcore.designs.general.rule_spec import Boundaries
from trialcore.designs.translation import enrolment_of, job_of
from trialcore.endpoints.ordered import Cells
from trialcore.engine.cuts.all_at_once import AllAtOnce
from trialcore.engine.population import Alike
from trialcore.engine.questions.scorings import Scorings
from trialcore.engine.results import EndsAtVerdict
from trialcore.engine.trial import Trial
from trialcore.stats.arrays import Array
from trialcore.stats.draws import lookup_tables
from trialcore.stats.scoring import SCORINGS, ranked_cells


def one_analysis_job(probabilities: Array, n: int, alpha: float, sides: Literal[1, 2]) -> Job:
    """Two equal arms with these outcomes, and a question for each of the three scorings."""
    test = Boundaries(alpha=alpha, sides=sides)
    horizon = probabilities.shape[1] // 2
    trial = Trial(
        enrolment=enrolment_of(n, [1, 1], None, accrual_per_month=1.0),  # which no part reads
        population=Alike(Cells(*lookup_tables(probabilities)), drift_per_year=0.0),
        cuts=AllAtOnce(np.array([n], np.int64), probabilities),
        questions=Scorings(np.array([ranked_cells(scoring, horizon) for scoring in SCORINGS])),
        rule=with_usual_boundaries(as_written(test, np.ones(1), (1, 1)), np.ones(1)),
        aftermath=EndsAtVerdict(),
        asked=np.arange(len(SCORINGS), dtype=np.int64),
        arm_of=np.ones(len(SCORINGS), np.int64),
        null=np.full(len(SCORINGS), np.array_equal(*probabilities)),
        totals_shape=probabilities.shape,
        posterior_draws=0,
    )
    return job_of(trial, 5000)
