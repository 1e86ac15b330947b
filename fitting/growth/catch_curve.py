"""Total mortality from the length-converted catch curve."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.arguments import takes
from lengthwise.fitting.growth.arguments import CatchCurveArguments
from lengthwise.fitting.growth.estimate import Estimate
from lengthwise.fitting.growth.growth_result import Growth
from lengthwise.fitting.lengths.frequencies import Frequencies, frequencies
from lengthwise.fitting.lengths.given import checked_lengths
from lengthwise.fitting.lengths.sample import Lengths, sample_of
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
        given = self.inputs
        diagnostics = self.diagnostics
        low, high = diagnostics["length_range"]
        chosen = "" if given["length_range"] else ", chosen by rule"
        lines = [
            f"Linf {given['linf']:.4g} mm, K {given['k']:.3g}. {diagnostics['bins']} bins, with "
            f"midpoints from {low:.4g} to {high:.4g} mm{chosen}.",
            " ".join(self._lengths.notes),
        ]
        return f"Catch curve: {self._stock()}", lines, self._table()


def _points(binned: Frequencies, linf: float, k: float) -> tuple[Array, Array]:
    """Each bin's relative age and log catch per year of age; not finite if empty or past Linf."""
    edges = binned.edges
    counts = binned.counts[0]
    with np.errstate(invalid="ignore", divide="ignore"):
        ages = age_at_length(middles(edges), linf, k, 0.0)
        return ages, np.log(counts / np.diff(age_at_length(edges, linf, k, 0.0)))


def _by_rule(binned: Frequencies, linf: float) -> Array:
    """From the bin after the fullest to the last that has enough fish and is far from Linf."""
    counts = binned.counts[0]
    index = np.arange(len(counts))
    is_usable = (binned.edges[1:] <= _NEAR_LINF * linf + 1e-6) & (counts >= _LEAST_FISH)
    fullest = np.argmax(counts / np.diff(binned.edges))
    return (index > fullest) & (index <= index[is_usable].max(initial=0))


class Line(NamedTuple):
    """Z and its standard error are NaN if the bins that were `used` are too few."""

    z: float
    se: float
    used: Array


def fit_line(binned: Frequencies, linf: float, k: float, span: tuple[float, float] | None) -> Line:
    ages, logs = _points(binned, linf, k)
    if span is None:
        wanted = _by_rule(binned, linf)
    else:
        middle = middles(binned.edges).round(6)
        wanted = (middle >= span[0]) & (middle <= span[1])
    used = wanted & np.isfinite(logs)
    if used.sum() < _LEAST_BINS:
        return Line(np.nan, np.nan, used)
    (slope, _), covariance = np.polyfit(ages[used], logs[used], 1, cov=True)
    return Line(-slope, np.sqrt(covariance[0, 0]), used)


def draw_z(
    binned: Frequencies,
    linf: Array,
    k: Array,
    span: tuple[float, float] | None,
    rng: np.random.Generator,
) -> Array:
    """One draw for each growth curve, from its regression's t distribution."""
    curves, index = np.unique([linf, k], axis=1, return_inverse=True)
    lines = [fit_line(binned, length, rate, span) for length, rate in curves.T]
    z, se, bins = np.array([(z, se, used.sum()) for z, se, used in lines])[index].T
    return z + se * rng.standard_t(np.maximum(bins - 2, 1))


def _curves(given: CatchCurveArguments) -> tuple[Array, Array]:
    """Linf and K: of the best curve, and then of each draw."""
    growth = given.growth
    if isinstance(growth, Growth) and given.linf is None and given.k is None:
        linf, k = (
            np.r_[growth.best[name], np.resize(draws_of(growth)[name], given.draws)]
            for name in ("Linf", "K")
        )
        return linf, k
    if growth is None and given.linf is not None and given.k is not None:
        return np.full(given.draws + 1, given.linf), np.full(given.draws + 1, given.k)
    wrong = "" if isinstance(growth, Growth | None) else f", not a {kind_of(growth)} result"
    raise InputError(
        f"A catch curve needs growth{wrong}. Give a result of elefan, or linf and k.",
        code="missing-input",
    )


