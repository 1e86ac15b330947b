"""Cross-validates `fishbase`: python -m tests.studies.fishbase_scores FOLDS [FishBase.rda]

Each of five fits leaves out a fifth of the species and a fifth of the references. They are kept in
the folder FOLDS, and used again if they are there. FishBase.rda is the data file of the R package
FishLife, whose predictions are then scored too.
"""

import io
import subprocess
import sys
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

import lengthwise as lw
from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.studies import trait_table, usable
from lengthwise.data.fishbase.tables import Tables
from lengthwise.data.studies.rules import apply_rules
from lengthwise.fitting.refitting.fishbase_refit import refit_fishbase
from lengthwise.fitting.refitting.scoring import crps
from lengthwise.models.life_history import nested
from lengthwise.models.life_history.chain import Chain, Known, propose

from tests.simulators.published_stocks import REFERENCE

FOLDS, DRAWS = 5, 2000
COLUMNS = {"Linf": "linf_mm", "K": "k", "Amax": "amax", "Lmat": "lmat_mm"}
LEVELS = ["study", "species", "genus", "family", "order", "group"]
FISHLIFE = """load(commandArgs(TRUE)); f <- FishBase; v <- c("Loo", "K", "tmax", "Lm")
sd <- sapply(v, function(x) sqrt(f$Cov_gvv[, x, x] + f$obsCov_jj[x, x]))
write.csv(data.frame(name = f$ParentChild_gz$ChildName, f$beta_gv[, v], sd), row.names = FALSE)"""


def scored(draws, observed):
    low, high = np.quantile(draws, [0.05, 0.95])
    return {"crps": crps(np.log(draws), np.log(observed)), "held": low <= observed <= high}


def plain_mixed_model(training, held_out, response, predictors):
    """Means and SDs of the log, from one SD for each level, fitted by maximum likelihood."""
    rows = training.dropna(subset=[response, *predictors])
    codes = [pd.factorize(rows[level]) for level in LEVELS]
    first = [np.arange(len(rows)), *(np.unique(x, return_index=True)[1] for x, _ in codes)]
    parents = [x[below] for (x, _), below in zip(codes, first, strict=False)]
    centre, count = rows[predictors].mean(), len(LEVELS)
    design, values = (rows[predictors] - centre).to_numpy(), np.log(rows[response].to_numpy())

    def upward(point):
        residuals = values - values.mean() - design @ point[count:]
        return nested.upward(residuals, np.exp(2 * point[:count]), parents)

    start = np.r_[np.full(count, -1.5), np.zeros(len(predictors))]
    best = optimize.minimize(lambda point: -upward(point)[0], start, method="L-BFGS-B").x
    effects, variances = nested.downward(upward(best)[1], parents), np.exp(2 * best[:count])
    mean, variance = np.zeros((2, len(held_out)))
    for i in range(count - 1, 0, -1):
        node = codes[i][1].get_indexer(held_out[LEVELS[i]])
        mean = np.where(node < 0, mean, effects[i][0, node])
        variance = np.where(node < 0, variance + np.r_[variances, 0][i + 1], effects[i][1, node])
    mean += values.mean() + (held_out[predictors] - centre).to_numpy() @ best[count:]
    return mean, np.sqrt(variance + variances[:2].sum())


def predicted(model, row, rng, lmax=None, known=None, **about):
    """As `life_history` draws them, but with Amax as the oldest fish of one study."""
    lineage = model._taxa.lineage(row.species)
    joint = model._joint(lineage, **about, longevity_studies=1)
    steps = model._from_lmax(joint, lineage, lmax) if lmax else joint.steps(from_lmax=False)
    t0 = model._k_t0 / steps["K"].typical({"Linf": steps["Linf"].typical({"Lmax": lmax})})
    chain = Chain(steps, lmax, known=known or {}, t0=t0, upper=model._upper)
    return propose(chain, DRAWS, rng).traits


def fishlife(path):
    text = subprocess.run(["Rscript", "-e", FISHLIFE, path], capture_output=True, check=True).stdout
    table = pd.read_csv(io.BytesIO(text))
    table.index = table.pop("name").str.split("_").str[3:].str.join(" ")
    table.columns = pd.MultiIndex.from_product([["mean", "sd"], COLUMNS])
    table.loc[:, [("mean", "Linf"), ("mean", "Lmat")]] += np.log(10)
    return table[~table.index.duplicated(keep=False)]


