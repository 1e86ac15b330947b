"""Fits the `fishbase` model: a nested regression at a time, each using those before it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.bundled import TL_RATIOS
from lengthwise.data.fishbase.studies import usable
from lengthwise.data.studies.fingerprints import fingerprints
from lengthwise.fitting.priors.taxon_tree import LEVELS, TaxonTree, level_of
from lengthwise.fitting.refitting.fishbase_rows import (
    KINDS,
    RESPONSES,
    complete_rows,
    nested_data,
    study_rows,
    temperature_rows,
)
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history import nested
from lengthwise.models.life_history.relatives import PREDICTORS, scaled

DRAWS = 2000

_THIN = 6
_FOR_EFFECTS = 400  # draws; effects are exact given each
_LEAST_ROWS = 20


@dataclass(frozen=True)
class _Fitted:
    draws: xr.Dataset
    effects: xr.Dataset  # by node of the tree; NaN where it has no rows
    diagnostics: dict[str, Any]

    def typical(self, tree: TaxonTree, rows: pd.DataFrame) -> tuple[Array, Array]:
        """The mean and SD of each row's species' value, leaving out what its study adds."""
        level, sd = level_of(tree.lineages(rows), self.effects, self.draws)
        slopes = self.draws["slopes"].mean("draw").to_series()
        names = [x for x in slopes.index if x not in KINDS and not x.endswith("_departure")]
        return level + rows[names].to_numpy() @ slopes[names].to_numpy(), sd.mean(axis=0)


def _shares_of_studies(rows: pd.DataFrame, tree: TaxonTree) -> dict[str, Array]:
    """By species, the share of its studies with a curve, and with a temperature, of their own.

    An update needs them, since the other studies take the species' values, which it moves.
    """
    by_row = rows.assign(with_curve=~rows["no_curve"], with_temperature=rows["has_temperature"])
    shares = {}
    for name in ("with_curve", "with_temperature"):
        share = by_row.groupby(["species", "study"])[name].mean().groupby("species").mean()
        shares[name] = np.full(len(tree), np.nan)
        shares[name][tree.positions("species", share.index)] = share
    return shares


def _fit(name: str, rows: pd.DataFrame, tree: TaxonTree, draws: int, seed: int) -> _Fitted:
    rows = complete_rows(name, rows)
    if len(rows) < _LEAST_ROWS:
        raise InputError(
            f"Only {len(rows)} rows can feed the regression of {RESPONSES[name]}. Give whole "
            "tables.",
            code="too-few-data",
        )
    by_study = "study" in rows
    levels = ["study", *LEVELS] if by_study else list(LEVELS[1:])
    kinds = [kind for kind in KINDS if kind in rows and rows[kind].nunique() > 1]
    if by_study and not kinds:  # PyMC cannot sample an empty variable
        kinds = KINDS[:1]
    data = nested_data(name, rows, levels, kinds)
    trace = nuts.sample(
        ("nested", by_study),
        lambda: nested.nested_model(data),
        data,
        nested.variables(data),
        draws=draws,
        thin=_THIN,
        tune=400,
        seed=int(np.random.SeedSequence([seed, list(PREDICTORS).index(name)]).generate_state(1)[0]),
        target_accept=0.8,
        low_rank=not by_study,
    )
    flat = {str(k): x.values.reshape(-1, *x.shape[2:]) for k, x in trace.posterior.items()}
    total = len(flat["sd"])
    each = [
        nested.posterior_effects(data, {k: x[i] for k, x in flat.items()})
        for i in range(0, total, max(1, total // _FOR_EFFECTS))
    ]

    names = ("mean", "sd", "scale_mean", "scale_sd")
    effects, studies = {x: np.full(len(tree), np.nan) for x in names}, np.zeros(len(tree), "i4")
    for i, level in enumerate(levels):
        if level in LEVELS:
            nodes = tree.positions(level, rows[level].unique())
            mean, variance = np.array([draw[i] for draw in each]).transpose(1, 0, 2)
            effects["mean"][nodes] = mean.mean(axis=0)
            effects["sd"][nodes] = np.sqrt(variance.mean(axis=0) + mean.var(axis=0))
            counted = rows.drop_duplicates("study") if by_study else rows
            studies[nodes] = counted.groupby(level, sort=False).size()
        if level == "family" and by_study:
            effects["scale_mean"][nodes] = flat["family_scale"].mean(axis=0)
            effects["scale_sd"][nodes] = flat["family_scale"].std(axis=0)
    if "no_curve" in rows:
        effects |= _shares_of_studies(rows, tree)
    kept: dict[str, Any] = {
        "slopes": (("draw", "predictor"), flat["slopes"]),
        "sd": (("draw", "level"), flat["sd"]),
    }
    if by_study:
        kept["method_scale"] = ("draw", "kind"), flat["method_scale"]
        kept["scale_sd"] = "draw", flat["scale_sd"]
    labels = {
        "predictor": [*PREDICTORS[name], *kinds],
        "level": ["row" if by_study else "species", *levels[:-1]],
    }
    counts = {"rows": len(rows), "species": rows["species"].nunique()}
    return _Fitted(
        xr.Dataset(kept, labels | ({"kind": kinds} if by_study else {})).astype("f4"),
        xr.Dataset({k: ("node", x) for k, x in effects.items()})
        .astype("f4")
        .assign(studies=("node", studies)),
        counts | trace.diagnostics(trace.posterior),
    )


def _median_ratios(species: pd.DataFrame, tree: TaxonTree) -> dict[str, Array]:
    """Total length over fork and standard length, for each genus and family."""
    ratios = {}
    for name in TL_RATIOS.values():
        ratios[name] = np.full(len(tree), np.nan, "f4")
        for level in ("genus", "family"):
            medians = species.groupby(level)[name].median()
            ratios[name][tree.positions(level, medians.index)] = medians
    return ratios


def fit_fishbase(
    studies: pd.DataFrame, species: pd.DataFrame, draws: int, seed: int
) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """The groups of a model's file, and its record. `species` has a row for every species."""
    species = species[species["group"] != ""].drop_duplicates("species")
    species = species.assign(record=scaled("record", species["record_length_mm"]))
    rows = study_rows(studies, species)
    species["studied"] = species["species"].isin(rows["species"])
    tree, fits = TaxonTree.of(species, species["studied"]), {}
    size = np.full((2, len(tree)), np.nan, "f4")

    for name in track(PREDICTORS, "Regressions"):
        own = {"record": species, "temperature": temperature_rows(rows)}.get(name, rows)
        fits[name] = fit = _fit(name, own, tree, draws, seed)
        if name == "record":
            usual = pd.Series(fit.typical(tree, rows.assign(studied=1))[0], rows.index)
            rows["record"] = rows["record"].fillna(usual)
        elif name == "temperature":
            rows[name] = rows[name].fillna(pd.Series(fit.typical(tree, rows)[0], rows.index))
        elif name == "A":
            size[:, tree.positions("species", rows["species"])] = found = fit.typical(tree, rows)
            rows["size"], rows["Linf_departure"] = found[0], (rows["Linf"] - found[0]).fillna(0)
        elif name == "B":
            rows["pace"] = fit.typical(tree, rows)[0]
            rows["K_departure"] = (rows["K"] - rows["pace"]).fillna(0)

    once = rows.drop_duplicates("study")
    references = np.bincount(tree.lineages(once).ravel(), minlength=len(tree)).astype("i4")
    by_node = {"size": size[0], "size_sd": size[1], "studies": references}
    by_node |= _median_ratios(species, tree)
    groups = {
        "taxa": tree.as_dataset().assign({k: ("node", x) for k, x in by_node.items()}),
        "counted": xr.Dataset({"fingerprints": ("fingerprint", fingerprints(usable(studies)))}),
    }
    for name, fit in fits.items():
        groups |= {f"{name}_draws": fit.draws, f"{name}_effects": fit.effects}
    lengths = studies["linf_mm"].quantile([0.005, 0.995]).round()
    return groups, {
        "regressions": {name: fit.diagnostics for name, fit in fits.items()},
        "k_t0": round(float(np.nan_to_num((studies["k"] * studies["t0"]).median())), 3),
        "lengths": lengths.tolist(),
    }