def _doubts(binned: Frequencies, linf: float, line: Line, drawn: Array) -> list[Caution]:
    counts = binned.counts[0]
    used = np.flatnonzero(line.used)
    doubts = []
    if beyond := counts[binned.edges[1:] >= linf].sum():
        finding = f"{beyond:,.0f} fish are in bins that reach Linf, have no age, and are not used."
        doubts.append(Caution("bins-left-out", finding))
    if empty := np.sum(counts[used[0] : used[-1]] == 0):
        finding = f"{empty} empty bins in the range are skipped, which lowers Z."
        doubts.append(Caution("bins-left-out", finding))
    if line.z <= 0:
        finding = "The catch does not fall with age over this range. Check it, and Linf."
        doubts.append(Caution("uncertain-z", finding))
    if len(used) < _FEW_BINS:
        finding = f"The line rests on only {len(used)} bins, so Z is very uncertain."
        doubts.append(Caution("uncertain-z", finding))
    if lost := np.isnan(drawn).mean():
        finding = f"{lost:.0%} of the growth curves leave too few bins, and are left out."
        doubts.append(Caution("draws-left-out", finding))
    low, high = np.nanquantile(drawn, [0.05, 0.95])
    if high > _LOOSE * low:
        finding = (
            f"These bins cannot fix Z: its 90% interval is {low:.2g} to {high:.2g}. Give a wider "
            "length_range or narrower bins, or measure more fish."
        )
        doubts.append(Caution("uncertain-z", finding))
    return doubts


def _fitted(lengths: Lengths, given: CatchCurveArguments) -> CatchCurve:
    binned = frequencies(lengths, given.bin_width, None)
    seed = checks.seed_or_random(given.seed)
    linfs, ks = _curves(given)
    linf = float(linfs[0])
    k = float(ks[0])
    line = fit_line(binned, linf, k, given.length_range)
    middle = middles(binned.edges)
    if np.isnan(line.z):
        raise InputError(
            f"Only {line.used.sum()} bins with fish are in the range and below Linf ({linf:g} mm), "
            f"and a line needs {_LEAST_BINS}. The bins' midpoints run from {middle[0]:g} to "
            f"{middle[-1]:g} mm: give length_range in mm, and check linf.",
            code="too-few-data",
        )
    drawn = draw_z(binned, linfs[1:], ks[1:], given.length_range, np.random.default_rng(seed))
    if np.isnan(drawn).mean() > 0.9:
        raise InputError(
            "Nearly every growth curve leaves too few bins. Give length_range.", code="too-few-data"
        )
    growth = given.growth
    doubts = binned.record.warnings + (growth.warnings if growth else [])
    doubts += _doubts(binned, linf, line, drawn)
    ages, logs = _points(binned, linf, k)
    points = {"age": ("length", ages), "log_catch": ("length", logs), "used": ("length", line.used)}
    return CatchCurve._create(
        {
            "posterior": as_dataset({"Z": drawn[np.isfinite(drawn)]}),
            "points": xr.Dataset(points, {"length": middle}),
        },
        sample_of(lengths).sources,
        inputs={
            "linf": linf,
            "k": k,
            "growth": growth and growth.inputs | {"seed": growth.seed},
            "length_range": given.length_range,
            "bin_width": given.bin_width,
            "draws": given.draws,
        },
        seed=seed,
        best={"Z": float(line.z)},
        diagnostics={
            "sampler": "regression",
            "ess": float(np.isfinite(drawn).sum()),
            "divergences": 0,
            "se": float(line.se),
            "bins": int(line.used.sum()),
            "length_range": middle[line.used][[0, -1]].tolist(),
        },
        lengths=binned.record,
        warnings=list(dict.fromkeys(doubts)),
    )._warn()


@takes(CatchCurveArguments)
def catch_curve(given: CatchCurveArguments) -> CatchCurve:
    """Total mortality, Z, from how fast the catch falls with age.

    A growth curve turns lengths into ages. All dates are pooled; choose a year with `where` in
    `read_lengths`.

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
    with checked_lengths(given.lengths, given) as lengths:
        return _fitted(lengths, given)
