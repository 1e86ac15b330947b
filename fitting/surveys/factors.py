"""Conversion factors as users hold them, and their use on a survey."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.reading import headers
from lengthwise.data.reading.read import Source
from lengthwise.data.reading.table import listed
from lengthwise.data.surveys import Survey, SurveyOptions
from lengthwise.fitting.results.base import Saved, without_nan
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNSEEN = ""  # the last species: any that the fit did not meet
_LEVELS = {"median": 0.5, "q05": 0.05, "q95": 0.95}
_SHOWN = 15


def _as_written(column: pd.Series) -> pd.Series:
    """Whole numbers, such as years, without the decimal point that reading gave them."""
    whole = column.dtype == float and (column.dropna() % 1 == 0).all() and column.abs().max() < 1e15
    return column.astype("Int64") if whole else column


class Factors(Saved):
    """From `standardize`. Dividing a density by its factor converts it to the standard method."""

    _kind = "factors"

    @property
    def _factors(self) -> xr.Dataset:
        return self._tree["factors"].to_dataset()

    def summary(self) -> pd.DataFrame:
        """A row per species and method: the factors for density and for occurrence.

        `source` is "estimated" from the species' own data, or "predicted" from those and the
        regression. `separate` is the fit to its own data, where there is one.
        """
        of_seen = self._factors.isel(species=slice(-1))
        columns = {
            prefix + name: of_seen[factor]
            .quantile(level, "draw", skipna=False)
            .drop_vars("quantile")
            for prefix, factor in (("", "density"), ("occurrence_", "occurrence"))
            for name, level in _LEVELS.items()
        }
        table = of_seen.drop_dims("draw").assign(columns).to_dataframe(["species", "method"])
        table = table.reset_index("method").astype({"sightings": int, "standard_sightings": int})
        table["source"] = np.where(table["estimated"], "estimated", "predicted")
        table["distribution"] = np.where(table["gamma"], "gamma", "lognormal")
        counts = ["sightings", "standard_sightings", "separate", "distribution"]
        return table[[*_LEVELS, "method", "source", *list(columns)[3:], *counts]]

    def regression(self) -> pd.DataFrame:
        """How the log factors depend on traits, per SD of each: for the odds of occurrence, and
        for density where present."""
        rows = {
            (method, part, term): summary
            for method, parts in self._record["regressions"].items()
            for part, terms in parts.items()
            for term, summary in terms.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["method", "part", "term"])

    def to_dict(self) -> dict[str, Any]:
        table = without_nan(self.summary().reset_index())
        by_method = {
            k: of_seen.set_index("species").to_dict("index")
            for k, of_seen in table.groupby("method")
        }
        only = next(iter(by_method.values())) if len(by_method) == 1 else None
        return self._described() | {"summary": only, "by_method": by_method}

    def _match(self, survey: Survey) -> tuple[Array, Array, Array]:
        """Draws by (factor, draw), each factor's source, and each row's factor."""
        factors = self._factors
        (column,) = survey.columns("method_column")
        methods = [self.inputs["standard"], *map(str, factors["method"].values)]

        def positions(option: str, known: Sequence[str]) -> Array:
            names = survey.names(option)
            index = pd.Index([str(name).casefold() for name in known])
            return index.get_indexer(names.categories.str.casefold())[names.codes]

        method = positions("method_column", methods)
        survey.table.refuse(column, method < 0, f"has no factors. They are for {listed(methods)}.")
        species = positions("species_column", factors["species"].values.tolist())
        count = factors.sizes["species"]
        if (is_new := (species < 0) & (method > 0)).any():
            finding = (
                "These species were not in the fit, and take the factor predicted for a rare one: "
                f"{listed(survey.names('species_column')[is_new].unique())}."
            )
            warn([Caution("species-not-fitted", finding)])
        draws = factors["density"].transpose("method", "species", "draw").values
        sources = np.where(factors["estimated"], "estimated", "predicted").ravel()
        # Row 0 is the standard's. A species that was not seen, at -1, takes its method's last row.
        row = np.where(method > 0, 1 + (method - 1) * count + species % count, 0)
        draws = np.vstack([np.ones(draws.shape[-1], "f4"), *draws])
        return draws, np.r_[["standard"], sources], row

    def apply(self, surveys: Source, **options: Any) -> pd.DataFrame:
        """The table, with its densities or counts converted to the standard method.

        It gains `converted`, `converted_q05`, `converted_q95`, `factor` and `factor_source`. If it
        has lengths, `read_lengths(table, count="converted")` weights them. `options` are those of
        `standardize`.
        """
        survey = Survey.read(surveys, SurveyOptions.named(**options))
        draws, sources, row = self._match(survey)
        median, low, high = np.quantile(draws, list(_LEVELS.values()), axis=1)[:, row]
        values = survey.densities()
        added = {"converted": values / median, "converted_q05": values / high}
        added |= {"converted_q95": values / low, "factor": median, "factor_source": sources[row]}
        if taken := added.keys() & set(survey.table.columns):
            raise InputError(
                f"{survey.table.name} already has {listed(sorted(taken))}. Convert the original.",
                code="unusable-table",
            )
        table = survey.table.frame.reset_index(drop=True)
        return table.apply(_as_written).assign(**added)

    def series(
        self,
        surveys: Source,
        time: str | None = None,
        species: str | Sequence[str] = (),
        **options: Any,
    ) -> pd.DataFrame:
        """Mean density per site at each time, `before` conversion and after it.

        The interval is that of the factors, which does not shrink with more sites. It leaves out
        the sampling error of the sites.

        Parameters
        ----------
        time
            The column of times; by default, of years.
        species
            Those to add up; by default, all.
        """
        from scipy import sparse

        survey = Survey.read(surveys, SurveyOptions.named(**options))
        table = survey.table
        if (column := table.column(time) if time else table.only(headers.YEAR)) is None:
            raise InputError(
                f"{table.name} has no column of years. Name one with --time.", code="missing-input"
            )
        draws, _, row = self._match(survey)
        numbers, unusable = table.parse(column)
        place = [*survey.columns("block", needed=False), *survey.columns("site")]
        visit = survey.groups([column, *place, *survey.columns("method_column")])
        when, times = pd.factorize(
            np.asarray(table.labels(column)) if unusable.any() else numbers, sort=True
        )
        sites = pd.Series(visit).groupby(when).nunique().to_numpy()

        values = np.nan_to_num(survey.densities())
        (names,) = survey.columns("species_column")
        if wanted := np.ravel(species).tolist():
            values = values * np.isin(table.rows, table.where(f"{names}={x}" for x in wanted).rows)
        totals = sparse.csr_array((values / sites[when], (when, row)), (len(times), len(draws)))
        after = np.quantile(totals @ (1 / draws), list(_LEVELS.values()), axis=1)
        used = pd.Series(np.asarray(survey.names("method_column"))).groupby(when).unique()
        columns = {
            "methods": [", ".join(sorted(x)) for x in used],
            "sites": sites,
            "before": totals.sum(axis=1),
        }
        index = pd.Index(_as_written(pd.Series(times)), name=column)
        return pd.DataFrame(columns | dict(zip(_LEVELS, after, strict=True)), index)

    def plot_series(self, surveys: Source, *arguments: Any, **options: Any) -> "Figure":
        """The result of `series`, from the same arguments."""
        from lengthwise.fitting.surveys import plots

        return plots.series(self.series(surveys, *arguments, **options), self.inputs["standard"])

    def plot(self) -> "Figure":
        """Every species' factor against its number of sightings."""
        from lengthwise.fitting.surveys import plots

        return plots.factors(self.summary(), self.inputs["standard"])

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        table = self.summary()
        given = self.inputs
        estimated = int((table["source"] == "estimated").sum())
        predictors = listed(["rarity", *given["traits"]])
        lines = [
            f"{estimated:,} factors are estimated from the species' own data, and "
            f"{len(table) - estimated:,} predicted from {predictors} too.",
            " ".join(self._record["notes"]),
            f"Divide by a factor to convert to {given['standard']}. Seed {self.seed}."
            + (f" The {_SHOWN} most often seen:" if len(table) > _SHOWN else ""),
        ]
        shown = table.sort_values("sightings", ascending=False, kind="stable").head(_SHOWN)
        columns = [*_LEVELS, "method", "source", "occurrence_median", "sightings"]
        return f"Conversion factors: {given['surveys']}", lines, shown[columns]
