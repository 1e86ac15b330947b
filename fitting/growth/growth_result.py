"""A growth curve from length samples, as users hold it."""

import warnings
from typing import TYPE_CHECKING

import pandas as pd

from lengthwise.fitting.growth.estimate import Estimate
from lengthwise.models.errors import Caution, LengthwiseWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Growth(Estimate):
    """A growth curve from `elefan`, with joint draws. Give it to an assessment as `growth=`."""

    _kind = "growth"

    @property
    def known(self) -> dict[str, float]:
        """Linf, K and t0 with their SDs, as arguments that drop their correlation."""
        for message in self.diagnostics.get("contradictions", ()):
            warnings.warn(Caution("growth-contradicted", message), LengthwiseWarning, stacklevel=2)
        summary = self.summary()
        known = {}
        for name in ("Linf", "K", "t0"):
            median, sd = summary.loc[name, ["median", "sd"]]
            known[name.lower()] = float(median)
            known[f"{name.lower()}_sd"] = float(sd if name == "t0" else min(sd, median))
        return known

    def plot(self) -> "Figure":
        """The best curve over the restructured samples, and the response surface."""
        from lengthwise.fitting.growth import plots

        peaks, surface = (self._tree[name].to_dataset() for name in ("peaks", "surface"))
        return plots.growth(peaks, surface, self.best, self._draws(), self._stock())

    def _view(self) -> tuple[str, list[str], pd.DataFrame]:
        given = self.inputs
        sample = self._lengths
        score = "ESP/ASP plus the explained share of the aged fish" if given["ages"] else "ESP/ASP"
        way = f"By {given['method']}, with {given['draws']} bootstrap resamples"
        if given["method"] == "cohorts":
            prior = f"the prior of {given['taxon']}" if given["taxon"] else "a wide prior"
            way = f"By a likelihood for the cohorts and {prior}"
        lines = [
            f"{sample.n:,.0f} fish in {self.diagnostics['samples']} samples. "
            + " ".join(sample.notes),
            f"{way}; seed {self.seed}. "
            f"The score is {score}. t0 is {'fitted to the ages' if given['ages'] else 'by Pauly'}, "
            "and phi_prime is for cm.",
        ]
        return f"ELEFAN: {self._stock()}", lines, self._table()
