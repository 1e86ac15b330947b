"""What more data would buy: reference points at five levels (Garcia-Carreras et al. 2016)."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.reading.read import Source, paths_of, read_table
from lengthwise.data.stocks import read_stocks
from lengthwise.fitting.management.reference_points import rate_points
from lengthwise.fitting.reproductions.level_draws import CORRELATIONS, NEEDS, draw_level
from lengthwise.fitting.results.assumptions import assume
from lengthwise.fitting.results.base import Saved, summarise_existing, without_nan
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.backend import Array, take
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.population.assumptions import Assumptions
from lengthwise.models.population.per_recruit import blocks
from lengthwise.models.population.solving import MOST_F

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS = ("Fmax", "F01", "F10", "F40")
_SES = tuple(
    f"{name}_se" for name in ("weight_b", "linf", "k", "t0", "maturity_slope", "amat", "lmat")
)
_LIMITS = {
    **dict.fromkeys(["global_lmax", "local_lmax", "linf"], (10, checks.LONGEST_FISH)),
    **dict.fromkeys(_SES, (0, 1e6)),
    **dict.fromkeys(CORRELATIONS, (-1, 1)),
    "weight_b": (1, 6),
    "k": (0.001, 20),
    "t0": (-20, 5),
    "maturity_slope": (0.001, 100),
    "maturity_intercept": (-1000, 1000),
    "year": (0, 3000),
}
_LENGTHS = ("global_lmax", "local_lmax", "linf", "linf_se", "lmat", "lmat_se")
_MOST_ROWS = 500
_RESIDUAL = Caution(
    "no-residual-error",
    "Intervals carry only the error of the coefficients, as in Garcia-Carreras et al. They leave "
    "out the residual, the differences between species, so those of levels I-III are too narrow.",
)


def _level_points(
    given: Mapping[str, float], assumed: Assumptions, location: float, draws: int, seed: int
) -> Array:
    """By (level, point, draw); NaN throughout for a level that lacks its data."""
    by_level = np.full((len(NEEDS), len(POINTS), draws), np.nan)
    for i, (level, needs) in enumerate(NEEDS.items()):
        if all(name in given for name in needs):
            traits = draw_level(given, level, draws, np.random.default_rng(seed))
            for block in blocks(assumed, draws):
                in_block = take(traits, block)
                points = rate_points(
                    assumed, in_block | {"SL50": location * in_block["Linf"]}, MOST_F
                )
                by_level[i][:, block] = [points[name] for name in POINTS]
    return by_level


class DataLevels(Saved):
    """Reference points at each level of data, from `data_levels`."""

    _kind = "data_levels"

    def _cases(self) -> Iterator[tuple[dict[str, Any], str, str, Array]]:
        values = np.asarray(self._tree["levels/F"])
        for row, by_level in zip(self.inputs["rows"], values, strict=True):
            for (level, needs), by_point in zip(NEEDS.items(), by_level, strict=True):
                if all(name in row for name in needs):
                    yield from ((row, level, *pair) for pair in zip(POINTS, by_point, strict=True))

    def summary(self) -> pd.DataFrame:
        """Each point's distribution, and its RMSE against the highest level that the stock has."""
        table = pd.DataFrame(
            {
                "stock": row["stock"],
                "year": row.get("year", np.nan),
                "point": point,
                "level": level,
                **summarise_existing(draws),
            }
            for row, level, point, draws in self._cases()
        )
        keys = ["stock", "year", "point"] if table["year"].notna().any() else ["stock", "point"]
        top = table.groupby(keys, dropna=False)["median"].transform(
            lambda medians: medians.iloc[-1]
        )
        table["rmse"] = np.hypot(table["sd"], table["median"] - top)
        return table.set_index([*keys, "level"]).drop(columns="year", errors="ignore")

    @property
    def rmse(self) -> pd.DataFrame:
        """RMSE by level and point, averaged over the stocks."""
        return self.summary()["rmse"].groupby(["level", "point"]).mean().unstack()[list(POINTS)]

    @property
    def years_valid(self) -> pd.DataFrame:
        """For each year, the median run of later years whose 95% intervals still hold a draw.

        `years_observed` is the longest run that the data could show.
        """
        series: dict[tuple[str, str, str], dict[int, Array]] = {}
        for row, level, point, draws in self._cases():
            if "year" in row and np.isfinite(draws).any():
                series.setdefault((row["stock"], point, level), {})[int(row["year"])] = draws[
                    np.isfinite(draws)
                ]
        rows = []
        for key, years in series.items():
            for year, draws in sorted(years.items()):
                valid = np.ones(len(draws), bool)
                run = np.zeros(len(draws))
                ahead = 0
                while (later := years.get(year + ahead + 1)) is not None:
                    low, high = np.quantile(later, [0.025, 0.975])
                    valid &= (low <= draws) & (draws <= high)
                    run = run + valid
                    ahead = ahead + 1
                rows.append((*key, year, np.median(run), ahead))
        columns = ["stock", "point", "level", "year", "years_valid", "years_observed"]
        return pd.DataFrame(rows, columns=columns).set_index(columns[:4])

    def by_selectivity(
        self,
        locations: Collection[float] = (0.2, 1 / 3, 0.45, 0.55, 2 / 3),
        widths: Collection[float] = (0.1, 0.3, 0.6),
        draws: int = 100,
    ) -> pd.DataFrame:
        """The summary again for logistic and bell-shaped gears, at each location and width."""
        given = self.inputs
        shared = {
            "mortality": given["mortality"],
            "spawning_months": given["spawning_months"],
            "draws": draws,
            "seed": self.seed,
        }
        runs = {
            (shape, location, width): _data_levels(
                pd.DataFrame(given["rows"]),
                selectivity=shape,
                location=location,
                width=width,
                **shared,
            ).summary()
            for shape, location, width in track(
                list(product(("logistic", "bell"), locations, widths)), "Gears"
            )
        }
        return pd.concat(runs, names=["selectivity", "location", "width"])

    def to_dict(self) -> dict[str, Any]:
        return self._record | {
            "summary": without_nan(self.summary().reset_index()).to_dict("records")
        }

    def plot(self) -> "Figure":
        """Each stock's points and 90% intervals, level by level."""
        from lengthwise.fitting.management import plots

        return plots.levels(self.summary(), POINTS)

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        if len(self.inputs["rows"]) > 1:
            return "Mean RMSE against each stock's highest level of data", [], self.rmse
        table = (
            self.summary()
            .sort_index()
            .reset_index(["point", "level"])
            .set_index(["point", "level"])
        )
        return (
            "Reference points by level of data",
            [],
            table[["median", "q05", "q95", "missing", "rmse"]],
        )


