"""Growth from the progression of peaks through dated length samples."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.aged_fish import read_aged_fish
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.fitting.assessment.options import StockOptions
from lengthwise.fitting.assessment.specify_stock import specify_stock, without_a_size
from lengthwise.fitting.growth.fits import by_cohorts, by_score
from lengthwise.fitting.growth.growth_prior import Prior, stepwise, wide
from lengthwise.fitting.growth.growth_result import Growth
from lengthwise.fitting.growth.search import Search
from lengthwise.fitting.lengths.frequencies import frequencies
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.lengths.statistics import Distribution
from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.growth import phi_prime
from lengthwise.models.observation.elefan import PARAMETERS
from lengthwise.models.observation.largest_fish import LMAX_LEVEL

METHODS = ("cohorts", "optimiser", "surface")
DRAWS, _POSTERIOR_DRAWS = 100, 4000
_SEARCHED, _POSSIBLE = (0.8, 1.5), (0.6, 3.0)  # Linf as a multiple of the catch's Lmax
_FAR_BEYOND = 1.6
_K_RANGE = (0.05, 3.0)
_WINDOWS = (5, 7, 9)
_MONTHS_FOR_SEASONS = 6
_MOST_SAMPLES = 500


def aged_lengths(ages: Source | None, options: Mapping[str, Any]) -> tuple[Array, Array] | None:
    if ages is None:
        return None
    fish = read_aged_fish(ages, {"maturity_column": "none", **options})
    age, length = fish.age, fish.length
    if len(np.unique(age)) < 3 or not np.ptp(length):
        raise InputError(
            "The aged fish have under 3 different ages. Give more, or drop ages.",
            code="too-few-data",
        )
    return age, length


def _windows(window: Any, bins: int) -> tuple[int, ...]:
    if window is None:
        return tuple(x for x in _WINDOWS if x <= max(_WINDOWS[0], bins / 3))
    windows = tuple(checks.whole_number("window", x, 3, 99) for x in np.ravel(window).tolist())
    if not windows or any(x % 2 == 0 for x in windows):
        raise InputError(
            f"window is {window!r}. Give an odd number of bins, or several.", code="bad-value"
        )
    return windows


def _season(seasonal: Any, method: str, times: Array) -> tuple[float, float] | None:
    if seasonal is None:
        months = np.unique(np.floor(times % 1 * 12))
        is_long = len(months) >= _MONTHS_FOR_SEASONS
        seasonal = method == "cohorts" or (method == "optimiser" and is_long)
    if np.shape(seasonal) == (2,):
        amplitude, ts = (checks.number("seasonal", x, 0, 1, allow_low=True) for x in seasonal)
        return amplitude, ts
    if not isinstance(seasonal, bool | np.bool_):
        raise InputError(
            f"seasonal is {seasonal!r}. Give True, False or a fixed (C, ts).", code="bad-value"
        )
    if seasonal and method == "surface":
        raise InputError(
            "The surface does not search seasons. Fix (C, ts), or use the optimiser.",
            code="conflicting-options",
        )
    return None if seasonal else (0.0, 0.0)


def _rates(taxon: str | None, lmax: Any, largest: float, seed: int) -> tuple[Any, list[Caution]]:
    """The prior's mean and covariance for ln Linf, ln K and ln Z; and its warnings."""
    if taxon is None:
        return wide(largest), []
    stock = specify_stock(StockOptions(taxon, lmax or largest))
    stock = stock if lmax else without_a_size(stock)
    prior = draw_prior(stock.chain, _POSTERIOR_DRAWS, np.random.default_rng([seed, 0]))
    return stepwise(prior.traits), stock.warnings + prior.warnings


def _named(fits: Array, search: Search) -> dict[str, Array]:
    found = dict(zip((*PARAMETERS, "t0", "score"), fits.T, strict=True))
    for name in ("t_anchor", "ts"):  # times of year, kept within half a year of the best fit's
        found[name] = (found[name] - found[name][0] + 0.5) % 1 + found[name][0] - 0.5
    found["phi_prime"] = phi_prime(found["Linf"], found["K"])
    seasonal = () if search.season == (0, 0) else ("C", "ts")
    return {
        name: found[name]
        for name in ("Linf", "K", "t0", "phi_prime", "t_anchor", *seasonal, "score")
    }


