"""Results that are made of joint draws."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from lengthwise.data import checks
from lengthwise.data.biology import bundled_biology
from lengthwise.data.lengths.conversion import LENGTH_TYPES, ratio_for
from lengthwise.fitting.results.assumptions import restored
from lengthwise.fitting.results.base import Saved, prior_is_unsized, sample_record, summarise
from lengthwise.fitting.results.biology import with_known
from lengthwise.fitting.results.inputs import StockInputs
from lengthwise.fitting.results.quantities import MEANINGS, RATIO_LABELS, UNITS
from lengthwise.fitting.sampling.library_versions import to_arviz
from lengthwise.models.backend import Array
from lengthwise.models.life_history.biology import Biology
from lengthwise.models.life_history.growth import T0Rule
from lengthwise.models.life_history.mortality import MortalityRule, swap_m05_and_amax
from lengthwise.models.population.assumptions import Assumptions


class Draws(Saved):
    """A result whose heart is one group of joint draws."""

    @property
    def _group(self) -> str:
        return "posterior"

    def _draws(self, group: str | None = None) -> dict[str, Array]:
        node = self._tree[group or self._group]
        coordinates = set(node.coords)
        return {
            RATIO_LABELS.get(str(name), str(name)): draws.values.ravel()
            for name, draws in node.variables.items()  # far quicker than a DataArray for each
            if draws.ndim == 2 and name not in coordinates
        }

    @property
    def _other_traits(self) -> list[str]:
        return self._record.get("other_traits", [])

    def _length_ratios(self) -> dict[str, float]:
        """Total length over each length type that results can be shown in."""
        sample = sample_record(self)
        return {"TL": 1.0} | ({sample.length_type: sample.tl_ratio} if sample else {})

    def _measured_as(self, length_type: str) -> dict[str, Array]:
        return in_length_type(self, self._draws(), length_type)

    def summary(self, length_type: str = "TL") -> pd.DataFrame:
        """A row per quantity: mean, SD, median and the equal-tailed 90% interval.

        `length_type` may be "FL" or "SL", in place of total length.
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
        table["unit"] = [UNITS.get(name, "") for name in table.index]
        for kind in self._length_ratios().keys() - {"TL"}:
            table[f"median as {kind}"] = self.summary(kind)["median"].where(table["unit"] == "mm")
        return table.assign(meaning=[MEANINGS.get(name, "") for name in table.index])

    def _stock(self) -> str:
        raise NotImplementedError


class StockDraws(Draws):
    """Draws that describe one stock, under stated assumptions."""

    @property
    def assumptions(self) -> Assumptions:
        """What this result takes to be true. Reference points, rule tests and exports follow it."""
        return restored(self._record["assumptions"])

    @property
    def _given(self) -> StockInputs:
        return StockInputs.of(self._record["inputs"])

    @property
    def _biology(self) -> Biology:
        """A result that was made without one takes its taxon's."""
        if record := self._record.get("biology"):
            return Biology.restored(record)
        return with_known(bundled_biology().of_fish([self._given.taxon]), self._record["inputs"])

    def _length_ratios(self) -> dict[str, float]:
        assumed = self.assumptions
        return {"TL": 1.0, assumed.length_type: assumed.tl_ratio}

    def _with_free_variables(self, draws: xr.Dataset) -> xr.Dataset:
        """Adds the variables that PyMC samples in place of the reported ones."""
        given = self._given
        free = {"M05": swap_m05_and_amax(draws["Amax"])}
        steps = self._record.get("fitted_steps", {})
        rule = MortalityRule(*steps["M"]) if "M" in steps else None
        if "t0" in steps:
            free["t0_z"] = T0Rule(*steps["t0"]).z_of(draws["Linf"], draws["K"], draws["t0"])
        if rule and rule.log_sd:
            free["M_error"] = draws["M"] / rule(draws["Amax"], draws["K"], draws["Linf"])
        if given.lmax and given.lmax_sd and "Lmax" in draws:
            free["Lmax_z"] = (draws["Lmax"] - given.lmax) / given.lmax_sd
        return draws.assign({name: x.drop_attrs() for name, x in free.items()})

    def _stock(self) -> str:
        given = self._given
        if given.lmax is None:
            return given.taxon
        sd = f" (SD {given.lmax_sd:.3g})" if given.lmax_sd else ""
        whose = "the catch's " if given.lmax_from == "catch" else ""
        return f"{given.taxon}, {whose}Lmax {given.lmax:.4g} mm{sd}"

    def _provenance(self) -> str:
        given = self._given
        diagnostics = self._record["diagnostics"]
        made = (
            f"Model: {given.model}. Rule for M: {given.m_method}. Sampler: "
            f"{diagnostics['sampler']}, with {diagnostics['ess']:,.0f} effective draws and seed "
            f"{self.seed}."
        )
        return f"{given.notes} {made}" if given.notes else made


def all_draws_of(result: Draws, group: str | None = None) -> dict[str, Array]:
    """The quantities that have one value per draw, with the chains end to end."""
    return result._draws(group)


def draws_of(result: Draws, group: str | None = None) -> dict[str, Array]:
    """Without a prior's other traits, which models take from `biology_of`."""
    return {name: x for name, x in result._draws(group).items() if name not in result._other_traits}


def biology_of(result: StockDraws) -> Biology:
    return result._biology


def length_ratio(result: Draws, length_type: str, tl_ratio: float | None = None) -> float:
    """Total length divided by this type of length: as given, as the fish had it, or looked up."""
    length_type = checks.choice("length_type", str(length_type).upper(), LENGTH_TYPES)
    stated = result._length_ratios().get(length_type) if tl_ratio is None else tl_ratio
    return ratio_for(length_type, stated, [StockInputs.of(result.inputs).taxon]).value


def in_length_type(
    result: Draws, draws: Mapping[str, Array], length_type: str, tl_ratio: float | None = None
) -> dict[str, Array]:
    ratio = length_ratio(result, length_type, tl_ratio)
    converted = {name: x / ratio if UNITS.get(name) == "mm" else x for name, x in draws.items()}
    if "weight_a" in draws:
        converted["weight_a"] = draws["weight_a"] * ratio ** draws["weight_b"]
    return converted


def prior_to_show(result: Draws) -> dict[str, Array]:
    """The prior for a plot. Of an unsized one, only what does not rest on size is shown."""
    prior = draws_of(result, "prior")
    return {name: prior[name] for name in ("F", "SPR")} if prior_is_unsized(result) else prior


def stock_label(result: Draws) -> str:
    return result._stock()
