"""The arguments of each kind of assessment. A `Request` holds those of any."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lengthwise.data import checks
from lengthwise.data.arguments import (
    REQUIRED,
    Arguments,
    choice,
    length,
    number,
    python_object,
    same_as,
    switch,
    text,
    texts,
    whole,
)
from lengthwise.data.reading.read import Source
from lengthwise.data.series.read import SeriesLike
from lengthwise.fitting.assessment.given_priors import checked_priors
from lengthwise.fitting.lengths.given import BinnedLengths, LengthsLike
from lengthwise.fitting.priors.arguments import Stock, WholeStock
from lengthwise.fitting.results.assumptions import Spawning
from lengthwise.fitting.sampling.options import Seeded
from lengthwise.models.errors import InputError
from lengthwise.models.latents import Given
from lengthwise.models.population.selectivity import SHAPES

MODEL_ERROR = 0.02
UNKNOWN_ORIGIN = "unknown"  # Such an Lmax may be of fished fish.
MOST_DRAWS_THROUGH_TIME = 40_000


def _beta_shapes(shapes: Any) -> tuple[float, float]:
    if np.shape(shapes) != (2,):
        raise InputError(
            f"exploitation_prior is {shapes!r}. Give a beta's two shapes, as (1, 1).",
            code="bad-value",
        )
    a, b = (checks.number("exploitation_prior", x, 0.5, 1000, allow_low=True) for x in shapes)
    return a, b


@dataclass(frozen=True, kw_only=True)
class Assumed(Spawning):
    """The priors and assumptions of any assessment. None leaves one to its kind."""

    heading = "assumptions"

    lmax_from: str | None = choice(
        '"unfished" is your word that `lmax` is from a reserve, a remote area or old records, and '
        '"catch" that it is from the same fish as `mean_length`. By default it is "unknown": it '
        "may be of fish that are fished as hard as these, so the stock is not called healthy on "
        "its strength. The papers' models take it as unfished.",
        ("unfished", "catch", UNKNOWN_ORIGIN),
        label="Where that length is from",
    )
    structural_error: bool | None = switch(
        "Whether to allow for how real stocks depart from the model: a dome that nobody "
        "mentioned, smaller males, stray fish, and errors that last from year to year. It is the "
        'default, but for the likelihood "mean". Without it, intervals are too narrow and SPR too '
        "low."
    )
    priors: Mapping[str, Any] | None = python_object(
        'PreliZ distributions in place of the usual priors, by name: "F" and "M" (per year), and, '
        'where one gear\'s selection is fitted, "SL50" (mm) and "selection_width" (SL95 / SL50 - '
        "1). `assessment_model` also takes variables of your own model.",
        check=checked_priors,
    )
    exploitation_prior: tuple[float, float] | None = python_object(
        "The shapes of the usual prior on F, a beta distribution of F / (F + M). The default is "
        "(1, 1); with structural error, it is (1.2, 1.35) outside the ten taxa.",
        check=_beta_shapes,
    )
    linf_error: float | None = number(
        "How far the stock departs from a given Linf, as an SD of the logarithm: by default 0.075.",
        0,
        1,
    )
    m_k_error: float | None = number("The same for the M/K of given traits: by default 0.3.", 0, 1)

    def prior_on(self, name: str) -> Given | None:
        return (self.priors or {}).get(name)

    @property
    def selection_priors(self) -> dict[str, Given]:
        return {x: prior for x in ("SL50", "selection_width") if (prior := self.prior_on(x))}

    @property
    def own_variables(self) -> list[str]:
        """The names of the priors that are variables of the user's model."""
        return [name for name, x in (self.priors or {}).items() if x.variable is not None]

    def refuse_selection_priors(self) -> None:
        for name in self.selection_priors:
            raise InputError(
                f"Capture is knife-edge here, so there is no {name} to give a prior. Drop it. "
                "Selection is fitted only to a catch's lengths, with no lc.",
                code="conflicting-options",
            )


