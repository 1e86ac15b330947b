"""Adds studies to the default model, with its posterior as their prior.

The slopes and SDs rest on thousands of studies, and stay as they are. Every taxon's effects are
updated exactly, so nothing is sampled or compiled.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.reading.table import listed
from lengthwise.data.studies.table import COLUMN_OF_STEP, has_traits
from lengthwise.data.taxon_tree import LEVELS, TaxonTree
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.tree_regression import FAMILY, TreeRegression
from lengthwise.fitting.refitting.biology_update import update_biology
from lengthwise.fitting.refitting.fishbase_rows import (
    add_predictors,
    complete_rows,
    nested_data,
    study_rows,
    temperature_rows,
    weigh_wild_rows,
)
from lengthwise.models.backend import Array
from lengthwise.models.errors import Caution
from lengthwise.models.life_history import nested
from lengthwise.models.life_history.nested_update import NestedPosterior
from lengthwise.models.life_history.relatives import PREDICTORS, TRAIT_OF, TYPICAL_OF, scaled

_MOST_NAMED = 8
_COLUMN_OF = COLUMN_OF_STEP | {"A": "linf_mm", "Lmax": "lmax_mm", "t0": "t0", "M": "m"}
# Relatives say so little of an unstudied species' size that a slip could pass for a true length.
_FURTHEST_LENGTH = dict.fromkeys(["A", "Lmax", "D"], math.log(3))
_WILD = 0.5  # A value with less trust than this is named.
# A study that has one of these departs from its species' typical value of the other.
_SHARE_WITH = {"A": "with_curve", "B": "with_curve", "C": "with_age"}


@dataclass(frozen=True)
class Update:
    """`left_out` and `used` are by study. `record` has only the entries that change."""

    left_out: pd.Series
    used: pd.Series
    groups: dict[str, xr.Dataset]
    warnings: list[Caution]
    record: dict[str, Any] = field(default_factory=dict)


class _Regression:
    """One regression's effects on the grown tree, before the new rows and then after them."""

    def __init__(self, name: str, model: FishBaseModel, tree: TaxonTree, old_nodes: Array) -> None:
        effects = _by_node(_regrown(model._groups[f"{name}_effects"], old_nodes, len(tree)))
        self.fit = TreeRegression(name, model._groups[f"{name}_draws"], effects)
        self._tree = tree
        self.before = NestedPosterior(
            effects["mean"].values.astype(float),
            effects["sd"].values.astype(float) ** 2,
            tree.parents,
            tree.levels,
            np.append(self.fit.variances[1 - len(LEVELS) :], nested.TOP_SD**2),
        )
        self.mean = self.before.mean
        self.variance = self.before.variance
        # By node: what the new rows alone say of a species' effect, and how precisely.
        self.estimate, self.precision = np.zeros((2, len(tree)))
        self.trust = pd.Series(dtype=float)

    @property
    def shift(self) -> Array:
        return self.mean - self.before.mean

    def share_of_studies(self, having: str) -> Array:
        return np.nan_to_num(self.fit.effects.get(having, 0.0))

    def _weigh(self, rows: pd.DataFrame, unsure: Array) -> None:
        fit = self.fit
        by_row = self._tree.positions("family", rows["family"])
        families = pd.unique(by_row)
        parameters = {
            "slopes": fit.slopes.to_numpy(),
            "sd": np.sqrt(fit.variances),
            "method_scale": fit.draws["method_scale"].mean("draw").values,
            "family_scale": fit.of_families("scale_mean", families),
            "family_slope": fit.of_families("slope_mean", families),
        }
        scatter = fit.draws["kind"].values.tolist()
        centres = fit.of_families("slope_centre", by_row)
        data = nested_data(fit.name, rows, ["study", "species"], fit.slopes.index, scatter, centres)
        nodes = self._tree.positions("species", rows["species"].unique())
        mean = self.before.mean[nodes]
        variance = (self.before.variance + unsure)[nodes]
        furthest = _FURTHEST_LENGTH.get(fit.name, np.inf)
        trust = weigh_wild_rows(data, parameters, mean, variance, furthest)
        self.trust = pd.Series(trust, rows.index)
        _, by_species = nested.fitted(data, parameters)[1]
        self.estimate[nodes] = by_species.estimate
        self.precision[nodes] = by_species.precision

    def add(self, rows: pd.DataFrame, moved: Array, unsure: Array) -> None:
        """`moved` is the change in what each species' earlier rows predict from their predictors.

        `unsure` is the variance that an uncertain predictor adds to a species' new rows.
        """
        if len(rows := complete_rows(self.fit.name, rows)):
            self._weigh(rows, unsure)
        precision = self.precision / (1 + self.precision * unsure)
        earlier = np.where(self._tree.levels == 0, self.before.own_precision, 0.0)
        pull = precision * (self.estimate - self.before.mean) - earlier * moved
        self.mean, self.variance = self.before.updated(precision, pull)
        effects = self.fit.effects
        effects["studies"] = effects["studies"] + _studies_by_node(rows, self._tree)

    def as_dataset(self) -> xr.Dataset:
        effects = self.fit.effects
        has_rows = (effects["studies"] > 0) | np.isfinite(effects["mean"])
        new = {"mean": self.mean, "sd": np.sqrt(self.variance)}
        return _by_node(
            effects | {k: np.where(has_rows, x, np.nan).astype("f4") for k, x in new.items()}
        )


