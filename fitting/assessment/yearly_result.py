"""An assessment with F and SPR by year."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import summarise
from lengthwise.fitting.results.display import as_html, as_text
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.fitting.results.verdict import decide

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class YearlyAssessment(Assessment):
    """From `assess_composition` or `assess_mean_lengths`. Its F and SPR are the last year's."""

    _kind = "yearly_assessment"

    def by_year(self) -> pd.DataFrame:
        """For each year: fish sampled, F and SPR with 90% intervals, `p_overfished` and verdict."""
        posterior = self._tree["posterior"].to_dataset()
        fish = self._tree["observed_data"]["n"].to_series()
        rows, before = {}, self.p_overfished_prior
        for i, year in enumerate(posterior["year"].values):
            draws = {name: posterior[f"{name}_by_year"].values[..., i] for name in ("F", "SPR")}
            rows[int(year)] = {
                "n": fish.get(year, 0.0),
                **{
                    f"{name}_{level}": summarise(x)[level]
                    for name, x in draws.items()
                    for level in ("median", "q05", "q95")
                },
                "p_overfished": (p := np.mean(draws["SPR"] < self.assumptions.spr_limit)),
                "verdict": decide(float(p), before, self._record["reservations"]).word,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"by_year": self.by_year().reset_index().to_dict("records")}

    def plot_years(self) -> "Figure":
        """F and SPR through time."""
        from lengthwise.fitting.assessment import yearly_plots as plots

        return plots.status(self.by_year(), self.assumptions.spr_limit, self._stock())

    def plot_fit(self) -> "Figure":
        """The data against the posterior predictive distribution."""
        from lengthwise.fitting.assessment import yearly_plots as plots

        observed, predicted = self._tree["observed_data"], self._tree["posterior_predictive"]
        draw = plots.compositions if "counts" in observed else plots.mean_lengths
        return draw(observed.to_dataset(), predicted.to_dataset(), self._stock())

    def _data_line(self) -> str:
        years = self._tree["observed_data"].to_dataset()["sampled"].values
        if self.inputs["method"] == "composition":
            what = "Length composition"
        else:
            what = f"Mean length at or above Lc {self.inputs['lc']:.4g} mm"
        if len(years) == 1:
            return f"{what}." if years[0] == UNDATED else f"{what} in {years[0]}."
        return f"{what} in {len(years)} years from {years[0]}. F and SPR are for {years[-1]}."

    def _with_years(self, show: Any, whole: str, joint: str) -> str:
        years = self.by_year().astype({"n": int})
        return whole + joint + show("By year", [], years, []) if len(years) > 1 else whole

    def __repr__(self) -> str:
        return self._with_years(as_text, super().__repr__(), "\n\n")

    def _repr_html_(self) -> str:
        return self._with_years(as_html, super()._repr_html_(), "")
