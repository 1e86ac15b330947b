"""Growth from the progression of peaks through dated length samples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.aged_fish import AgedOptions, read_aged_fish
from lengthwise.data.arguments import takes
from lengthwise.data.reading.read import paths_of
from lengthwise.fitting.assessment.specify_stock import specify_stock
from lengthwise.fitting.growth.arguments import GrowthArguments, WithAges
from lengthwise.fitting.growth.fits import Fit, by_cohorts
from lengthwise.fitting.growth.growth_prior import Prior, stepwise, wide
from lengthwise.fitting.growth.growth_result import Growth
from lengthwise.fitting.growth.search import Search
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.given import checked_lengths
from lengthwise.fitting.lengths.sample import Lengths, sample_of
from lengthwise.fitting.lengths.statistics import Distribution
from lengthwise.fitting.priors.arguments import Stock
from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.fitting.reproductions.classic_elefan import RESAMPLES, by_score
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.growth import phi_prime
from lengthwise.models.observation.elefan import PARAMETERS
from lengthwise.models.observation.largest_fish import LMAX_LEVEL

_POSTERIOR_DRAWS = 4000
_SEARCHED, _POSSIBLE = (0.8, 1.5), (0.6, 3.0)  # Linf as a multiple of the catch's Lmax
_FAR_BEYOND = 1.6
_WINDOWS = (5, 7, 9)
_MONTHS_FOR_SEASONS = 6
_MOST_SAMPLES = 500


def aged_lengths(given: WithAges) -> tuple[Array, Array] | None:
    if given.ages is None:
        return None
    options = AgedOptions.named(**{"maturity_column": "none", **(given.age_options or {})})
    fish = read_aged_fish(given.ages, options)
    age = fish.age
    length = fish.length
    if len(np.unique(age)) < 3 or not np.ptp(length):
        raise InputError(
            "The aged fish have under 3 different ages. Give more, or drop ages.",
            code="too-few-data",
        )
    return age, length


def _season(seasonal: Any, method: str, times: Array) -> tuple[float, float] | None:
    """C and ts, or None to estimate them."""
    if seasonal is None:
        months = np.unique(np.floor(times % 1 * 12))
        is_long = len(months) >= _MONTHS_FOR_SEASONS
        seasonal = method == "cohorts" or (method == "optimiser" and is_long)
    if isinstance(seasonal, tuple):
        return seasonal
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
    stock = specify_stock(Stock(taxon, lmax or largest))
    chain = stock.chain if lmax else stock.chain.of_unknown_size()
    prior = draw_prior(chain, _POSTERIOR_DRAWS, np.random.default_rng([seed, 0]))
    return stepwise(prior.traits), stock.warnings + prior.warnings


def _named(fits: Array, search: Search) -> dict[str, Array]:
    traits = dict(zip((*PARAMETERS, "t0", "score"), fits.T, strict=True))
    for name in ("t_anchor", "ts"):  # times of year, kept within half a year of the best fit's
        traits[name] = (traits[name] - traits[name][0] + 0.5) % 1 + traits[name][0] - 0.5
    traits["phi_prime"] = phi_prime(traits["Linf"], traits["K"])
    seasonal = () if search.season == (0, 0) else ("C", "ts")
    return {
        name: traits[name]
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


def _search(given: GrowthArguments, binned: Frequencies, largest: float) -> Search:
    method = given.method or ("cohorts" if given.window is None else "optimiser")
    if (given.taxon is None and given.lmax) or (given.taxon is not None and method != "cohorts"):
        raise InputError(
            "A prior needs a taxon and the method cohorts. Give both, or no lmax.",
            code="missing-input",
        )
    if len(binned.times) > _MOST_SAMPLES:
        raise InputError(
            f"There are {len(binned.times)} dates, and the limit is {_MOST_SAMPLES}. Give columns "
            "of year and month in their place.",
            code="too-large",
        )
    if binned.counts.sum(axis=1).max() < 10:
        raise InputError(
            "No sample has 10 fish. Give counts, not shares, or pool dates by month.",
            code="too-few-data",
        )
    low, high = _POSSIBLE if method == "cohorts" else _SEARCHED
    linf_range = low * largest, high * largest
    if given.linf_range:
        linf_range = checks.span("linf_range", given.linf_range, largest / 2, 10 * largest, "mm")
    widest = max(_WINDOWS[0], binned.counts.shape[1] / 3)
    return Search(
        edges=binned.edges,
        times=np.nan_to_num(binned.times),
        counts=binned.counts,
        windows=tuple(np.ravel(given.window or [x for x in _WINDOWS if x <= widest]).tolist()),
        method=method,
        linf=linf_range,
        k=given.k_range,
        season=_season(given.seasonal, method, binned.times),
        aged=aged_lengths(given),
    )


def _to_plot(search: Search, fit: Fit) -> dict[str, xr.Dataset]:
    """The restructured samples, and the response surface around the fitted curves."""
    if search.method == "cohorts":
        least, most = np.quantile(fit.curves[:, 0], [0.002, 0.998])
        search = replace(search, linf=(0.9 * least, 1.1 * most))
    peaks = search.peaks()
    best = dict(zip(PARAMETERS, fit.curves[0], strict=False))
    curves, scores = search.surface(peaks, (best["C"], best["ts"]))
    restructured = peaks.scores[..., 1:-1].mean(axis=0)
    axes = {"Linf": curves[0, :, 0, 0], "K": curves[1, 0, :, 0]}
    bins = {"time": search.times, "lower": search.edges[:-1], "upper": ("lower", search.edges[1:])}
    return {
        "peaks": xr.Dataset({"score": (("time", "lower"), restructured)}, bins),
        "surface": xr.Dataset({"score": (("Linf", "K"), scores.max(axis=-1))}, axes),
    }


def _growth(lengths: Lengths, given: GrowthArguments) -> Growth:
    binned = frequencies(lengths, given.bin_width, "date")
    seed = checks.seed_or_random(given.seed)
    fish = Distribution(sample_of(lengths))
    median, largest = map(float, fish.at(np.array([0.5, LMAX_LEVEL])))
    search = _search(given, binned, largest)
    rates, doubts = _rates(given.taxon, given.lmax, largest, seed)
    if search.method == "cohorts":
        draws = given.draws or _POSTERIOR_DRAWS
        limits = np.array([search.linf, search.k])
        prior = Prior.of(rates, median, search.season, limits, search.aged)
        fit = by_cohorts(search, fish, prior, draws, seed)
    else:
        draws = given.draws or RESAMPLES
        fit = by_score(search, fish, draws, seed, given)
    traits = _named(fit.curves, search)
    drawn = {name: x[1:] for name, x in traits.items()}
    doubts += fit.contradictions + fit.warnings + _doubts(search, drawn, largest)
    return Growth._create(
        {"posterior": as_dataset(drawn), **_to_plot(search, fit)},
        [*sample_of(lengths).sources, *paths_of(given.ages)],
        inputs={
            "method": search.method,
            "taxon": given.taxon,
            "lmax": given.lmax,
            "seasonal": False if search.season == (0, 0) else search.season or True,
            "ages": 0 if search.aged is None else len(search.aged[0]),
            "linf_range": search.linf,
            "k_range": search.k,
            "bin_width": given.bin_width,
            "window": search.windows,
            "draws": draws,
        },
        seed=seed,
        best={name: float(x[0]) for name, x in traits.items()},
        diagnostics=fit.diagnostics
        | {"divergences": 0, "samples": len(binned.times), "contradictions": fit.contradictions},
        lengths=binned.record,
        warnings=binned.record.warnings + doubts,
    )._warn()


@takes(GrowthArguments)
def elefan(given: GrowthArguments) -> Growth:
    """Von Bertalanffy growth from length samples taken through the year.

    The lengths need dates, or years and months. It takes the fish to spawn once a year, and the
    gear to catch the largest of them.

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
    with checked_lengths(given.lengths, given, given.taxon) as lengths:
        return _growth(lengths, given)
