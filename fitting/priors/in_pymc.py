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

QUANTITIES = ("Linf", "K", "t0", "M", "Amax", "LAmax", "Lmat", "Amat")


def add_life_history(
    taxon: str | Mapping[str, Mapping[str, Any]],
    lmax: float | None = None,
    lmax_sd: float = 0.0,
    *,
    name: str = "",
    model: ModelLike = "bayes",
    m_method: str | float = "survivorship",
    **known: float | None,
) -> dict[str, Any]:
    """Adds a joint life history to the PyMC model whose `with` block this is called in.

    Parameters
    ----------
    taxon, lmax, lmax_sd, model, m_method, **known
        As in `life_history`. For several stocks, give `{stock: {"taxon": ..., "lmax": ...}}` in
        place of the taxon; they are independent, and share the other arguments.
    name
        A prefix for the variables' names, as in `name::Linf`.

    Returns
    -------
    Linf, K, t0, M, Amax, LAmax, Lmat and Amat as tensors, in mm and years: scalars for one stock,
    and vectors along the dimension "stock" for several.
    """
    pm, _ = import_samplers()
    if pm.Model.get_context(error_if_none=False) is None:
        raise InputError("There is no model to add to. Call this inside `with pm.Model():`.")
    if isinstance(taxon, Mapping):
        if not taxon or not all(
            isinstance(own, Mapping) and "taxon" in own for own in taxon.values()
        ):
            raise InputError('Give each stock its arguments: {"a": {"taxon": ..., "lmax": ...}}.')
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

    import pytensor.tensor as pt

    stock = specify_chain(taxon, lmax, lmax_sd, model, m_method, known)
    assert isinstance(stock.chain, Chain)
    for doubt in stock.warnings + draw_prior(stock.chain, DRAWS, np.random.default_rng(0)).warnings:
        warnings.warn(doubt, LengthwiseWarning, stacklevel=2)
    data = {
        key: pt.constant(np.asarray(value, float)) for key, value in chain_data(stock.chain).items()
    }
    with pm.Model(name):
        traits = add_chain(stock.chain, data, reach=pt.constant(LOWER, dtype="float64"))
    return {quantity: traits[quantity] for quantity in QUANTITIES}
