"""From a sample of fish to Lmax, Lc and the mean length, under its survey design."""

import numpy as np
from scipy import special

from lengthwise.data.lengths.design import Design
from lengthwise.data.lengths.sample import Sample, lower_edges
from lengthwise.data.lengths.screening import tally
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.observation.largest_fish import LMAX_LEVEL

Fish = dict[str, Array]

FEW_FOR_LMAX = 200
BOOTSTRAPS = 1000

_NEAR_PEAK = 0.75
# As shares of Lmax: a peak is of recruits if it is tiny, or small and apart from the adults.
_TINY, _SMALL, _ADULTS_FROM = 0.18, 0.3, 1 / 3


def _strata(fish: Fish) -> Array:
    return fish.get("stratum", np.zeros(len(fish["count"]), int))


def weights(fish: Fish, design: Design) -> Array:
    """How much of the stock each record stands for."""
    if design.areas is None:
        return fish["count"]
    stratum = fish["stratum"]
    if design.weighting == "area" or design.stratum_of_cluster is None:
        effort = np.bincount(stratum, fish["count"])[stratum]
    else:
        effort = np.bincount(design.stratum_of_cluster)[stratum] * fish.get("stations", 1)
    return fish["count"] * design.areas[stratum] / effort


def mean_and_se(fish: Fish, design: Design) -> tuple[float, float]:
    """The weighted mean, and its linearised standard error with clusters drawn within strata."""
    length, count, stratum = fish["length"], fish["count"], _strata(fish)
    share = weights(fish, design)
    share = share / share.sum()
    mean = float(share @ length)
    if "se" in fish:
        return mean, float(np.linalg.norm(share * fish["se"]))
    if design.stratum_of_cluster is None and "stratum" not in fish:
        return mean, float(np.sqrt(share @ (length - mean) ** 2 / (count.sum() - 1)))

    centre: float | Array = mean
    if design.weighting == "area":  # each stratum's share is fixed, so only its own mean varies
        centre = (
            np.bincount(stratum, share * length)[stratum] / np.bincount(stratum, share)[stratum]
        )
    influence = share * (length - centre)
    if design.stratum_of_cluster is not None:
        stratum = design.stratum_of_cluster
        influence = np.bincount(fish["cluster"], influence, len(stratum))
        count = np.ones(len(stratum))
    units = np.bincount(stratum, count)
    squares, totals = np.bincount(stratum, influence**2 / count), np.bincount(stratum, influence)
    several = units > 1
    spread = (squares - totals**2 / np.maximum(units, 1)) * units / np.where(several, units - 1, 1)
    # A stratum with one unit has no spread of its own; its distance from the mean stands in.
    return mean, float(np.sqrt(np.where(several, spread, squares).sum().clip(min=0)))


def effective_count(fish: Fish, design: Design) -> float:
    weight = weights(fish, design)
    return float(weight.sum() ** 2 / (weight**2 / fish["count"]).sum())


class Distribution:
    """The weighted lengths: distinct values in order, spread evenly within any bins."""

    def __init__(self, sample: Sample) -> None:
        self.fish, self.design = fish, design = sample.fish, sample.design
        self.distinct, self.weight = (
            sample.tallied if design.areas is None else tally(fish["length"], weights(fish, design))
        )
        self.width = np.zeros_like(self.distinct)
        self.lower = self.distinct.copy()
        if "width" in fish:
            positions = self.positions()
            self.width[positions] = fish["width"]
            self.lower[positions] -= fish["length"] - lower_edges(fish)

    def positions(self) -> Array:
        """Each record's nearest distinct length."""
        return np.searchsorted((self.distinct[1:] + self.distinct[:-1]) / 2, self.fish["length"])

    def at(self, levels: Array, weight: Array | None = None) -> Array:
        weight = self.weight if weight is None else weight
        edges = weight.cumsum()
        target = levels * edges[-1]
        index = np.searchsorted(edges, target).clip(max=len(edges) - 1)
        return self.lower[index] + self.width[index] * (1 - (edges[index] - target) / weight[index])


def lmax_with_bootstrap(lengths: Distribution, rng: np.random.Generator) -> tuple[float, Array]:
    """The 99th percentile, as NumPy interpolates it for whole fish, and its bootstrap draws."""
    fish, design = lengths.fish, lengths.design
    n = max(
        2, round(fish["count"].sum() if design.areas is None else effective_count(fish, design))
    )
    rank, fraction = divmod((n - 1) * LMAX_LEVEL, 1)
    blend = np.array([1 - fraction, fraction])
    levels = (rank + np.array([0.5, 1.5])) / n
    estimate = float(blend @ lengths.at(levels))
    if design.stratum_of_cluster is None:
        # Two neighbouring order statistics of a resample, drawn directly from their beta laws.
        first = rng.beta(rank + 1, n - rank, BOOTSTRAPS)
        second = first + (1 - first) * rng.beta(1, n - rank - 1, BOOTSTRAPS)
        return estimate, blend @ lengths.at(np.array([first, second]))

    from scipy import sparse

    # Only the top of the distribution matters, so the rest is pooled in one row.
    floor = np.searchsorted(lengths.distinct, lengths.at(np.array(0.5))) - 1
    rows = lengths.positions().clip(min=floor)
    shape = len(lengths.distinct), len(design.stratum_of_cluster)
    by_cluster = sparse.csr_array((weights(fish, design), (rows, fish["cluster"])), shape)
    draws: list[float] = []
    while len(draws) < BOOTSTRAPS:
        resampled = by_cluster @ _resample_clusters(design.stratum_of_cluster, rng)
        if resampled.any():  # a resample with none of this species has no percentile
            draws.append(blend @ lengths.at(levels, resampled))
    return estimate, np.array(draws)


