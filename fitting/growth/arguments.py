"""The arguments of the methods that take growth, and then Z, from lengths."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.data.arguments import (
    Arguments,
    choice,
    length,
    python_object,
    same_as,
    span,
    text,
    whole,
)
from lengthwise.data.reading.read import Source
from lengthwise.fitting.growth.growth_result import Growth
from lengthwise.fitting.lengths.given import BinnedLengths
from lengthwise.fitting.priors.arguments import Traits
from lengthwise.fitting.sampling.options import Parallel, Seeded
from lengthwise.models.errors import InputError


def _windows(window: Any) -> tuple[int, ...]:
    windows = tuple(checks.whole_number("window", x, 3, 99) for x in np.ravel(window).tolist())
    if not windows or any(x % 2 == 0 for x in windows):
        raise InputError(
            f"window is {window!r}. Give an odd number of bins, or several.", code="bad-value"
        )
    return windows


def _seasonal(seasonal: Any) -> bool | tuple[float, float]:
    if np.shape(seasonal) == (2,):
        amplitude, ts = (checks.number("seasonal", x, 0, 1, allow_low=True) for x in seasonal)
        return amplitude, ts
    if not isinstance(seasonal, bool | np.bool_):
        raise InputError(
            f"seasonal is {seasonal!r}. Give True, False or a fixed (C, ts).", code="bad-value"
        )
    return bool(seasonal)


@dataclass(frozen=True, kw_only=True)
class WithAges(Arguments):
    ages: Source | None = text(
        "A table of fish with ages (years) and lengths, which then count in the fit.", "FILE"
    )
    age_options: Mapping[str, Any] | None = python_object(
        "A dict of options to read that table, such as `unit` and `age_column`."
    )


@dataclass(frozen=True, kw_only=True)
class GrowthArguments(BinnedLengths, WithAges, Seeded, Parallel):
    method: str | None = choice(
        '"cohorts", the default, is a likelihood for the peaks and the largest fish together. '
        'Classic ELEFAN scores the peaks alone, by "optimiser" or on a "surface" of Linf and K. '
        "Its intervals are too narrow for slow growth. Giving a `window` chooses the optimiser.",
        ("cohorts", "optimiser", "surface"),
    )
    taxon: str | None = text(
        'For "cohorts": the fish whose prior takes the place of a wide one.', "TAXON"
    )
    lmax: float | None = length("Their unfished maximum length, if it is known.")
    seasonal: bool | tuple[float, float] | None = python_object(
        "True to estimate the amplitude C and the time ts of fastest growth, or (C, ts) to fix "
        "them. By default they are estimated; by the optimiser, only from six months of the year "
        "or more.",
        check=_seasonal,
    )
    linf_range: tuple[float, float] | None = span(
        "Where to search for Linf: by default 0.6 to 3 times the 99th percentile of the lengths, "
        "or 0.8 to 1.5 in classic ELEFAN.",
        1,
        10 * checks.LONGEST_FISH,
        "mm",
    )
    k_range: tuple[float, float] = span(
        "Where to search for K: by default 0.05 to 3.", 0.01, 20, "per year", default=(0.05, 3.0)
    )
    window: int | Sequence[int] | None = python_object(
        "The bins in the moving average: an odd number, about as wide as a young cohort. Given "
        "several, the fit averages their scores. By default 5, 7 and 9, as far as they are under a "
        "third of the bins.",
        check=_windows,
    )
    draws: int | None = whole(
        "By default 4,000 from the posterior; or 100 bootstrap resamples, each searched afresh.",
        10,
        10_000,
    )


@dataclass(frozen=True)
class CatchCurveArguments(BinnedLengths, Seeded):
    growth: Growth | None = text(
        "A result of `elefan`, whose uncertainty is carried into Z; in place of `linf` and `k`.",
        "FILE.nc",
    )
    _: KW_ONLY
    linf: float | None = same_as(Traits, "linf")
    k: float | None = same_as(Traits, "k")
    length_range: tuple[float, float] | None = span(
        "The least and greatest midpoints of the catch curve's bins. By default, from the bin "
        "after the fullest to the last that has 5 fish and lies below 0.9 Linf.",
        1,
        checks.LONGEST_FISH,
        "mm",
    )
    draws: int = whole("The number of draws of Z.", 100, 200_000, default=4000)