def _by_node(arrays: Mapping[str, Array]) -> xr.Dataset:
    return xr.Dataset({name: ("node", values) for name, values in arrays.items()})


def _regrown(group: xr.Dataset, old_nodes: Array, count: int) -> dict[str, Array]:
    """A group's numbers on the grown tree, blank for the new nodes."""
    grown = {}
    for name in (x for x in map(str, group) if x not in ("taxon", "level", "parent")):
        values = group[name].values
        grown[name] = np.full(count, np.nan if values.dtype.kind == "f" else 0, values.dtype)
        grown[name][old_nodes] = values
    return grown


def _studies_by_node(rows: pd.DataFrame, tree: TaxonTree) -> Array:
    lineages = tree.lineages(rows.drop_duplicates("study"))
    return np.bincount(lineages.ravel().astype(int), minlength=len(tree)).astype("i4")


def _species_table(studies: pd.DataFrame, tree: TaxonTree) -> pd.DataFrame:
    """A row per species, with its lineage and what the studies say of it as a whole."""
    preferred = studies["sst_c"].where(studies["sst_kind"] == "species")
    table = studies.assign(preferred_c=preferred).groupby("species")
    species = table[["record_length_mm", "preferred_c"]].median().reset_index()
    species["record"] = scaled("record", species["record_length_mm"])
    nodes = tree.positions("species", species["species"])
    species["node"] = nodes
    for level in LEVELS[1:]:
        nodes = tree.parents[nodes]
        species[level] = tree.names[nodes]
    return species


def _add_sizes(
    fits: Mapping[str, _Regression], rows: pd.DataFrame, taxa: dict[str, Array], is_new: Array
) -> Array:
    """Updates step A and each species' size. It gives the variance that records leave.

    The model holds a known species' record length within its size. A new species' is given, or else
    is predicted from its relatives', and the error of that goes with it.
    """
    record = fits["record"]
    linf = fits["A"]
    nodes = rows["node"].to_numpy()
    slope = linf.fit.slopes["record"]
    records = (taxa["size"] - linf.before.mean) / slope
    records[is_new] = record.mean[is_new] + record.fit.slopes["studied"]
    unsure = np.where(is_new, slope**2 * record.variance, 0.0)
    given = rows[is_new[nodes]].dropna(subset="record")
    records[given["node"]] = given["record"]
    unsure[given["node"]] = 0.0
    rows["record"] = records[nodes]
    linf.add(rows, np.zeros_like(unsure), unsure)
    own_share = unsure * linf.precision / (1 + unsure * linf.precision)
    size = slope * records + linf.mean + own_share * (linf.estimate - linf.mean)
    variance = (1 - own_share) * unsure + (1 - own_share) ** 2 * linf.variance
    taxa["size"] = size.astype("f4")
    taxa["size_sd"] = np.where(np.isnan(size), np.nan, np.sqrt(variance)).astype("f4")
    add_predictors("A", rows, size[nodes], linf.fit.slopes, linf.trust)
    return unsure * (1 - own_share)


def _moved(
    regression: _Regression, shifts: Mapping[str, Array], families: Array
) -> tuple[Array, Array]:
    """How far what the earlier rows' predictors explain has moved: in all, and for the species.

    `shifts` are those of each species' typical values, by regression.
    """
    fit = regression.fit
    warmer = shifts["temperature"] * (1 - regression.share_of_studies("with_temperature"))
    of_species = fit.slopes.get("temperature", 0.0) * warmer
    of_species += fit.of_families("slope_mean", families) * shifts["A"]
    of_studies = np.zeros_like(warmer)
    for name in (x for x in TYPICAL_OF if x in shifts):
        of_species += fit.slopes.get(TYPICAL_OF[name], 0.0) * shifts[name]
        having = regression.share_of_studies(_SHARE_WITH[name])
        of_studies -= fit.slopes.get(f"{TRAIT_OF[name]}_departure", 0.0) * having * shifts[name]
    return of_species + of_studies, of_species


