"""A joint life history inside a user's own PyMC model."""

from collections.abc import Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from lengthwise.data.arguments import takes
from lengthwise.fitting.priors.shared_coefficients import Loadings, loadings_of
from lengthwise.fitting.priors.stock_prior import AddedStock, StockPrior, stock_prior
from lengthwise.fitting.priors.transport_fit import (
    Transport,
    errors_of,
    fit_transport,
    transport_of,
)
from lengthwise.fitting.results.base import Saved
from lengthwise.fitting.sampling.library_versions import import_samplers
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import Caution, InputError, warn
from lengthwise.models.life_history.chain import Chain, Prior, with_longevity
from lengthwise.models.life_history.growth import age_at
from lengthwise.models.life_history.transport import Smooth, Step, life_history_at
from lengthwise.models.model_data import add_dimension

QUANTITIES = ("Linf", "K", "t0", "M", "Amax", "LAmax", "Lmat", "Amat", "L95")

_NOTABLE_ERROR = 0.05
_MOST_SHARED = 0.98  # The coefficients may supply this share of a normal value's variance.
# Up to this many stocks also get variables of their own. More would take minutes to compile.
_MOST_NAMED = 5

# For each of the user's models, its shared coefficients by their fingerprint.
_COEFFICIENTS: "WeakKeyDictionary[Any, dict[str, Tensor]]" = WeakKeyDictionary()


def _prefixed(name: str) -> Any:
    """The model in which variables get this prefix, or none."""
    import pymc as pm

    return pm.Model(name) if name else pm.modelcontext(None)


def _error_warnings(stock: StockPrior, fitted: Transport) -> list[Caution]:
    """That of a result is always reported, and that of a taxon's prior where it is large."""
    errors = errors_of(fitted.steps, stock.traits, lmax_is_given=stock.lmax is not None)
    finding = (
        f"The life history in your model is a smooth approximation. Its 5%, 50% and 95% points are "
        f"within {errors.quantile:.1%} of the draws', and its correlations within "
        f"{errors.correlation:.3f}."
    )
    if max(errors) > _NOTABLE_ERROR:
        return [Caution("poor-approximation", finding)]
    return [Caution("approximation", finding)] if stock.chain is None else []


def _coefficients(loadings: Loadings) -> Tensor:
    """The standard normal values of one regression, which stand once in the outermost model."""
    import pymc as pm

    root = pm.modelcontext(None).root
    shared = _COEFFICIENTS.setdefault(root, {})
    if loadings.fingerprint not in shared:
        name = f"{loadings.label}_coefficients"
        if root.name_for(name) in root.named_vars:
            name += f"_{len(shared)}"
        with root:
            count = len(next(iter(loadings.by_trait.values())))
            shared[loadings.fingerprint] = pm.Normal(name, shape=count)
    return shared[loadings.fingerprint]


def _add_normals(names: Sequence[str], by_stock: Sequence[list[Loadings]]) -> dict[str, Tensor]:
    """For each trait, a standard normal value by stock. Part comes from the shared coefficients."""
    import pymc as pm
    import pytensor.tensor as pt

    unshared = pm.Normal("life_history_z", shape=(len(by_stock), len(names)))
    regressions = {x.fingerprint: x for loadings in by_stock for x in loadings}
    if not regressions:
        return {name: unshared[:, i] for i, name in enumerate(names)}

    def block(loadings: list[Loadings], wanted: Loadings) -> Array:
        zero = np.zeros_like(next(iter(wanted.by_trait.values())))
        by_trait = next((x.by_trait for x in loadings if x.fingerprint == wanted.fingerprint), {})
        return np.array([by_trait.get(name, zero) for name in names])

    # The weights are by (stock, trait, coefficient).
    weights = np.array(
        [np.hstack([block(own, x) for x in regressions.values()]) for own in by_stock]
    )
    variances, directions = np.linalg.eigh(weights @ weights.mT)
    weights /= np.sqrt(np.maximum(variances.max(axis=1) / _MOST_SHARED, 1))[:, None, None]
    # The stock's own values supply the rest, so that its normal values stay independent.
    variances, directions = np.linalg.eigh(np.eye(len(names)) - weights @ weights.mT)
    rest = directions * np.sqrt(variances)[:, None, :] @ directions.mT
    coefficients = pt.concatenate([_coefficients(x) for x in regressions.values()])
    normals = (weights * coefficients).sum(axis=-1) + (rest * unshared[:, None, :]).sum(axis=-1)
    return {name: normals[:, i] for i, name in enumerate(names)}


def add_shared(prior: Prior) -> dict[str, Tensor]:
    """One assessment's life history, which shares its coefficients as these others do."""
    import pytensor.tensor as pt

    transport, traits = transport_of(prior)
    smooth = Smooth(transport.steps)
    if not smooth.random:
        return smooth.add()
    loadings = loadings_of(prior, traits, transport.normals) if isinstance(prior, Chain) else []
    normals = _add_normals(smooth.random, [loadings])
    return smooth.add(pt.concatenate(list(normals.values())))


def _stock_dimension(model: Any, labels: Sequence[str]) -> str:
    """A second group of stocks needs a dimension of its own."""
    if model.coords.get("stock", tuple(labels)) != tuple(labels):
        return add_dimension("stock", labels)
    model.add_coord("stock", labels)
    return "stock"


