"""NUTS through nutpie, compiling each model structure once."""

import itertools
import threading
import timeit
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.fitting.sampling import laplace
from lengthwise.fitting.sampling.compiled import Compiled, ThreadState
from lengthwise.fitting.sampling.library_versions import (
    convergence,
    group,
    has_tested_internals,
    import_samplers,
    low_rank_adaptation,
)
from lengthwise.fitting.sampling.progress import announce, watched
from lengthwise.models.backend import Array, Tensor
from lengthwise.models.errors import Caution
from lengthwise.models.model_data import pack

CHAINS = 4
MOST_RHAT = 1.01
MOST_DIVERGENT = 0.001
LEAST_ESS = 400
_SLOW_SECONDS = 2e-5
_TUNING_WITHOUT_A_MODE = 1500

# (nutpie's settings, thinning) -> its trace, and the named variables with chains end to end
_Run = Callable[[Mapping[str, Any], int], tuple[Any, dict[str, Array]]]

_compiled: dict[Hashable, Compiled] = {}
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
    from_the_mode: bool = False,
) -> Trace:
    """Samples `names` from the model that `build` makes, with `data` in place of its own.

    `draws` is the total kept, one in every `thin`. Models that differ only in their data must
    share a `structure`. `from_the_mode` starts from Laplace's approximation, and so needs little
    tuning.
    """
    _, nutpie = import_samplers()
    if from_the_mode and has_tested_internals():
        low_rank = False
    elif from_the_mode:
        tune = max(tune, _TUNING_WITHOUT_A_MODE)
    settings = {
        "draws": thin * -(-draws // CHAINS),
        "tune": tune,
        "chains": CHAINS,
        "seed": int(np.random.SeedSequence(seed).generate_state(1)[0]),
        "target_accept": target_accept,
        "save_warmup": False,
        "progress_bar": progress and watched(),
        **(low_rank_adaptation(nutpie) if low_rank else {}),
    }
    with _lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pytensor")  # advice on BLAS, which is not used
        if has_tested_internals():
            run = _cached_run(structure, build, data, names, from_the_mode)
        else:
            announce("Compiling for NUTS. With these library versions, every run must do so.")
            run = _public_run(build(), names)
        trace, found = run(settings, thin)
    posterior = {
        name: (
            ("chain", "draw", *(f"{name}_dim_{i}" for i in range(x.ndim - 1))),
            x.reshape(CHAINS, -1, *x.shape[1:]),
        )
        for name, x in found.items()
    }
    stats = group(trace, "sample_stats")[["diverging", "energy", "n_steps", "step_size"]]
    kept = _thinned(stats, thin)
    return Trace(
        xr.Dataset(posterior, kept.coords),
        kept,
        int(stats["diverging"].sum()),
        stats["diverging"].size,
    )


def _cached_run(
    structure: Hashable,
    build: Callable[[], Any],
    data: Mapping[str, Tensor],
    names: Sequence[str],
    from_the_mode: bool,
) -> _Run:
    """Through internals of PyTensor and nutpie, which let one compilation serve every run."""
    _, nutpie = import_samplers()
    from nutpie.compiled_pyfunc import from_pyfunc

    compiled = _compiled_with(structure, build, data, names)
    start, shapes = compiled.start()
    density = compiled.density(shapes)
    cores = None if _is_slow(density, start) else 1
    coordinates = laplace.at_the_mode(density, start) if from_the_mode else None
    if coordinates:
        density = coordinates.density(density)
    thread = ThreadState()

    def in_a_chain(point: Array) -> tuple[float, Array]:
        thread.hold()
        return density(point)

    def first_point(seed: int) -> Array:
        scatter = np.random.default_rng(seed).uniform(-1, 1, len(start))
        return scatter if coordinates else start + scatter

    def run(settings: Mapping[str, Any], thin: int) -> tuple[Any, dict[str, Array]]:
        def new_recorder(*_: Any) -> Callable[[Array], dict[str, Array]]:
            """nutpie makes one for each chain, and calls it after every draw."""
            count = itertools.count(1)

            def record(point: Array) -> dict[str, Array]:
                if next(count) == settings["tune"] + settings["draws"]:
                    thread.release()
                return {"point": coordinates.point(point) if coordinates else np.array(point)}

            return record

        model = from_pyfunc(
            len(start),
            lambda: in_a_chain,
            new_recorder,
            [np.dtype(float)],
            [start.shape],
            ["point"],
            make_initial_point_fn=first_point,
        )
        trace = _whole(nutpie.sample(model, cores=cores, **settings), settings["draws"])
        points = group(trace, "posterior")["point"].values[:, ::thin]
        return trace, compiled.expand(points.reshape(-1, len(start)), shapes)

    return run


def _public_run(model: Any, names: Sequence[str]) -> _Run:
    _, nutpie = import_samplers()

    def run(settings: Mapping[str, Any], thin: int) -> tuple[Any, dict[str, Array]]:
        trace = _whole(
            nutpie.sample(nutpie.compile_pymc_model(model), **settings), settings["draws"]
        )
        kept = {name: group(trace, "posterior")[name].values[:, ::thin] for name in names}
        return trace, {name: x.reshape(-1, *x.shape[2:]) for name, x in kept.items()}

    return run


def _whole(trace: Any, draws: int) -> Any:
    """nutpie answers Ctrl-C with the draws that it has so far."""
    energy = group(trace, "sample_stats").get("energy")
    if energy is None or energy.shape != (CHAINS, draws) or np.isnan(energy[:, -1]).any():
        raise KeyboardInterrupt
    return trace


def _is_slow(density: Callable[[Array], Any], point: Array) -> bool:
    """Whether chains gain from threads, which queue for Python's lock. The draws are the same."""
    density(point)  # compiles here, where it can be interrupted, not in the sampler's threads
    return min(timeit.repeat(lambda: density(point), number=1, repeat=5)) > _SLOW_SECONDS


def _compiled_with(
    structure: Hashable, build: Callable[[], Any], data: Mapping[str, Tensor], names: Sequence[str]
) -> Compiled:
    """The compiled model of this structure, holding `data`."""
    pymc, _ = import_samplers()
    if structure not in _compiled:
        announce(
            "Preparing NUTS. A model's first run on a machine compiles it, for a minute or two."
        )
        _compiled[structure] = Compiled(build(), names)
    pymc.set_data(pack(data), model=_compiled[structure].model)
    return _compiled[structure]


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
    name = "Sampling" if diagnostics.get("sampler") == "importance" else "NUTS"
    return [
        Caution(
            "not-converged",
            f"{name} may not have converged: {', '.join(faults)}. Check the inputs, or raise "
            "draws.",
        )
    ]
