"""Adds studies to a `fishbase` model, with its posterior as their prior.

The slopes and SDs rest on thousands of studies, and stay as they are. Every taxon's effects are
updated exactly, so nothing is sampled or compiled.
"""

import copy
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.studies.fingerprints import leave_out_counted
from lengthwise.data.studies.rules import apply_rules, leave_out
from lengthwise.data.studies.table import has_traits
from lengthwise.fitting.priors.fishbase import ALLOWED_FOR, FishBaseModel
from lengthwise.fitting.priors.taxon_tree import LEVELS, TaxonTree
from lengthwise.fitting.refitting.fishbase_rows import (
    KINDS,
    complete_rows,
    nested_data,
    study_rows,
    temperature_rows,
)
from lengthwise.fitting.refitting.outcomes import Update
from lengthwise.models.backend import Array
from lengthwise.models.life_history import nested
from lengthwise.models.life_history.nested_update import NestedPosterior
from lengthwise.models.life_history.relatives import PREDICTORS, scaled

_UNKNOWN_SHARE = 0.5  # for a file of format 2, which lacks each species' shares of studies


def usable_studies(studies: pd.DataFrame, ignored: Collection[str]) -> pd.DataFrame:
    """A copy with what this model cannot use blanked, and a reference for every study."""
    kept = apply_rules(studies.assign(taxon="any"), [*ALLOWED_FOR, *ignored])
    leave_out(kept, kept["linf_mm"].isna(), "K or Lmax has no Linf", ["k", "lmax_mm"])
    by_position = pd.Series(np.arange(len(kept)), kept.index).map("study {}".format)
    return kept.assign(
        taxon=studies["taxon"],
        reference=kept["reference"].mask(kept["reference"] == "", by_position),
    )


class _Regression:
    """One regression's effects on the grown tree, before the new rows and then after them."""

    def __init__(self, name: str, model: FishBaseModel, tree: TaxonTree, old_nodes: Array) -> None:
        self.name, self._tree = name, tree
        self._draws = model._groups[f"{name}_draws"].astype(float)
        self._effects = _regrown(model._groups[f"{name}_effects"], old_nodes, len(tree))
        self.slopes = self._draws["slopes"].mean("draw").to_series()
        self._variances = (self._draws["sd"].values ** 2).mean(axis=0)
        self.before = NestedPosterior(
            self._effects["mean"].astype(float),
            self._effects["sd"].astype(float) ** 2,
            tree.parents,
            tree.levels,
            np.append(self._variances[1 - len(LEVELS) :], nested.TOP_SD**2),
        )
        self.mean, self.variance = self.before.mean, self.before.variance

    @property
    def shift(self) -> Array:
        return self.mean - self.before.mean

    def share_of_studies(self, having: str) -> Array:
        if having not in self._effects:
            return np.full(len(self._tree), _UNKNOWN_SHARE)
        return np.nan_to_num(self._effects[having])

    def evidence(self, rows: pd.DataFrame) -> tuple[Array, Array]:
        """By node, what these rows alone say of each species' effect, and its precision."""
        estimate, precision = np.zeros((2, len(self._tree)))
        if rows.empty:
            return estimate, precision
        kinds = [kind for kind in self.slopes.index if kind in KINDS]
        families = self._tree.positions("family", rows["family"].unique())
        parameters = {
            "slopes": self.slopes.to_numpy(),
            "sd": np.sqrt(self._variances),
            "method_scale": self._draws["method_scale"].mean("draw").values,
            "family_scale": np.nan_to_num(self._effects["scale_mean"][families]),
        }
        data = nested_data(self.name, rows, ["study", "species"], kinds)
        _, by_species = nested.fitted(data, parameters)[1]
        nodes = self._tree.positions("species", rows["species"].unique())
        estimate[nodes], precision[nodes] = by_species.estimate, by_species.precision
        return estimate, precision

    def add(
        self, rows: pd.DataFrame, moved: Array | float = 0.0, unsure: Array | float = 0.0
    ) -> None:
        """`moved` is the change in what each species' earlier rows predict from their predictors.

        `unsure` is the variance that an uncertain predictor adds to a species' new rows.
        """
        rows = complete_rows(self.name, rows)
        estimate, precision = self.evidence(rows)
        precision = precision / (1 + precision * unsure)
        earlier = np.where(self._tree.levels == 0, self.before.own_precision, 0.0)
        pull = precision * (estimate - self.before.mean) - earlier * moved
        self.mean, self.variance = self.before.updated(precision, pull)
        self._effects["studies"] = self._effects["studies"] + _studies_by_node(rows, self._tree)

    def as_dataset(self) -> xr.Dataset:
        has_rows = self._effects["studies"] > 0
        new = {"mean": self.mean, "sd": np.sqrt(self.variance)}
        return _by_node(
            self._effects | {k: np.where(has_rows, x, np.nan).astype("f4") for k, x in new.items()}
        )


def _by_node(arrays: dict[str, Array]) -> xr.Dataset:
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


