"""Cross-validates the default model: python -m tests.studies.prior_scores FOLDS [FishBase.rda]

Each of five fits leaves out a fifth of the species and a fifth of the references. They are kept in
the folder FOLDS, and used again if they are there. FishBase.rda is the data file of the R package
FishLife, whose predictions are then scored too.
"""

import io
import subprocess
import sys
import warnings
import zlib
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import lengthwise as lw
from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.studies import trait_table, usable
from lengthwise.data.fishbase.tables import Tables
from lengthwise.data.studies import codes
from lengthwise.data.studies.for_the_tree import is_the_studys_own
from lengthwise.fitting.refitting.fishbase_refit import joined_studies, refit_fishbase
from lengthwise.fitting.refitting.scoring import crps
from lengthwise.fitting.sampling import nuts

from tests.simulators.published_stocks import REFERENCE

FOLDS, DRAWS = 5, 1000
COLUMNS = {"Linf": "linf_mm", "K": "k", "Amax": "amax", "Lmat": "lmat_mm", "M": "m", "t0": "t0"}
IN_FISHLIFE = {"Linf": "Loo", "K": "K", "Amax": "tmax", "Lmat": "Lm", "M": "M"}
FISHLIFE = """load(commandArgs(TRUE)); f <- FishBase; v <- c("Loo", "K", "tmax", "Lm", "M")
sd <- sapply(v, function(x) sqrt(f$Cov_gvv[, x, x] + f$obsCov_jj[x, x]))
write.csv(data.frame(name = f$ParentChild_gz$ChildName, f$beta_gv[, v], sd), row.names = FALSE)"""


def other_tables():
    """Those that the bundled model has besides FishBase's."""
    traits = REFERENCE / "traits"
    literature = [lw.read_studies(traits / name) for name in ("studies.csv", "more_studies.csv")]
    measured_m = lw.read_studies(traits / "mortality_then_2015.csv", unit="mm")
    return pd.concat([*literature, measured_m], ignore_index=True)


@cache
def evidence():
    """Every study, and the table of species."""
    species = Species(tables := Tables(REFERENCE / "fishbase"))
    studies = joined_studies(trait_table(tables, species), other_tables(), species, [])
    return usable(studies), species.table


def fifth_of(names):
    return names.map(lambda name: zlib.crc32(name.encode()) % FOLDS)


def is_held_out(studies, fold):
    return (fifth_of(studies[["species", "reference"]]) == fold).any(axis=1)


def fitted_without(fold, folder):
    """By short chains, which are enough for predictions that average over their draws."""
    studies, species = evidence()
    sample = nuts.sample

    def briefly(*model, **settings):
        return sample(*model, **settings | {"tune": 120, "thin": 1})

    if not (path := Path(folder, f"{fold}.nc")).exists():
        with mock.patch.object(nuts, "sample", briefly), mock.patch.object(nuts, "CHAINS", 2):
            training = studies[~is_held_out(studies, fold)]
            refit_fishbase(training, species, {"draws": 100}, fold).save(path)
    return lw.load(path)


def rows_to_predict(fold):
    """Held-out values of females or both sexes. A curve must be from aged fish."""
    studies = evidence()[0]
    out = is_held_out(studies, fold)
    rows = studies[out & (studies["sex"].map(codes.sex) != "male")].copy()
    is_aged = rows["age_based"].map(codes.answer) != "no"
    rows.loc[~is_aged, ["lmax_mm", "linf_mm", "k", "t0", "amax", "lmat_mm"]] = np.nan
    rows["amax"] = rows["amax"].where(is_the_studys_own(rows["amax_kind"]))
    rows["t0"] = rows["t0"].mask(rows["t0"] == 0)
    has_others = rows["species"].isin(studies[~out].dropna(subset="k")["species"])
    is_new = fifth_of(rows["species"]) == fold
    return rows.assign(case=np.where(is_new, "new species", "studied"))[is_new | has_others]


