"""Growth from the progression of peaks through dated length samples."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.aged_fish import read_aged_fish
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.fitting.growth.estimate import Estimate
from lengthwise.fitting.growth.search import Search, bootstrap
from lengthwise.fitting.lengths.frequencies import frequencies
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.lengths.statistics import Distribution
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.fitting.sampling.executors import in_order
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.growth import phi_prime
from lengthwise.models.observation.elefan import PARAMETERS
from lengthwise.models.observation.reach import LMAX_LEVEL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = ("optimiser", "surface")
DRAWS = 100
_LINF_OVER_LMAX = (0.8, 1.5)
_K_RANGE = (0.05, 3.0)
_WINDOWS = (5, 7, 9)
_MONTHS_FOR_SEASONS = 6
_MOST_SAMPLES = 500
_PER_TASK = 5
_QUICK = 600  # samples times draws that are not worth starting workers for


class Growth(Estimate):
    """A growth curve from `elefan`, with bootstrap draws."""

    _kind = "growth"

    @property
    def known(self) -> dict[str, float]:
        """Linf, K and t0 with their SDs, as arguments of `assess` or `life_history`."""
        summary, known = self.summary(), {}
        for name in ("Linf", "K", "t0"):
            median, sd = summary.loc[name, ["median", "sd"]]
            known[name.lower()] = float(median)
            known[f"{name.lower()}_sd"] = float(sd if name == "t0" else min(sd, median))
        return known

    def plot(self) -> "Figure":
        """The best curve over the restructured samples, and the response surface."""
        from lengthwise.fitting.growth import plots

        peaks, surface = (self._tree[name].to_dataset() for name in ("peaks", "surface"))
        return plots.growth(peaks, surface, self.best, self._draws(), self._stock())

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        given, sample = self.inputs, self._record["lengths"]
        score = "ESP/ASP plus the explained share of the aged fish" if given["ages"] else "ESP/ASP"
        lines = [
            f"{sample['n']:,.0f} fish in {self.diagnostics['samples']} samples. "
            + " ".join(sample["notes"]),
            f"By {given['method']}, with {given['draws']} bootstrap resamples; seed {self.seed}. "
            f"The score is {score}. t0 is {'fitted to the ages' if given['ages'] else 'by Pauly'}, "
            "and phi_prime is for cm.",
        ]
        return f"ELEFAN: {self._stock()}", lines, self._table()


def aged_lengths(ages: Source | None, options: Mapping[str, Any]) -> tuple[Array, Array] | None:
    if ages is None:
        return None
    fish = read_aged_fish(ages, {"maturity_column": "none", **options})
    age, length = fish.age, fish.length
    if len(np.unique(age)) < 3 or not np.ptp(length):
        raise InputError("The aged fish have under 3 different ages. Give more, or drop ages.")
    return age, length


def _windows(window: Any, bins: int) -> tuple[int, ...]:
    if window is None:
        return tuple(x for x in _WINDOWS if x <= max(_WINDOWS[0], bins / 3))
    windows = tuple(checks.whole_number("window", x, 3, 99) for x in np.ravel(window).tolist())
    if not windows or any(x % 2 == 0 for x in windows):
        raise InputError(f"window is {window!r}. Give an odd number of bins, or several.")
    return windows


def _season(seasonal: Any, method: str, times: Array) -> tuple[float, float] | None:
    if seasonal is None:
        months = np.unique(np.floor(times % 1 * 12))
        seasonal = method == "optimiser" and len(months) >= _MONTHS_FOR_SEASONS
    if np.shape(seasonal) == (2,):
        amplitude, ts = (checks.number("seasonal", x, 0, 1, allow_low=True) for x in seasonal)
        return amplitude, ts
    if not isinstance(seasonal, bool | np.bool_):
        raise InputError(f"seasonal is {seasonal!r}. Give True, False or a fixed (C, ts).")
    if seasonal and method == "surface":
        raise InputError("The surface does not search seasons. Fix (C, ts), or use the optimiser.")
    return None if seasonal else (0.0, 0.0)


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


def _doubts(search: Search, draws: Mapping[str, Array]) -> list[str]:
    doubts = []
    if np.ptp(search.times) < 0.25:
        doubts.append(
            "The samples span under three months, or have no dates, so no peak is seen to move: "
            "K rests on taking the peaks to be a year apart."
        )
    for name, option, limits in (("Linf", "linf_range", search.linf), ("K", "k_range", search.k)):
        place = np.log(draws[name] / limits[0]) / np.log(limits[1] / limits[0])
        if (share := np.mean((place < 0.02) | (place > 0.98))) > 0.1:
            doubts.append(f"{name} is at a limit in {share:.0%} of the fits. Widen {option}.")
    low, high = np.quantile(draws["K"], [0.05, 0.95])
    if high > 2 * low:
        doubts.append(f"The peaks barely fix K: its 90% interval is {low:.2g} to {high:.2g}.")
    return doubts


@takes_lengths
def elefan(
    lengths: LengthsLike,
    *,
    method: str = "optimiser",
    seasonal: bool | tuple[float, float] | None = None,
    ages: Source | None = None,
    age_options: Mapping[str, Any] | None = None,
    linf_range: tuple[float, float] | None = None,
    k_range: tuple[float, float] = _K_RANGE,
    bin_width: float | None = None,
    window: int | Sequence[int] | None = None,
    draws: int = DRAWS,
    seed: int | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
) -> Growth:
    """Von Bertalanffy growth from length samples taken through the year, by ELEFAN.

    The intervals cover sampling, the search and the window, but not a wrong reading of the peaks.

    Parameters
    ----------
    lengths
        A file, a DataFrame, an array in mm or a result of `read_lengths`,
        with dates, or years and months.
    method
        "optimiser" (differential evolution), or "surface", a grid of Linf and K.
    seasonal
        True to estimate the amplitude C and the time ts of fastest growth, or (C, ts) to fix them.
        By default the optimiser estimates them if the samples cover six months of the year.
    ages, age_options
        A table of fish with ages (years) and lengths, which then count in the score; and a dict of
        options to read it, such as `unit` and `age_column`.
    linf_range, k_range
        Where to search, in mm and per year. For Linf, by default 0.8 to 1.5 times the 99th
        percentile of the lengths.
    bin_width
        The width of length bins, in mm. By default there are at most 40 bins.
    window
        The bins in the moving average: an odd number, about as wide as a young cohort. Given
        several, the fit averages their scores. By default 5, 7 and 9, as far as they are under a
        third of the bins.
    draws
        The number of bootstrap resamples, each searched afresh.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.
    executor, workers
        A `concurrent.futures` executor, or a number of local processes. The result is the same.

    Returns
    -------
    Growth
        `best` and bootstrap draws of Linf (mm), K (per year), t0 (years) and phi-prime. `known`
        holds them as arguments for `assess`.

    References
    ----------
    Pauly & David's (1981) method, as used by Sun et al. (2018), Can. J. Fish. Aquat. Sci.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(1)  # simulated fish, all born at the new year
    >>> month = rng.integers(12, size=3000)
    >>> age = rng.geometric(0.6, 3000) - 1 + (month + 0.5) / 12
    >>> mm = 350 * (1 - np.exp(-0.6 * age)) * rng.normal(1, 0.05, 3000)
    >>> table = pd.DataFrame({"year": 2020, "month": month + 1, "length_mm": mm})
    >>> lengths = read_lengths(table[mm > 90])
    >>> growth = elefan(lengths, seasonal=False, draws=10, seed=1)
    >>> 300 < growth.best["Linf"] < 400
    True
    """
    found, seed = frequencies(lengths, bin_width, "date"), checks.seed_or_random(seed)
    draws = checks.whole_number("draws", draws, 10, 10_000)
    if len(found.times) > _MOST_SAMPLES:
        raise InputError(
            f"There are {len(found.times)} dates, and the limit is {_MOST_SAMPLES}. Give columns "
            "of year and month in their place."
        )
    if found.counts.sum(axis=1).max() < 10:
        raise InputError("No sample has 10 fish. Give counts, not shares, or pool dates by month.")
    lmax = float(Distribution(sample_of(lengths)).at(np.array(LMAX_LEVEL)))
    search = Search(
        found.edges,
        np.nan_to_num(found.times),
        found.counts,
        _windows(window, found.counts.shape[1]),
        checks.choice("method", method, METHODS),
        checks.span("linf_range", linf_range, lmax / 2, 10 * lmax, "mm")
        if linf_range is not None
        else (_LINF_OVER_LMAX[0] * lmax, _LINF_OVER_LMAX[1] * lmax),
        checks.span("k_range", k_range, 0.01, 20),
        _season(seasonal, method, found.times),
        aged_lengths(ages, age_options or {}),
    )
    if not (peaks := search.peaks()).worth.any():
        raise InputError("The samples have no peaks. Give narrower bins, or more fish.")

    best = search.best(np.random.default_rng(seed))
    tasks = [
        (search, seed, range(1, draws + 1)[i : i + _PER_TASK]) for i in range(0, draws, _PER_TASK)
    ]
    if workers is None and draws * len(found.times) < _QUICK:
        workers = 1
    fits = np.vstack([best, *in_order(bootstrap, tasks, "Resamples", executor, workers)])
    failed = np.isnan(fits[:, 0])
    named = _named(fits[~failed], search)
    resampled = {name: x[1:] for name, x in named.items()}
    doubts = [f"{failed.sum()} resamples had no peaks, and were left out."] if failed.any() else []

    curves, scores = search.surface(peaks, (best[3], best[4]))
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
        diagnostics={
            "sampler": "bootstrap",
            "ess": float(draws - failed.sum()),
            "divergences": 0,
            "samples": len(found.times),
        },
        lengths=found.record,
        warnings=found.record["warnings"] + doubts + _doubts(search, resampled),
    )._warn()
