"""A life history, as users hold it."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from lengthwise.fitting.results.draws import StockDraws
from lengthwise.fitting.sampling.library_versions import to_arviz

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LifeHistory(StockDraws):
    """Joint draws of a stock's life history, from `life_history` or `local_life_history`."""

    _kind = "life_history"

    @property
    def _group(self) -> str:
        return "posterior" if "posterior" in self._tree else "prior"

    def to_arviz(self) -> Any:
        """Prior draws stand as `posterior` too, since ArviZ looks there by default."""
        tree = self._tree.copy()
        tree["posterior"] = self._with_free_variables(tree[self._group].to_dataset())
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
