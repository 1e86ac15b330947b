"""A length sample as users hold it, and the assessment inputs that it gives."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lengthwise.data import checks
from lengthwise.data.arguments import REQUIRED, python_object, takes, text
from lengthwise.data.lengths.options import Options
from lengthwise.data.lengths.record import SampleSummary
from lengthwise.data.lengths.sample import LengthFile, Sample, lower_edges
from lengthwise.data.reading.read import Source
from lengthwise.data.reading.table import listed
from lengthwise.fitting.lengths import statistics
from lengthwise.fitting.results.display import as_html, as_text
from lengthwise.models.backend import Array, take
from lengthwise.models.errors import Caution, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OF_LC = "Lc"  # This is the subject of warnings that matter only if Lc is used.

_RECRUITS = Caution(
    "recruit-peak",
    "The lengths peak among recruits, as a survey's do. Lc was looked for above them.",
)
_LEAST_FISH = 5
_FEW_FOR_MEAN = 50
_FEW_CLUSTERS = 10
_NOTABLE_SHIFT = 0.02  # of the mean length: the assessment's allowance for model error


@dataclass(frozen=True, repr=False)
class LengthEstimate:
    """What a sample says, in mm of total length. A file of means gives no `lmax`."""

    lmax: float | None
    lmax_sd: float | None
    lmax_bootstrap: Array
    lc: float
    lc_suggested: bool
    mean_length: float
    se: float
    n: float
    annual: pd.DataFrame
    notes: list[str]
    warnings: list[Caution]

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        rows = {
            "Lmax": (self.lmax, self.lmax_sd),
            "Lc (suggested)" if self.lc_suggested else "Lc": (self.lc, None),
            "Mean length": (self.mean_length, self.se),
        }
        table = pd.DataFrame(rows.values(), list(rows), ["mm", "sd"], dtype=float)
        return f"{self.n:,.0f} fish at or above Lc", self.notes, table

    def __repr__(self) -> str:
        return as_text(*self._view(), self.warnings)

    def _repr_html_(self) -> str:
        return as_html(*self._view(), self.warnings)


class Lengths:
    """One species' lengths, from `read_lengths`. Pass it to `assess` as `lengths=`."""

    def __init__(self, sample: Sample, read_again: Callable[..., Sample] | None = None) -> None:
        self._sample, self._read_again = sample, read_again

    @property
    def impossible(self) -> pd.DataFrame:
        """Impossible lengths (the first 1,000): their row, length, and whether each is left out."""
        return pd.DataFrame(self._sample.record.impossible, columns=["row", "length", "left_out"])

    def to_dataframe(self) -> pd.DataFrame:
        """The records kept: the file's row, total length (mm), count, and any year or width."""
        fish = self._sample.fish
        return pd.DataFrame(
            {k: fish[k] for k in ("row", "length", "count", "year", "width") if k in fish}
        )

    def estimate(self, lc: float | None = None, seed: int = 0) -> LengthEstimate:
        """Lmax, Lc and the mean length at or above it. Without `lc`, one is suggested."""
        record, bootstrap = describe(self._sample, lc, checks.seed_or_random(seed))
        return LengthEstimate(
            lmax=record.lmax,
            lmax_sd=record.lmax_sd,
            lmax_bootstrap=bootstrap,
            lc=record.lc,
            lc_suggested=record.lc_suggested,
            mean_length=record.mean_length,
            se=record.se,
            n=record.n,
            annual=annual_table(record.annual),
            notes=record.notes,
            warnings=record.warnings,
        )

    def plot(self, lc: float | None = None) -> "Figure":
        """The histogram, with Lc, the mean length and Lmax marked."""
        from lengthwise.fitting.results import plots

        if self._sample.means:
            raise InputError(
                "A file of means has no histogram. See estimate(lc).annual.", code="wrong-result"
            )
        return plots.lengths(describe(self._sample, lc, 0)[0])

    def __repr__(self) -> str:
        fish, record = self._sample.fish, self._sample.record
        title = f"{record.species or 'Lengths'} from {record.source}"
        extent = {
            "fish": fish["count"].sum(),
            "shortest": fish["length"].min(),
            "longest": fish["length"].max(),
        }
        return as_text(title, record.notes, pd.DataFrame(extent, [""]), record.warnings)


def with_warnings(lengths: "Lengths", warnings: Iterable[Caution]) -> "Lengths":
    sample = sample_of(lengths)
    return Lengths(replace(sample, record=sample.record.with_more(warnings=warnings)))


