"""What differs between the stacks: PyMC 5 with ArviZ 0.x, and PyMC 6 with ArviZ 1."""

import inspect
import warnings
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.models.backend import Array


def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces ArviZ 1 on import
        try:
            import arviz
        except OSError:
            # ArviZ 0.23 writes a file on its first import of each day. Of two workers that do so
            # together, one fails. The other has written the file by then.
            import arviz
    return arviz


def to_arviz(tree: xr.DataTree) -> Any:
    """`InferenceData` under ArviZ 0.x, and a `DataTree` under ArviZ 1."""
    arviz = _arviz()
    if not arviz.__version__.startswith("0."):
        return tree.copy(deep=True)
    groups = {name: node.to_dataset().copy(deep=True) for name, node in tree.children.items()}
    return arviz.InferenceData(attrs=dict(tree.attrs), **groups)


def group(trace: Any, name: str) -> xr.Dataset:
    """One group of a sampler's trace."""
    return trace[name].to_dataset() if isinstance(trace, xr.DataTree) else trace[name]


def convergence(draws: xr.Dataset) -> dict[str, float]:
    """The worst R-hat, bulk ESS and tail ESS among the quantities that vary."""
    arviz = _arviz()
    varying = draws[[name for name, values in draws.items() if np.ptp(values.values) > 0]]

    def values(result: Any) -> Any:
        return np.concatenate([np.ravel(result[name]) for name in varying])

    return {
        "rhat": float(values(arviz.rhat(varying)).max()),
        "ess": float(values(arviz.ess(varying, method="bulk")).min()),
        "ess_tail": float(values(arviz.ess(varying, method="tail", prob=(0.05, 0.95))).min()),
    }


def import_samplers() -> tuple[Any, Any]:
    """PyMC and nutpie."""
    _arviz()
    import nutpie
    import pymc

    return pymc, nutpie


def low_rank_adaptation(nutpie: Any) -> dict[str, Any]:
    """Arguments for a mass matrix that learns correlations, which halves the steps per draw."""
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank", "mass_matrix_eigval_cutoff": 1.5}
    return {"low_rank_modified_mass_matrix": True, "mass_matrix_eigval_cutoff": 1.5}


def loo(log_likelihood: Array, chains: int) -> tuple[Array, Array]:
    """Pointwise PSIS-LOO scores and Pareto k, from log-likelihoods by (draw, observation)."""
    values = log_likelihood.reshape(chains, -1, log_likelihood.shape[1])
    pointwise = xr.Dataset({"y": (("chain", "draw", "row"), values)})
    tree = xr.DataTree.from_dict({"posterior": pointwise, "log_likelihood": pointwise})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Pareto k is returned instead
        found = _arviz().loo(to_arviz(tree), pointwise=True, reff=1.0)
    scores = found.elpd_i if hasattr(found, "elpd_i") else found.loo_i
    return np.asarray(scores), np.asarray(found.pareto_k)
