"""The blocks that design files are made of, and the kinds of value in them."""

import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, TypeAdapter, WrapValidator

DAYS_PER_MONTH = 365.25 / 12
Changes = dict[str, Any]  # of fields, or of a scenario's keys


def _one_line(text: str) -> str:
    text = " ".join(text.split())
    if not text:
        raise ValueError("must not be empty")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise ValueError("must not hold control characters")
    return text


def _increasing(values: tuple[float, ...]) -> tuple[float, ...]:
    for earlier, later in pairwise(values):
        if later <= earlier:
            raise ValueError(f"must be in increasing order, but {later:g} follows {earlier:g}")
    return values


def _a_probability(value: float) -> float:
    if not 0 <= value <= 1:
        hint = f"; for {value:g}% write {value / 100:g}" if 1 < value <= 100 else ""
        raise ValueError(f"must be a probability from 0 to 1, not {value:g}{hint}")
    return value


Increasing = AfterValidator(_increasing)
Name = Annotated[str, Field(max_length=80), AfterValidator(_one_line)]
Sentence = Annotated[str, Field(max_length=2000), AfterValidator(_one_line)]
Probability = Annotated[float, AfterValidator(_a_probability)]


class Section(BaseModel):
    """A block of a design file. A field's description is its comment in the file and its entry in the manual."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def check_distinct(field: str, names: Sequence[str]) -> None:
    if len({name.casefold() for name in names}) < len(names):
        raise ValueError(f"{field}: the names must differ")


@contextmanager
def blame(field: str) -> Iterator[None]:
    """Put a field's name before any complaint raised inside."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{field}: {error}") from None


def one_or_list(one: Any, many: Any) -> WrapValidator:
    """For a field of either type. A union would complain of a mistake twice, once for each."""
    single, listed = (
        TypeAdapter(each, config=ConfigDict(allow_inf_nan=False, defer_build=True)) for each in (one, many)
    )
    return WrapValidator(
        lambda value, _: (listed if isinstance(value, list | tuple) else single).validate_python(value)
    )


class Period(Section):
    months: float | None = Field(
        None, gt=0, le=1200, description="Its length in months. Leave out for the last period."
    )
    rate: float = Field(ge=0, le=100_000, description="The rate per month during this period.")


def _last_is_open(periods: tuple[Period, ...]) -> tuple[Period, ...]:
    if periods[-1].months is not None or any(each.months is None for each in periods[:-1]):
        raise ValueError("every period needs its months but the last, which has none since it runs to the end")
    return periods


_Periods = Annotated[tuple[Period, ...], Field(min_length=1, max_length=100), AfterValidator(_last_is_open)]
Monthly = Annotated[float | tuple[Period, ...], one_or_list(Annotated[float, Field(gt=0, le=100_000)], _Periods)]


def by_day(monthly: Monthly) -> tuple[list[float], list[float]]:
    """The day on which each period starts, and its rate a day."""
    periods = monthly if isinstance(monthly, tuple) else (Period(rate=monthly),)
    starts = accumulate((DAYS_PER_MONTH * (each.months or 0) for each in periods[:-1]), initial=0.0)
    return list(starts), [each.rate / DAYS_PER_MONTH for each in periods]


def times(monthly: Monthly, factor: float) -> Any:
    """Every rate multiplied, as plain data."""
    if isinstance(monthly, tuple):
        return [each.model_dump(exclude_none=True) | {"rate": round(each.rate * factor, 10)} for each in monthly]
    return round(monthly * factor, 10)
