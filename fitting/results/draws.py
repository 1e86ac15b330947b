"""Life-history priors and assessments, as users hold them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.lengths.conversion import LENGTH_TYPES, total_length_ratio
from lengthwise.fitting.results.base import Saved, summarise
from lengthwise.fitting.results.display import figure
from lengthwise.fitting.sampling.library_versions import to_arviz
from lengthwise.models.backend import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# xarray and NetCDF forbid a slash in a name; tables show the ratios as people write them.
RATIO_LABELS = {"M_K": "M/K", "Lmat_Linf": "Lmat/Linf", "F_M": "F/M", "F_F30": "F/F30"}
UNITS = {
    **dict.fromkeys(
        [
            "Lmax",
            "Linf",
            "LAmax",
            "Lmat",
            "L95",
            "SL50",
            "SL95",
            "Lopt",
            "Lbar0",
            "Lbar30",
            "Lc30",
            "Lc_eumetric",
        ],
        "mm",
    ),
    **dict.fromkeys(["K", "M", "F", "Z", "Fmax", "F01", "F10", "F30", "F40"], "1/year"),
    **dict.fromkeys(["t0", "Amax", "Amat"], "years"),
}


def axis_label(name: str) -> str:
    return f"{name} ({UNITS[name]})" if name in UNITS else name


def as_dataset(draws: Mapping[str, Array], chains: int = 1) -> xr.Dataset:
    variables = {
        name: (("chain", "draw"), values.reshape(chains, -1), {"units": UNITS.get(name, "1")})
        for name, values in draws.items()
    }
    count = next(iter(draws.values())).size // chains
    return xr.Dataset(variables, {"chain": pd.RangeIndex(chains), "draw": pd.RangeIndex(count)})


class Draws(Saved):
    """A result whose heart is one group of joint draws."""

    @property
    def _group(self) -> str:
        return "posterior"

    def _draws(self, group: str | None = None) -> dict[str, Array]:
        variables = self._tree[group or self._group].data_vars
        return {
            RATIO_LABELS.get(str(name), str(name)): draws.values.ravel()
            for name, draws in variables.items()
            if draws.ndim == 2
        }

    def _length_ratios(self) -> dict[str, float]:
        """Total length over each length type that results can be shown in."""
        sample = self._record.get("lengths")
        return {"TL": 1.0} | ({sample["length_type"]: sample["tl_ratio"]} if sample else {})

    def _measured_as(
        self, length_type: str, group: str | None = None, tl_ratio: float | None = None
    ) -> dict[str, Array]:
        length_type = checks.choice("length_type", str(length_type).upper(), LENGTH_TYPES)
        stated = self._length_ratios().get(length_type) if tl_ratio is None else tl_ratio
        ratio = total_length_ratio(length_type, stated)
        return {k: v / ratio if UNITS.get(k) == "mm" else v for k, v in self._draws(group).items()}

    def summary(self, length_type: str = "TL") -> pd.DataFrame:
        """A row per quantity: mean, SD, median and the equal-tailed 90% interval.

        `length_type` may be that of the length file, "FL" or "SL", in place of total length.
        """
        rows = {name: summarise(x) for name, x in self._measured_as(length_type).items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")

    def to_dataframe(self, length_type: str = "TL") -> pd.DataFrame:
        """The joint draws, one per row."""
        return pd.DataFrame(self._measured_as(length_type))

    def to_arviz(self) -> Any:
        """`InferenceData` under ArviZ 0.x, and a `DataTree` under ArviZ 1."""
        return to_arviz(self._tree)

    def _table(self) -> pd.DataFrame:
        table = self.summary()[["median", "q05", "q95", "mean", "sd"]]
        return table.assign(unit=[UNITS.get(name, "") for name in table.index])

    def _stock(self) -> str:
        given = self._record["inputs"]
        if given["lmax"] is None:
            return given["taxon"]
        sd = f" (SD {given['lmax_sd']:.3g})" if given["lmax_sd"] else ""
        return f"{given['taxon']}, Lmax {given['lmax']:.4g} mm{sd}"

    def _provenance(self) -> str:
        given, found = self._record["inputs"], self._record["diagnostics"]
        return (
            f"Model {given['model']}, M by {given['m_method']}; {found['sampler']} sampling, "
            f"{found['ess']:,.0f} effective draws; seed {self.seed}."
        )


class LifeHistory(Draws):
    """Joint draws of a stock's life history, from `life_history` or `local_life_history`."""

    _kind = "life_history"

    @property
    def _group(self) -> str:
        return "posterior" if "posterior" in self._tree else "prior"

    def to_arviz(self) -> Any:
        """Prior draws stand as `posterior` too, since ArviZ looks there by default."""
        tree = self._tree.copy()
        tree["posterior"] = tree[self._group].copy()
        return to_arviz(tree)

    def plot(self) -> "Figure":
        """The distribution of each trait."""
        from lengthwise.fitting.results import plots

        updated = {"prior", "posterior"} <= self._tree.children.keys()
        return plots.life_history(
            self._draws(), self._draws("prior") if updated else {}, self._stock()
        )

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        lines = [*self._record.get("notes", []), self._provenance()]
        cut = [f"{k} {100 * v:.2g}%" for k, v in self.diagnostics["cut_off"].items() if v]
        if cut:
            lines.append(f"Cut off as out of range: {', '.join(cut)}.")
        return f"Life history: {self._stock()}", lines, self._table()


class Assessment(Draws):
    """The joint posterior of life history, F and SPR, from `assess`."""

    _kind = "assessment"

    @property
    def p_overfished(self) -> float:
        """The probability that SPR is below the limit, 0.30 unless another was given."""
        return float((self._draws()["SPR"] < self._record["inputs"]["spr_limit"]).mean())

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
            self._draws("prior"), self._draws(), self.inputs["spr_limit"], title
        )

    def plot_f_spr(self) -> "Figure":
        """The joint posterior of F and SPR."""
        from lengthwise.fitting.results import plots

        title = f"{self._stock()}: {self._verdict()}"
        return plots.f_against_spr(self._draws(), self.inputs["spr_limit"], title)

    def _data_line(self) -> str:
        given = self.inputs
        return (
            f"Mean length {given['mean_length']:.4g} mm (SE {given['se']:.3g}) "
            f"at or above Lc {given['lc']:.4g} mm."
        )

    def _verdict(self) -> str:
        return f"P(SPR < {self.inputs['spr_limit']:.2f}) = {self.p_overfished:.2f}"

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
        return f"Assessment: {self._stock()}", [*lines, self._provenance()], table
