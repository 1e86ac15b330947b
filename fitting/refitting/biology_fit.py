"""Fits the regressions for a stock's other traits, and adds new studies to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.biology import BiologyTrees
from lengthwise.data.taxon_tree import LEVELS, TaxonTree
from lengthwise.fitting.sampling import nuts
from lengthwise.models.backend import Array
from lengthwise.models.life_history import nested
from lengthwise.models.life_history.biology import SCALES, SEX_CHANGES
from lengthwise.models.life_history.nested_update import NestedPosterior
from lengthwise.models.life_history.wild_rows import doubted, trust_in_rows

_DRAWS = 2000


def _lineages(tree: TaxonTree, species: pd.Series) -> Array:
    """By (level, row)."""
    nodes = [tree.positions("species", species)]
    for _ in LEVELS[1:]:
        nodes.append(tree.parents[nodes[-1]])
    return np.array(nodes)


def _counts(tree: TaxonTree, species: pd.Series) -> Array:
    """Of the rows within each node."""
    return np.bincount(_lineages(tree, species).ravel(), minlength=len(tree))


def fit_spread(rows: pd.DataFrame, tree: TaxonTree, seed: int) -> dict[str, Any]:
    """One trait's centre and slope, each level's variance, and NUTS's diagnostics."""
    centre = rows["value"].mean()
    scale = rows["value"].std()  # The model's priors are for a response with an SD near one.
    data = {
        "response": (rows["value"].to_numpy() - centre) / scale,
        "design": rows[["predictor"]].to_numpy() / scale,
        "added_variance": rows["variance"].to_numpy() / scale**2,
    }
    first_rows = np.arange(len(rows))  # of each node in the level below
    for level, by_row in enumerate(_lineages(tree, rows["species"])):
        nodes = pd.factorize(by_row)[0]
        data[f"parent_{level}"] = nodes[first_rows]
        first_rows = np.unique(nodes, return_index=True)[1]
    names = nested.variables(data)
    compiled = nuts.compile_model(nested.nested_model(data), names)
    trace = nuts.sample(compiled, names, draws=_DRAWS, thin=1, seed=seed, target_accept=0.85)
    variances = np.r_[np.square(trace.flat("sd")).mean(axis=0), nested.TOP_SD**2]
    return {
        "centre": centre,
        "slope": trace.flat("slopes").mean() if rows["predictor"].any() else 0.0,
        "variance": variances * scale**2,
        "diagnostics": trace.diagnostics(trace.posterior),
    }


def without_studies(tree: TaxonTree, spreads: Mapping[str, Mapping[str, Any]]) -> BiologyTrees:
    """From each trait's `fit_spread`."""
    by_trait = {
        x: np.array([spreads[t][x] for t in SCALES]) for x in ("centre", "slope", "variance")
    }
    nothing = np.full((len(SCALES), len(tree)), np.nan, "f4")
    dataset = tree.as_dataset().assign(
        centre=("trait", by_trait["centre"]),
        slope=("trait", by_trait["slope"]),
        variance=(("trait", "rank"), by_trait["variance"]),
        mean=(("trait", "node"), nothing),
        sd=(("trait", "node"), nothing),
        studies=(("trait", "node"), np.zeros(nothing.shape, "i4")),
        sex_changes=(("node", "kind"), np.zeros((len(tree), len(SEX_CHANGES)), "i4")),
    )
    return BiologyTrees(dataset.assign_coords(trait=list(SCALES), kind=list(SEX_CHANGES)))


def _add_rows(fit: xr.Dataset, tree: TaxonTree, rows: pd.DataFrame) -> pd.Series:
    """Changes one trait's effects in place, and gives the trust in each row."""
    mean, sd, variances = (fit[x].values.astype(float) for x in ("mean", "sd", "variance"))
    before = NestedPosterior(mean, sd**2, tree.parents, tree.levels, variances[1:])
    nodes = tree.positions("species", rows["species"])
    residuals = (
        rows["value"] - fit["centre"].item() - fit["slope"].item() * rows["predictor"]
    ).to_numpy()
    variance = variances[0] + rows["variance"].to_numpy()
    species, distinct = pd.factorize(nodes)
    trust = trust_in_rows(
        residuals,
        (variance, np.zeros(len(rows))),
        (np.arange(len(rows)), species),
        before.mean[distinct],
        before.variance[distinct],
        np.inf,
    )
    precision = 1 / (variance + doubted(variance, trust))
    pull = precision * (residuals - before.mean[nodes])
    mean, variance = before.updated(*(np.bincount(nodes, x, len(tree)) for x in (precision, pull)))
    fit["studies"].values += _counts(tree, rows["species"])
    has_rows = fit["studies"].values > 0
    fit["mean"].values[has_rows] = mean[has_rows]
    fit["sd"].values[has_rows] = np.sqrt(variance[has_rows])
    return pd.Series(trust, rows["species"])


def with_studies(
    trees: BiologyTrees, rows: Mapping[str, pd.DataFrame], sex_changes: pd.DataFrame
) -> tuple[BiologyTrees, dict[str, pd.Series]]:
    """The exact update, given the variances; and by trait, the trust in each species' rows.

    `rows` are from `biology_rows`. `sex_changes` has a `species`, its `taxon` and its `sex_change`.
    """
    named = pd.concat([x[["species", "taxon"]] for x in (*rows.values(), sex_changes)])
    tree, old_nodes = trees.tree.with_species(named)
    old = trees.dataset.drop_vars(["taxon", "level", "parent"]).assign_coords(node=old_nodes)
    grown = old.reindex(node=range(len(tree)), fill_value={"studies": 0, "sex_changes": 0})
    grown = grown.drop_vars("node").merge(tree.as_dataset()).copy(deep=True)
    trust = {trait: _add_rows(grown.sel(trait=trait), tree, x) for trait, x in rows.items()}
    for kind, stated in sex_changes.drop_duplicates().groupby("sex_change"):
        grown["sex_changes"].loc[:, kind] += _counts(tree, stated["species"])
    return BiologyTrees(grown), trust