def _updated_groups(model: FishBaseModel, studies: pd.DataFrame) -> dict[str, xr.Dataset]:
    """Follows `fit_fishbase`: a regression at a time, each using the species' values before it."""
    tree, old_nodes = model._taxa.with_species(studies[["species", "taxon"]])
    taxa = _regrown(model._groups["taxa"], old_nodes, len(tree))
    fits = {name: _Regression(name, model, tree, old_nodes) for name in PREDICTORS}
    record, temperature, linf, growth = (fits[x] for x in ("record", "temperature", "A", "B"))
    is_new = (tree.levels == 0) & np.isnan(taxa["size"])
    rows = study_rows(studies, _species_table(studies, tree))
    nodes = rows["node"].to_numpy()

    # A species that the model knows has had its preferred temperature counted.
    temperature.add(temperature_rows(rows.assign(preferred_c=rows["preferred_c"][is_new[nodes]])))
    rows["temperature"] = rows["temperature"].fillna(pd.Series(temperature.mean[nodes]))

    # The model holds a known species' record length within its size. A new species' is given, or
    # else is predicted from its relatives', and the error of that goes with it.
    slope = linf.slopes["record"]
    records = (taxa["size"] - linf.before.mean) / slope
    records[is_new] = record.mean[is_new] + record.slopes["studied"]
    unsure_size = np.where(is_new, slope**2 * record.variance, 0.0)
    given = rows[is_new[nodes]].dropna(subset="record")
    records[given["node"]], unsure_size[given["node"]] = given["record"], 0.0
    rows["record"] = records[nodes]
    linf.add(rows, unsure=unsure_size)
    estimate, precision = linf.evidence(complete_rows("A", rows))
    trust = unsure_size * precision / (1 + unsure_size * precision)
    size = slope * records + linf.mean + trust * (estimate - linf.mean)
    size_variance = (1 - trust) * unsure_size + (1 - trust) ** 2 * linf.variance
    unsure_size[precision > 0] = 0.0  # a species' own Linf has settled it
    rows["size"], rows["Linf_departure"] = size[nodes], (rows["Linf"] - size[nodes]).fillna(0)

    # The earlier rows' predictors move with their species' size, temperature and pace.
    for name in ("Lmax", "B", "C", "D"):
        fit = fits[name]
        with_curve = fit.share_of_studies("with_curve")
        warmer = temperature.shift * (1 - fit.share_of_studies("with_temperature"))
        faster = growth.shift + growth.slopes["size"] * linf.shift
        faster += growth.slopes["temperature"] * warmer
        changes = {
            "size": linf.shift,
            "Linf_departure": -with_curve * linf.shift,
            "temperature": warmer,
            "pace": faster,
            "K_departure": -with_curve * faster,
        }
        moved = sum(fit.slopes[x] * changes[x] for x in PREDICTORS[name])
        fit.add(rows, moved, fit.slopes["size"] ** 2 * unsure_size)
        if name == "B":
            typical = ["size", "temperature"]
            rows["pace"] = growth.mean[nodes] + rows[typical] @ growth.slopes[typical]
            rows["K_departure"] = (rows["K"] - rows["pace"]).fillna(0)

    taxa["size"] = size.astype("f4")
    taxa["size_sd"] = np.where(tree.levels == 0, np.sqrt(size_variance), np.nan).astype("f4")
    taxa["studies"] = taxa["studies"] + _studies_by_node(rows, tree)
    groups = {"taxa": tree.as_dataset().merge(_by_node(taxa))}
    return model._groups | groups | {f"{name}_effects": x.as_dataset() for name, x in fits.items()}


def _recounted(model: FishBaseModel, groups: dict[str, xr.Dataset], kept: pd.DataFrame) -> Any:
    """Each regression's record, with the new rows and species in its counts."""
    regressions = copy.deepcopy(model._regressions)
    is_species = groups["taxa"]["level"].values == 0
    columns = {"temperature": "sst_c", "A": "linf_mm", "Lmax": "lmax_mm"}
    for name, column in (columns | {"B": "k", "C": "amax", "D": "lmat_mm"}).items():
        studied = groups[f"{name}_effects"]["studies"].values[is_species] > 0
        regressions[name]["rows"] += int(kept[column].count())
        regressions[name]["species"] = int(studied.sum())
    return regressions


def update_fishbase(
    model: FishBaseModel, studies: pd.DataFrame, ignored: Collection[str]
) -> Update:
    kept = usable_studies(studies, ignored)
    placed = [model._taxa.can_place(*names) for names in kept[["species", "taxon"]].to_numpy()]
    leave_out(kept, ~np.array(placed, bool), "neither its genus nor its family is known")
    leave_out_counted(kept, model._fingerprints, ignored)
    if not (used := has_traits(kept)).any():
        return Update(kept["left_out"], used, model._groups)
    groups = _updated_groups(model, kept[used])
    record = {"regressions": _recounted(model, groups, kept[used])}
    return Update(kept["left_out"], used, groups, record)