@dataclass(frozen=True, kw_only=True)
class Sampled(Seeded):
    heading = "sampling and output"

    sampler: str = choice(
        '"auto" takes seconds: importance sampling for one sample, then NUTS if its weights fail; '
        'and tempering for several years. "nuts" compiles the model, and takes minutes.',
        ("auto", "importance", "nuts"),
        default="auto",
    )
    draws: int = whole("The number of posterior draws.", 100, 200_000, default=5000)


@dataclass(frozen=True, kw_only=True)
class OneSampleMethod(Assumed, Sampled):
    """How one sample is assessed, which a batch's stocks can share."""

    heading = "assessment"

    lc: float | None = length(
        "The smallest fully selected total length. With `lengths` and no `lc`, selection is "
        "fitted instead.",
        0,
        label="Lc, the smallest fully caught length, mm",
    )
    gear: str | None = text(
        "The gear's name, or the file's column of gears if that is not found. A gillnet or a trap "
        "is taken to miss the largest fish.",
        "NAME",
        label="Gear",
    )
    selectivity: str | Mapping[str, str] | None = choice(
        "The shape of selection, in place of what the gear's name implies.", SHAPES
    )
    likelihood: str | None = choice(
        '"reach", the default: how far the largest fish reach is an outcome of fishing. "mean": '
        "Nadon's mean-length model, in which Lmax sets the life history. That is the default for "
        "`mean_length` and `se` under the papers' models.",
        ("reach", "mean"),
    )
    lmax_sensitivity: bool | None = switch(
        "Whether to say what follows if Lmax is 10%, 20% and 30% below the unfished one. By "
        "default, only with `lengths`."
    )
    method: str = choice(
        '"monte-carlo" is the method of Nadon (2014), which solves for Z draw by draw.',
        ("bayes", "monte-carlo"),
        default="bayes",
    )
    model_error: float = number(
        "The model's own error in a mean length or Lmax, as a share of it.",
        0,
        0.5,
        default=MODEL_ERROR,
    )
    sl50: float | None = length(
        'For "reach": where fishing starts. By default, the median of the fish below `lc`.'
    )
    most_effective: float | None = number(
        "The greatest effective sample size of one gear's lengths in one year. The default is 60; "
        "or 1000 for several gears or years without structural error.",
        10,
        10**6,
    )


@dataclass(frozen=True, kw_only=True)
class WithFish(WholeStock):
    heading = "the fish file"

    fish: Source | None = text(
        "Aged and staged fish of this stock, to fit with the lengths: a table with a row per fish, "
        "with its length, and its age in years, its maturity, or both. Amax is above the oldest.",
        "FILE",
    )
    fish_options: Mapping[str, Any] | None = python_object(
        "A dict of options to read that table, as `local_life_history` takes them."
    )


@dataclass(frozen=True, kw_only=True)
class OneSample(WithFish, OneSampleMethod):
    lengths: LengthsLike | None = python_object(
        "A file, a DataFrame, an array in mm or a result of `read_lengths`, in place of "
        "`mean_length` and `se`.",
        label="Drop a file of lengths here",
    )
    reference: LengthsLike | Mapping[str, Any] | None = text(
        "Lengths of the same fish, by the same gear, from a reserve, a remote place or early "
        'years. Give them as `lengths` are given; or as a condition, such as "Status=Reserve" or '
        '"year<1990", which takes those rows out of `lengths`. They need not be wholly unfished.',
        "FILE|COLUMN=VALUE",
        label="Reference sample",
    )
    mean_length: float | None = length(
        "The mean of the lengths at or above `lc`.",
        label="Mean length, of the fish at or above Lc, mm",
    )
    se: float | None = length(
        "Its standard error.", 0, above=True, label="Standard error, mm, if it is known"
    )
    n: float | None = number(
        "The number of fish behind that mean, which gives a missing `se`. With neither, the error "
        "is that of 30 fish.",
        1,
        10**12,
        label="Number of fish behind that mean",
    )