def _doubts(search: Search, draws: Mapping[str, Array], largest: float) -> list[Caution]:
    doubts = []
    if np.ptp(search.times) < 0.25:
        doubts.append(
            Caution(
                "undated-samples",
                "The samples span under three months, or have no dates, so no peak is seen to "
                "move: K rests on taking the peaks to be a year apart.",
            )
        )
    for name, option, limits in (("Linf", "linf_range", search.linf), ("K", "k_range", search.k)):
        place = np.log(draws[name] / limits[0]) / np.log(limits[1] / limits[0])
        if (share := np.mean((place < 0.02) | (place > 0.98))) > 0.1:
            doubts.append(
                Caution(
                    "at-search-limit",
                    f"{name} is at a limit in {share:.0%} of the fits. Widen {option}.",
                )
            )
    low, high = np.quantile(draws["K"], [0.05, 0.95])
    if high > 2 * low:
        doubts.append(
            Caution(
                "uncertain-growth",
                f"The peaks barely fix K: its 90% interval is {low:.2g} to {high:.2g}.",
            )
        )
    if np.median(draws["Linf"]) > _FAR_BEYOND * largest:
        doubts.append(
            Caution(
                "uncertain-growth",
                f"Linf lies far beyond the fish, which reach about {largest:.0f} mm.",
            )
        )
    return doubts


