"""How an assessment moves if fishing has removed the largest fish (Nadon & Ault 2016, Table 6)."""

from dataclasses import replace
from typing import Any

import numpy as np

from lengthwise.fitting.assessment.adaptive import Plan
from lengthwise.fitting.assessment.case import Case, Findings
from lengthwise.fitting.assessment.samplers import Posterior, Tuning, by_importance
from lengthwise.fitting.assessment.specify_stock import LmaxEstimate, specify_stock
from lengthwise.fitting.sampling.importance import CHEAP, Effort, effective_size
from lengthwise.models.backend import Array, normal_logpdf
from lengthwise.models.errors import Caution, InputError
from lengthwise.models.observation.largest_fish import UnfishedLmax
from lengthwise.models.part import Stock

_TOO_LOW_BY = (0.1, 0.2, 0.3)
_DRAWS = 2000
_FEW_DRAWS = 1000
_FOR_MEDIANS = CHEAP._replace(first_batch=8000, ess_per_draw=0.75)
_ROUGH_PLAN = Plan(pilot=1200, rounds=3, attempts=1, effort=Effort(3000, 3000, ess_per_draw=0.0))
_LEAST_ESS = 30
_LOOSE = 0.1  # This SD is a share of the Lmax.
_QUANTITIES = ("Linf", "K", "M", "Lmat", "F", "SPR")


def _medians(stock: Stock, limit: float, weights: Array | None = None) -> dict[str, float]:
    def median(values: Array) -> float:
        if weights is None:
            return float(np.median(values))
        return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))

    medians = {name: median(stock[name]) for name in _QUANTITIES}
    return medians | {"p_overfished": float(np.average(stock["SPR"] < limit, weights=weights))}


def _by_rerunning(case: Case, posterior: Stock, given: LmaxEstimate) -> list[dict[str, Any]]:
    """A row per bias, by the papers' method. One that cannot be sampled keeps only its Lmax."""
    limit = case.model.assumed.spr_limit
    tuning = replace(case.tuning, plain=_FOR_MEDIANS)
    rows = [{"too_low_by": 0.0, "Lmax": given.lmax, **_medians(posterior, limit)}]
    for bias in _TOO_LOW_BY:
        row = {"too_low_by": bias, "Lmax": given.lmax / (1 - bias)}
        try:
            longer = replace(case.stock.given, lmax=row["Lmax"], lmax_sd=given.sd / (1 - bias))
            chain = specify_stock(longer, longer.prior_on("M")).chain
            rerun = by_importance(replace(case.model, life_history=chain), tuning, _DRAWS, case.rng)
        except InputError:
            rerun = None
        # Medians need far fewer effective draws than the checks of a whole posterior ask for.
        if rerun and rerun.diagnostics["weight_ess"] >= _LEAST_ESS:
            row |= _medians(rerun.stock, limit)
        rows.append(row)
    return rows


def _weights(log_weights: Array) -> Array:
    return np.exp(log_weights - log_weights.max())


def _distinct_draws(stock: Stock, weights: Array) -> float:
    """Their effective number, counting as one the repeats that resampling made."""
    return effective_size(np.bincount(np.unique(stock["F"], return_inverse=True)[1], weights))


def _rough(tuning: Tuning) -> Tuning:
    return replace(tuning, adaptive=_ROUGH_PLAN)


def _likelihood_of(lmax: float, sd: float, stock: Stock) -> Array:
    """The log likelihood of an unfished Lmax, for draws that already hold their own."""
    observation = UnfishedLmax(lmax=lmax, sd=sd)
    return normal_logpdf(lmax, stock["Lmax"], observation.data()["unfished_lmax_sd"])


def _by_reweighting(case: Case, posterior: Stock, lmax: float) -> list[dict[str, Any]]:
    """The same where Lmax is an outcome: the posterior given each unfished Lmax.

    Draws are reweighted to each row. Where too few of them fit it, new ones are drawn around it,
    with a loose Lmax that lets them serve the later rows too.
    """
    limit = case.model.assumed.spr_limit
    others = [x for x in case.model.observations if not isinstance(x, UnfishedLmax)]
    stock = posterior
    drawn_with: Array | float = 0.0
    rows = []
    for stated in (x for x in case.model.observations if isinstance(x, UnfishedLmax)):
        drawn_with = stated.log_likelihood(case.model.data, stock)
        rows = [{"too_low_by": 0.0, "Lmax": lmax, **_medians(stock, limit)}]
    for bias in (0.0, *_TOO_LOW_BY)[len(rows) :]:
        longer = lmax / (1 - bias)
        weights = _weights(_likelihood_of(longer, 0.0, stock) - drawn_with)
        for sd in (_LOOSE * longer, 0.0):
            if _distinct_draws(stock, weights) >= _LEAST_ESS:
                break
            centre = longer + sd
            model = replace(case.model, observations=[*others, UnfishedLmax(lmax=centre, sd=sd)])
            if rerun := by_importance(model, _rough(case.tuning), _FEW_DRAWS, case.rng):
                stock = rerun.stock
                drawn_with = _likelihood_of(centre, sd, stock)
                weights = _weights(_likelihood_of(longer, 0.0, stock) - drawn_with)
        rows.append({"too_low_by": bias, "Lmax": longer, **_medians(stock, limit, weights)})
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


def lmax_sensitivity(case: Case, posterior: Posterior, findings: Findings) -> None:
    """For a case whose life history rests on an Lmax."""
    given = case.stock.stated_lmax or case.stock.catch_lmax
    assert given
    if case.model.lmax_is_outcome:
        rows = _by_reweighting(case, posterior.stock, given.lmax)
    else:
        rows = _by_rerunning(case, posterior.stock, given)
        findings.warnings += _low_lmax_warnings(posterior.stock, rows)
    findings.record.lmax_sensitivity = rows
