"""A best fit, with draws for its uncertainty."""

import pandas as pd

from lengthwise.data.lengths.record import SampleRecord, restored_sample
from lengthwise.fitting.results.draws import Draws


class Estimate(Draws):
    @property
    def best(self) -> dict[str, float]:
        """The fit to the data themselves."""
        return dict(self._record["best"])

    def _table(self) -> pd.DataFrame:
        table = super()._table()
        table.insert(0, "best", pd.Series(self.best))
        return table

    @property
    def _lengths(self) -> SampleRecord:
        return restored_sample(self._record["lengths"])

    def _stock(self) -> str:
        return self._lengths.label
