"""Brings a saved model of an earlier format up to the present one."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.bundled import POSTERIORS
from lengthwise.data.netcdf import read_tree
from lengthwise.data.studies import evidence
from lengthwise.data.studies.published import published_sources
from lengthwise.data.studies.rules import apply_rules
from lengthwise.data.studies.table import recorded, restored
from lengthwise.models.life_history.regression import Regression


def _add_t0_and_m(groups: dict[str, xr.Dataset]) -> None:
    """A `fishbase` model had no such steps before format 4, so it takes the bundled model's."""
    bundled = read_tree(POSTERIORS / "fishbase.nc")

    def nodes(taxa: Any) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([taxa["level"].values, taxa["taxon"].values])

    for prefix in ("", "origin_"):
        if (taxa := groups.get(f"{prefix}taxa")) is None:
            continue
        found = nodes(bundled["taxa"]).get_indexer(nodes(taxa))
        for step in ("t0", "M"):
            effects = bundled[f"{step}_effects"].to_dataset().isel(node=found)
            effects = effects.where(xr.DataArray(found >= 0, dims="node"))
            effects["studies"] = effects["studies"].fillna(0).astype("i4")
            groups[f"{prefix}{step}_effects"] = effects
            groups[f"{prefix}{step}_draws"] = bundled[f"{step}_draws"].to_dataset()
        for step in ("Lmax", "B", "C", "D"):  # Format 2 lacks each species' shares of studies.
            effects = groups[f"{prefix}{step}_effects"]
            lacking = [name for name in ("with_curve", "with_temperature") if name not in effects]
            half = xr.full_like(effects["mean"], 0.5)
            groups[f"{prefix}{step}_effects"] = effects.assign(dict.fromkeys(lacking, half))


def _add_checksums(groups: dict[str, xr.Dataset]) -> None:
    """Format 2 had none of its studies, nor of FishBase's species."""
    none = np.zeros(0, int)
    for prefix in ("", "origin_") if "origin_taxa" in groups else ("",):
        groups.setdefault(f"{prefix}counted", xr.Dataset({"fingerprints": ("study", none)}))
        groups.setdefault(f"{prefix}accepted_names", xr.Dataset({"checksums": ("name", none)}))


def _species_of(fit: dict[str, Any], record: dict[str, Any]) -> dict[str, list[Any]] | None:
    """Formats 1 and 2 kept only the studies, and counted none of a species in the 2016 fits."""
    if not any(record.get("studies", {}).values()):
        return None
    ignored = record["inputs"].get("ignore_rules", [])
    studies = apply_rules(restored(record["studies"]), ignored)
    regression = Regression(
        **fit["regression"] | {"predictors": tuple(fit["regression"]["predictors"])}
    )
    species = evidence.species_for(regression, studies, ignored, published=False)
    if fit["statistics"] and "published-species" not in ignored:
        species = species.drop(list(published_sources(regression.step)), errors="ignore")
    return recorded(species.reset_index(names="species"))


def _complete_the_fits(record: dict[str, Any]) -> None:
    for fit in record.setdefault("fits", []):
        if "species" not in fit:
            fit["species"] = _species_of(fit, record)
        fit.setdefault("student", False)
        fit.setdefault("source", "sampled")
        fit.setdefault("chains", 4)
        if fit["source"] == "borrowed":  # In format 3, a family with few species could do so.
            regression = fit["regression"]
            borrowed = record.setdefault("borrowed", {})
            borrowed.setdefault(regression["taxon"], []).append(regression["step"])


def upgrade_model(kind: str, groups: dict[str, xr.Dataset], record: dict[str, Any]) -> None:
    for each in filter(None, [record, record.get("origin")]):
        _complete_the_fits(each)
    if kind == "fishbase_model":
        _add_t0_and_m(groups)
        _add_checksums(groups)
