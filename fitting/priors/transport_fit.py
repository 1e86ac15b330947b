"""Fits the steps of `models/life_history/transport.py` to joint draws, and measures the error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lengthwise.fitting.priors.life_history import draw_prior
from lengthwise.models.backend import Array
from lengthwise.models.life_history import transport
from lengthwise.models.life_history.chain import Prior, with_longevity
from lengthwise.models.life_history.mortality import swap_m05_and_amax
from lengthwise.models.life_history.transport import KNOTS, NO_LIMIT, Smooth, Step

_ENOUGH_FOR_CURVES = 1000  # With fewer distinct draws, locations are linear and scales constant.
_LEVELS = [0.05, 0.5, 0.95]
_DRAWS_FOR_CHECKS = 100_000
_DRAWS_TO_FIT = 10_000


@dataclass(frozen=True)
class Transport:
    """`normals` are the values that give back the draws, for each step that has a residual."""

    steps: dict[str, Step]
    normals: dict[str, Array]


def _least_squares(terms: Array, values: Array, weights: Array | float = 1.0) -> Array:
    weighted = terms.T * weights
    return np.linalg.lstsq(weighted @ terms, weighted @ values, rcond=1e-11)[0]


def _log_scales(terms: Array, residuals: Array) -> Array:
    """The coefficients of a gamma regression of the residuals' sizes, with a log link."""
    sizes = np.abs(residuals)
    coefficients = np.zeros(terms.shape[1])
    coefficients[0] = np.log(sizes.mean())
    for _ in range(6):
        excess = np.minimum(sizes * np.exp(-terms @ coefficients), 20) - 1
        coefficients += _least_squares(terms, excess)
    return coefficients


def _curve(residuals: Array) -> tuple[float, Array, Array]:
    """Its offset and slopes, which are all positive; and each residual's normal value."""
    from scipy.optimize import lsq_linear

    order = np.argsort(residuals)
    scores = ndtri((np.arange(len(order)) + 0.5) / len(order))
    normals = np.empty(len(order))
    normals[order] = scores

    kept = np.unique(
        np.searchsorted(scores, np.linspace(scores[0], scores[-1], 300)).clip(max=len(scores) - 1)
    )
    ramps = np.column_stack([scores[kept], transport.bends(scores[kept])])
    segments = ramps - np.column_stack([ramps[:, 1:], np.zeros(len(kept))])
    # A quantile in the tails is less sure, and so has less weight. A slight penalty on changes of
    # slope carries the curve on where there are no draws.
    weights = np.exp(-(scores[kept] ** 2) / 4)
    terms = np.column_stack([np.ones(len(kept)), segments]) * weights[:, None]
    smoothing = np.diff(np.eye(terms.shape[1])[1:], axis=0) * 5 / np.sqrt(len(order))
    sd = residuals.std()
    values = np.r_[residuals[order][kept] * weights / sd, np.zeros(len(smoothing))]
    least = np.r_[-np.inf, np.full(len(KNOTS) + 1, 1e-3)]
    fitted = sd * lsq_linear(np.vstack([terms, smoothing]), values, (least, np.inf), "bvls").x
    return fitted[0], fitted[1:], normals


def _regression(
    free: Array, earlier: Array, has_curves: bool
) -> tuple[dict[str, Array], Array | None]:
    """A step's coefficients, and its normal values if it has a residual."""
    size, count = earlier.shape
    linear = np.column_stack([np.ones(size), earlier])
    coefficients = _least_squares(linear, free)
    residuals = free - linear @ coefficients
    curvature, scales = np.zeros((count, count)), np.zeros(1 + 2 * count)
    offset, slopes, normals = 0.0, np.zeros(len(KNOTS) + 1), None

    if residuals.std() > 1e-5 * free.std():
        if has_curves and count:
            near = transport.levelled(earlier)
            first, second = np.triu_indices(count)
            terms = np.column_stack([linear, near[:, first] * near[:, second]])
            scale_terms = np.column_stack([np.ones(size), near, near**2])
            for _ in range(2):
                coefficients = _least_squares(terms, free, np.exp(-2 * scale_terms @ scales))
                residuals = free - terms @ coefficients
                scales = _log_scales(scale_terms, residuals)
            residuals = residuals * np.exp(-scale_terms[:, 1:] @ scales[1:])
            curvature[first, second] = coefficients[1 + count :]
        offset, slopes, normals = _curve(residuals)
    return {
        "intercept": coefficients[0],
        "location": coefficients[1 : 1 + count],
        "curvature": curvature,
        "log_scale": scales[1 : 1 + count],
        "log_scale_curvature": scales[1 + count :],
        "offset": np.array(offset),
        "slopes": slopes,
    }, normals


