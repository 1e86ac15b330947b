"""Fits the default model: a nested regression at a time, each using those before it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.fishbase.studies import usable
from lengthwise.data.studies.fingerprints import fingerprints_by_any_name
from lengthwise.data.taxa import checksum
from lengthwise.data.taxon_tree import LEVELS, TaxonTree
from lengthwise.fitting.priors.tree_regression import FAMILY, TreeRegression
from lengthwise.fitting.refitting.fishbase_rows import (
    add_predictors,
    complete_rows,
    kinds_of,
    nested_data,
    study_rows,
    temperature_rows,
    weigh_wild_rows,
)
from lengthwise.fitting.refitting.papers_rows import with_published_fits
from lengthwise.fitting.sampling import nuts
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.backend import Array
from lengthwise.models.errors import InputError
from lengthwise.models.life_history import nested
from lengthwise.models.life_history.relatives import PREDICTORS, TRAIT_OF, scaled

DRAWS = 2000

# Families hardly differ in step D's slope, and the SD of so small a spread mixes slowly.
_THIN = dict.fromkeys(PREDICTORS, 3) | {"D": 10}
_FOR_EFFECTS = 200  # draws; effects are exact given each
_LEAST_ROWS = 20


@dataclass(frozen=True)
class _Fitted:
    draws: xr.Dataset
    effects: xr.Dataset  # by node of the tree; NaN where it has no rows
    trust: pd.Series  # by row
    diagnostics: dict[str, Any]


def _weigh_wild_rows(data: dict[str, Any]) -> Array:
    """Against a plain fit by maximum likelihood, in which families differ only in their level."""
    from scipy.optimize import minimize

    alike = np.zeros(data["family_0"].max() + 1)
    ends = np.cumsum([data["design"].shape[1], data["methods_0"].shape[1]])

    def at(point: Array) -> dict[str, Array]:
        slopes, method_scale, log_sd = np.split(point, ends)
        plain = {"family_scale": alike, "family_slope": alike}
        return plain | {"slopes": slopes, "method_scale": method_scale, "sd": np.exp(log_sd)}

    start = np.r_[np.zeros(ends[-1]), np.full(1 + len(LEVELS), np.log(0.2))]
    best = minimize(
        lambda point: -nested.fitted(data, at(point))[0] / len(data["response"]),
        start,
        method="L-BFGS-B",
        bounds=[(-4, 4)] * len(start),
        tol=1e-5,
    )
    parameters = at(best.x)
    rows_say = nested.fitted(data, parameters)[1][1]
    mean, variance = nested.posterior_effects(data, parameters)[1]
    precision = 1 / variance - rows_say.precision
    without_rows = (mean / variance - rows_say.precision * rows_say.estimate) / precision
    return weigh_wild_rows(data, parameters, without_rows, 1 / precision)


def _by_node(tree: TaxonTree, level: str, values: pd.Series) -> Array:
    nodes = tree.positions(level, values.index)
    by_node = np.full(len(tree), np.nan, "f4")
    by_node[nodes[nodes >= 0]] = values[nodes >= 0]
    return by_node


def _shares_of_studies(rows: pd.DataFrame, tree: TaxonTree) -> dict[str, Array]:
    """By species, the share of its studies with a curve, temperature or age of their own.

    An update needs them, since the other studies take the species' values, which it moves.
    """
    having = {
        "with_curve": ~rows["no_curve"],
        "with_temperature": rows["has_temperature"],
        "with_age": ~rows["no_age"],
    }
    by_study = pd.DataFrame(having).groupby([rows["species"], rows["study"]]).mean()
    shares = by_study.groupby("species").mean()
    return {name: _by_node(tree, "species", shares[name]) for name in having}


def _effects(
    rows: pd.DataFrame,
    levels: list[str],
    data: dict[str, Any],
    draws: dict[str, Array],
    tree: TaxonTree,
) -> dict[str, Array]:
    """Each taxon's effect, and each family's scatter and slope."""
    total = len(draws["sd"])
    # Effects are kept for the families' mean slopes, whose own error predictions add again.
    fixed = {x: draws[x].mean(axis=0) for x in draws.keys() & {"family_slope"}}
    each = [
        nested.posterior_effects(data, {name: x[i] for name, x in draws.items()} | fixed)
        for i in range(0, total, max(1, total // _FOR_EFFECTS))
    ]
    studies = rows[rows["is_study"]].drop_duplicates("study") if "is_study" in rows else rows
    effects = {x: np.full(len(tree), np.nan, "f4") for x in ("mean", "sd", "studies")}
    for i, level in enumerate(levels):
        if level not in LEVELS:
            continue
        mean, variance = np.array([draw[i] for draw in each]).transpose(1, 0, 2)
        names = rows[level].unique()
        effects_of_level = {
            "mean": pd.Series(mean.mean(axis=0), names),
            "sd": pd.Series(np.sqrt(variance.mean(axis=0) + mean.var(axis=0)), names),
            "studies": studies.groupby(level).size(),
        }
        for name, values in effects_of_level.items():
            effects[name] = np.fmax(effects[name], _by_node(tree, level, values))
    effects["studies"] = np.nan_to_num(effects["studies"]).astype("i4")
    for name in ("scale", "slope") if "study" in levels else ():
        by_family = pd.DataFrame(draws[f"family_{name}"], columns=rows["family"].unique())
        effects[f"{name}_mean"] = _by_node(tree, "family", by_family.mean())
        effects[f"{name}_sd"] = _by_node(tree, "family", by_family.std())
    return effects


def _fit(name: str, rows: pd.DataFrame, tree: TaxonTree, draws: int, seed: int) -> _Fitted:
    rows = complete_rows(name, rows)
    if len(rows) < _LEAST_ROWS:
        raise InputError(
            f"Only {len(rows)} rows can feed the regression {name}. Give whole tables.",
            code="too-few-data",
        )
    by_study = "study" in rows
    has_size = "size" in PREDICTORS[name]
    levels = ["study", *LEVELS] if by_study else list(LEVELS[1:])
    kinds = kinds_of(name, rows)
    predictors = [*PREDICTORS[name], *kinds]
    of_scatter = kinds or ["other_method"]  # PyMC cannot sample an empty variable.
    centres = rows.groupby("family")["size" if has_size else TRAIT_OF[name]].mean()
    centre_by_row = rows["family"].map(centres).to_numpy()
    data = nested_data(name, rows, levels, predictors, of_scatter, centre_by_row)
    trust = _weigh_wild_rows(data) if "is_study" in rows else 1.0
    names = nested.variables(data)
    trace = nuts.sample(
        nuts.compile_model(nested.nested_model(data), names, backend="numba"),
        names,
        draws=draws,
        thin=_THIN[name],
        tune=400,
        seed=int(np.random.SeedSequence([seed, list(PREDICTORS).index(name)]).generate_state(1)[0]),
        target_accept=0.85,
        low_rank=not by_study,
    )
    flat = {name: trace.flat(name) for name in names}
    effects = _effects(rows, levels, data, flat, tree)
    kept: dict[str, Any] = {
        "slopes": (("draw", "predictor"), flat["slopes"]),
        "sd": (("draw", "level"), flat["sd"]),
    }
    labels = {"predictor": predictors, "level": ["row" if by_study else "species", *levels[:-1]]}
    if by_study:
        kept["method_scale"] = ("draw", "kind"), flat["method_scale"]
        kept["scale_sd"] = "draw", flat["scale_sd"]
        labels["kind"] = of_scatter
    if has_size:
        kept["slope_sd"] = "draw", flat["slope_sd"]
        effects |= {"slope_centre": _by_node(tree, "family", centres)}
        effects |= _shares_of_studies(rows, tree)
    else:
        effects = {key: x for key, x in effects.items() if not key.startswith("slope")}
    studies = rows[rows["is_study"]] if "is_study" in rows else rows
    counts = {
        "rows": len(studies),
        "species": studies["species"].nunique(),
        "published_species": len(rows) - len(studies),
        "wild_rows": int(np.sum(trust < 0.5)),
    }
    return _Fitted(
        xr.Dataset(kept, labels).astype("f4"),
        xr.Dataset({key: ("node", x) for key, x in effects.items()}),
        pd.Series(trust, rows.index),
        counts | trace.diagnostics(trace.posterior),
    )


def fit_fishbase(
    studies: pd.DataFrame, species: pd.DataFrame, draws: int, seed: int
) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """The groups of a model's file, and its record. `species` has a row for every species."""
    species = species[species["group"] != ""].drop_duplicates("species")
    species = species.assign(record=scaled("record", species["record_length_mm"]))
    rows = study_rows(studies, species)
    species["studied"] = species["species"].isin(rows["species"])
    tree = TaxonTree.of(species, species["studied"])
    once = rows.drop_duplicates("study")
    by_node = {
        "studies": np.bincount(tree.lineages(once).ravel(), minlength=len(tree)).astype("i4")
    }
    inputs = {"record": species, "temperature": temperature_rows(rows)}
    rows = with_published_fits(rows)
    lineages = tree.lineages(rows)

    groups: dict[str, xr.Dataset] = {}
    diagnostics = {}
    for name in track(PREDICTORS, "Regressions"):
        fit = _fit(name, inputs.get(name, rows), tree, draws, seed)
        groups |= {f"{name}_draws": fit.draws, f"{name}_effects": fit.effects}
        diagnostics[name] = fit.diagnostics
        regression = TreeRegression(name, fit.draws, fit.effects)
        level, variance = regression.level(lineages)
        typical = level + regression.explained(lineages[FAMILY], rows.assign(studied=1))
        if name in inputs:
            rows[name] = rows[name].fillna(pd.Series(typical, rows.index))
        else:
            add_predictors(name, rows, typical, regression.slopes, fit.trust)
        if name == "A":
            sizes = pd.DataFrame({"size": typical, "size_sd": np.sqrt(variance)}, rows["species"])
            by_node |= {x: _by_node(tree, "species", sizes[x]) for x in sizes}

    groups["taxa"] = tree.as_dataset().assign({k: ("node", x) for k, x in by_node.items()})
    counted = fingerprints_by_any_name(usable(studies))
    groups["counted"] = xr.Dataset({"fingerprints": ("fingerprint", counted)})
    accepted = np.unique(species["species"].map(checksum)).astype(np.uint32)
    groups["accepted_names"] = xr.Dataset({"checksums": ("name", accepted)})
    lengths = studies["linf_mm"].quantile([0.005, 0.995]).round()
    return groups, {"regressions": diagnostics, "lengths": lengths.tolist()}
