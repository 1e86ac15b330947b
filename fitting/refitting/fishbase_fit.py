"""Fits the `fishbase` model: a nested regression at a time, each using those before it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lengthwise.data.fishbase.studies import usable
from lengthwise.fitting.priors.taxon_tree import LEVELS, TaxonTree, level_of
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
_RESPONSES = {"A": "Linf", "Lmax": "Lmax", "B": "K", "C": "Amax", "D": "Lmat"}
_COLUMNS = {"Lmax": "lmax_mm", "Linf": "linf_mm", "K": "k", "Amax": "amax", "Lmat": "lmat_mm"}
# Kinds of row that may differ in level and scatter. Predictions are for a row of none of them.
_KINDS = ["length_frequencies", "other_method", "no_curve", "male"]


@dataclass(frozen=True)
class _Fitted:
    draws: xr.Dataset
    effects: xr.Dataset  # by node of the tree; NaN where it has no rows
    diagnostics: dict[str, Any]

    def typical(self, tree: TaxonTree, rows: pd.DataFrame) -> tuple[Array, Array]:
        """The mean and SD of each row's species' value, leaving out what its study adds."""
        level, sd = level_of(tree.lineages(rows), self.effects, self.draws)
        slopes = self.draws["slopes"].mean("draw").to_series()
        names = [x for x in slopes.index if x not in _KINDS and not x.endswith("_departure")]
        return level + rows[names].to_numpy() @ slopes[names].to_numpy(), sd.mean(axis=0)


def _fit(
    name: str, rows: pd.DataFrame, response: str, tree: TaxonTree, draws: int, seed: int
) -> _Fitted:
    rows = rows.dropna(subset=[response, *PREDICTORS[name]])
    if len(rows) < _LEAST_ROWS:
        raise InputError(
            f"Only {len(rows)} rows can feed the regression of {response}. Give whole tables."
        )
    by_study = "study" in rows
    levels = ["study", *LEVELS] if by_study else list(LEVELS[1:])
    kinds = [kind for kind in _KINDS if kind in rows and rows[kind].nunique() > 1]
    if by_study and not kinds:  # PyMC cannot sample an empty variable
        kinds = _KINDS[:1]
    codes = {level: pd.factorize(rows[level])[0] for level in levels}
    first = [np.arange(len(rows)), *(np.unique(x, return_index=True)[1] for x in codes.values())]
    data = {
        "response": rows[response].to_numpy(float),
        "design": rows[[*PREDICTORS[name], *kinds]].to_numpy(float),
        **{f"parent_{i}": codes[level][first[i]] for i, level in enumerate(levels)},
    }
    if by_study:
        methods = rows[kinds].astype(float)
        data["family_0"], data["family_1"] = codes["family"], codes["family"][first[1]]
        data["methods_0"] = methods.to_numpy()
        data["methods_1"] = methods.groupby(codes["study"]).mean().to_numpy()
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
            nodes = tree.positions(level, rows[level].to_numpy()[first[i + 1]])
            mean, variance = np.array([draw[i] for draw in each]).transpose(1, 0, 2)
            effects["mean"][nodes] = mean.mean(axis=0)
            effects["sd"][nodes] = np.sqrt(variance.mean(axis=0) + mean.var(axis=0))
            studies[nodes] = np.bincount(codes[level][first[by_study]])
        if level == "family" and by_study:
            effects["scale_mean"][nodes] = flat["family_scale"].mean(axis=0)
            effects["scale_sd"][nodes] = flat["family_scale"].std(axis=0)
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


def _rows(studies: pd.DataFrame, species: pd.DataFrame) -> pd.DataFrame:
    used = usable(studies)
    has_curve = used["linf_mm"].notna()
    counted = used["ageing_method"].str.contains("frequen|elefan", case=False)
    own = {
        "species": used["species"],
        "study": used["species"] + ": " + used["reference"],
        **{name: scaled(name, used[column]) for name, column in _COLUMNS.items()},
        "temperature": scaled("temperature", used["sst_c"].mask(used["sst_kind"] == "species")),
        "length_frequencies": has_curve & counted,
        "other_method": has_curve & ~counted & used["age_based"].eq("no"),
        "no_curve": ~has_curve,
        "male": used["sex"].str.fullmatch("m|males?", case=False),
    }
    return pd.DataFrame(own).merge(species, on="species")


def _temperatures(rows: pd.DataFrame) -> pd.DataFrame:
    """Those of the studies, and each species' preference as one more, of another method."""
    preferred = rows.drop_duplicates("species")
    preferred = preferred.assign(
        study=preferred["species"], temperature=scaled("temperature", preferred["preferred_c"])
    )
    both = [rows.assign(other_method=False), preferred.assign(other_method=True)]
    kept = ["study", *LEVELS, "temperature", "other_method"]
    return pd.concat(both)[kept].drop_duplicates(["study", "temperature"])


def fit_fishbase(
    studies: pd.DataFrame, species: pd.DataFrame, draws: int, seed: int
) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """The groups of a model's file, and its record. `species` has a row for every species."""
    species = species[species["group"] != ""].drop_duplicates("species")
    species = species.assign(record=scaled("record", species["record_length_mm"]))
    rows = _rows(studies, species)
    species["studied"] = species["species"].isin(rows["species"])
    tree, fits = TaxonTree.of(species, species["studied"]), {}
    size = np.full((2, len(tree)), np.nan, "f4")

    for name in track(PREDICTORS, "Regressions"):
        own = {"record": species, "temperature": _temperatures(rows)}.get(name, rows)
        fits[name] = fit = _fit(name, own, _RESPONSES.get(name, name), tree, draws, seed)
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
    groups = {"taxa": tree.as_dataset().assign({k: ("node", x) for k, x in by_node.items()})}
    for name, fit in fits.items():
        groups |= {f"{name}_draws": fit.draws, f"{name}_effects": fit.effects}
    lengths = studies["linf_mm"].quantile([0.005, 0.995]).round()
    return groups, {
        "regressions": {name: fit.diagnostics for name, fit in fits.items()},
        "k_t0": round(float(np.nan_to_num((studies["k"] * studies["t0"]).median())), 3),
        "lengths": lengths.tolist(),
    }
