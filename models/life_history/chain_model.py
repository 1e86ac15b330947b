"""The stepwise prior in PyMC. Taxon and stock are data, so one compiled model serves them all."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.latents import Given
from lengthwise.models.life_history.chain import (
    UPPER,
    Chain,
    Drawn,
    Known,
    with_longevity,
    with_ratios,
)
from lengthwise.models.life_history.drawn_model import add_drawn, drawn_data
from lengthwise.models.life_history.growth import T0Rule, age_at_length, length_at_age
from lengthwise.models.life_history.mixture import (
    LOG_LINK_ROW,
    LOG_RESPONSE_ROW,
    LOWER,
    draw_from_table,
)
from lengthwise.models.life_history.mortality import MortalityRule, swap_m05_and_amax
from lengthwise.models.life_history.regression import RESPONSES

# Every gradient visits every component, so NUTS takes a spread subset of the stored draws.
COMPONENTS = 256
_EARLIEST_T0 = -1e6  # It stands in until growth has given t0, and so rules nothing out.
_UNMEASURED = 1e9  # A measurement with this log SD says nothing.

_STEPS = tuple(RESPONSES.values())


def chain_structure(chain: Chain | Drawn) -> Hashable:
    """Equal for chains that differ only in `chain_data`."""
    if isinstance(chain, Drawn):
        return "drawn", "L95" in chain.traits
    exact = tuple(name for name in _STEPS if chain.exact(name))
    steps = tuple((name, step.regression.slots) for name, step in chain.steps.items())
    size = chain.lmax is None, chain.lmax_per_linf is None
    t0 = isinstance(chain.t0, T0Rule), bool(chain.t0_sd)
    return exact, steps, size, t0, _m_kind(chain), chain.matures_below


def _m_kind(chain: Chain) -> Hashable:
    if isinstance(chain.mortality, Given):
        return chain.mortality
    if isinstance(chain.mortality, Known):
        return "measured" if chain.mortality.log_sd else "exact"
    return "uncertain rule" if chain.mortality.log_sd else "rule"


def _m_data(chain: Chain) -> dict[str, float]:
    if isinstance(chain.mortality, Given):
        return {}
    return {f"M_{field}": value for field, value in chain.mortality._asdict().items()}


def _t0_data(chain: Chain) -> dict[str, float]:
    if isinstance(chain.t0, T0Rule):
        return {f"t0_{field}": value for field, value in chain.t0._asdict().items()}
    return {"t0": chain.t0, "t0_sd": chain.t0_sd}


def chain_data(chain: Chain | Drawn, reusable: bool = True) -> dict[str, Tensor]:
    """A `reusable` model has a place for every SD and measurement, used or not."""
    if isinstance(chain, Drawn):
        return drawn_data(chain)
    lmax = chain.lmax or 1.0  # Without an Lmax, no step depends on this value.
    data: dict[str, Tensor] = {
        "lmax": lmax,
        "lmax_per_linf": chain.lmax_per_linf or 0.0,
        **_t0_data(chain),
        **_m_data(chain),
        **{f"{name}_upper": chain.upper[name] for name in UPPER},
    }
    if chain.lmax_sd or (reusable and chain.lmax):
        data["lmax_sd"] = chain.lmax_sd
    for name in _STEPS:
        known = chain.known.get(name, Known(1.0))
        data[f"{name}_known"] = known.value
        if known.log_sd or reusable:
            data[f"{name}_log_sd"] = known.log_sd or _UNMEASURED
        if name in chain.steps:
            data[f"{name}_mixture"] = chain.steps[name].thinned(COMPONENTS).as_table()
    return data


def _logp(
    value: Tensor, table: Tensor, x1: Tensor, x2: Tensor, upper: Tensor, *_: Tensor
) -> Tensor:
    from lengthwise.models.life_history.mixture_op import log_density

    return log_density(value, x1, x2, upper, table)


def _random(table: Array, *parameters: Array, rng: Any, size: Any) -> Array:
    shape = np.broadcast_shapes(*map(np.shape, parameters)) if size is None else tuple(size)
    x1, x2, upper = (np.broadcast_to(x, shape).ravel() for x in parameters[:3])
    return draw_from_table(table.reshape(table.shape[-2:]), x1, x2, upper, rng).reshape(shape)


def _support_point(_rv: Tensor, _size: Tensor, table: Tensor, *parameters: Tensor) -> Tensor:
    pt = namespace(table)
    x1, x2, _upper, _shift, least, most = parameters
    b = table[:, table.shape[1] // 2]  # This is one draw, in the layout of `Mixture.as_table`.
    predicted = b[0] + b[1] * x1 + b[2] * pt.log(x1) + b[3] * x2 + b[4] * pt.log(x2)
    typical = pt.switch(b[LOG_RESPONSE_ROW] > b[LOG_LINK_ROW], pt.exp(predicted), predicted)
    margin = 0.1 * pt.minimum(most - least, pt.maximum(least, 1e-2))
    return pt.clip(typical, least + margin, most - margin)


def _sampled_range(
    name: str,
    chain: Chain,
    data: Mapping[str, Tensor],
    traits: Mapping[str, Tensor],
    least_lamax: Tensor,
) -> tuple[Tensor, Tensor]:
    """The values of a trait that still let the oldest fish exceed the length `least_lamax`.

    Outside them the posterior is zero. As transforms they spare NUTS a wall to run into.
    """
    pt = namespace(least_lamax)
    t0 = traits.get("t0", _EARLIEST_T0)
    if name == "Lmat":
        return pt.constant(LOWER, dtype="float64"), traits[chain.matures_below]
    upper = data[f"{name}_upper"]
    oldest = swap_m05_and_amax(data["M05_known"] if chain.exact("M05") else LOWER)
    if name == "Linf":
        fastest = data["K_known"] if chain.exact("K") else data["K_upper"]
        return least_lamax / length_at_age(oldest, 1.0, fastest, t0), upper
    if name == "K":
        return age_at_length(least_lamax, traits["Linf"], 1.0, 0.0) / (oldest - t0), upper
    youngest = age_at_length(least_lamax, traits["Linf"], traits["K"], t0)
    youngest = pt.maximum(youngest, data.get("oldest_seen", 0.0))
    most = swap_m05_and_amax(pt.maximum(youngest, swap_m05_and_amax(upper)))
    return pt.constant(LOWER, dtype="float64"), most


def _add_trait(
    name: str,
    chain: Chain,
    data: Mapping[str, Tensor],
    traits: Mapping[str, Tensor],
    least_lamax: Tensor,
) -> Tensor:
    import pymc as pm
    import pytensor.tensor as pt

    from lengthwise.models.life_history.mixture_op import WithinLastTwo

    known = data[f"{name}_known"]
    if name not in chain.steps:
        return pm.Deterministic(name, known)

    predictors = [traits[predictor] for predictor in chain.steps[name].regression.slots]
    parameters = (
        data[f"{name}_mixture"],
        predictors[0],
        predictors[-1],
        traits[chain.matures_below] if name == "Lmat" else data[f"{name}_upper"],
        data.get(f"{name}_shift", pt.constant(0.0, dtype="float64")),
        *_sampled_range(name, chain, data, traits, least_lamax),
    )
    distribution = {
        "logp": _logp,
        "random": _random,
        "support_point": _support_point,
        "signature": "(r,s),(),(),(),(),(),()->()",
    }
    if chain.exact(name):
        pm.CustomDist(f"{name}_given", *parameters, observed=known, **distribution)
        return pm.Deterministic(name, known)
    trait = pm.CustomDist(name, *parameters, default_transform=WithinLastTwo(), **distribution)
    if f"{name}_log_sd" in data:
        pm.LogNormal(f"{name}_measured", pt.log(trait), data[f"{name}_log_sd"], observed=known)
    return trait


def add_chain(
    chain: Chain | Drawn, data: Mapping[str, Tensor], least_lamax: Tensor
) -> dict[str, Tensor]:
    """Adds the life history to the current model, given that fish grow past `least_lamax` mm.

    They also live past `data["oldest_seen"]`, if there is one. A trait's `_shift` in `data` moves
    the coordinate that NUTS samples it on, and leaves its distribution as it is.
    """
    import pymc as pm

    if isinstance(chain, Drawn):
        return add_drawn(chain, data)
    # Lmax is standardised, so that an SD of zero is data like any other. An Lmax below zero has no
    # density in step A, which truncates it as `propose` does.
    shift = data["lmax_sd"] * pm.Normal("Lmax_z") if "lmax_sd" in data else 0.0
    traits = {"Lmax": data["lmax"]}
    if chain.lmax:
        traits["Lmax"] = pm.Deterministic("Lmax", data["lmax"] + shift)
    if chain.t0_sd:
        traits["t0"] = pm.Normal("t0", data["t0"], data["t0_sd"])
    elif not isinstance(chain.t0, T0Rule):
        traits["t0"] = pm.Deterministic("t0", data["t0"])
    if chain.exact("Lmat"):
        least_lamax = pm.math.maximum(least_lamax, data["Lmat_known"])
    for name in _STEPS:
        if name == "M05" and isinstance(chain.t0, T0Rule):
            t0_rule = T0Rule(*(data[x] for x in _t0_data(chain)))
            t0 = t0_rule(traits["Linf"], traits["K"], pm.Normal("t0_z"))
            traits["t0"] = pm.Deterministic("t0", t0)
        if name == "Lmat":
            traits = with_longevity(traits)
        traits[name] = _add_trait(name, chain, data, traits, least_lamax)
        if name == "Linf" and chain.lmax_per_linf:
            traits["Lmax"] = data["lmax_per_linf"] * traits["Linf"]

    if isinstance(chain.mortality, Given):
        traits["M"] = chain.mortality.add("M")
    elif _m_kind(chain) == "measured":
        traits["M"] = pm.LogNormal("M", pm.math.log(data["M_value"]), data["M_log_sd"])
    elif _m_kind(chain) == "exact":
        traits["M"] = pm.Deterministic("M", data["M_value"])
    else:
        rule = MortalityRule(*(data[name] for name in _m_data(chain)))
        m = rule(traits["Amax"], traits["K"], traits["Linf"])
        if _m_kind(chain) == "uncertain rule":
            m = m * pm.LogNormal("M_error", 0, rule.log_sd)
        traits["M"] = pm.Deterministic("M", m)
    traits = with_ratios(traits)
    for name in ("Amax", "LAmax", "Amat"):
        pm.Deterministic(name, traits[name])
    return traits
