"""NUTS, through nutpie."""

import importlib.util
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.fitting.sampling.library_versions import (
    convergence,
    group,
    import_samplers,
    low_rank_adaptation,
)
from lengthwise.fitting.sampling.progress import announce, watched
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution

CHAINS = 4
MOST_RHAT = 1.01
MOST_DIVERGENT = 0.001
LEAST_ESS = 400


@dataclass(frozen=True)
class Trace:
    posterior: xr.Dataset
    sample_stats: xr.Dataset
    divergences: int  # in every iteration, kept or not
    iterations: int

    def flat(self, name: str) -> Array:
        """With the chains end to end."""
        values = self.posterior[name].values
        return values.reshape(-1, *values.shape[2:])

    def diagnostics(self, draws: xr.Dataset) -> dict[str, Any]:
        """For `draws`, the quantities that were computed from this trace."""
        return convergence(draws) | {"divergences": self.divergences, "iterations": self.iterations}


def compile_model(
    model: Any, names: Sequence[str], start: Mapping[str, Array] | None = None, backend: str = "jax"
) -> Any:
    """nutpie's form of a `pm.Model`, which keeps the variables in `names`.

    JAX compiles a large model ten times faster than Numba, which serves where JAX is absent. Chains
    begin around any values of the free variables that are in `start`.
    """
    _, nutpie = import_samplers()
    import pytensor

    if backend == "jax" and not importlib.util.find_spec("jax"):
        backend = "numba"
        announce("Compiling for NUTS, which can take minutes. With JAX installed it takes seconds.")
    else:
        announce("Compiling for NUTS.")
    if backend == "jax":
        # This sets JAX up for PyMC's own samplers, which cannot be done once it has been used.
        import pymc.sampling.jax  # noqa: F401
    gradients = "jax" if backend == "jax" else "pytensor"
    # The starting point is worked out only a few times, and is not worth compiling.
    with warnings.catch_warnings(), pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        warnings.filterwarnings("ignore", module="pytensor")  # advice on BLAS, which is not used
        return nutpie.compile_pymc_model(
            model,
            backend=backend,
            gradient_backend=gradients,
            var_names=list(names),
            initial_points=start,
        )


def sample(
    compiled: Any,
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
    """Samples `names` from a compiled model. `draws` is the total kept, one in every `thin`."""
    _, nutpie = import_samplers()
    per_chain = thin * -(-draws // CHAINS)
    trace = nutpie.sample(
        compiled,
        draws=per_chain,
        tune=tune,
        chains=CHAINS,
        seed=int(np.random.SeedSequence(seed).generate_state(1)[0]),
        target_accept=target_accept,
        save_warmup=False,
        progress_bar=progress and watched(),
        **(low_rank_adaptation(nutpie) if low_rank else {}),
    )
    stats = group(_whole(trace, per_chain), "sample_stats")
    stats = stats[["diverging", "energy", "n_steps", "step_size"]]
    return Trace(
        _thinned(group(trace, "posterior")[list(names)], thin),
        _thinned(stats, thin),
        int(stats["diverging"].sum()),
        stats["diverging"].size,
    )


def _whole(trace: Any, draws: int) -> Any:
    """nutpie answers Ctrl-C with the draws that it has so far."""
    energy = group(trace, "sample_stats").get("energy")
    if energy is None or energy.shape != (CHAINS, draws) or np.isnan(energy[:, -1]).any():
        raise KeyboardInterrupt
    return trace


def _thinned(draws: xr.Dataset, thin: int) -> xr.Dataset:
    kept = draws.drop_attrs().thin(draw=thin)
    return kept.assign_coords(draw=np.arange(kept.sizes["draw"]))


def worst(runs: pd.DataFrame) -> dict[str, float]:
    """The diagnostics of several runs, a row each, as one."""
    return {
        "rhat": float(runs["rhat"].max()),
        "ess": float(runs["ess"].min()),
        "ess_tail": float(runs["ess_tail"].min()),
        "divergences": int(runs["divergences"].sum()),
    }


def trouble(diagnostics: Mapping[str, Any]) -> list[Caution]:
    """Warnings about chains of draws."""
    faults = []
    if diagnostics["rhat"] > MOST_RHAT:
        faults.append(f"R-hat is {diagnostics['rhat']:.3f}")
    if (ess := min(diagnostics["ess"], diagnostics["ess_tail"])) < LEAST_ESS:
        faults.append(f"only {ess:.0f} draws are effective")
    if diagnostics["divergences"] > MOST_DIVERGENT * diagnostics["iterations"]:
        faults.append(f"{diagnostics['divergences']} of {diagnostics['iterations']} steps diverged")
    if not faults:
        return []
    return [
        Caution(
            "not-converged",
            f"NUTS may not have converged: {', '.join(faults)}. Check the inputs, or raise draws.",
        )
    ]
