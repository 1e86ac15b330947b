"""NUTS through nutpie, compiling each model structure once per process."""

import threading
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from lengthwise.fitting.progress import announce, watched
from lengthwise.fitting.stacks import (
    convergence,
    data_names,
    group,
    import_samplers,
    low_rank_adaptation,
)
from lengthwise.models.backend import Tensor
from lengthwise.models.packing import pack

CHAINS = 4
MOST_RHAT = 1.01
MOST_DIVERGENT = 0.001
LEAST_ESS = 400

_compiled: dict[Hashable, tuple[Any, Any]] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Trace:
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    divergences: int  # in every iteration, kept or not
    iterations: int

    def diagnostics(self, draws: xr.Dataset) -> dict[str, Any]:
        """For `draws`, the quantities that were computed from this trace."""
        return convergence(draws) | {"divergences": self.divergences, "iterations": self.iterations}


def sample(
    structure: Hashable,
    build: Callable[[], Any],
    data: Mapping[str, Tensor],
    names: Sequence[str],
    *,
    draws: int,
    seed: int,
    target_accept: float,
    thin: int,
    tune: int = 600,
    progress: bool = False,
    low_rank: bool = True,
) -> Trace:
    """Samples `names` from the model that `build` makes, with `data` in place of its own.

    `draws` is the total kept, one in every `thin`. Models that differ only in their data must
    share a `structure`.
    """
    pymc, nutpie = import_samplers()
    import pytensor

    with _lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytensor")  # advice on BLAS, which is not used
        if structure not in _compiled:
            announce(
                "Compiling the model for NUTS; later runs of it in this process start at once."
            )
            model = build()
            # Functions that run once, such as the starting point's, are not worth compiling.
            with pytensor.config.change_flags(mode="FAST_COMPILE"):
                _compiled[structure] = model, nutpie.compile_pymc_model(model, var_names=names)
        model, compiled = _compiled[structure]
        # Starting points come from the PyMC model's data, and gradients from the compiled copy's.
        data = pack(data)
        pymc.set_data(data, model=model)
        trace = nutpie.sample(
            compiled.with_data(**{name: data[name] for name in data_names(compiled) & data.keys()}),
            draws=thin * -(-draws // CHAINS),
            tune=tune,
            chains=CHAINS,
            seed=int(np.random.SeedSequence(seed).generate_state(1)[0]),
            target_accept=target_accept,
            save_warmup=False,
            **low_rank_adaptation(nutpie) if low_rank else {},
            progress_bar=progress and watched(),
        )
    posterior = group(trace, "posterior")[list(names)]
    stats = group(trace, "sample_stats")[["diverging", "energy", "n_steps", "step_size"]]
    return Trace(
        _thinned(posterior, thin),
        _thinned(stats, thin),
        int(stats["diverging"].sum()),
        stats["diverging"].size,
    )


def _thinned(draws: xr.Dataset, thin: int) -> xr.Dataset:
    kept = draws.drop_attrs().thin(draw=thin)
    return kept.assign_coords(draw=np.arange(kept.sizes["draw"]))


def trouble(diagnostics: Mapping[str, Any]) -> list[str]:
    """Warnings about a NUTS run."""
    faults = []
    if diagnostics["rhat"] > MOST_RHAT:
        faults.append(f"R-hat is {diagnostics['rhat']:.3f}")
    if (ess := min(diagnostics["ess"], diagnostics["ess_tail"])) < LEAST_ESS:
        faults.append(f"only {ess:.0f} draws are effective")
    if diagnostics["divergences"] > MOST_DIVERGENT * diagnostics["iterations"]:
        faults.append(f"{diagnostics['divergences']} of {diagnostics['iterations']} steps diverged")
    if not faults:
        return []
    return [f"NUTS may not have converged: {', '.join(faults)}. Check the inputs, or raise draws."]
