"""Life histories from a trace of any model that has the stepwise chain as its prior."""

from collections.abc import Sequence

import xarray as xr

from lengthwise.models.backend import Array
from lengthwise.models.life_history.chain import life_histories, with_longevity


def with_life_histories(posterior: xr.Dataset, others: Sequence[str]) -> dict[str, Array]:
    """Whole life histories and the `others` of a trace's variables, with the chains end to end."""
    draws = {str(name): x.values.reshape(-1, *x.shape[2:]) for name, x in posterior.items()}
    histories = life_histories(with_longevity(draws), len(draws["K"]))
    return histories | {name: draws[name] for name in others}
