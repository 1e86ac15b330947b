"""Total mortality from the length-converted catch curve."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.fitting.growth.estimate import Estimate
from lengthwise.fitting.growth.growth_result import Growth
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.given import LengthsLike, takes_lengths
from lengthwise.fitting.lengths.sample import sample_of
from lengthwise.fitting.priors.specify import KNOWN_TRAITS
from lengthwise.fitting.results.base import kind_of
from lengthwise.fitting.results.draws import draws_of
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.life_history.growth import age_at_length
from lengthwise.models.population.growth_groups import middles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NEAR_LINF = 0.9  # beyond this share of it, a length says little about age
_LEAST_FISH = 5
_LOOSE = 3  # the top of an interval divided by its bottom
_LEAST_BINS, _FEW_BINS = 3, 5


class CatchCurve(Estimate):
    """Z from `catch_curve`. Its draws carry the errors of the regression and of growth."""

    _kind = "catch_curve"

    def plot(self) -> "Figure":
        """The curve, and the points that the line is fitted to."""
        from lengthwise.fitting.growth import plots

        return plots.catch_curve(self._tree["points"].to_dataset(), self.best["Z"], self._stock())

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        given, found = self.inputs, self.diagnostics
        low, high = found["length_range"]
        chosen = "" if given["length_range"] else ", chosen by rule"
        lines = [
            f"Linf {given['linf']:.4g} mm, K {given['k']:.3g}. {found['bins']} bins, with "
            f"midpoints from {low:.4g} to {high:.4g} mm{chosen}.",
            " ".join(self._lengths.notes),
        ]
        return f"Catch curve: {self._stock()}", lines, self._table()


def _points(found: Frequencies, linf: float, k: float) -> tuple[Array, Array]:
    """Each bin's relative age and log catch per year of age; not finite if empty or past Linf."""
    edges, counts = found.edges, found.counts[0]
    with np.errstate(invalid="ignore", divide="ignore"):
        ages = age_at_length(middles(edges), linf, k, 0.0)
        return ages, np.log(counts / np.diff(age_at_length(edges, linf, k, 0.0)))


def _by_rule(found: Frequencies, linf: float) -> Array:
    counts, index = found.counts[0], np.arange(found.counts.shape[1])
    fit = (found.edges[1:] <= _NEAR_LINF * linf + 1e-6) & (counts >= _LEAST_FISH)
    return (index > np.argmax(counts / np.diff(found.edges))) & (index <= index[fit].max(initial=0))


def fit_line(
    found: Frequencies, linf: float, k: float, span: tuple[float, float] | None
) -> tuple[float, float, Array]:
    """Z, its standard error and the bins used. Both are NaN if the bins are too few."""
    middle = middles(found.edges)
    ages, logs = _points(found, linf, k)
    wanted = (
        _by_rule(found, linf)
        if span is None
        else (middle.round(6) >= span[0]) & (middle.round(6) <= span[1])
    )
    used = wanted & np.isfinite(logs)
    if used.sum() < _LEAST_BINS:
        return np.nan, np.nan, used
    (slope, _), covariance = np.polyfit(ages[used], logs[used], 1, cov=True)
    return -slope, np.sqrt(covariance[0, 0]), used


def draw_z(
    found: Frequencies,
    linf: Array,
    k: Array,
    span: tuple[float, float] | None,
    rng: np.random.Generator,
) -> Array:
    """One draw for each growth curve, from its regression's t distribution."""
    curves, index = np.unique([linf, k], axis=1, return_inverse=True)
    lines = [fit_line(found, length, rate, span) for length, rate in curves.T]
    z, se, bins = np.array([(z, se, used.sum()) for z, se, used in lines])[index].T
    return z + se * rng.standard_t(np.maximum(bins - 2, 1))