def sample_of(lengths: Any) -> Sample:
    if not isinstance(lengths, Lengths):
        raise InputError(
            "lengths must come from read_lengths. Give lengths=read_lengths(file).",
            code="bad-value",
        )
    return lengths._sample


def read_again(lengths: Lengths, **changes: Any) -> Lengths:
    """The same file and species: with a column of `gear`, or with other reading options."""
    if lengths._read_again is None:
        raise InputError(
            "These lengths have no columns to choose by. Give a file or a DataFrame.",
            code="unusable-table",
        )
    read = partial(lengths._read_again, **changes)
    return Lengths(read(), read)


def sample_in(
    file: LengthFile,
    species: str | None,
    where: Sequence[str] | None = None,
    gear: str | None = None,
) -> Sample:
    return (file if where is None else file.with_rows(where)).sample(species, gear=gear)


def lengths_in(file: LengthFile, species: str | None = None, gear: str | None = None) -> Lengths:
    return Lengths(file.sample(species, gear=gear), partial(sample_in, file, species, gear=gear))


def gear_column(columns: Iterable[str], gear: Any) -> str | None:
    """One sample's `gear` may name a column, or else the gear itself."""
    return next((x for x in columns if gear and x.casefold() == str(gear).casefold()), None)


def _on_bin_edge(fish: dict[str, Array], lc: float, warnings: list[Caution]) -> float:
    """A bin counts whole or not at all, so the true Lc is the edge of the first that counts."""
    counted = fish["length"] >= lc
    lower = lower_edges(fish)
    inside = (lower < lc - 1e-3) & (lower + fish["width"] > lc + 1e-3)
    if not inside.any():
        return lc
    first = inside.argmax()
    edge = float(lower[first] + (0 if counted[first] else fish["width"][first]))
    warnings.append(
        Caution(
            "lc-moved",
            f"Lc ({lc:g} mm) lies inside a bin, so its nearer edge, {edge:g} mm, was used.",
        )
    )
    return max(edge, 1.0)


def _doubts(sample: Sample, above: dict[str, Array], lc: float, mean: float) -> list[Caution]:
    doubts = []
    n, total = above["count"].sum(), sample.fish["count"].sum()
    if n < _FEW_FOR_MEAN:
        doubts.append(
            Caution(
                "small-sample",
                f"Small sample: only {n:.0f} fish are at or above Lc.",
                subject=OF_LC,
            )
        )
    if total < statistics.FEW_FOR_LMAX and not sample.means:
        doubts.append(
            Caution(
                "small-sample",
                f"Small sample: {total:.0f} fish give only a rough, low idea of the largest ones.",
            )
        )
    if "cluster" in above and (clusters := len(np.unique(above["cluster"]))) < _FEW_CLUSTERS:
        doubts.append(
            Caution(
                "small-sample", f"Small sample: the standard error rests on {clusters} clusters."
            )
        )
    if sample.design.weighting == "area":
        sizes = np.bincount(above["stratum"], above["count"], len(sample.design.strata))
        if (sizes < 10).any():
            thin = listed(np.array(sample.design.strata)[sizes < 10])
            doubts.append(
                Caution(
                    "small-sample",
                    f"Under 10 fish at or above Lc in {thin}; a stratum with none is left out.",
                )
            )
    tied = above["count"][above["length"] == lc].sum() / n
    if tied * (mean - lc) > _NOTABLE_SHIFT * mean * (1 - tied):
        doubts.append(
            Caution(
                "ties-at-lc",
                f"{tied:.0%} of the fish counted are exactly at Lc. If lengths were rounded to the "
                "nearest step, set Lc half a step lower.",
                subject=OF_LC,
            )
        )
    return doubts


def _trend_warning(annual: pd.DataFrame, mean: float) -> list[Caution]:
    sampled = annual[annual["n"] >= 10]
    if len(sampled) < 4:
        return []
    years = sampled["year"].to_numpy(float)
    change, p = statistics.trend(years, sampled["mean_length"].to_numpy())
    if p >= 0.05 or abs(change) < _NOTABLE_SHIFT * mean:
        return []
    return [
        Caution(
            "trend",
            f"Annual means show a trend: {change:+.0f} mm from {years[0]:.0f} to {years[-1]:.0f} "
            f"(p = {p:.1g}). The stock may not be at equilibrium; consider recent years alone.",
        )
    ]


