"""The plain facts of a design that other rooms need, whatever its family. Finding them loads no numba."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal

from trialcore.designs.base import Design
from trialcore.designs.baseline import Variable
from trialcore.designs.methods import MethodChoice
from trialcore.sections import Monthly

if TYPE_CHECKING:
    from trialcore.designs.strata import Randomization
    from trialcore.endpoints.endpoint import Endpoint


@dataclass(frozen=True)
class Layout:
    # Arms, in the order in which the engine numbers them.
    arms: list[str]
    ratios: list[int]  # their places in the smallest block
    arms_called: dict[str, list[int]]  # each name that a file may use for arms, and their numbers
    contrasts: list[str]  # the name of each comparison of treatments
    factors: list[tuple[str, ...]]  # the levels of each factor, if the arms are their combinations
    randomization: "Randomization | None"  # its strata and blocks, if the design file gives them
    strata_read: Literal["none", "listed", "any"]  # whether a patient file needs strata, and under the design's names
    adapts_allocation: bool  # whether a look can change the arms' shares
    list_places: int  # that a randomization list needs, with any that will be passed over
    # Analyses.
    looks: tuple[int, ...]  # the planned size of each interim look, of any kind
    main_looks: tuple[int, ...]  # those that the field `looks` lists
    final_size: int  # where the final analysis falls, on the same scale
    look_unit: str  # that scale, in a word
    counts_deaths_at_once: bool  # ahead of the survivors who were randomized with them
    needs_follow_up_status: bool  # whether a look at times to an event needs to know who is still followed
    methods: list[MethodChoice]  # that its file may leave unsaid
    # Patients.
    scores_free_days: bool
    own_endpoint: "Endpoint[Any] | None"  # None for free days as the short forms have them
    columns_read: Mapping[str, Variable | None]  # by the primary analysis, of each patient; None is the period
    accrual: Monthly | None  # None if the design has no calendar
    # The report.
    topics: frozenset[str]  # which the tags of the notebooks' cells name
    numbered_chapters: Mapping[str, tuple[str, ...]]

    @property
    def sizes(self) -> tuple[int, ...]:
        """Where a trial can end: at each look, and at its final analysis."""
        return (*self.looks, self.final_size)


@lru_cache(maxsize=64)
def layout_of(design: Design) -> Layout:
    return Layout(
        arms=design._arms(),
        ratios=design._ratios(),
        arms_called=design._arms_called(),
        contrasts=design._contrasts(),
        factors=design._factors(),
        randomization=design._randomization(),
        strata_read=design._strata_read(),
        adapts_allocation=design._adapts_allocation(),
        list_places=design._places(),
        looks=design._looks(),
        main_looks=design._main_looks(),
        final_size=design._final_size(),
        look_unit=design._look_unit(),
        counts_deaths_at_once=design._counts_deaths_at_once(),
        needs_follow_up_status=design._forecasts(),
        methods=design._methods(),
        scores_free_days=design._scores_free_days(),
        own_endpoint=design._own_endpoint(),
        columns_read=design._columns_read(),
        accrual=design._accrual(),
        topics=_topics_of(design),
        numbered_chapters=design.NUMBERED_CHAPTERS,
    )


def _topics_of(design: Design) -> frozenset[str]:
    shared = {
        "looks": bool(design._looks()),
        "fixed-twin": bool(design._looks()),  # one trial with no looks would answer the same question
        "several-arms": len(design._arms()) > 2,
        "free-days": design._scores_free_days(),
        "calendar": design._accrual() is not None,
    }
    return frozenset(topic for topic, applies in (shared | design._topics()).items() if applies)