def _add_stocks(stocks: Sequence[StockPrior]) -> tuple[dict[str, Tensor], list[list[Caution]]]:
    """Stocks with the same traits, as vectors; and each one's warnings."""
    import pytensor.tensor as pt

    names = list(stocks[0].traits)
    varying = [name for name in names if any(np.ptp(stock.traits[name]) for stock in stocks)]
    fits = [fit_transport(stock.traits, varying, stock.upper) for stock in stocks]
    steps = {name: Step.stacked([fit.steps[name] for fit in fits]) for name in names}
    cautions = [
        stock.warnings + _error_warnings(stock, fit)
        for stock, fit in zip(stocks, fits, strict=True)
    ]

    lmax = None
    random = [name for name, step in steps.items() if step.has_residual]
    if stocks[0].lmax is not None:
        lmax = pt.stack([stock.lmax for stock in stocks])
        random.remove("Lmax")
    loadings = [
        loadings_of(stock.chain, stock.traits, fit.normals) if stock.chain else []
        for stock, fit in zip(stocks, fits, strict=True)
    ]
    normals = _add_normals(random, loadings) if random else {}
    traits = life_history_at(steps, normals, lmax)
    if "M05" in traits:
        traits = with_longevity(traits)
    if "Lmat" in traits:
        traits["Amat"] = age_at(traits["Lmat"], traits)
    return {name: pt.as_tensor(values) for name, values in traits.items()}, cautions


def _add_in_groups(stocks: Mapping[str, StockPrior]) -> list[tuple[list[str], dict[str, Tensor]]]:
    """The labels and traits of each group. Stocks of one kind share a graph, the size of one's."""
    groups: dict[tuple[Any, ...], list[str]] = {}
    for label, stock in stocks.items():
        groups.setdefault((*stock.traits, stock.lmax is None), []).append(label)
    added = []
    for labels in groups.values():
        with _prefixed(labels[0] if len(groups) > 1 else ""):
            traits, cautions = _add_stocks([stocks[label] for label in labels])
        if stocks[labels[0]].lmax is not None:
            del traits["Lmax"]  # It is the user's variable, and has their name for it.
        added.append((labels, traits))
        for label, own in zip(labels, cautions, strict=True):
            warn(caution.about(label) if label else caution for caution in own)
    return added


def _name_each_stock(labels: Sequence[str], traits: Mapping[str, Tensor]) -> None:
    import pymc as pm

    for i, label in enumerate(labels):
        with _prefixed(label):
            for name, values in traits.items():
                pm.Deterministic(name, values[i])


def _several(shared: AddedStock) -> dict[str, StockPrior]:
    given = shared.taxon
    stocks = {}
    for label, arguments in given.items():
        if isinstance(arguments, Saved | pd.DataFrame):
            stocks[str(label)] = stock_prior(AddedStock(arguments))
        elif isinstance(arguments, Mapping) and "taxon" in arguments:
            stocks[str(label)] = stock_prior(AddedStock.of(shared, **arguments))
    if not given or len(stocks) < len(given):
        raise InputError(
            'Give each stock a result, or its arguments: {"a": {"taxon": ..., "lmax": ...}}.',
            code="bad-value",
        )
    return stocks


@takes(AddedStock)
def add_life_history(given: AddedStock) -> dict[str, Any]:
    """Adds a joint life history to the PyMC model whose `with` block this is called in.

    It is a smooth function of standard normal variables, fitted to the draws that `life_history`
    gives, or to a result's. So any sampler can run it, prior predictive draws respect known traits,
    and nothing enters your log likelihood. Stocks of one taxon share their regressions'
    coefficients, whether they are added in one call or in several.

    Returns
    -------
    dict
        Linf, K, t0, M, Amax, LAmax, Lmat and Amat as tensors, in mm and years: scalars for one
        stock, and vectors along the dimension "stock" for several, or "name::stock" for a
        later group. A result gives those that it
        has, and L95 if it has that.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     life = add_life_history("Scaridae", lmax=653, k=0.45, k_sd=0.02)
    >>> k = pm.draw(life["K"], 200, random_seed=1, mode="FAST_COMPILE")
    >>> bool(0.43 < k.mean() < 0.46), model.observed_RVs
    (True, [])
    """
    pm, _ = import_samplers()
    if pm.Model.get_context(error_if_none=False) is None:
        raise InputError(
            "There is no model to add to. Call this inside `with pm.Model():`.",
            code="missing-input",
        )
    is_several = isinstance(given.taxon, Mapping)
    stocks = _several(given) if is_several else {"": stock_prior(given)}

    with _prefixed(given.name) as outer:
        groups = _add_in_groups(stocks)
        if len(stocks) <= _MOST_NAMED:
            for labels, traits in groups:
                _name_each_stock(labels, traits)
        common = [x for x in QUANTITIES if all(x in traits for _, traits in groups)]
        if not is_several:
            return {quantity: outer[quantity] for quantity in common}

        dimension = _stock_dimension(outer, list(stocks))
        as_grouped = [label for labels, _ in groups for label in labels]
        order = [as_grouped.index(label) for label in stocks]
        vectors = {}
        for quantity in common:
            values = pm.math.concatenate([traits[quantity] for _, traits in groups])
            values = values[order] if len(groups) > 1 else values
            vectors[quantity] = pm.Deterministic(quantity, values, dims=dimension)
        return vectors
