"""Regressions as a model's file holds them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.studies.table import recorded
from lengthwise.fitting.priors.regressions import Fit
from lengthwise.models.backend import Array
from lengthwise.models.life_history.mixture import Mixture
from lengthwise.models.life_history.regression import Regression, Statistics


def _describe(fit: Fit) -> dict[str, Any]:
    regression = asdict(fit.regression)
    if math.isinf(regression["lmax_up_to"]):
        del regression["lmax_up_to"]
    statistics = fit.statistics and {
        name: np.asarray(value).tolist() for name, value in asdict(fit.statistics).items()
    }
    return {
        "regression": regression,
        "statistics": statistics,
        "rows": fit.rows,
        "draws": len(fit.mixture.sigma),
        "diagnostics": fit.diagnostics,
        "species": None
        if fit.species is None
        else recorded(fit.species.reset_index(names="species")),
        "source": fit.source,
        "student": fit.nu is not None,
        "chains": fit.chains,
    }


def stored_fits(fits: Sequence[Fit]) -> tuple[xr.Dataset, list[dict[str, Any]]]:
    """One array for all the draws, since a group for each fit would take a second to open."""
    values = np.concatenate([x for fit in fits for x in fit.parameters.values()])
    return xr.Dataset({"values": ("position", values.astype(np.float32))}), list(
        map(_describe, fits)
    )


def _species(columns: Mapping[str, list[Any]] | None) -> pd.DataFrame | None:
    if columns is None:
        return None
    kinds = dict.fromkeys(columns, float) | {
        "species": str,
        "studies": int,
        "maybe_published": bool,
    }
    return (
        pd.DataFrame(columns).astype({name: kinds[name] for name in columns}).set_index("species")
    )


def restored_fits(described: Sequence[Mapping[str, Any]], values: Array) -> list[Fit]:
    fits, start = [], 0
    for entry in described:
        fields, stats = entry["regression"], entry["statistics"]
        regression = Regression(**fields | {"predictors": tuple(fields["predictors"])})
        statistics = stats and Statistics(
            stats["n"], stats["sigma"], np.array(stats["estimate"]), np.array(stats["covariance"])
        )
        width, is_student = 1 + len(regression.predictors), entry["student"]
        end = start + (width + 1 + is_student) * entry["draws"]
        draws, start = values[start:end].reshape(-1, entry["draws"]), end
        fits.append(
            Fit(
                Mixture(regression, draws[:width], draws[width]),
                statistics,
                entry["rows"],
                entry["diagnostics"],
                species=_species(entry["species"]),
                source=entry["source"],
                nu=draws[-1] if is_student else None,
                chains=entry["chains"],
            )
        )
    return fits
