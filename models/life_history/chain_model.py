"""The stepwise prior in PyMC."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.models.backend import Array, Tensor, namespace
from lengthwise.models.latents import Given
from lengthwise.models.life_history.chain import Chain, Known, with_longevity, with_ratios
from lengthwise.models.life_history.growth import T0Rule, age_at_length, length_at_age
from lengthwise.models.life_history.mixture import LOWER, Mixture
from lengthwise.models.life_history.mortality import swap_m05_and_amax
from lengthwise.models.life_history.regression import RESPONSES

# Every gradient visits every component, so NUTS takes a spread subset of the stored draws.
COMPONENTS = 256
_EARLIEST_T0 = -1e6  # It stands in until growth has given t0, and so rules nothing out.


def _distribution(step: Mixture) -> dict[str, Any]:
    """The arguments of `pm.CustomDist`.

    Its parameters are the step's predictors, its upper limit, and the ends of the sampled range.
    """
    names = step.regression.predictors

    def logp(value: Tensor, *parameters: Tensor) -> Tensor:
        return step.log_density(value, dict(zip(names, parameters, strict=False)), parameters[-3])

    def random(*parameters: Array, rng: Any, size: Any) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, parameters)) if size is None else tuple(size)
        *predictors, upper, _, _ = (np.broadcast_to(x, shape).ravel() for x in parameters)
        traits = dict(zip(names, predictors, strict=True))
        return step.draw(traits, upper, len(upper), rng)[0].reshape(shape)

    def support_point(_rv: Tensor, _size: Tensor, *parameters: Tensor) -> Tensor:
        least, most = parameters[-2:]
        pt = namespace(least)
        centre = step.thinned(1).centres(dict(zip(names, parameters, strict=False)))[0]
        typical = pt.exp(centre) if step.regression.log_response else centre
        margin = 0.1 * pt.minimum(most - least, pt.maximum(least, 1e-2))
        return pt.clip(typical, least + margin, most - margin)

    return {"logp": logp, "random": random, "support_point": support_point}


def _sampled_range(
    name: str, chain: Chain, traits: Mapping[str, Tensor], least_lamax: float, oldest_seen: float
) -> tuple[Tensor, Tensor]:
    """The values of a trait that still let the oldest fish exceed the length `least_lamax`.

    Outside them the posterior is zero. As transforms they spare NUTS a wall to run into.
    """
    if name == "Lmat":
        return LOWER, traits[chain.matures_below]
    t0 = traits.get("t0", _EARLIEST_T0)
    upper = chain.upper[name]
    oldest = swap_m05_and_amax(chain.known["M05"].value if chain.exact("M05") else LOWER)
    if name == "Linf":
        fastest = chain.known["K"].value if chain.exact("K") else chain.upper["K"]
        return least_lamax / length_at_age(oldest, 1.0, fastest, t0), upper
    if name == "K":
        return age_at_length(least_lamax, traits["Linf"], 1.0, 0.0) / (oldest - t0), upper
    youngest = age_at_length(least_lamax, traits["Linf"], traits["K"], t0)
    youngest = namespace(youngest).maximum(youngest, max(oldest_seen, swap_m05_and_amax(upper)))
    return LOWER, swap_m05_and_amax(youngest)


def _constant(name: str, value: float) -> Tensor:
    import pymc as pm

    return pm.Deterministic(name, _as_tensor(value))


def _as_tensor(value: Tensor) -> Tensor:
    import pytensor.tensor as pt

    return pt.as_tensor(np.float64(value) if namespace(value) is np else value)


def _add_trait(
    name: str, chain: Chain, traits: Mapping[str, Tensor], sampled_range: tuple[Tensor, Tensor]
) -> Tensor:
    import pymc as pm

    known = chain.known.get(name)
    step = chain.steps[name].thinned(COMPONENTS)
    upper = traits[chain.matures_below] if name == "Lmat" else chain.upper[name]
    predictors = [traits[predictor] for predictor in step.regression.predictors]
    parameters = list(map(_as_tensor, [*predictors, upper, *sampled_range]))
    if known and chain.exact(name):
        pm.CustomDist(f"{name}_given", *parameters, observed=known.value, **_distribution(step))
        return _constant(name, known.value)
    within = pm.distributions.transforms.Interval(bounds_fn=lambda *inputs: inputs[-2:])
    trait = pm.CustomDist(name, *parameters, default_transform=within, **_distribution(step))
    if known:
        pm.LogNormal(f"{name}_measured", pm.math.log(trait), known.log_sd, observed=known.value)
    return trait


def _add_m(chain: Chain, traits: Mapping[str, Tensor]) -> Tensor:
    import pymc as pm

    mortality = chain.mortality
    if isinstance(mortality, Given):
        return mortality.add("M")
    if isinstance(mortality, Known):
        if mortality.log_sd:
            return pm.LogNormal("M", np.log(mortality.value), mortality.log_sd)
        return _constant("M", mortality.value)
    m = mortality(traits["Amax"], traits["K"], traits["Linf"])
    if mortality.log_sd:
        m = m * pm.LogNormal("M_error", 0, mortality.log_sd)
    return pm.Deterministic("M", m)


def add_chain(
    chain: Chain, least_lamax: float = LOWER, oldest_seen: float = 0.0
) -> dict[str, Tensor]:
    """Adds the life history to the current model, given how long and how old its fish get."""
    import pymc as pm

    traits: dict[str, Tensor] = {"Lmax": 1.0}  # Without an Lmax, no step depends on this value.
    if chain.lmax:
        # An Lmax below zero has no density in step A, which truncates it as `propose` does.
        shift = chain.lmax_sd * pm.Normal("Lmax_z") if chain.lmax_sd else 0.0
        traits["Lmax"] = pm.Deterministic("Lmax", _as_tensor(chain.lmax + shift))
    if chain.t0_sd:
        traits["t0"] = pm.Normal("t0", chain.t0, chain.t0_sd)
    elif not isinstance(chain.t0, T0Rule):
        traits["t0"] = _constant("t0", chain.t0)
    if chain.exact("Lmat"):
        least_lamax = max(least_lamax, chain.known["Lmat"].value)
    for name in RESPONSES.values():
        if name == "M05" and isinstance(chain.t0, T0Rule):
            t0 = chain.t0(traits["Linf"], traits["K"], pm.Normal("t0_z"))
            traits["t0"] = pm.Deterministic("t0", t0)
        if name == "Lmat":
            traits = with_longevity(traits)
        if name in chain.steps:
            sampled_range = _sampled_range(name, chain, traits, least_lamax, oldest_seen)
            traits[name] = _add_trait(name, chain, traits, sampled_range)
        else:
            traits[name] = _constant(name, chain.known[name].value)
        if name == "Linf" and chain.lmax_per_linf:
            traits["Lmax"] = chain.lmax_per_linf * traits["Linf"]

    traits = with_ratios(traits | {"M": _add_m(chain, traits)})
    for name in ("Amax", "LAmax", "Amat"):
        pm.Deterministic(name, traits[name])
    return traits
