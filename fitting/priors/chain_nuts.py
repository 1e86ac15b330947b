"""NUTS on any model that has the stepwise chain as its prior."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

from lengthwise.fitting.sampling import nuts
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.chain import Chain, Drawn, life_histories, with_longevity
from lengthwise.models.life_history.chain_model import chain_structure


def chain_variables(chain: Chain | Drawn) -> list[str]:
    """Those from which its whole life history follows."""
    names = ["Linf", "K", "t0", "M05", "M", "Lmat"]
    if isinstance(chain, Chain) and chain.lmax:
        names.append("Lmax")
    if isinstance(chain, Drawn) and "L95" in chain.traits:
        names.append("L95")
    return names


def with_life_histories(posterior: xr.Dataset, others: Sequence[str]) -> dict[str, Array]:
    """Whole life histories and the `others` of a trace's variables, with the chains end to end."""
    draws = {str(name): x.values.reshape(-1, *x.shape[2:]) for name, x in posterior.items()}
    histories = life_histories(with_longevity(draws), len(draws["K"]))
    return histories | {name: draws[name] for name in others}


def sample_chain(
    name: Hashable,
    chain: Chain | Drawn,
    build: Callable[[], Any],
    data: Mapping[str, Tensor],
    others: Sequence[str],
    **settings: Any,
) -> tuple[dict[str, Array], nuts.Trace]:
    """Life histories and the `others` of the model's variables, by NUTS."""
    structure, names = (
        (name, chain_structure(chain), tuple(data)),
        [*chain_variables(chain), *others],
    )
    trace = nuts.sample(structure, build, data, names, progress=True, **settings)
    return with_life_histories(trace.posterior, others), trace
