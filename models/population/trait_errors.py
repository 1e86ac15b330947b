"""How far a real stock's lengths depart from the traits that a study gave for it."""

from collections.abc import Mapping

from lengthwise.models.backend import Tensor
from lengthwise.models.latents import Positive
from lengthwise.models.life_history.growth import Traits, age_at, length_at_age

# These are SDs of the logarithm, and docs/model.md gives the evidence.
ERRORS = {"linf_error": 0.075, "m_k_error": 0.3}
_FACTORS = {"linf_error": "Linf_error", "m_k_error": "M_K_error"}


def error_priors(data: Mapping[str, Tensor]) -> dict[str, Positive]:
    """A factor with a mean of one, for each error whose SD is in `data`."""
    sds = {factor: data[name] for name, factor in _FACTORS.items() if name in data}
    return {factor: Positive(log_median=-(sd**2) / 2, log_sd=sd) for factor, sd in sds.items()}


def with_errors(stock: Traits) -> dict[str, Tensor]:
    """The stock's real growth. The error in M/K is put on K, to leave F/M alone."""
    observed = dict(stock)
    if "Linf_error" in stock:
        observed["Linf"] = stock["Linf"] * stock["Linf_error"]
    if "M_K_error" in stock:
        observed["K"] = stock["K"] / stock["M_K_error"]
    return observed


def as_fitted(draws: Traits) -> dict[str, Tensor]:
    """The whole life history with its errors applied, and so without them."""
    if not draws.keys() & _FACTORS.values():
        return dict(draws)
    traits = {name: x for name, x in with_errors(draws).items() if name not in _FACTORS.values()}
    for length in draws.keys() & {"Lmat", "L95"}:
        traits[length] = draws[length] * draws.get("Linf_error", 1)
    traits["LAmax"] = length_at_age(traits["Amax"], traits["Linf"], traits["K"], traits["t0"])
    traits["Amat"] = age_at(traits["Lmat"], traits)
    traits["M/K"] = traits["M"] / traits["K"]
    return traits
