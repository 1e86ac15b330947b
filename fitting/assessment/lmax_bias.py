"""How an assessment moves if fishing has removed the largest fish (Nadon & Ault 2016, Table 6)."""

from dataclasses import replace
from typing import Any

import numpy as np

from lengthwise.fitting.assessment.case import Findings
from lengthwise.fitting.assessment.one_sample import OneSample
from lengthwise.fitting.assessment.samplers import by_importance
from lengthwise.fitting.assessment.specify_stock import LmaxEstimate, specify_stock
from lengthwise.fitting.sampling.importance import CHEAP, effective_size
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.largest_fish import UNFISHED_ERROR, UnfishedLmax
from lengthwise.models.part import Stock

_TOO_LOW_BY = (0.1, 0.2, 0.3)
_DRAWS = 2000
_FEW_DRAWS = 1000
_FOR_MEDIANS = CHEAP._replace(first_batch=8000, ess_per_draw=0.75)
_LEAST_ESS = 30
_QUANTITIES = ("Linf", "K", "M", "Lmat", "F", "SPR")


def _medians(stock: Stock, limit: float, weights: Array | None = None) -> dict[str, float]:
    def median(values: Array) -> float:
        if weights is None:
            return float(np.median(values))
        return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))

    medians = {name: median(stock[name]) for name in _QUANTITIES}
    return medians | {"p_overfished": float(np.average(stock["SPR"] < limit, weights=weights))}


def _by_rerunning(case: OneSample, posterior: Stock, given: LmaxEstimate) -> list[dict[str, Any]]:
    """A row per bias, by the papers' method. One that cannot be sampled keeps only its Lmax."""
    limit = case.model.assumed.spr_limit
    tuning = replace(case.tuning, plain=_FOR_MEDIANS)
    rows = [{"too_low_by": 0.0, "Lmax": given.lmax, **_medians(posterior, limit)}]
    for bias in _TOO_LOW_BY:
        row = {"too_low_by": bias, "Lmax": given.lmax / (1 - bias)}
        longer = replace(case.stock_options, lmax=row["Lmax"], lmax_sd=given.sd / (1 - bias))
        try:
            chain = specify_stock(longer, case.options.priors.get("M")).chain
            rerun = by_importance(replace(case.model, life_history=chain), tuning, _DRAWS, case.rng)
        except InputError:
            rerun = None
        if rerun and not rerun.weights_failed:
            row |= _medians(rerun.stock, limit)
        rows.append(row)
    return rows


def _by_reweighting(case: OneSample, posterior: Stock, lmax: float) -> list[dict[str, Any]]:
    """The same where Lmax is an outcome: the posterior without one, given each unfished Lmax."""
    model = case.model
    limit = case.model.assumed.spr_limit
    rows = []
    without_lmax = posterior
    if case.unfished_lmax:
        rows = [{"too_low_by": 0.0, "Lmax": lmax, **_medians(posterior, limit)}]
        others = [x for x in model.observations if not isinstance(x, UnfishedLmax)]
        rerun = by_importance(
            replace(model, observations=others), case.tuning, _FEW_DRAWS, case.rng
        )
        assert rerun  # The draws that fit every observation also fit these.
        without_lmax = rerun.stock
    for bias in (0.0, *_TOO_LOW_BY)[len(rows) :]:
        row = {"too_low_by": bias, "Lmax": lmax / (1 - bias)}
        misfit = (without_lmax["Lmax"] / row["Lmax"] - 1) / UNFISHED_ERROR
        weights = np.exp(-0.5 * (misfit**2 - np.min(misfit**2)))
        if effective_size(weights) >= _LEAST_ESS and np.abs(misfit).min() < 2:
            row |= _medians(without_lmax, limit, weights)
        rows.append(row)
    return rows


def _low_lmax_warnings(posterior: Stock, rows: list[dict[str, Any]]) -> list[Caution]:
    if rows[0]["p_overfished"] < 0.5 and np.median(posterior["F_M"]) < 1:
        return []
    moved = "; ".join(
        f"{row['SPR']:.2f} if {row['too_low_by']:.0%} low" for row in rows[1:] if "SPR" in row
    )
    finding = (
        "Fishing looks heavy, and may have removed the largest fish. A low Lmax biases SPR upward"
    )
    if moved:
        finding += f": its median of {rows[0]['SPR']:.2f} would be {moved}"
    return [Caution("low-lmax", f"{finding}.")]


def lmax_sensitivity(case: OneSample, posterior: Stock) -> Findings:
    """For a case whose life history rests on an Lmax."""
    given = case.unfished_lmax or case.catch_lmax
    assert given
    if case.model.lmax_is_outcome:
        return Findings(record={"lmax_sensitivity": _by_reweighting(case, posterior, given.lmax)})
    rows = _by_rerunning(case, posterior, given)
    return Findings(warnings=_low_lmax_warnings(posterior, rows), record={"lmax_sensitivity": rows})