def fit_transport(
    traits: Mapping[str, Array], varying: Sequence[str], upper: Mapping[str, float]
) -> Transport:
    """`varying` are the traits that vary in this stock, or in another that it will stand beside."""
    size = len(traits["K"])
    has_curves = max(len(np.unique(traits[name])) for name in traits) >= _ENOUGH_FOR_CURVES
    below_lamax = np.array(False)
    if "Lmat" in traits:
        below_lamax = np.array(np.all(traits["Lmat"] < with_longevity(traits)["LAmax"]))
    steps, normals, earlier = {}, {}, np.empty((size, 0))
    for name in (name for name in transport.ORDER if name in traits):
        values = traits[name]
        is_exact = np.ptp(values) == 0
        low, high = np.array(0.0), np.array(upper.get(name, NO_LIMIT))
        if name == "Linf" and "Lmat" in traits and np.ptp(traits["Lmat"]) == 0:
            low = traits["Lmat"][0]
        free = transport.to_free(
            name, values, *transport.limits(name, traits, low, high, below_lamax)
        )
        coefficients, own_normals = _regression(
            np.zeros(size) if is_exact else free, earlier, has_curves
        )
        logs = transport.predictor(name, values)
        steps[name] = Step(
            exact=np.array(values[0] if is_exact else np.nan),
            varies=np.array(name in varying),
            low=low,
            high=high,
            below_lamax=below_lamax,
            centre=logs.mean(),
            inverse_sd=np.array(0.0 if is_exact else 1 / logs.std()),
            **coefficients,
        )
        if own_normals is not None:
            normals[name] = own_normals
        if name in varying:
            earlier = np.column_stack([earlier, (logs - logs.mean()) * steps[name].inverse_sd])
    return Transport(steps, normals)


def in_order(draws: Mapping[str, Array]) -> dict[str, Array]:
    """The traits that a transport is fitted to."""
    traits = dict(draws)
    if "Amax" in traits:
        traits["M05"] = swap_m05_and_amax(traits["Amax"])
    return {name: traits[name] for name in transport.ORDER if name in traits}


def transport_of(prior: Prior) -> tuple[Transport, dict[str, Array]]:
    """With its draws. No seed changes them, so the same arguments give the same model."""
    draws = prior.draws or draw_prior(prior, _DRAWS_TO_FIT, np.random.default_rng(0)).traits
    traits = in_order(draws)
    varying = [name for name, values in traits.items() if np.ptp(values)]
    return fit_transport(traits, varying, prior.upper), traits


def smooth_prior(prior: Prior) -> Smooth:
    return Smooth(transport_of(prior)[0].steps)


class Errors(NamedTuple):
    """The greatest relative error in a 5%, 50% or 95% point, and the greatest in a correlation."""

    quantile: float
    correlation: float


def _compared(traits: Mapping[str, Array]) -> Array:
    """The logs of the quantities by which two sets of draws are compared, by (quantity, draw)."""
    quantities = [traits[name] for name in ("Linf", "K", "M05", "M", "Lmat") if name in traits]
    if "M" in traits:
        quantities.append(traits["M"] / traits["K"])
    return np.log(np.broadcast_arrays(*quantities))


def errors_of(
    steps: Mapping[str, Step], traits: Mapping[str, Array], lmax_is_given: bool
) -> Errors:
    rng = np.random.default_rng(0)
    normals = {
        name: rng.standard_normal(_DRAWS_FOR_CHECKS) for name, step in steps.items() if step.varies
    }
    lmax = rng.choice(traits["Lmax"], _DRAWS_FOR_CHECKS) if lmax_is_given else None
    wanted = _compared(traits)
    vary = np.ptp(wanted, axis=1) > 1e-9
    if not vary.any():
        return Errors(0.0, 0.0)
    wanted, drawn = wanted[vary], _compared(transport.life_history_at(steps, normals, lmax))[vary]
    gaps = np.quantile(drawn, _LEVELS, axis=1) - np.quantile(wanted, _LEVELS, axis=1)
    correlation = np.abs(np.corrcoef(drawn) - np.corrcoef(wanted)).max()
    return Errors(float(np.expm1(np.abs(gaps).max())), float(correlation))
