"""One refitted regression beside the species that were added to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lengthwise.data.studies import evidence
from lengthwise.fitting.priors.regressions import Fit
from lengthwise.models.backend import Array, normal_cdf
from lengthwise.models.life_history.regression import on_error_scale

_OUTLYING = 0.005
_FURTHEST = 1e-15  # which keeps a normal score finite


def is_outlying(ranks: Array) -> Array:
    """Whether each value is outside 99% of its prediction."""
    return np.abs(ranks - 0.5) > 0.5 - _OUTLYING


@dataclass(frozen=True)
class Panel:
    """One regression after the refit, with its new species and its counterpart before."""

    after: Fit
    before: Fit | None
    species: pd.DataFrame

    @cached_property
    def residuals(self) -> Array:
        """By (draw, species), as normal scores, so that Student-t errors are checked alike."""
        regression = self.after.regression
        rows = evidence.as_rows(regression, self.species)
        if rows is None:
            return np.empty((len(self.after.mixture.sigma), 0))
        observed = on_error_scale(rows.response, regression.log_response)
        ranks = self.after.errors(rows.design).cdf(observed)
        return ndtri(ranks.clip(_FURTHEST, 1 - _FURTHEST))

    @property
    def ranks(self) -> Array:
        return normal_cdf(self.residuals).mean(axis=0)

    @property
    def outlying(self) -> Array:
        return is_outlying(self.ranks)