def _data_levels(
    stocks: Source,
    *,
    location: float,
    spawning_months: Collection[int],
    draws: int,
    seed: int,
    **gear: Any,
) -> DataLevels:
    assumed = assume(Assumptions(), spawning_months=spawning_months, **gear)
    checks.choice("mortality", assumed.mortality, ("charnov", "gislason"))
    location = checks.number("location", location, 0, 0.95)
    draws = checks.whole_number("draws", draws, 10, 20_000)
    table = read_table(stocks)
    checks.whole_number("The number of rows", len(table.frame), 1, _MOST_ROWS)
    rows: list[dict[str, Any]] = []
    units = {name: "mm" if name in _LENGTHS else "" for name in _LIMITS}
    for stock in read_stocks(table, units, ())[0]:
        if stock.error:
            raise InputError(stock.error, code="unusable-table")
        row = {
            name: checks.number(
                f"{name} of {stock.name}", stock.arguments[name], *limits, allow_low=True
            )
            for name, limits in _LIMITS.items()
            if name in stock.arguments
        }
        if not any(row.keys() >= set(needs) for needs in NEEDS.values()):
            raise InputError(
                f"{stock.name} has the data for no level. Give global_lmax, in mm.",
                code="missing-input",
            )
        rows.append({"stock": stock.name, **row})
    values = [_level_points(row, assumed, location, draws, seed) for row in track(rows, "Stocks")]
    coords = {"level": list(NEEDS), "point": list(POINTS)}
    return DataLevels._create(
        {"levels": xr.Dataset({"F": (("row", *coords, "draw"), np.array(values))}, coords)},
        paths_of(stocks),
        inputs={
            "rows": rows,
            "location": location,
            "spawning_months": assumed.spawning_months,
            "draws": draws,
            **gear,
        },
        seed=seed,
        diagnostics={},
        warnings=[_RESIDUAL],
    )


def data_levels(
    stocks: Source,
    *,
    selectivity: str = "logistic",
    location: float = 1 / 3,
    width: float = 0.3,
    mortality: str = "charnov",
    spawning_months: Collection[int] = (1, 2, 3),
    draws: int = 1000,
    seed: int | None = None,
) -> DataLevels:
    """Fmax, F0.1, F10 and F40 for any fish, at each level of data that it has.

    Parameters
    ----------
    stocks
        A row per stock, or per stock and `year`; see `dataset("north_sea_stocks")` and
        `level_inputs`. Lengths are mm. Level I needs `global_lmax`; II `local_lmax`; III also
        `weight_b`; IV `linf` and `k`; V also `maturity_slope` and `maturity_intercept`.
    selectivity
        "knife-edge", "logistic", or "bell": the slope of that logistic.
    location
        The length at 50% selection, as a share of Linf.
    width
        The distance from 50% to 95% selection, as a share of the length at 50%.
    mortality
        How M falls with size: after "charnov" or "gislason".
    spawning_months
        Months of spawning, counted from the month of birth as 1.
    draws
        The number of draws for each stock and level.
    seed
        Makes the result repeatable. Without one, a seed is chosen and kept in the result.

    Returns
    -------
    DataLevels
        Each point (per year) by stock and level, and `rmse` against the stock's highest level.

    References
    ----------
    Garcia-Carreras, Jennings & Le Quesne (2016), ICES J. Mar. Sci.

    Examples
    --------
    >>> levels = data_levels(dataset("north_sea_stocks")[:1], draws=20, seed=1)
    >>> list(levels.rmse.index)
    ['I', 'II', 'III', 'IV', 'V']
    """
    gear = {"selectivity": selectivity, "width": width, "mortality": mortality}
    seed = checks.seed_or_random(seed)
    return _data_levels(
        stocks, location=location, spawning_months=spawning_months, draws=draws, seed=seed, **gear
    )._warn()
