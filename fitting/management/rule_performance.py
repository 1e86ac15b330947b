"""How management rules performed in a closed loop."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lengthwise.fitting.results.base import Saved
from lengthwise.fitting.results.quantities import SUMMARY_LEVELS
from lengthwise.models.backend import Array
from lengthwise.models.management.closed_loop import RECORDED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LAST_YEARS = 10
QUADRANTS = ("safe", "overfishing_only", "overfished_only", "both")


def _quantiles(runs: Array) -> Array:
    """Over simulations. Those that can catch no fish have no yield or intensity to count."""
    return np.nanquantile(runs, SUMMARY_LEVELS, axis=1)


class RuleTest(Saved):
    """From `closed_loop`. Yield, spawning biomass and fishing intensity are 1 at MSY."""

    _kind = "rule_test"

    def _runs(self, name: str) -> Array:
        """By (rule, simulation, year)."""
        return self._tree["runs"].to_dataset()[name].values

    @property
    def _rules(self) -> pd.Index:
        return pd.Index(self.inputs["rules"], name="rule")

    @property
    def _spr_limit(self) -> float:
        return self.inputs["spr_limit"]

    def summary(self) -> pd.DataFrame:
        """A row per rule, for the last 10 years: yield divided by MSY, and the chances of harm.

        `p_below_spr_limit` is the chance of what an assessment calls overfished. `p_below_bmsy`
        and `p_depleted` are those of spawning biomass under BMSY and under half of it, and
        `p_overfishing` that of fishing harder than at MSY.
        """
        catch, biomass, intensity = (
            self._runs(name)[..., -LAST_YEARS:] for name in ("yield", "biomass", "intensity")
        )
        low, median, high = _quantiles(catch.mean(axis=2, dtype=float))
        events = {
            "overfishing": intensity > 1,
            "depleted": biomass < 0.5,
            "below_bmsy": biomass < 1,
            "below_spr_limit": self._runs("SPR")[..., -LAST_YEARS:] < self._spr_limit,
        }
        risks = {f"p_{name}": happens.mean(axis=(1, 2)) for name, happens in events.items()}
        return pd.DataFrame(
            {"yield": median, "yield_q05": low, "yield_q95": high} | risks, self._rules
        )

    def kobe(self) -> pd.DataFrame:
        """The share of all years that each rule spends in each quadrant."""
        quadrant = (self._runs("intensity") > 1) + 2 * (self._runs("biomass") < 1).astype(np.int8)
        shares = {name: (quadrant == i).mean(axis=(1, 2)) for i, name in enumerate(QUADRANTS)}
        return pd.DataFrame(shares, self._rules)

    def trajectories(self) -> pd.DataFrame:
        """Medians and 90% intervals, by rule and year."""
        columns = {
            f"{name}_{level}": values.ravel()
            for name in RECORDED
            for level, values in zip(
                ("q05", "median", "q95"), _quantiles(self._runs(name)), strict=True
            )
        }
        years = pd.RangeIndex(1, self.inputs["years"] + 1, name="year")
        return pd.DataFrame(columns, pd.MultiIndex.from_product([self._rules, years]))

    def to_dict(self) -> dict[str, object]:
        return super().to_dict() | {"kobe": self.kobe().to_dict("index")}

    def plot(self) -> "Figure":
        """Yield against risk."""
        from lengthwise.fitting.management import rule_plots

        return rule_plots.trade_off(self.summary())

    def plot_trajectories(self) -> "Figure":
        """Yield, biomass and fishing intensity through time."""
        from lengthwise.fitting.management import rule_plots

        return rule_plots.trajectories(self.trajectories())

    def plot_kobe(self) -> "Figure":
        """Time in each quadrant."""
        from lengthwise.fitting.management import rule_plots

        return rule_plots.kobe(self.kobe())

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        given = self.inputs
        last = min(LAST_YEARS, given["years"])
        lines = [
            f"{given['simulations']:,} simulations of {given['years']} years; seed {self.seed}.",
            f"Yield is divided by MSY. It and the risks are for the last {last} years: of fishing "
            f"harder than at MSY, of SPR below {self._spr_limit:.2f}, and of spawning biomass "
            "below BMSY and below half of it. safe is the share of all years with no overfishing "
            "and biomass above BMSY.",
        ]
        risks = ["p_overfishing", "p_below_spr_limit", "p_below_bmsy", "p_depleted"]
        table = self.summary()[["yield", "yield_q05", "yield_q95", *risks]]
        return "Management rules", lines, table.join(self.kobe()["safe"]).round(3)