@takes_lengths
def catch_curve(
    lengths: LengthsLike,
    growth: Growth | None = None,
    *,
    linf: float | None = None,
    k: float | None = None,
    length_range: tuple[float, float] | None = None,
    bin_width: float | None = None,
    draws: int = 4000,
    seed: int | None = None,
) -> CatchCurve:
    """Total mortality, Z, from how fast the catch falls with age.

    A growth curve turns lengths into ages. All dates are pooled; choose a year with `where` in
    `read_lengths`.

    Parameters
    ----------
    lengths
        A file, a DataFrame, an array in mm or a result of `read_lengths`.
    growth
        A result of `elefan`, whose uncertainty is carried into Z.
    linf, k
        Asymptotic total length (mm) and the growth coefficient (per year), in place of `growth`.
    length_range
        The least and greatest midpoints of the bins to fit, in mm. By default, from the bin after
        the fullest to the last that has 5 fish and lies below 0.9 Linf.
    bin_width
        The width of length bins, in mm. By default there are at most 40 bins.
    draws
        The number of draws of Z.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.

    Returns
    -------
    CatchCurve
        `best["Z"]` (per year), and draws that carry the errors of the line and of growth.

    References
    ----------
    The length-converted catch curve of Sun et al. (2018), Can. J. Fish. Aquat. Sci.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> age = 1 + np.random.default_rng(1).exponential(1 / 0.8, 20_000)  # simulated, Z = 0.8
    >>> lengths = read_lengths(pd.DataFrame({"length_mm": 500 * (1 - np.exp(-0.3 * age))}))
    >>> round(catch_curve(lengths, linf=500, k=0.3).best["Z"], 1)
    0.8
    """
    found, seed = frequencies(lengths, bin_width, None), checks.seed_or_random(seed)
    draws, rng = checks.whole_number("draws", draws, 100, 200_000), np.random.default_rng(seed)
    if isinstance(growth, Growth) and linf is None and k is None:
        linf, k = growth.best["Linf"], growth.best["K"]
        curves = [np.resize(draws_of(growth)[name], draws) for name in ("Linf", "K")]
    elif growth is None and linf is not None and k is not None:
        linf, k = (
            checks.length("linf", linf),
            checks.number("k", k, *KNOWN_TRAITS["k"], allow_low=True),
        )
        curves = [np.full(draws, linf), np.full(draws, k)]
    else:
        wrong = "" if isinstance(growth, Growth | None) else f", not a {kind_of(growth)} result"
        raise InputError(
            f"A catch curve needs growth{wrong}. Give a result of elefan, or linf and k.",
            code="missing-input",
        )
    span = (
        None
        if length_range is None
        else checks.span("length_range", length_range, 1, checks.LONGEST_FISH, "mm")
    )

    z, se, used = fit_line(found, linf, k, span)
    middle, (ages, logs) = middles(found.edges), _points(found, linf, k)
    if np.isnan(z):
        raise InputError(
            f"Only {used.sum()} bins with fish are in the range and below Linf ({linf:g} mm), and "
            f"a line needs {_LEAST_BINS}. The bins' midpoints run from {middle[0]:g} to "
            f"{middle[-1]:g} mm: give length_range in mm, and check linf.",
            code="too-few-data",
        )
    doubts = found.record.warnings + (growth.warnings if growth else [])
    if beyond := found.counts[0, found.edges[1:] >= linf].sum():
        doubts.append(
            Caution(
                "bins-left-out",
                f"{beyond:,.0f} fish are in bins that reach Linf, have no age, and are not used.",
            )
        )
    if empty := np.sum(found.counts[0, used.argmax() : np.flatnonzero(used)[-1]] == 0):
        doubts.append(
            Caution(
                "bins-left-out", f"{empty} empty bins in the range are skipped, which lowers Z."
            )
        )
    if z <= 0:
        doubts.append(
            Caution(
                "uncertain-z",
                "The catch does not fall with age over this range. Check it, and Linf.",
            )
        )
    if used.sum() < _FEW_BINS:
        doubts.append(
            Caution(
                "uncertain-z", f"The line rests on only {used.sum()} bins, so Z is very uncertain."
            )
        )
    drawn = draw_z(found, curves[0], curves[1], span, rng)
    if lost := np.isnan(drawn).mean():
        doubts.append(
            Caution(
                "draws-left-out",
                f"{lost:.0%} of the growth curves leave too few bins, and are left out.",
            )
        )
    if lost > 0.9:
        raise InputError(
            "Nearly every growth curve leaves too few bins. Give length_range.", code="too-few-data"
        )
    low, high = np.nanquantile(drawn, [0.05, 0.95])
    if high > _LOOSE * low:
        doubts.append(
            Caution(
                "uncertain-z",
                f"These bins cannot fix Z: its 90% interval is {low:.2g} to {high:.2g}. Give a "
                "wider length_range or narrower bins, or measure more fish.",
            )
        )
    points = {"age": ages, "log_catch": logs, "used": used}
    return CatchCurve._create(
        {
            "posterior": as_dataset({"Z": drawn[np.isfinite(drawn)]}),
            "points": xr.Dataset({k: ("length", x) for k, x in points.items()}, {"length": middle}),
        },
        sample_of(lengths).sources,
        inputs={
            "linf": linf,
            "k": k,
            "growth": growth and growth.inputs | {"seed": growth.seed},
            "length_range": span,
            "bin_width": bin_width,
            "draws": draws,
        },
        seed=seed,
        best={"Z": float(z)},
        diagnostics={
            "sampler": "regression",
            "ess": float(np.isfinite(drawn).sum()),
            "divergences": 0,
            "se": float(se),
            "bins": int(used.sum()),
            "length_range": middle[used][[0, -1]].tolist(),
        },
        lengths=found.record,
        warnings=list(dict.fromkeys(doubts)),
    )._warn()
