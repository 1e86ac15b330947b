"""Fits the model of places."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from lengthwise.data import checks
from lengthwise.data.arguments import takes
from lengthwise.data.lengths.options import Options
from lengthwise.data.lengths.sample import recorded_options
from lengthwise.data.reading.read import paths_of
from lengthwise.fitting.places.arguments import ComparisonArguments, PlaceArguments
from lengthwise.fitting.places.result import Places
from lengthwise.fitting.places.stocks import choose_stocks
from lengthwise.fitting.priors.model_lookup import get_model
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.library_versions import import_samplers
from lengthwise.models import places

_KEPT = ("relative_fishing", "departure_sd", "se_factor", "size_per_degree")


def _recorded(given: ComparisonArguments) -> dict[str, Any]:
    own = ("by", "pairs", "gear", "temperature", "smallest", "m_method", "draws")
    inputs = {name: getattr(given, name) for name in own}
    inputs["model"] = given.model if isinstance(given.model, str) else get_model(given.model).name
    if isinstance(given.temperature, Mapping):
        inputs["temperature"] = {str(place): float(x) for place, x in given.temperature.items()}
    return recorded_options(Options.of(given)) | inputs


@takes(ComparisonArguments)
def compare_places(given: ComparisonArguments) -> Places:
    """Where fishing is heaviest, from the mean lengths of all the species that places share.

    It says how places differ, and not whether any stock is overfished. Species that cannot inform
    are left out, and listed.

    Returns
    -------
    Places
        Each place's F/M over that of the typical place, the chance that each is fished harder than
        each other, and each species' evidence.

    References
    ----------
    Beverton & Holt (1956), for mean length. docs/places.md has the model.

    Examples
    --------
    >>> places = compare_places("reefs.csv", by="island", cluster="dive", seed=1)
    >>> list(places.summary().index)  # the most heavily fished first
    ['Oahu', 'Kure']
    """
    seed = checks.seed_or_random(given.seed)
    chosen = choose_stocks(given, seed)
    import_samplers()
    model = places.build(chosen.data)
    kept = [name for name in _KEPT if name in model.named_vars]
    trace = nuts.sample(
        # The model is small, so Numba's quick steps repay its slower start.
        nuts.compile_model(model, kept, backend="numba"),
        kept,
        draws=given.draws,
        seed=seed,
        target_accept=0.85,
        thin=1,
        progress=True,
    )
    diagnostics = {"sampler": "nuts"} | trace.diagnostics(trace.posterior)
    stocks = chosen.data.stocks.rename(columns={"place": "at"}).rename_axis("stock")
    return Places._create(
        {
            "posterior": trace.posterior,
            "sample_stats": trace.sample_stats,
            "observed_data": xr.Dataset({x: ("stock", stocks[x].tolist()) for x in stocks}),
        },
        paths_of(given.source, given.areas, given.model),
        inputs=_recorded(given) | {"source": chosen.source},
        seed=seed,
        diagnostics=diagnostics,
        left_out=chosen.left_out,
        notes=chosen.notes,
        warnings=chosen.warnings + nuts.trouble(diagnostics),
    )._warn()


@takes(PlaceArguments)
def places_model(given: PlaceArguments) -> Any:
    """The model that `compare_places` fits, to sample or extend as you wish.

    Returns
    -------
    pymc.Model
        `relative_fishing` is each place's F/M over that of the typical place.

    References
    ----------
    docs/places.md lists its variables.

    Examples
    --------
    >>> places_model("reefs.csv", by="island", seed=1).coords["place"]
    ('Kure', 'Oahu')
    """
    import_samplers()
    return places.build(choose_stocks(given, checks.seed_or_random(given.seed)).data)