def lmax_of(sample: Sample, rng: np.random.Generator) -> tuple[float, float, list[Caution]]:
    """Lmax, its SD, and a warning if the fish are few."""
    lmax, resampled = lmax_with_bootstrap(Distribution(sample), rng)
    count = sample.fish["count"].sum()
    few = Caution(
        "small-sample", f"Lmax comes from only {count:.0f} fish. Give it from a larger sample."
    )
    return lmax, float(resampled.std(ddof=1)), [few] if count < FEW_FOR_LMAX else []


def share_beyond_lmax(sample: Sample, lc: float) -> float:
    """The share of the stock's fish above Lc that are expected to exceed the sample's Lmax."""
    lengths, fish = Distribution(sample), sample.fish["count"].sum()
    above = lengths.weight[lengths.distinct >= lc].sum() / lengths.weight.sum()
    return float((1 - (LMAX_LEVEL * (fish - 1) + 1) / (fish + 1)) / above)


def _resample_clusters(stratum: Array, rng: np.random.Generator) -> Array:
    """Rao & Wu's weights: one cluster fewer than each stratum has, drawn with replacement."""
    order, sizes = np.argsort(stratum, kind="stable"), np.bincount(stratum)
    taken = np.maximum(sizes - 1, np.minimum(sizes, 1))
    starts = np.repeat(sizes.cumsum() - sizes, taken)
    picks = order[starts + (rng.random(len(starts)) * np.repeat(sizes, taken)).astype(int)]
    return np.bincount(picks, minlength=len(stratum)) * sizes[stratum] / taken[stratum]


def histogram(lengths: Distribution, lmax: float) -> tuple[Array, Array]:
    """Edges and shares: the file's own bins, or about 25 of a round width."""
    distinct, weight = lengths.distinct, lengths.weight
    if lengths.width.any():
        sides = np.r_[lengths.lower, lengths.lower + lengths.width]
        edges = np.unique(sides.round(3))
    else:
        finest = np.median(np.diff(distinct[:2000])) if len(distinct) > 1 else 0.0
        widths = np.array([1, 2, 5, 10, 20, 50, 100, 200, 500, 1000])
        width = widths[min(np.searchsorted(widths, max(lmax / 40, finest - 1e-6)), len(widths) - 1)]
        edges = width * np.arange(distinct[0] // width, distinct[-1] // width + 2)
    below = np.r_[0, weight.cumsum()][np.searchsorted(distinct, edges)]
    return edges, np.diff(below) / weight.sum()


def _near_peak(edges: Array, shares: Array, least: float = 0.0) -> int:
    density = shares / np.diff(edges) * (edges[:-1] >= least)
    return int(np.argmax(density >= _NEAR_PEAK * density.max()))


def past_recruits(lengths: Distribution) -> float:
    """The length past a first peak of fish too small to be a catch's; 0 if there is none."""
    lmax = float(lengths.at(np.array(LMAX_LEVEL)))
    edges, shares = histogram(lengths, lmax)
    least, density = _ADULTS_FROM * lmax, shares / np.diff(edges)
    first, later = _near_peak(edges, shares), _near_peak(edges, shares, least)
    start = (edges[first] + edges[first + 1]) / 2 / lmax
    has_trough = later > first and density[first:later].min() < density[later] / 2
    return least * bool(start < _TINY or (start < _SMALL and has_trough))


def suggest_lc(edges: Array, shares: Array, least: float) -> float:
    """Where the histogram, from `least` up, first comes near its peak.

    The peak itself would be too long: in a lightly fished stock, old fish pile up near Linf.
    """
    return max(float(edges[_near_peak(edges, shares, least)]), 1.0)


def annual_means(fish: Fish, design: Design) -> list[dict[str, float]]:
    if "year" not in fish or not (dated := np.isfinite(fish["year"])).any():
        return []
    first = np.nanmin(fish["year"])
    index = np.where(dated, fish["year"] - first + 1, 0).astype(int)  # 0 holds the undated
    weight = weights(fish, design)
    n, total, lengths = (
        np.bincount(index, x) for x in (fish["count"], weight, weight * fish["length"])
    )
    return [
        {"year": int(first + i - 1), "mean_length": float(lengths[i] / total[i]), "n": float(n[i])}
        for i in np.flatnonzero(n)
        if i
    ]


def trend(years: Array, means: Array) -> tuple[float, float]:
    """The least-squares change from the first year to the last, and its two-sided p-value."""
    x, y = years - years.mean(), means - means.mean()
    slope, freedom = x @ y / (x @ x), len(x) - 2
    error = np.sqrt(np.sum((y - slope * x) ** 2) / freedom / (x @ x))
    return float(slope * np.ptp(years)), float(
        2 * special.stdtr(freedom, -abs(slope) / max(error, 1e-12))
    )
