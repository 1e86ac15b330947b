"""What each way of refitting hands back, for `refit` to make a model of."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from lengthwise.fitting.priors.regressions import Fit
from lengthwise.models.errors import Caution


@dataclass
class Refitted:
    """From sampling regressions afresh."""

    fits: list[Fit] = field(default_factory=list)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: list[Caution] = field(default_factory=list)
    record: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Update:
    """From adding studies to a posterior. `left_out` and `used` are by study."""

    left_out: pd.Series
    used: pd.Series
    groups: dict[str, xr.Dataset]
    record: dict[str, Any] = field(default_factory=dict)  # only the entries that change
