"""Cross-validates the default model, beside its peers.

Each of five fits leaves out a fifth of the species and a fifth of the references.
"""

import io
import subprocess
import zlib
from functools import cache, partial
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
            if row.lmax_mm > 0:
                others = {
                    label: prior(species, model, lmax=row.lmax_mm),
                    "StepwiseLH": prior(row.taxon, "published", lmax=row.lmax_mm),
                    "FishLife": of_peer,
                }
                for name, draws in others.items():
                    yield from scored(row, draws, model=name, given="Lmax")


def on_the_same_rows(table, models):
    table = table[table["model"].isin(models)]
    count = table.groupby(["given", "trait", "row", "case"])["model"].transform("nunique")
    return table[count == len(models)]


def by_trait(rows, traits):
    """Each cell is the share inside the 90% interval, then the CRPS."""
    means = rows.groupby("trait")[["held", "crps"]].mean()
    cells = {x: "{held:.0%}, {crps:.3f}".format(**row) for x, row in means.iterrows()}
    return {trait: cells.get(trait, "") for trait in traits}


def of_fold(folder, peer, fold):
    model = fitted_without(fold, folder)
    return list(predictions(rows_to_predict(fold), model, "default", peer and fishlife(peer)))


def tables(run):
    name = "priors-and-fishlife" if run.fishlife else "priors"
    table = run.each(name, partial(of_fold, run.folder, run.fishlife), range(FOLDS))
    ours, sized = table[table["model"] == "default"], table[table["given"] == "Lmax"]
    given = {"Lmax": "The study's own Lmax", "name": "The name alone"}
    found = {
        "priors": pd.DataFrame(
            {
                "Given": label,
                "Studies of K": int(((ours["given"] == x) & (ours["trait"] == "K")).sum()),
            }
            | by_trait(ours[ours["given"] == x], COLUMNS)
            for x, label in given.items()
        )
    }
    if not run.fishlife:
        print("The peers' table is left as it is, since there is no --fishlife.")
        return found
    contests = {
        "The papers' ten taxa, with a local Lmax": (sized, "StepwiseLH"),
        "Species in FishLife, with a local Lmax": (sized, "FishLife"),
        "The same, by name alone": (table[table["given"] == "name"], "FishLife"),
    }
    rows = [
        {"Studies": label * (model == "default"), "Prior": model.replace("default", "lengthwise")}
        | by_trait(
            on_the_same_rows(own, ["default", peer]).set_index("model").loc[model],
            list(COLUMNS)[:4],
        )
        for label, (own, peer) in contests.items()
        for model in ("default", peer)
    ]
    return found | {"prior-peers": pd.DataFrame(rows)}
