"""NUTS on any model that has the stepwise chain as its prior."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from lengthwise.fitting.sampling import nuts
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.life_history.chain import (
    Chain,
    Drawn,
    life_histories,
    with_longevity,
)
from lengthwise.models.life_history.chain_model import chain_structure


def sample_chain(
    name: Hashable,
    chain: Chain | Drawn,
    build: Callable[[], Any],
    data: Mapping[str, Tensor],
    own: Sequence[str],
    **settings: Any,
) -> tuple[dict[str, Array], nuts.Trace]:
    """Life histories and the model's `own` variables by NUTS, with the chains end to end."""
    names = ["Linf", "K", "t0", "M05", "M", "Lmat", *own]
    names += (
        ["Lmax"] * bool(chain.lmax) if isinstance(chain, Chain) else chain.traits.keys() & {"L95"}
    )
    trace = nuts.sample(
        (name, chain_structure(chain), tuple(data)), build, data, names, progress=True, **settings
    )
    draws = {str(k): x.values.reshape(-1, *x.shape[2:]) for k, x in trace.posterior.items()}
    histories = life_histories(with_longevity(draws), len(draws["K"]))
    return histories | {name: draws[name] for name in own}, trace
