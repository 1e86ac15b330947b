"""The stepwise prior inside a user's own PyMC model."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from lengthwise.fitting.priors.life_history import DRAWS, draw_prior
from lengthwise.fitting.priors.model_lookup import ModelLike
from lengthwise.fitting.priors.specify import specify_chain
from lengthwise.fitting.sampling.library_versions import import_samplers
from lengthwise.models.errors import InputError, LengthwiseWarning
from lengthwise.models.life_history.chain import Chain
from lengthwise.models.life_history.chain_model import add_chain, chain_data
from lengthwise.models.life_history.mixture import LOWER
from lengthwise.models.model_data import as_constants

QUANTITIES = ("Linf", "K", "t0", "M", "Amax", "LAmax", "Lmat", "Amat")


def add_life_history(
    taxon: str | Mapping[str, Mapping[str, Any]],
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    name: str = "",
    model: ModelLike | None = None,
    m_method: str | float = "survivorship",
    **known: Any,
) -> dict[str, Any]:
    """Adds a joint life history to the PyMC model whose `with` block this is called in.

    A trait with an SD, such as `k=0.6, k_sd=0.02`, is an observed variable (`K_measured`), so it
    acts when the model is sampled. **Draws from `pm.draw` or `pm.sample_prior_predictive` have not
    seen it.** An exact trait has its value in such draws, but has not informed the traits before
    it in the chain. `life_history` gives draws that have seen both.

    Parameters
    ----------
    taxon
        A family, genus, species or common name. For several stocks, give
        `{stock: {"taxon": ..., "lmax": ...}}`; they are independent, and share the other arguments.
    lmax, lmax_sd
        Local maximum total length (the 99th percentile of an unfished sample) and its SD, in mm.
    name
        A prefix for the variables' names, which gives `name::Linf` and so on.
    model
        The regressions: "bayes", "published", "pooled", "fishbase", a result of `refit`, or its
        file. By default, "bayes" for the papers' ten taxa and "fishbase" for any other fish.
    m_method
        How M follows from longevity or growth: a survivorship at maximum age ("survivorship" is
        0.05), "hamel-cope", "then-tmax" or "then-growth".
    **known
        Any of `linf` and `lmat` (mm), `k` and `m` (per year), `t0` and `amax` (years), each exact
        or with an SD (`linf_sd` and so on). For the model "fishbase": `record_length` (mm),
        `temperature` (C), and `fishbase`, a folder of its tables in which to look the species up.

    Returns
    -------
    dict
        Linf, K, t0, M, Amax, LAmax, Lmat and Amat as tensors, in mm and years: scalars for one
        stock, and vectors along the dimension "stock" for several.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     life = add_life_history("Scaridae", lmax=653, k=0.25, k_sd=0.04)
    >>> [variable.name for variable in model.observed_RVs]
    ['K_measured']
    """
    pm, _ = import_samplers()
    if pm.Model.get_context(error_if_none=False) is None:
        raise InputError(
            "There is no model to add to. Call this inside `with pm.Model():`.",
            code="missing-input",
        )
    if isinstance(taxon, Mapping):
        if not taxon or not all(
            isinstance(own, Mapping) and "taxon" in own for own in taxon.values()
        ):
            raise InputError(
                'Give each stock its arguments: {"a": {"taxon": ..., "lmax": ...}}.',
                code="bad-value",
            )
        shared = {"lmax": lmax, "lmax_sd": lmax_sd, "model": model, "m_method": m_method, **known}
        with pm.Model(name) as outer:
            stocks = [
                add_life_history(**{**shared, **own}, name=str(stock))
                for stock, own in taxon.items()
            ]
            outer.add_coord("stock", list(map(str, taxon)))
            return {
                q: pm.Deterministic(q, pm.math.stack([own[q] for own in stocks]), dims="stock")
                for q in QUANTITIES
            }

    stock = specify_chain(taxon, lmax, lmax_sd, model, m_method, known)
    assert isinstance(stock.chain, Chain)
    for doubt in stock.warnings + draw_prior(stock.chain, DRAWS, np.random.default_rng(0)).warnings:
        warnings.warn(doubt, LengthwiseWarning, stacklevel=2)
    data = as_constants(chain_data(stock.chain, reusable=False) | {"reach": LOWER})
    with pm.Model(name):
        traits = add_chain(stock.chain, data, least_lamax=data["reach"])
    return {quantity: traits[quantity] for quantity in QUANTITIES}
