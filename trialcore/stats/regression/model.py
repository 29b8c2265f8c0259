"""A regression model: its rows, the arrays that it is fitted in, and what a family must provide.

The coefficients are in this order: the levels of each factor, any cut-points, and then the numbers.
"""

from typing import NamedTuple, Protocol

import numpy as np

from trialcore.stats.arrays import Array
from trialcore.stats.jit import no_refcount, pluggable
from trialcore.stats.sorting import SPARE

# The entries of `Fit.notes`.
LOG_POSTERIOR = 0  # with no prior, the log likelihood
GROUP_VARIANCE = 1  # of the random effects, over any residual variance
TERMS = 2  # the coefficients that the data estimate; a random effect counts in part
CUTS_IN_USE = 3
IS_WARM = 4  # whether the coefficients are a good start for the next fit
IS_FITTED = 5  # whether they are the maximum for these rows
IGNORES_PRIOR = 6


class Rows(NamedTuple):
    """A row stands for one patient, or for several who are alike in every column."""

    size: Array  # one number: how many rows are in use
    patients: Array  # how many
    outcome: Array  # a censored time is negative
    arm: Array
    stratum: Array
    numbers: Array  # (columns, rows)
    factors: Array  # (factors, rows): the coefficient that belongs to the row's level


class Fit(NamedTuple):
    notes: Array
    # By coefficient:
    coefficients: Array
    gradient: Array
    step: Array
    tilt: Array  # added to the gradient, to allow for random effects that are integrated out
    weighted_squares: Array  # of each column, against which its information is judged to be nothing
    contrast: Array  # the linear combination that is being asked about
    direction: Array  # the inverse information times that
    spare: Array  # (9, coefficients)
    # By pair of coefficients, in the upper triangle:
    information: Array
    root: Array  # Cholesky's
    # By row:
    predictor: Array
    residual: Array  # the log likelihood's slope in the predictor
    weight: Array  # and minus its curvature
    scratch: Array  # (4, rows)
    order: Array  # (3, rows), of whole numbers


@pluggable
class Family(Protocol):
    @property
    def has_variance(self) -> bool:
        """Whether the outcome has a variance of its own. The fit then works in units of it."""

    def prepare_rows(self, rows: Rows, fit: Fit) -> None:
        """Called before each fit. Unless the fit is warm, it sets the starting values."""

    def weigh_rows(self, rows: Rows, fit: Fit, with_information: bool) -> float:
        """From the predictors, fill in the residuals and weights, and return the log likelihood.

        It also adds to the gradient and the information whatever those two columns do not give.
        """

    def weight_slope(self, rows: Rows, fit: Fit, row: int) -> float:
        """In the predictor. A family that gives 0 has its random effects penalized, and not integrated out."""


class Model(NamedTuple):
    family: Family
    rows: Rows
    fit: Fit
    arms: int  # the last numbers are a column for each arm but the first
    groups: int  # the first so many coefficients are random effects, of the first factor
    first_cut: int
    prior: Array  # the precision matrix of a centred normal prior; empty for none
    tolerance: float  # a fit ends with a step whose squared length, in standard errors, is below this


@no_refcount
def has_prior(model: Model) -> bool:
    return len(model.prior) > 0 and not model.fit.notes[IGNORES_PRIOR]


def new_rows(room: int, numbers: int, factors: int) -> Rows:
    return Rows(
        size=np.zeros(1, np.int64),
        patients=np.zeros(room),
        outcome=np.zeros(room),
        arm=np.zeros(room, np.uint8),
        stratum=np.zeros(room, np.uint32),
        numbers=np.zeros((numbers, room)),
        factors=np.zeros((factors, room), np.uint32),
    )


def new_fit(room: int, coefficients: int) -> Fit:
    vectors = ("coefficients", "gradient", "step", "tilt", "weighted_squares", "contrast", "direction")
    return Fit(
        notes=np.zeros(7),
        **{name: np.zeros(coefficients) for name in vectors},
        spare=np.zeros((9, coefficients)),
        information=np.zeros((coefficients, coefficients)),
        root=np.zeros((coefficients, coefficients)),
        **{name: np.zeros(room) for name in ("predictor", "residual", "weight")},
        scratch=np.zeros((4, room)),
        order=np.zeros((3, room + SPARE), np.int64),
    )
