"""One refitted regression beside the species that were added to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lengthwise.data.studies import evidence
from lengthwise.models.backend import Array, normal_cdf
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import on_error_scale

_OUTLYING = 0.005


@dataclass(frozen=True)
class Panel:
    """One regression after the refit, with its new species and its counterpart before."""

    after: Mixture
    before: Mixture | None
    species: pd.DataFrame

    @cached_property
    def residuals(self) -> Array:
        """Standardised, by (draw, species)."""
        regression = self.after.regression
        rows = evidence.as_rows(regression, self.species)
        if rows is None:
            return np.empty((len(self.after.sigma), 0))
        observed = on_error_scale(rows.response, regression.log_response)
        return (observed - self.after.at(rows.design)) / self.after.sigma[:, None]

    @property
    def ranks(self) -> Array:
        return normal_cdf(self.residuals).mean(axis=0)

    @property
    def outlying(self) -> Array:
        return np.abs(self.ranks - 0.5) > 0.5 - _OUTLYING