def annual_table(by_year: list[dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(by_year, columns=["year", "mean_length", "n"])


def describe(
    sample: Sample, lc: float | None, seed: int, pooled: bool = True
) -> tuple[SampleSummary, Array]:
    """The record that a result keeps of its sample, and the bootstrap draws of Lmax.

    Unless the years are `pooled`, a trend among them is no cause for doubt.
    """
    fish, design = sample.fish, sample.design
    notes, warnings = list(sample.record.notes), list(sample.record.warnings)
    suggested = lc is None
    lc = (
        None
        if lc is None
        else checks.number("lc", lc, 0, checks.LONGEST_FISH, "mm", allow_low=True)
    )
    lmax = lmax_sd = None
    bootstrap = edges = shares = np.empty(0)
    if sample.means:
        if lc is None or fish["length"].min() < lc:
            raise InputError(
                "The file holds mean lengths, so give the Lc that they were computed above; "
                f"it cannot exceed the smallest mean, {fish['length'].min():.0f} mm.",
                code="missing-input",
            )
    else:
        distribution = statistics.Distribution(sample)
        lmax, bootstrap = statistics.lmax_with_bootstrap(distribution, np.random.default_rng(seed))
        lmax_sd = float(bootstrap.std(ddof=1))
        edges, shares = statistics.histogram(distribution, lmax)
        if lc is None:
            lc = statistics.suggest_lc(
                edges, shares, least := statistics.past_recruits(distribution)
            )
            if least:
                warnings.append(_RECRUITS)
            warnings.append(
                Caution(
                    "suggested-lc",
                    f"Lc ({lc:g} mm) is only a suggestion from the histogram. Check it against the "
                    "gear, and give your own.",
                    subject=OF_LC,
                )
            )
        elif "width" in fish:
            lc = _on_bin_edge(fish, lc, warnings)

    above = take(fish, np.flatnonzero(fish["length"] >= lc))
    n = float(above["count"].sum())
    if n < _LEAST_FISH:
        raise InputError(
            f"Only {n:.3g} fish are at or above Lc ({lc:g} mm); the longest is "
            f"{fish['length'].max():.0f} mm. Check Lc and the unit; if the counts are shares, give "
            "sample_size.",
            code="too-few-data",
        )
    mean, se = statistics.mean_and_se(above, design)
    if not se > 1e-9 * mean:
        raise InputError(
            "The mean has no standard error: the fish at or above Lc have one length, or come "
            "from one cluster or year. Lower Lc, or give mean_length and se yourself.",
            code="too-few-data",
        )
    by_year = statistics.annual_means(above, design)
    annual = annual_table(by_year)
    if pooled and len(annual) > 1:
        notes.append(
            f"{len(annual)} years, {by_year[0]['year']}-{by_year[-1]['year']}, are pooled."
        )
    warnings += _doubts(sample, above, lc, mean) + (_trend_warning(annual, mean) if pooled else [])
    summary = SampleSummary(
        **vars(replace(sample.record, n=n, notes=notes, warnings=warnings)),
        lc=lc,
        lc_suggested=suggested,
        mean_length=mean,
        se=se,
        lmax=lmax,
        lmax_sd=lmax_sd,
        annual=by_year,
        edges=edges.tolist(),
        shares=shares.tolist(),
        all_fish=float(fish["count"].sum()),
    )
    return summary, bootstrap


@dataclass(frozen=True)
class LengthsToRead(Options):
    source: Source = python_object("The file's path, or a DataFrame.", default=REQUIRED)
    species: str | None = text(
        "The species to take from the file.", "NAME", label="Species in the file"
    )


@takes(LengthsToRead)
def read_lengths(given: LengthsToRead) -> Lengths:
    """Reads one species' lengths from a text table, workbook, Parquet, R or survey file.

    What the file leaves ambiguous is asked for by name. Printing the result says how it was read.

    Returns
    -------
    Lengths
        The fish as total length in mm, for `lengths=`. `estimate()` gives their summaries.

    References
    ----------
    Nadon (2014), dissertation, University of Miami, chapter 3, for weights and area-weighted means.

    Examples
    --------
    >>> import pandas as pd
    >>> sample = read_lengths(pd.DataFrame({"length_cm": [22, 25, 27, 31, 34, 38, 41]}))
    >>> sample.estimate(lc=250).n
    6.0
    """
    return lengths_in(LengthFile(given.source, Options.of(given)), given.species)