@takes_lengths
def elefan(
    lengths: LengthsLike,
    *,
    method: str | None = None,
    taxon: str | None = None,
    lmax: float | None = None,
    seasonal: bool | tuple[float, float] | None = None,
    ages: Source | None = None,
    age_options: Mapping[str, Any] | None = None,
    linf_range: tuple[float, float] | None = None,
    k_range: tuple[float, float] = _K_RANGE,
    bin_width: float | None = None,
    window: int | Sequence[int] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
) -> Growth:
    """Von Bertalanffy growth from length samples taken through the year.

    It takes the fish to spawn once a year, and the gear to catch the largest of them.

    Parameters
    ----------
    lengths
        A file, a DataFrame, an array in mm or a result of `read_lengths`,
        with dates, or years and months.
    method
        "cohorts", the default, is a likelihood for the peaks and the largest fish together. Classic
        ELEFAN scores the peaks alone, by "optimiser" or on a "surface" of Linf and K. Its intervals
        are too narrow for slow growth. Giving a `window` chooses the optimiser.
    taxon, lmax
        For "cohorts": the fish whose stepwise prior takes the place of a wide one, and their
        unfished maximum length in mm, if it is known.
    seasonal
        True to estimate the amplitude C and the time ts of fastest growth, or (C, ts) to fix them.
        By default they are estimated; by the optimiser, only from six months of the year or more.
    ages, age_options
        A table of fish with ages (years) and lengths, which then count in the fit; and a dict of
        options to read it, such as `unit` and `age_column`.
    linf_range, k_range
        Where to search, in mm and per year. For Linf, by default 0.6 to 3 times the 99th
        percentile of the lengths, or 0.8 to 1.5 in classic ELEFAN.
    bin_width
        The width of length bins, in mm. By default there are at most 40 bins.
    window
        The bins in the moving average: an odd number, about as wide as a young cohort. Given
        several, the fit averages their scores. By default 5, 7 and 9, as far as they are under a
        third of the bins.
    draws
        By default 4,000 from the posterior; or 100 bootstrap resamples, each searched afresh.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    executor, workers
        A `concurrent.futures` executor, or a number of local processes. The result is the same.

    Returns
    -------
    Growth
        `best` and joint draws of Linf (mm), K (per year), t0 (years) and phi-prime. An assessment
        takes it as `growth=`.

    References
    ----------
    ELEFAN is Pauly & David's (1981), as used by Sun et al. (2018), Can. J. Fish. Aquat. Sci.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(1)  # simulated fish, all born at the new year
    >>> month = rng.integers(12, size=3000)
    >>> age = rng.geometric(0.6, 3000) - 1 + (month + 0.5) / 12
    >>> mm = 350 * (1 - np.exp(-0.6 * age)) * rng.normal(1, 0.05, 3000)
    >>> table = pd.DataFrame({"year": 2020, "month": month + 1, "length_mm": mm})
    >>> lengths = read_lengths(table[mm > 90])
    >>> growth = elefan(lengths, seed=1)
    >>> 300 < growth.best["Linf"] < 400
    True
    """
    found, seed = frequencies(lengths, bin_width, "date"), checks.seed_or_random(seed)
    method = checks.choice("method", method or METHODS[window is not None], METHODS)
    is_classic = method != "cohorts"
    usual = DRAWS if is_classic else _POSTERIOR_DRAWS
    draws = checks.whole_number("draws", usual if draws is None else draws, 10, 10_000)
    if (taxon is None and lmax is not None) or (taxon is not None and is_classic):
        raise InputError(
            "A prior needs a taxon and the method cohorts. Give both, or no lmax.",
            code="missing-input",
        )
    if len(found.times) > _MOST_SAMPLES:
        raise InputError(
            f"There are {len(found.times)} dates, and the limit is {_MOST_SAMPLES}. Give columns "
            "of year and month in their place.",
            code="too-large",
        )
    if found.counts.sum(axis=1).max() < 10:
        raise InputError(
            "No sample has 10 fish. Give counts, not shares, or pool dates by month.",
            code="too-few-data",
        )
    fish = Distribution(sample_of(lengths))
    median, largest = map(float, fish.at(np.array([0.5, LMAX_LEVEL])))
    low, high = _SEARCHED if is_classic else _POSSIBLE
    search = Search(
        found.edges,
        np.nan_to_num(found.times),
        found.counts,
        _windows(window, found.counts.shape[1]),
        method,
        checks.span("linf_range", linf_range, largest / 2, 10 * largest, "mm")
        if linf_range is not None
        else (low * largest, high * largest),
        checks.span("k_range", k_range, 0.01, 20),
        _season(seasonal, method, found.times),
        aged_lengths(ages, age_options or {}),
    )
    rates, doubts = _rates(taxon, lmax, largest, seed)
    if is_classic:
        fit, shown = by_score(search, fish, draws, seed, executor, workers), search
    else:
        prior = Prior.of(
            rates, median, search.season, np.array([search.linf, search.k]), search.aged
        )
        fit = by_cohorts(search, fish, prior, draws, seed)
        least, most = np.quantile(fit.curves[:, 0], [0.002, 0.998])
        shown = replace(search, linf=(0.9 * least, 1.1 * most))
    named, peaks, best = _named(fit.curves, search), search.peaks(), fit.curves[0]
    resampled = {name: x[1:] for name, x in named.items()}
    doubts += fit.contradictions + fit.warnings + _doubts(search, resampled, largest)

    curves, scores = shown.surface(peaks, (best[3], best[4]))
    restructured = peaks.scores[..., 1:-1].mean(axis=0)
    axes = {"Linf": curves[0, :, 0, 0], "K": curves[1, 0, :, 0]}
    bins = {"time": search.times, "lower": found.edges[:-1], "upper": ("lower", found.edges[1:])}
    return Growth._create(
        {
            "posterior": as_dataset(resampled),
            "peaks": xr.Dataset({"score": (("time", "lower"), restructured)}, bins),
            "surface": xr.Dataset({"score": (("Linf", "K"), scores.max(axis=-1))}, axes),
        },
        [*sample_of(lengths).sources, *paths_of(ages)],
        inputs={
            "method": method,
            "taxon": taxon,
            "lmax": lmax and checks.length("lmax", lmax),
            "seasonal": False if search.season == (0, 0) else search.season or True,
            "ages": 0 if search.aged is None else len(search.aged[0]),
            "linf_range": search.linf,
            "k_range": search.k,
            "bin_width": bin_width,
            "window": search.windows,
            "draws": draws,
        },
        seed=seed,
        best={name: float(x[0]) for name, x in named.items()},
        diagnostics=fit.diagnostics
        | {"divergences": 0, "samples": len(found.times), "contradictions": fit.contradictions},
        lengths=found.record,
        warnings=found.record.warnings + doubts,
    )._warn()
