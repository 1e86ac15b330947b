"""An assessment through time, as users hold it."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.series.names import FISH, KILOGRAMS
from lengthwise.fitting.history import direction
from lengthwise.fitting.history.catch_limit import catch_limits
from lengthwise.fitting.history.yearly_result import YearlyAssessment
from lengthwise.fitting.results import verdict
from lengthwise.fitting.results.base import summarise
from lengthwise.fitting.results.display import amount
from lengthwise.fitting.results.findings import SeriesRecord
from lengthwise.models.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The quantities that a retrospective check compares, and their names in a sentence.
RETROSPECTIVE = {"SPR": "SPR", "depletion": "the spawners"}


def revisions(group: xr.Dataset) -> pd.DataFrame:
    """Each shorter fit's medians in its own last year, and their errors against the whole fit's."""
    medians = group.sel(level="median")
    whole, *shorter = medians["last_year"].values
    rows: dict[int, dict[str, float]] = {}
    for year in shorter:
        row = rows[year] = {}
        for name in RETROSPECTIVE:
            then, now = medians[f"{name}_by_year"].sel(year=year, last_year=[year, whole]).values
            row |= {f"{name}_then": then, f"{name}_now": now, f"{name}_error": then / now - 1}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("last_year")


class HistoryAssessment(YearlyAssessment):
    """From `assess_history`. Its F, SPR and verdict are the last year's."""

    _kind = "history_assessment"
    _data_name = "data"

    @property
    def _series(self) -> SeriesRecord:
        assert self._found.series
        return self._found.series

    def _direction(self) -> direction.Direction:
        spr = self._tree["posterior"].to_dataset()["SPR_by_year"]
        return direction.decide(
            spr.values.reshape(-1, spr.sizes["year"]),
            spr["year"].values,
            np.array(self._tree["observed_data"].to_dataset().get("catch_year", [])),
            self._reservations,
        )

    @property
    def direction(self) -> str:
        """One of "improving", "worsening" and "cannot tell".

        It compares the mean SPR of the last three years with that ten years earlier. A firm word
        needs a probability of 0.9, a sampler that passed its checks, series that agree, and a catch
        that looks whole.
        """
        return self._direction().word

    @property
    def p_improving(self) -> float | None:
        """The probability that SPR has risen. It is None with under six years of catch."""
        return self._direction().p_improving

    @property
    def _unit(self) -> str:
        unit = self._series.catch_unit
        counted = {"numbers": "fish", "thousands": "thousand fish"}
        return unit if unit in KILOGRAMS else counted.get(unit, "in the catch's unit")

    def by_year(self) -> pd.DataFrame:
        """For each year: fish sampled, estimates with 90% intervals, `p_overfished` and verdict.

        `recruitment` and `depletion` are the recruits and the spawning biomass, each over its
        unfished value. `biomass` is the mature stock in the catch's unit, and so is a number of
        fish where the catch is. A catch that is "relative" gives none.
        """
        table = super().by_year()
        posterior = self._tree["posterior"].to_dataset()
        for name in ("recruitment", "depletion", "biomass"):
            if f"{name}_by_year" in posterior:
                draws = posterior[f"{name}_by_year"].values.reshape(-1, len(table))
                summaries = pd.DataFrame(map(summarise, draws.T), table.index)
                table = table.join(summaries[["median", "q05", "q95"]].add_prefix(f"{name}_"))
        return table

    @property
    def retrospective(self) -> pd.DataFrame:
        """For each fit without the last years: its last year's medians, then and now.

        The mean of an `_error` column is Mohn's rho. It is empty unless `retrospective` was given.
        """
        if "retrospective" not in self._tree:
            return pd.DataFrame(index=pd.Index([], name="last_year"))
        return revisions(self._tree["retrospective"].to_dataset())

    def to_dict(self) -> dict[str, Any]:
        decided = self._direction()
        return super().to_dict() | {
            "direction": decided.word,
            "direction_reason": decided.reason,
            "p_improving": decided.p_improving,
            "direction_years": {"earlier": decided.earlier, "later": decided.later},
            "catch_unit": self._unit,
            "retrospective": self.retrospective.reset_index().to_dict("records"),
        }

    def plot_years(self) -> "Figure":
        """F, SPR, recruitment and spawning biomass through time."""
        from lengthwise.fitting.history import plots

        title = f"{self._stock()}\nStatus: {self.verdict}. Direction: {self.direction}"
        return plots.status(self.by_year(), self.assumptions.spr_limit, title)

    @property
    def _catch_label(self) -> str:
        unit = self._series.catch_unit
        return f"Catch ({self._unit})" if unit in KILOGRAMS or unit in FISH else "Catch"

    def plot_retrospective(self) -> "Figure":
        """SPR and spawning biomass from the fits without the last years."""
        from lengthwise.fitting.history import plots

        if "retrospective" not in self._tree:
            raise InputError(
                "No retrospective check was run. Assess again with retrospective, such as 5.",
                code="missing-input",
            )
        return plots.retrospective(self._tree["retrospective"].to_dataset(), self._stock())

    def _direction_line(self) -> str:
        decided = self._direction()
        line = f"Direction: {decided.word}. {decided.reason}"
        if decided.p_improving is None:
            return line
        return f"{line} The chance that it has risen is {verdict.chance(decided.p_improving)}."

    def _size_lines(self) -> list[str]:
        last = self.by_year().iloc[-1]
        line = (
            f"Spawning biomass in {last.name} is {last['depletion_median']:.0%} of unfished (90% "
            f"interval {last['depletion_q05']:.0%} to {last['depletion_q95']:.0%})."
        )
        notes: list[str] = []
        may_rise = set(self._reservations).isdisjoint(verdict.FAILED_CHECKS)
        if (limit := catch_limits(self, verdict.USUAL_RISK, may_rise, notes)) is None:
            return [line]
        median, low, high = (amount(last[f"biomass_{x}"]) for x in ("median", "q05", "q95"))
        return [
            f"{line} The mature stock is {median} {self._unit} ({low} to {high}).",
            f"Catch limit for {last.name + 1}, at a {verdict.USUAL_RISK:.0%} risk of overfishing: "
            f"{amount(float(limit))} {self._unit}. {' '.join(notes)}".strip(),
        ]

    def _verdict_lines(self) -> list[str]:
        first, *rest = super()._verdict_lines()
        lines = [first, self._direction_line(), *rest, *self._size_lines()]
        if len(table := self.retrospective):
            lines.append(
                f"Without up to {len(table)} of the last years, Mohn's rho is "
                f"{table['SPR_error'].mean():+.2f} for SPR and "
                f"{table['depletion_error'].mean():+.2f} for spawning biomass."
            )
        return lines

    def _data_line(self) -> str:
        observed = self._tree["observed_data"].to_dataset()
        first, last = self._tree["posterior"].to_dataset()["year"].values[[0, -1]]
        indices = len(np.unique(observed["index_name"])) if "index_name" in observed else 0
        counted = {0: "no index", 1: "one index"}.get(indices, f"{indices} indices")
        return (
            f"Fitted from {first} to {last}: catch in {observed.sizes.get('catch_year', 0)} years, "
            f"lengths in {observed.sizes['sampled']}, and {counted}. F and SPR are for {last}. "
            + " ".join(self._series.notes)
        )

    def _years_to_show(self) -> tuple[list[str], pd.DataFrame]:
        shown = ["F_median", "SPR_median", "SPR_q05", "SPR_q95", "depletion_median", "p_overfished"]
        key = "Depletion is spawning biomass over unfished. by_year() has the rest."
        return [key], self.by_year().astype({"n": int})[["n", *shown]]
