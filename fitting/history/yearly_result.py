"""An assessment with F and SPR by year."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import summarise, without_nan
from lengthwise.fitting.results.display import as_html, as_text
from lengthwise.fitting.results.gears import draws_by_gear, gear_table
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.fitting.results.verdict import CANNOT_TELL, NO_DIRECTION, decide
from lengthwise.models.backend import Array
from lengthwise.models.population.assumptions import Assumptions, per_draw

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHAPES = {"logistic": "the largest fish are fully caught", "dome": "they escape a dome"}
_GEAR_KEY = "Selection rises through SL50 and SL95, and a dome is back to half at DL50 (mm)."


class YearlyAssessment(Assessment):
    """From `assess_composition` or `assess_mean_lengths`. Its F and SPR are the last year's."""

    _kind = "yearly_assessment"

    @property
    def _catch_label(self) -> str:
        return "Catch"

    def by_year(self) -> pd.DataFrame:
        """For each year: fish sampled, F and SPR with 90% intervals, `p_overfished` and verdict."""
        posterior = self._tree["posterior"].to_dataset()
        fish = self._tree["observed_data"]["n"].to_series()
        rows = {}
        before = self.p_overfished_prior
        for i, year in enumerate(posterior["year"].values):
            draws = {name: posterior[f"{name}_by_year"].values[..., i] for name in ("F", "SPR")}
            row = {"n": fish.get(year, 0.0)}
            for name, values in draws.items():
                summary = summarise(values)
                row |= {f"{name}_{level}": summary[level] for level in ("median", "q05", "q95")}
            row["p_overfished"] = float(np.mean(draws["SPR"] < self.assumptions.spr_limit))
            row["verdict"] = decide(row["p_overfished"], before, self._reservations_in(year)).word
            rows[int(year)] = row
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")

    def _reservations_in(self, year: int) -> list[str]:
        of_the_last_year = (verdict.FINE_SHAPE, verdict.DEPLETED, verdict.HOPEFUL_HISTORY)
        reservations = [x for x in self._reservations if x not in of_the_last_year]
        if year in self._found.unconfirmed_years:
            reservations.append(verdict.FINE_SHAPE)
        draws = self._tree["posterior"].to_dataset().sel(year=year)
        if "depletion_by_year" in draws:
            p = float(np.mean(draws["SPR_by_year"] < self.assumptions.spr_limit))
            reservations += verdict.of_a_history(p, draws["depletion_by_year"].values)
        return reservations

    @property
    def direction(self) -> str:
        """From lengths alone it is always "cannot tell". `assess_history` can tell."""
        return CANNOT_TELL

    def _gears(self) -> tuple[dict[str, Array], Assumptions]:
        """A lone logistic curve, or a knife edge, stands as one gear."""
        assumed = self.assumptions
        draws = self._draws()
        if assumed.gears:
            return draws | draws_by_gear(self._tree["posterior"].to_dataset()), assumed
        traits = per_draw(assumed, draws)
        sl95 = traits.get("SL95", traits["SL50"] * 1.0001)  # A knife edge is a very steep curve.
        gear = {"F_share": 1.0, "SL50": traits["SL50"], "SL95": sl95, "decline": 0.0}
        for name, value in gear.items():
            draws[f"{name}_by_gear"] = np.full(len(draws["F"]), value)[:, None]
        return draws, replace(assumed, gears=(("all", assumed.selectivity),))

    def by_gear(self) -> pd.DataFrame:
        """Each gear's F in the last year, and its selection, with 90% intervals.

        Selection rises through `SL50` and `SL95`. A dome has fallen back to half at `DL50`.
        """
        return gear_table(*self._gears())

    @property
    def shape_sensitivity(self) -> pd.DataFrame:
        """Median SPR and `p_overfished` if selection is taken to have another shape.

        It is empty unless every gear is a dome or of unknown shape.
        """
        rows = self._found.shape_sensitivity
        return pd.DataFrame(rows.values(), list(rows), ["SPR", "p_overfished"]).rename_axis("shape")

    def to_dict(self) -> dict[str, Any]:
        tables = {"by_year": self.by_year()}
        if self.assumptions.gears:
            tables["by_gear"] = without_nan(self.by_gear())
        records = {name: table.reset_index().to_dict("records") for name, table in tables.items()}
        return super().to_dict() | records

    def plot_selection(self) -> "Figure":
        """Each gear's selection, and the F that it brings at each length."""
        from lengthwise.fitting.history import yearly_plots as plots

        return plots.selection(*self._gears(), self._stock())

    def plot_years(self) -> "Figure":
        """F and SPR through time."""
        from lengthwise.fitting.history import yearly_plots as plots

        return plots.status(self.by_year(), self.assumptions.spr_limit, self._stock())

    def plot_fit(self) -> "Figure":
        """The data against the posterior predictive distribution."""
        from lengthwise.fitting.history import plots, yearly_plots

        observed = self._tree["observed_data"].to_dataset()
        predicted = self._tree["posterior_predictive"].to_dataset()
        if "counts" in observed:
            return yearly_plots.compositions(observed, predicted, self._stock())
        return plots.fit(observed, predicted, self._catch_label, self._stock())

    def _verdict_lines(self) -> list[str]:
        lines = super()._verdict_lines()
        if len(others := self.shape_sensitivity):
            cases = " and ".join(
                f"{row.p_overfished:.2f} (median SPR {row.SPR:.2f}) if {_SHAPES[str(shape)]}"
                for shape, row in others.iterrows()
            )
            lines.append(f"The shape of selection moves the probability to {cases}.")
        return lines

    def _data_line(self) -> str:
        years = self._tree["observed_data"].to_dataset()["sampled"].values
        if self._given.method == "composition":
            what = "Length composition"
        else:
            what = f"Mean length at or above Lc {self._given.lc:.4g} mm"
        if len(years) == 1:
            return f"{what}." if years[0] == UNDATED else f"{what} in {years[0]}."
        return f"{what} in {len(years)} years from {years[0]}. F and SPR are for {years[-1]}."

    def _years_to_show(self) -> tuple[list[str], pd.DataFrame]:
        return [NO_DIRECTION], self.by_year().astype({"n": int})

    def _with_tables(self, show: Any, whole: str, joint: str) -> str:
        parts = [whole]
        key, years = self._years_to_show()
        if self.assumptions.gears:
            shown = self.by_gear().filter(regex="shape|p_dome|^F_|_median")
            parts.append(show("By gear", [_GEAR_KEY], shown, []))
        if len(years) > 1:
            parts.append(show("By year", key, years, []))
        return joint.join(parts)

    def __repr__(self) -> str:
        return self._with_tables(as_text, super().__repr__(), "\n\n")

    def details(self) -> str:
        return self._with_tables(as_text, super().details(), "\n\n")

    def _repr_html_(self) -> str:
        return self._with_tables(as_html, super()._repr_html_(), "")
