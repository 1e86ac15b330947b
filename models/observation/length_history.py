"""The lengths that each gear caught in some years of a history, as six quantiles of each sample.

Real lengths depart from any model's in ways that last for decades: growth differs, fleets move, and
size limits change. So beside sampling error the quantiles have a lasting error and a yearly one.
Without the lasting one, many years of lengths would be very sure and wrong.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace, with_last_axis
from lengthwise.models.observation import smooth_quantiles
from lengthwise.models.observation.observation import Series
from lengthwise.models.observation.smooth_quantiles import LEVELS
from lengthwise.models.observation.terms import CorrelatedNormal, Term
from lengthwise.models.part import Data, Stock
from lengthwise.models.population.gears import Gears, gear_of
from lengthwise.models.population.growth_groups import middles

# These are SDs of log length. docs/model.md says how they were chosen.
_YEARLY_ERROR = 0.04
_LASTING_ERROR = 0.05
_KEPT_EACH_YEAR = 0.97
_BETWEEN_LEVELS = 0.8  # This is the correlation of the errors of neighbouring quantiles.
# Selection's position drifts by this much a year, which moves the small fish most.
_SELECTION_DRIFT = 0.03
_MOVED_BY_SELECTION = np.array([1.0, 0.8, 0.55, 0.35, 0.2, 0.1])


def _model_errors(years: Array, errors_last: bool) -> Array:
    """The covariance of one gear's log quantiles, by year and then by level."""
    levels = np.arange(len(LEVELS))
    by_level = _BETWEEN_LEVELS ** np.abs(levels[:, None] - levels)
    covariance = np.kron(_YEARLY_ERROR**2 * np.eye(len(years)), by_level)
    if errors_last:
        lasting = _KEPT_EACH_YEAR ** np.abs(years[:, None] - years)
        covariance += np.kron(_LASTING_ERROR**2 * lasting, by_level)
        # The fitted selection is that of the last sample, which is what today's SPR needs.
        drift = np.minimum.outer(years[-1] - years, years[-1] - years) * _SELECTION_DRIFT**2
        covariance += np.kron(drift, np.outer(_MOVED_BY_SELECTION, _MOVED_BY_SELECTION))
    return covariance


@dataclass(frozen=True, kw_only=True)
class LengthHistory(Series):
    """`counts` are by (sample, bin), with an open bin at each end.

    Samples are in order of gear, and then of year. However many fish a sample has, it is
    worth at most `most_effective`.
    """

    edges: Array
    counts: Array
    gear: Array
    gears: Gears
    errors_last: bool = False
    most_effective: float = np.inf

    @property
    def _effective(self) -> Array:
        return 1 / (1 / self.counts.sum(axis=1) + 1 / self.most_effective)

    def _covariance(self, gear: int) -> Array:
        counts = self.counts[self.gear == gear]
        # One small sample says little of its own tails, so all of the gear's fish give the shape.
        of_one_fish = smooth_quantiles.sampling_covariance(counts.sum(0) / counts.sum(), self.edges)
        sampling = np.kron(np.diag(1 / self._effective[self.gear == gear]), of_one_fish)
        return sampling + _model_errors(self.years[self.gear == gear], self.errors_last)

    def with_structural_error(self) -> Self:
        return replace(self, errors_last=True)

    def data(self) -> dict[str, Tensor]:
        from scipy.linalg import block_diag

        covariance = block_diag(*map(self._covariance, np.unique(self.gear)))
        rotation, sd = CorrelatedNormal.rotation_and_sd(covariance)
        quantiles = smooth_quantiles.log_quantiles(self.counts, self.edges)
        return {
            "observed_log_quantiles": quantiles.ravel(),
            "quantile_rotation": rotation,
            "quantile_sd": sd,
        }

    def derive(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        at_age = stock["at_age"]
        xp = namespace(at_age.selected)
        closed = np.r_[self.edges[0] / 2, self.edges, 2 * self.edges[-1] - self.edges[-2]]
        curves = []
        for index, shape in enumerate(self.gears.selectivities):
            gear = {name: with_last_axis(x) for name, x in gear_of(stock, index).items()}
            curves.append(shape.in_classes(middles(closed), np.diff(closed), gear))
        selected = xp.stack(curves, axis=-2)[..., self.gear, :]
        logs = smooth_quantiles.of_classes(
            at_age.in_samples(self.years), at_age.length, at_age.length_sd, selected, self.edges
        )
        flat = logs.reshape(len(logs), -1) if xp is np else logs.ravel()
        return {"expected_log_quantiles": flat}

    def describe(self, data: Data, stock: Stock) -> dict[str, Tensor]:
        return {"Neff": float(self._effective.mean())}

    @property
    def reported(self) -> tuple[str, ...]:
        return ("Neff",) if np.isfinite(self.most_effective) else ()

    def until(self, year: int) -> Self:
        kept = self.years <= year
        return replace(self, years=self.years[kept], gear=self.gear[kept], counts=self.counts[kept])

    @property
    def coords(self) -> dict[str, Array]:
        names = [f"{name} " for name in self.gears.names] or [""]
        labels = [
            f"{names[gear]}{year} {level:.0%}"
            for gear, year in zip(self.gear, self.years, strict=True)
            for level in LEVELS
        ]
        return {"sample_quantile": np.array(labels)}

    @property
    def labels(self) -> list[str]:
        return [f"lengths: {label}" for label in self.coords["sample_quantile"]]

    def terms(self, data: Data, stock: Stock) -> dict[str, Term]:
        term = CorrelatedNormal(
            observed=data["observed_log_quantiles"],
            mean=stock["expected_log_quantiles"],
            rotation=data["quantile_rotation"],
            sd=data["quantile_sd"],
        )
        return {"log_quantiles": term}
