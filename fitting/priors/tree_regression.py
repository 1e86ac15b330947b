"""One regression of the default model, as its file holds it."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from lengthwise.data.taxon_tree import LEVELS
from lengthwise.fitting.sampling.nuts import CHAINS
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history.chain_model import COMPONENTS
from lengthwise.models.life_history.relatives import PREDICTORS, Inherited, is_of_a_study

FAMILY = LEVELS.index("family")
_ABOVE_STUDIES = slice(1 - len(LEVELS), None)  # These SDs are of the species, up to the order.


class TreeRegression:
    """`draws` are of the slopes and SDs. `effects` are by node, and NaN where it has no rows."""

    def __init__(self, name: str, draws: xr.Dataset, effects: xr.Dataset) -> None:
        self.name = name
        self.draws = draws
        self.effects = {str(key): x.values for key, x in effects.items()}
        self.slopes = draws["slopes"].astype(float).mean("draw").to_series()
        self.variances = np.square(draws["sd"].values.astype(float)).mean(axis=0)

    @property
    def predictors(self) -> list[str]:
        return [x for x in self.slopes.index if x in PREDICTORS[self.name]]

    def of_families(self, quantity: str, nodes: Array) -> Array:
        """Zero where a family has no rows, or the regression no such quantity."""
        if quantity not in self.effects:
            return np.zeros(np.shape(nodes))
        return np.nan_to_num(np.where(nodes < 0, 0.0, self.effects[quantity][nodes]))

    def level(self, lineages: Array) -> tuple[Array, Array]:
        """The mean and variance of each species' whole effect, from its lowest taxon with rows."""
        means = np.where(lineages < 0, np.nan, self.effects["mean"][lineages])
        if np.isnan(means[-1]).any():
            raise InputError(
                "This model has no studies of fish of that kind. Fit it to whole tables.",
                code="too-few-data",
            )
        lowest = np.isfinite(means).argmax(axis=0)
        nodes = np.take_along_axis(lineages, lowest[None], axis=0)[0]
        below = np.r_[0.0, self.variances[_ABOVE_STUDIES]].cumsum()
        variance = np.square(self.effects["sd"][nodes].astype(float)) + below[lowest]
        return self.effects["mean"][nodes].astype(float), variance

    def explained(self, families: Array, rows: pd.DataFrame) -> Array:
        """What the species' own predictors add to its effect."""
        names = [x for x in self.predictors if not is_of_a_study(x)]
        total = rows[names].to_numpy(float) @ self.slopes[names].to_numpy()
        if "size" in names:
            size_in_family = rows["size"].to_numpy() - self.of_families("slope_centre", families)
            total = total + self.of_families("slope_mean", families) * size_in_family
        return total

    @cached_property
    def _components(self) -> dict[str, Array]:
        """Some of the draws, each with normal scores for a family's scatter and slope."""
        kept = np.linspace(0, self.draws.sizes["draw"] - 1, COMPONENTS).astype(int)
        found = {str(key): x.values[kept].astype(float) for key, x in self.draws.items()}
        rng = np.random.default_rng(list(PREDICTORS).index(self.name))
        for score in ("scale_score", "slope_score"):
            found[score] = ndtri((rng.permutation(COMPONENTS) + 0.5) / COMPONENTS)
        return found

    def inherited(self, lineage: Array) -> Inherited:
        draws, family = self._components, lineage[FAMILY]
        (level,), (variance,) = self.level(lineage[:, None])
        by_name = dict(zip(self.slopes.index, draws["slopes"].T, strict=True))
        slopes = {name: by_name[name] for name in self.predictors}
        study_sd = np.linalg.norm(draws["sd"][:, : _ABOVE_STUDIES.start], axis=1)
        if "scale_sd" in draws:
            unsure = self.of_families("scale_sd", family) or draws["scale_sd"]
            log_scale = self.of_families("scale_mean", family) + unsure * draws["scale_score"]
            study_sd = study_sd * np.exp(log_scale)
        if "size" in slopes:
            steeper = self.of_families("slope_mean", family)
            # A species' own rows have settled whatever its family's slope would add.
            if lineage[0] < 0 or np.isnan(self.effects["mean"][lineage[0]]):
                steeper = steeper + self.of_families("slope_sd", family) * draws["slope_score"]
            slopes["size"] = slopes["size"] + steeper
            level = level - steeper * self.of_families("slope_centre", family)
        return Inherited(slopes, level, np.sqrt(variance), study_sd)

    @property
    def posterior(self) -> xr.Dataset:
        """The slopes, then each level's SD and what scales it."""
        variables = {}
        for kind, x in self.draws.items():
            labels = x[x.dims[1]].values if x.ndim > 1 else [""]
            for label, values in zip(labels, x.values.reshape(len(x), -1).T, strict=True):
                key = label if kind == "slopes" else f"{label}_{kind}".lstrip("_")
                variables[str(key)] = ("chain", "draw"), values.reshape(CHAINS, -1).astype(float)
        return xr.Dataset(variables)