def from_record(model, training, held_out, rng):
    plain = {
        "Linf": plain_mixed_model(training, held_out, "linf_mm", ["ln_record"]),
        "K": plain_mixed_model(training, held_out, "k", ["ln_linf", "ln_record", "sst_c"]),
    }
    for i, row in enumerate(held_out.itertuples()):
        about = {"record_length": row.record_length_mm}
        about |= {"temperature": row.sst_c} if np.isfinite(row.sst_c) else {}
        draws = predicted(model, row, rng, **about)
        for trait, column in COLUMNS.items():
            if np.isnan(value := getattr(row, column)) or (trait == "K" and len(about) < 2):
                continue
            if trait == "K":
                draws["K"] = predicted(
                    model, row, rng, None, {"Linf": Known(row.linf_mm)}, **about
                )["K"]
            shared = {"case": row.case, "trait": trait, "species": row.species}
            yield shared | {"model": "fishbase"} | scored(draws[trait], value)
            if trait in plain:
                other = rng.lognormal(plain[trait][0][i], plain[trait][1][i], DRAWS)
                yield shared | {"model": "plain"} | scored(other, value)


def from_lmax(model, rows, case, rng, peer):
    """On the papers' taxa, for species of which the model has other studies."""
    ten = rows[rows["taxon"].isin(lw.get_model().taxa) & ~(rows["sst_c"] < 20)]
    for row in ten.dropna(subset="lmax_mm").itertuples():
        if not model._taxa.knows(row.species) or model._taxa.lineage(row.species)[0] < 0:
            continue
        if peer is not None and row.species not in peer.index:
            continue
        papers = lw.life_history(row.taxon, row.lmax_mm, model="published", draws=DRAWS, seed=1)
        draws = {
            "fishbase": predicted(model, row, rng, row.lmax_mm),
            "published": papers.to_dataframe(),
        }
        if peer is not None:
            own = peer.loc[row.species]
            draws["FishLife"] = {
                x: rng.lognormal(own["mean", x], own["sd", x], DRAWS) for x in COLUMNS
            }
        for name, own in draws.items():
            for trait, column in COLUMNS.items():
                if np.isfinite(value := getattr(row, column)):
                    shared = {"case": case, "trait": trait, "species": row.species}
                    yield shared | {"model": name} | scored(np.asarray(own[trait]), value)


def outside(studies):
    """The literature table's usable rows, less any whose K or Linf the bundled model has seen."""
    table = apply_rules(lw.read_studies(REFERENCE / "traits" / "studies.csv"), ())
    pairs = table.reset_index().merge(studies, on="species", suffixes=("", "_seen"))
    same = [np.isclose(pairs[x], pairs[f"{x}_seen"], rtol=0.005) for x in ("k", "linf_mm")]
    return table.drop(pairs.loc[same[0] | same[1], "index"])


def fifth_of(names):
    return names.map(lambda name: zlib.crc32(name.encode()) % FOLDS)


def fitted_without(out, studies, species, path, seed):
    """The model of the studies that are not `out`. It is kept at `path`."""
    if not path.exists():
        refit_fishbase(studies[~out], species.with_ratios(), {"draws": 300}, seed).save(path)
    return lw.load(path)


def folds(folder, studies, species):
    """Each fold's number, which studies it leaves out, and its model."""
    fold_of = fifth_of(studies[["species", "reference"]])
    for fold in range(FOLDS):
        out = (fold_of == fold).any(axis=1)
        yield fold, out, fitted_without(out, studies, species, Path(folder, f"{fold}.nc"), fold)


def main(folder, peer=None):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    species = Species(tables := Tables(REFERENCE / "fishbase"))
    studies, found = usable(trait_table(tables, species)), []
    rows = studies.join(
        species.table.set_index("species")[["genus", "group"]], on="species"
    ).assign(
        study=studies["species"] + studies["reference"],
        ln_record=np.log(studies["record_length_mm"]),
        ln_linf=np.log(studies["linf_mm"]),
    )
    peer = peer and fishlife(peer)
    for fold, out, model in folds(folder, studies, species):
        rng, training = np.random.default_rng(fold), rows[~out]
        case = np.select(
            [
                fifth_of(rows["species"]) == fold,
                rows["species"].isin(training.dropna(subset="k")["species"]),
            ],
            ["new species", "studied species"],
            "",
        )
        aged = out & (rows["age_based"] != "no") & (case != "") & rows["ln_record"].notna()
        held_out = rows.assign(case=case)[aged]
        found += [
            *from_record(model, training, held_out, rng),
            *from_lmax(model, held_out, "Lmax, folds", rng, peer),
        ]
    found += from_lmax(lw.get_model("fishbase"), outside(studies), "Lmax, outside", rng, peer)
    table, keys = pd.DataFrame(found), ["case", "trait", "model"]
    shown = table.groupby(keys).agg(
        rows=("crps", "size"), held=("held", "mean"), crps=("crps", "mean")
    )
    shown["crps by species"] = table.groupby([*keys, "species"])["crps"].mean().groupby(keys).mean()
    print(shown.round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