def _updated(
    model: FishBaseModel, studies: pd.DataFrame
) -> tuple[dict[str, xr.Dataset], dict[str, pd.Series]]:
    """The groups; and by regression, the trust in each study's value.

    It follows `fit_fishbase`: a regression at a time, each using the species' values before it.
    """
    tree, old_nodes = model._taxa.with_species(studies[["species", "taxon"]])
    taxa = _regrown(model._groups["taxa"], old_nodes, len(tree))
    fits = {name: _Regression(name, model, tree, old_nodes) for name in PREDICTORS}
    is_new = (tree.levels == 0) & np.isnan(taxa["size"])
    families = np.where(tree.levels == 0, tree.parents[tree.parents], -1)
    rows = study_rows(studies, _species_table(studies, tree))
    nodes = rows["node"].to_numpy()
    nothing = np.zeros(len(tree))

    # A species that the model knows has had its preferred temperature counted.
    preferred = rows["preferred_c"][is_new[nodes]]
    fits["temperature"].add(temperature_rows(rows.assign(preferred_c=preferred)), nothing, nothing)
    rows["temperature"] = rows["temperature"].fillna(pd.Series(fits["temperature"].mean[nodes]))
    unsure_size = _add_sizes(fits, rows, taxa, is_new)

    shifts = {name: fits[name].shift for name in ("temperature", "A")}
    later = [name for name in PREDICTORS if "size" in PREDICTORS[name]]
    for name in later:
        regression = fits[name]
        fit = fits[name].fit
        moved, moved_in_species = _moved(regression, shifts, families)
        regression.add(rows, moved, fit.slopes["size"] ** 2 * unsure_size)
        shifts[name] = regression.shift + moved_in_species
        typical = regression.mean[nodes] + fit.explained(tree.lineages(rows)[FAMILY], rows)
        add_predictors(name, rows, typical, fit.slopes, regression.trust)

    taxa["studies"] = taxa["studies"] + _studies_by_node(rows, tree)
    groups = {"taxa": tree.as_dataset().merge(_by_node(taxa))}
    groups |= {f"{name}_effects": x.as_dataset() for name, x in fits.items()}
    trust = {name: fits[name].trust.rename(rows["position"]) for name in ("A", *later)}
    return model._groups | groups, trust


def _recounted(
    model: FishBaseModel, groups: Mapping[str, xr.Dataset], trust: Mapping[str, pd.Series]
) -> dict[str, Any]:
    """Each regression's record, with the new rows and species in its counts."""
    regressions = model._described()["regressions"]
    is_species = groups["taxa"]["level"].values == 0
    for name in regressions.keys() & trust.keys():
        studied = groups[f"{name}_effects"]["studies"].values[is_species] > 0
        counts = regressions[name]
        counts["rows"] += len(trust[name])
        counts["species"] = int(studied.sum())
        counts["wild_rows"] = counts.get("wild_rows", 0) + int((trust[name] < _WILD).sum())
    return regressions


def update_fishbase(
    model: FishBaseModel, studies: pd.DataFrame, ignored: Collection[str]
) -> Update:
    """Its record's `wild` lists (study, regression, trust) for values that are probably wrong."""
    kept = model._usable(studies, ignored)
    others = update_biology(model, kept)
    if not (used := has_traits(kept)).any():
        return Update(kept["left_out"], others.used, model._groups | others.groups, others.warnings)
    groups, trust = _updated(model, kept[used])
    wild = [
        (int(position), name, float(value))
        for name, values in trust.items()
        for position, value in values[values < _WILD].items()
    ]
    record = {
        "regressions": _recounted(model, groups, trust),
        "wild": sorted(wild, key=lambda x: x[-1]),
    }
    return Update(
        kept["left_out"], used | others.used, groups | others.groups, others.warnings, record
    )


def wild_values(studies: pd.DataFrame, wild: Sequence[tuple[int, str, float]]) -> list[Caution]:
    """A warning that names the least trusted."""
    if not wild:
        return []
    named = []
    for position, regression, _ in wild:
        study = studies.iloc[position]
        column = _COLUMN_OF[regression]
        named.append(f"{column} {study[column]:.4g} for {study['species']} (row {study['row']})")
    finding = (
        f"{len(wild):,} {'value is' if len(wild) == 1 else 'values are'} far from all else that is "
        f"known, and so given little weight: {listed(named, _MOST_NAMED)}."
    )
    remedy = (
        "Check each for a slip of typing or of unit. If a species really is that far in size from "
        "its relatives, give its record_length."
    )
    return [Caution("wild-values", finding, remedy=remedy)]