def fishlife(path):
    text = subprocess.run(["Rscript", "-e", FISHLIFE, path], capture_output=True, check=True).stdout
    table = pd.read_csv(io.BytesIO(text))
    table.index = table.pop("name").str.split("_").str[3:].str.join(" ")
    table.columns = pd.MultiIndex.from_product([["mean", "sd"], IN_FISHLIFE])
    table.loc[:, [("mean", "Linf"), ("mean", "Lmat")]] += np.log(10)
    return table[~table.index.duplicated(keep=False)]


def prior(name, model, **given):
    """None if the model refuses."""
    try:
        return lw.life_history(name, model=model, **given, draws=DRAWS, seed=1).to_dataframe()
    except lw.InputError:
        return None


def scored(row, draws, **labels):
    for trait, column in COLUMNS.items():
        if draws is None or trait not in draws or np.isnan(value := getattr(row, column)):
            continue
        predicted = np.asarray(draws[trait])
        if trait != "t0":
            predicted, value = np.log(predicted), np.log(value)
        yield labels | {
            **{"row": row.Index, "species": row.species, "case": row.case, "trait": trait},
            "value": value,
            "error": np.median(predicted) - value,
            "held": abs(np.mean(predicted < value) - 0.5) <= 0.45,
            "crps": crps(predicted, value),
        }


def predictions(rows, model, label, peer=None):
    rng = np.random.default_rng(1)
    for species, own in rows.groupby("species"):
        by_name = prior(species, model)
        of_peer = None
        if peer is not None and species in peer.index:
            mean, sd = (peer.loc[species, x] for x in ("mean", "sd"))
            of_peer = {x: rng.lognormal(mean[x], sd[x], DRAWS) for x in IN_FISHLIFE}
        for row in own.itertuples():
            yield from scored(row, by_name, model=label, given="name")
            yield from scored(row, of_peer, model="FishLife", given="name")
            known = {"amax": row.stated_amax, "k": row.stated_k, "linf": row.stated_linf_mm}
            has_all = all(x > 0 for x in (row.m, *known.values()))
            if has_all and (draws := prior(species, model, **known)) is not None:
                yield from scored(row, draws[["M"]], model=label, given="age and growth")
            if row.lmax_mm > 0:
                others = {
                    label: prior(species, model, lmax=row.lmax_mm),
                    f"{label}, by name": by_name,
                    f"{label}, by family": prior(row.taxon, model, lmax=row.lmax_mm),
                    "StepwiseLH": prior(row.taxon, "published", lmax=row.lmax_mm),
                    "bayes": prior(row.taxon, "bayes", lmax=row.lmax_mm),
                    "FishLife": of_peer,
                }
                for name, draws in others.items():
                    yield from scored(row, draws, model=name, given="Lmax")


def summary(table, keys):
    def of(rows):
        explained = 1 - rows["error"].pow(2).mean() / rows["value"].var()
        means = rows[["held", "crps"]].mean().to_dict()
        return pd.Series(
            {"rows": len(rows), **means, "bias": rows["error"].median(), "R2": explained}
        )

    return table.groupby(keys).apply(of).round(3)


def on_the_same_rows(table, models):
    table = table[table["model"].isin(models)]
    return table[
        table.groupby(["given", "trait", "row", "case"])["model"].transform("nunique")
        == len(models)
    ]


def main(folder, peer=None):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    peer = peer and fishlife(peer)
    for fold in range(FOLDS):
        if not (path := Path(folder, f"{fold}.csv")).exists():
            found = predictions(
                rows_to_predict(fold), fitted_without(fold, folder), "default", peer
            )
            pd.DataFrame(found).to_csv(path, index=False)
    table = pd.concat(pd.read_csv(Path(folder, f"{fold}.csv")) for fold in range(FOLDS))
    print(summary(table[table["model"] == "default"], ["given", "trait", "case"]).to_string())
    rivals = [["default, by name", "default, by family"], ["StepwiseLH", "bayes"]]
    for models in rivals + [["FishLife"]] * (peer is not None):
        same = on_the_same_rows(table, ["default", *models])
        print(summary(same, ["given", "case", "trait", "model"]).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
