"""How an assessment moves if fishing has removed the largest fish (Nadon & Ault 2016, Table 6)."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.fitting.assessment.predictive import flat
from lengthwise.fitting.assessment.samplers import by_importance
from lengthwise.fitting.assessment.specify_sample import Problem, Request, specify
from lengthwise.fitting.sampling.importance import CHEAP, effective_size
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.observation.reach import UNFISHED_ERROR, Reaching

_TOO_LOW_BY = (0.1, 0.2, 0.3)
_DRAWS = 2000
_FEW_DRAWS = 1000
_FOR_MEDIANS = CHEAP._replace(first_batch=8000, ess_per_draw=0.75)
_LEAST_ESS = 30
_QUANTITIES = ("Linf", "K", "M", "Lmat", "F", "SPR")


def _medians(draws: xr.Dataset, limit: float, weights: Array | None = None) -> dict[str, float]:
    def median(x: Array) -> float:
        if weights is None:
            return float(np.median(x))
        return float(np.quantile(x, 0.5, weights=weights, method="inverted_cdf"))

    found = flat(draws)
    medians = {name: median(found[name]) for name in _QUANTITIES}
    return medians | {"p_overfished": float(np.average(found["SPR"] < limit, weights=weights))}


def by_rerunning(
    posterior: xr.Dataset, asked: Request, problem: Problem, seed: int, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """A row per bias, by the papers' method. One that cannot be sampled keeps only its Lmax."""
    lmax, sd, limit = problem.inputs["lmax"], problem.inputs["lmax_sd"], problem.assumed.spr_limit
    observed = {name: problem.inputs[name] for name in ("lc", "mean_length", "se")}
    rows = [{"too_low_by": 0.0, "Lmax": lmax, **_medians(posterior, limit)}]
    for bias in _TOO_LOW_BY:
        row, factor = {"too_low_by": bias, "Lmax": lmax / (1 - bias)}, 1 / (1 - bias)
        longer = replace(
            asked,
            lmax=factor * lmax,
            lmax_sd=factor * sd,
            lengths=None,
            likelihood="mean",
            **observed,
        )
        try:
            chain = specify(longer, seed).stock.chain
            rerun = by_importance(chain, problem.seen, problem.assumed, _DRAWS, rng, _FOR_MEDIANS)
        except InputError:
            rerun = None
        rows.append(row | _medians(rerun.draws, limit) if rerun and not rerun.warnings else row)
    return rows


def by_reweighting(
    posterior: xr.Dataset, problem: Problem, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """The same where Lmax is an outcome: the posterior without one, given each unfished Lmax."""
    seen, lmax, limit = problem.seen, problem.inputs["lmax"], problem.assumed.spr_limit
    assert isinstance(seen, Reaching)
    rows, alone = [], posterior
    if seen.unfished is not None:
        rows = [{"too_low_by": 0.0, "Lmax": lmax, **_medians(posterior, limit)}]
        unsized = replace(seen, unfished=None)
        alone = by_importance(problem.stock.chain, unsized, problem.assumed, _FEW_DRAWS, rng).draws
    for bias in (0.0, *_TOO_LOW_BY)[len(rows) :]:
        row = {"too_low_by": bias, "Lmax": (unfished := lmax / (1 - bias))}
        misfit = (flat(alone)["Lmax"] / unfished - 1) / UNFISHED_ERROR
        weights = np.exp(-0.5 * (misfit**2 - np.min(misfit**2)))
        enough = effective_size(weights) >= _LEAST_ESS and np.abs(misfit).min() < 2
        rows.append(row | _medians(alone, limit, weights) if enough else row)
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