@dataclass(frozen=True, kw_only=True)
class ByGear(Arguments):
    heading = "gears"

    gear: str | None = text(
        "The column that names each fish's gear. Each gear then has its own selection and F.",
        "COLUMN",
    )
    selectivity: str | Mapping[str, str] | None = texts(
        '"logistic"; "dome", for a gear that misses large fish; or "unknown", for either. One '
        "shape for all, or one by gear. By default it follows the gear's name.",
        "[GEAR=]SHAPE",
        default=None,
    )
    catch_share: Mapping[str, float] | None = texts(
        "With several gears, each one's share of the catch, by gear; 0 for a survey. A history "
        "takes them from its catch, if the fleets have the gears' names.",
        "GEAR=SHARE",
        default=None,
    )
    share_of: str = choice("What those shares are of.", ("numbers", "weight"), default="numbers")
    bin_width: float | None = same_as(BinnedLengths, "bin_width")


@dataclass(frozen=True, kw_only=True)
class ByYear(WithFish, Assumed, Sampled):
    lengths: LengthsLike | None = python_object(
        "A file, a DataFrame or a result of `read_lengths`, with any years, and with small fish "
        "included.",
        default=REQUIRED,
    )
    draws: int = same_as(Sampled, "draws", limits=(100, MOST_DRAWS_THROUGH_TIME), default=4000)


@dataclass(frozen=True, kw_only=True)
class Compositions(ByGear, ByYear):
    mortality: str = choice(
        '"lorenzen" is an M inverse to length, whose mean over mature ages is M.',
        ("constant", "lorenzen"),
        default="constant",
    )
    pool_years: bool = switch("Whether to treat all years as one sample.", default=False)
    most_effective: float | None = same_as(OneSampleMethod, "most_effective")
    recruitment_sd: float | None = number(
        "The SD of the log of a year class's strength. By default it is the prior's; but one "
        "sample has steady recruitment, unless this is given.",
        0,
        2,
    )


@dataclass(frozen=True, kw_only=True)
class MeanLengths(ByYear):
    lengths: LengthsLike | None = python_object(
        "A file, a DataFrame or a result of `read_lengths`: fish with their years, or each year's "
        "mean and number of fish. A file of means needs `lc`.",
        default=REQUIRED,
    )
    lc: float | None = length(
        "The smallest fully selected total length. By default it is suggested.", 0
    )
    model_error: float = same_as(OneSampleMethod, "model_error")


@dataclass(frozen=True, kw_only=True)
class History(ByGear, ByYear):
    catch: SeriesLike | None = python_object(
        "All that was caught in each year: a file, a DataFrame or a result of `read_series`, with "
        "`year`, `catch` and perhaps `log_sd` or `cv`. Fleets are summed. It may have gaps, and "
        "may start after fishing did. If it is left out, a Stock Synthesis data file of `lengths` "
        "gives the catch and the indices too. An index will do without it, but gives no direction."
    )
    index: SeriesLike | None = python_object(
        "Catch rates or survey results, likewise: `year`, `index` and perhaps `log_sd`. A column "
        "such as `fleet` tells several apart. One that has a gear's name follows that gear's "
        "selection."
    )
    retrospective: int = whole(
        "How many times to fit again, each with one more of the last years left off.",
        0,
        10,
        default=0,
    )
    lc: float | None = length(
        "With this, each year's mean of the lengths from here up is fitted, in place of whole "
        "compositions. A file of mean lengths needs it.",
        0,
    )
    recruitment_sd: float | None = same_as(Compositions, "recruitment_sd")


BY_METHOD: dict[str, type[Stock]] = {
    "bayes": OneSample,
    "composition": Compositions,
    "mean-lengths": MeanLengths,
    "history": History,
}


@dataclass(frozen=True, kw_only=True)
class Request(OneSample, Compositions, History):
    """Any assessment, as it was asked for."""

    draws: int = same_as(Sampled, "draws")
    method: str = choice("", (*BY_METHOD, "monte-carlo"), default="bayes")
    gear: str | None = text(
        "The gear's name or the column of gears, as the method's function takes it.", "NAME"
    )
    selectivity: str | Mapping[str, str] | None = same_as(ByGear, "selectivity")
