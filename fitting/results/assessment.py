"""An assessment, as users hold it."""

from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from lengthwise.fitting.results.assumptions import described
from lengthwise.fitting.results.display import figure
from lengthwise.fitting.results.draws import StockDraws
from lengthwise.fitting.sampling.library_versions import to_arviz

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Assessment(StockDraws):
    """The joint posterior of life history, F and SPR, from `assess`."""

    _kind = "assessment"

    @property
    def p_overfished(self) -> float:
        """The probability that SPR is below the limit, 0.30 unless another was given."""
        return float((self._draws()["SPR"] < self.assumptions.spr_limit).mean())

    @property
    def f_prior_sensitivity(self) -> pd.DataFrame:
        """Median SPR and `p_overfished` under Beta(a, b) priors on F / (F + M)."""
        table = pd.DataFrame.from_dict(self._record["f_prior_sensitivity"], orient="index")
        return table.rename_axis("prior")

    @property
    def lmax_sensitivity(self) -> pd.DataFrame:
        """Posterior medians if the stated Lmax is too low by each share. Empty unless asked for."""
        columns = ["too_low_by", "Lmax", "Linf", "K", "M", "Lmat", "F", "SPR", "p_overfished"]
        table = pd.DataFrame(self._record.get("lmax_sensitivity", []), columns=columns, dtype=float)
        return table.set_index("too_low_by")

    def to_arviz(self) -> Any:
        """`InferenceData` under ArviZ 0.x, and a `DataTree` under ArviZ 1.

        Its posterior also holds the free variables of `assessment_model`, so PyMC can predict from
        it. Whatever describes the data without being predicted is in `constant_data`.
        """
        tree = self._tree.copy()
        tree["posterior"] = self._with_free_variables(tree["posterior"].to_dataset())
        if "posterior_predictive" in tree:
            observed = tree["observed_data"].to_dataset()
            predicted = list(tree["posterior_predictive"].data_vars)
            tree["observed_data"] = observed[predicted]
            if not observed.dims:  # ArviZ 1 cannot plot an observation that has no dimension
                for name in ("observed_data", "posterior_predictive"):
                    tree[name] = tree[name].to_dataset().expand_dims(observation=[0], axis=-1)
            if (rest := observed.drop_vars(predicted)).data_vars:
                tree["constant_data"] = rest
        return to_arviz(tree)

    def _with_free_variables(self, draws: xr.Dataset) -> xr.Dataset:
        draws = super()._with_free_variables(draws)
        return draws if "year" in draws.dims else draws.assign(E=draws["F"] / draws["Z"])

    def to_dict(self) -> dict[str, Any]:
        own = {
            f"summary_{kind}": self.summary(kind).to_dict("index")
            for kind in self._length_ratios()
            if kind != "TL"
        }
        return super().to_dict() | own | {"p_overfished": self.p_overfished}

    def plot(self) -> "Figure":
        """Prior against posterior for each quantity, and F against SPR."""
        from lengthwise.fitting.results import plots

        title = f"{self._stock()}: {self._verdict()}"
        return plots.assessment(
            self._draws("prior"), self._draws(), self.assumptions.spr_limit, title
        )

    def plot_f_spr(self) -> "Figure":
        """The joint posterior of F and SPR."""
        from lengthwise.fitting.results import plots

        title = f"{self._stock()}: {self._verdict()}"
        return plots.f_against_spr(self._draws(), self.assumptions.spr_limit, title)

    def _data_line(self) -> str:
        given = self.inputs
        return (
            f"Mean length {given['mean_length']:.4g} mm (SE {given['se']:.3g}) "
            f"at or above Lc {given['lc']:.4g} mm."
        )

    def _verdict(self) -> str:
        return f"P(SPR < {self.assumptions.spr_limit:.2f}) = {self.p_overfished:.2f}"

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        leaning = self._record["f_prior_sensitivity"]
        lines = [self._data_line(), f"Probability overfished: {self._verdict()}."]
        if leaning:
            lines.append(
                f"The prior on F moves it to {leaning['lighter']['p_overfished']:.2f} if light "
                f"fishing is favoured, and {leaning['heavier']['p_overfished']:.2f} if heavy."
            )
        if sample := self._record.get("lengths"):
            lines.append(
                f"From {sample['n']:,.0f} fish in {sample['source']}. {' '.join(sample['notes'])}"
            )
        if not (by_lmax := self.lmax_sensitivity.iloc[1:]).empty:
            moved = ", ".join(figure(spr) or "unknown" for spr in by_lmax["SPR"])
            lines.append(f"If Lmax is 10%, 20% or 30% too low, median SPR is {moved}.")
        table = self._table()
        for kind in self._length_ratios().keys() - {"TL"}:
            table[f"median as {kind}"] = self.summary(kind)["median"].where(table["unit"] == "mm")
        first = ["SPR", "F", "F/M", "Z"]
        table = pd.concat([table.loc[first], table.drop(first)])
        return (
            f"Assessment: {self._stock()}",
            [*lines, described(self.assumptions), self._provenance()],
            table,
        )
