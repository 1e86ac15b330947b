"""A life history, as users hold it."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from lengthwise.fitting.results.biology import evidence, sex_change_note
from lengthwise.fitting.results.draws import StockDraws
from lengthwise.fitting.results.quantities import as_dataset
from lengthwise.fitting.results.user_draws import checked_life_histories
from lengthwise.fitting.sampling.library_versions import to_arviz
from lengthwise.models.population.assumptions import Assumptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LifeHistory(StockDraws):
    """Joint draws of a stock's life history, from `life_history` or `local_life_history`."""

    _kind = "life_history"

    @classmethod
    def from_draws(cls, draws: Any, taxon: str = "These fish") -> "LifeHistory":
        """A life history from your own joint draws, for assessments, reference points and exports.

        `draws` is a DataFrame, a Dataset or a sampler's trace, with Linf and Lmat (mm), K (per
        year), and M (per year) or Amax (years). If one of those two is missing, M is 5.4 / Amax
        (Hamel & Cope 2022). It may also have t0 and L95. `taxon` is only a label.
        """
        traits, diagnostics, warnings = checked_life_histories(draws)
        inputs = {
            "taxon": str(taxon),
            "lmax": None,
            "lmax_sd": 0.0,
            "model": "given draws",
            "m_method": "given draws",
            "given_draws": len(traits["Linf"]),
        }
        return cls._create(
            {"prior": as_dataset(traits)},
            inputs=inputs,
            assumptions=Assumptions(maturity="logistic" if "L95" in traits else "knife-edge"),
            seed=0,  # Nothing is drawn here.
            diagnostics=diagnostics,
            warnings=warnings,
        )._warn()

    @property
    def _group(self) -> str:
        return "posterior" if "posterior" in self._tree else "prior"

    @property
    def sex_change(self) -> dict[str, float]:
        """The chances of "none", "protogyny" (female to male) and "protandry"."""
        return dict(self._biology.sex_change)

    def evidence(self) -> pd.DataFrame:
        """For each of the other traits, the lowest taxon that has studies of it, and how many."""
        return evidence(self._biology)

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
        lines += filter(None, [sex_change_note(self._biology)])
        cut = [f"{k} {100 * v:.2g}%" for k, v in self.diagnostics["cut_off"].items() if v]
        if cut:
            lines.append(f"Share of the prior that was cut off as impossible: {', '.join(cut)}.")
        return f"Life history: {self._stock()}", lines, self._table()
