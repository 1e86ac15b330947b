"""One sample whose whole length distribution is fitted, by any number of gears."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from lengthwise.data.lengths.sample import Sample
from lengthwise.fitting.assessment.arguments import Request
from lengthwise.fitting.assessment.one_gear import Shape, shape_of
from lengthwise.fitting.assessment.specify_gears import (
    FittedGears,
    most_effective_of,
    specify_gears,
)
from lengthwise.fitting.lengths.frequencies import Frequencies
from lengthwise.fitting.lengths.quantile_bins import between_quantiles
from lengthwise.fitting.results.quantities import UNDATED
from lengthwise.models.assessment import AssessmentModel
from lengthwise.models.observation.length_shares import LengthShares


@dataclass(frozen=True)
class Composition:
    """What `assess_composition` adds to the model of `assess`. `shape` stands for all its gears."""

    fitted: FittedGears
    binned: Frequencies
    shape: Shape

    @classmethod
    def of(cls, given: Request, binned: Frequencies, fish: Sample) -> Self:
        fitted = specify_gears(given, fish, binned)
        shapes = list(fitted.shapes.values())
        is_given = given.selectivity is not None
        # One gear that catches the largest fish is enough to show them.
        name = "logistic" if not shapes or "logistic" in shapes else shapes[0]
        is_assumed = not is_given and not shapes and shape_of(None, None, fish).is_assumed
        return cls(fitted, binned, Shape(name, is_given, is_assumed))

    @property
    def year(self) -> int:
        return int(np.nan_to_num(self.binned.times[0], nan=UNDATED))

    @property
    def notes(self) -> list[str]:
        """Those on the gears. The bins matter only where they are fitted."""
        return [x for x in self.binned.record.notes if self._is_binned or "bins" not in x]

    @property
    def _is_binned(self) -> bool:
        return len(self.fitted.shapes) > 1 or self.fitted.given.bin_width is not None

    @property
    def described(self) -> xr.Dataset:
        return xr.Dataset({"n": ("sampled", [self.binned.counts.sum()])}, {"sampled": [self.year]})

    def in_model(self, model: AssessmentModel) -> AssessmentModel:
        """From the model that `assess` has for the same fish, as if one gear had caught them."""
        shares, *others = model.observations
        assert isinstance(shares, LengthShares)
        gears = self.fitted.gears
        assumed = self.fitted.assumed(model.assumed)
        if model.assumed.gears and not gears.names:  # It is the gear as if it had a dome.
            assumed = replace(assumed, selectivity="gears", gears=model.assumed.gears)
        shares = replace(shares, mortality=assumed.mortality, reports_its_size=True)
        if self._is_binned:
            counts = np.pad(self.binned.by_gear[:, 0], [(0, 0), (1, 1)])
            cuts, counts = between_quantiles(self.binned.edges, counts)
            shares = replace(shares, cuts=cuts, counts=counts if len(counts) > 1 else counts[0])
        if len(gears.names) > 1:
            shares = replace(shares, most_effective=most_effective_of(self.fitted.given))
        if gears.names:
            exponent = self.fitted.share_exponent(assumed)
            shares = replace(shares, gears=gears, share_exponent=exponent)
            model = replace(model, selectivity=gears)
        return replace(
            model,
            fishing=replace(model.fishing, years=[self.year]),
            observations=[shares, *others],
            assumed=assumed,
        )
