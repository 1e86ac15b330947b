"""How an assessment moves if fishing has removed the largest fish (Nadon & Ault 2016, Table 6)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.fitting.assessment.samplers import by_importance
from lengthwise.fitting.priors.specify import Specification
from lengthwise.models.errors import InputError
from lengthwise.models.observation.one_sample import Observation
from lengthwise.models.population.assumptions import Assumptions

_TOO_LOW_BY = (0.1, 0.2, 0.3)
_DRAWS = 2000
# The figures are those of benchmarks/broken_assumptions.py.
FROM_SAMPLE = (
    "Lmax comes from these lengths, and fishing shortens it, so an overfished stock can look "
    "healthy: in simulations its SPR fell outside the 90% interval a third to a half of the time. "
    "Give lmax from a reserve, a remote area or older records if you can."
)


def _medians(draws: xr.Dataset, limit: float) -> dict[str, float]:
    medians = {k: float(np.median(draws[k].values)) for k in ("Linf", "K", "M", "Lmat", "F", "SPR")}
    return medians | {"p_overfished": float(np.mean(draws["SPR"].values < limit))}


def sensitivity_to_lmax(
    posterior: xr.Dataset,
    with_lmax_times: Callable[[float], Specification],
    seen: Observation,
    assumed: Assumptions,
    lmax: float,
    rng: np.random.Generator,
) -> list[dict[str, Any]]:
    """A row per bias. One that cannot be sampled reliably keeps only its Lmax."""
    limit = assumed.spr_limit
    rows = [{"too_low_by": 0.0, "Lmax": lmax, **_medians(posterior, limit)}]
    for bias in _TOO_LOW_BY:
        row = {"too_low_by": bias, "Lmax": lmax / (1 - bias)}
        try:
            chain = with_lmax_times(1 / (1 - bias)).chain
            rerun = by_importance(chain, seen, assumed, _DRAWS, rng)
        except InputError:
            rerun = None
        rows.append(row | _medians(rerun.draws, limit) if rerun and not rerun.warnings else row)
    return rows


def low_lmax_warnings(posterior: xr.Dataset, rows: list[dict[str, Any]]) -> list[str]:
    if rows[0]["p_overfished"] < 0.5 and np.median(posterior["F_M"].values) < 1:
        return []
    moved = "; ".join(
        f"{row['SPR']:.2f} if {row['too_low_by']:.0%} low" for row in rows[1:] if "SPR" in row
    )
    return [
        "Fishing looks heavy, and may have removed the largest fish. A low Lmax biases SPR upward"
        + (f": its median of {rows[0]['SPR']:.2f} would be {moved}." if moved else ".")
    ]
