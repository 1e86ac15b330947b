"""Makes data/posteriors/biology.nc: python -m tests.studies.biology_sources

Each source becomes rows of a trait table. The rules for leaving records out are model-labelled.
"""

import json
import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.stats import linregress

import lengthwise as lw
from lengthwise.data.bundled import POSTERIORS
from lengthwise.data.fishbase.species import CARTILAGINOUS, Species
from lengthwise.data.fishbase.studies import trait_table, usable
from lengthwise.data.fishbase.tables import Tables
from lengthwise.data.studies.biology import biology_rows
from lengthwise.data.studies.table import restored
from lengthwise.data.taxon_tree import TaxonTree
from lengthwise.fitting.refitting.biology_fit import fit_spread, with_studies, without_studies
from lengthwise.models.life_history.biology import SCALES, TL_RATIOS, steepness_of

from tests.simulators.published_stocks import REFERENCE

LEAST_YEARS = 15
TIMES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}


@cache
def fishbase():
    return Species(Tables(REFERENCE / "fishbase"))


def table(name):
    return pd.read_parquet(REFERENCE / f"{name}.parquet")


def of_code(codes, column="species"):
    return codes.map(fishbase().table[column])


def weights():
    """Regressions on fresh fish that FishBase does not question, in total length."""
    rows = table("fishbase/poplw")
    is_fitted = ~rows["Method"].fillna("").str.contains("b=3") & (rows["b"] != 3)
    is_sound = (rows["EsQ"].str.lower() != "yes") & (rows["SpecimenType"] != "preserved")
    rows = rows[is_fitted & is_sound & (rows["Sex"] != "juvenile")]
    ratio = fishbase().in_total_length(rows["SpecCode"], rows["Type"], 0.1 + 0 * rows["a"])
    middle = 10 * ratio * (rows["LengthMin"] + rows["LengthMax"]) / 2
    columns = {
        "species": of_code(rows["SpecCode"]),
        "reference": rows["PopLWRef"],
        "weight_a": rows["a"] / ratio ** rows["b"],
        "weight_b": rows["b"],
        "weighed_mm": middle.fillna(of_code(rows["SpecCode"], "record_length_mm") / 2),
        "longest_mm": 10 * ratio * rows["LengthMax"],
    }
    return pd.DataFrame(columns).dropna(subset="weight_a")


def length_ratios():
    for kind, name in TL_RATIOS.items():
        ratios = fishbase().measured_ratios(kind)
        columns = {"species": of_code(ratios.index.to_series()).to_numpy(), name: ratios.to_numpy()}
        yield pd.DataFrame(columns).assign(reference=np.arange(len(ratios)))


def both_sexes():
    studies = usable(trait_table(Tables(REFERENCE / "fishbase"), fishbase()))
    return studies[studies["sex"] != ""][["species", "reference", "sex", "linf_mm", "k", "lmat_mm"]]


def _spread_at_age(age, length):
    def misfit(curve):
        return np.log(length / (np.exp(curve[0]) * -np.expm1(-np.exp(curve[1]) * (age + curve[2]))))

    fit = least_squares(misfit, [np.log(length.max()), -1, 1], bounds=([0, -4, 0.01], [9, 2, 6]))
    return np.sqrt(2 * fit.cost / (len(age) - 3))


def spreads():
    """About each species' own curve, where ten fish or more were aged."""
    fish = table("traits/morat_2020_length_at_age").drop_duplicates("ID")
    for species, own in fish.groupby("Species"):
        if len(own) >= 10:
            cv = _spread_at_age(own["Agecpt"].to_numpy(float), own["Lcpt"].to_numpy())
            error = (2 * (len(own) - 3)) ** -0.5
            yield {"species": species, "reference": "", "cv_linf": cv, "cv_linf_error": error}


def from_assessments():
    """Areas of one species often share a value, which then counts once."""
    stocks = pd.read_csv(REFERENCE / "assessed_series/stocks.csv")
    stocks["l95_ratio"] = (stocks["lmat95"] / stocks["lmat"]).round(2)
    stocks["cv_linf"] = stocks["cv_length"].round(2)
    for column in ("l95_ratio", "cv_linf"):
        distinct = stocks.dropna(subset=column).drop_duplicates(["species", column])
        yield distinct[["species", column]].assign(reference=distinct["stock"])


def fecundities():
    """Within each species and paper. A weight stands for length cubed."""
    fish = table("traits/barneche_2018_fecundity")
    size = np.log(fish["FemaleSize_mm"]).fillna(np.log(fish["FemaleMass_g"]) / 3)
    fish = fish.assign(size=size, is_mass=fish["FemaleSize_mm"].isna()).dropna(subset="size")
    for (species, paper, _), own in fish.groupby(["Species", "ReferencePdf", "is_mass"]):
        if len(own) >= 8 and own["size"].nunique() > 2:
            line = linregress(own["size"], np.log(own["Fecundity_nOfEggs_per_female"]))
            slope = {"fecundity_exponent": line.slope}
            slope["fecundity_exponent_error"] = line.stderr / abs(line.slope)
            yield {"species": species, "reference": paper, **slope}


def _unit(text):
    """In kg or fish; NaN for a unit that is not plainly one of those."""
    words = [word.removesuffix("s") for word in str(text).lower().split()]
    known = TIMES | {"tonne": 1e3} | dict.fromkeys(["of", "fish", "number", "female"], 1)
    return np.prod([known.get(word, np.nan) for word in words])


def recruitments():
    """About Ricker's curve, whose slope at the origin is not biased upward (Myers et al. 1999)."""
    for source in ("myers", "ram_legacy_441"):
        years = table(f"traits/{source}_recruitment").query("ssb > 0 and r > 0").sort_values("year")
        for stock, own in years.groupby("stockid"):
            # An assessment fills years that it has no data for with recruits from its own curve.
            own = own[~(np.log(own["r"]).diff().abs() < 0.01)]
            if len(own) < LEAST_YEARS or own["ssb"].nunique() < 3:
                continue
            spawners = own["ssb"] / own["ssb"].max()
            survival = np.log(own["r"] / own["ssb"])
            line = linregress(spawners, survival)
            left = (survival - line.intercept - line.slope * spawners).set_axis(own["year"])
            left = left[~left.index.duplicated()]
            first, count = own.iloc[0], len(own)
            rho = left.corr(left.reindex(left.index + 1).set_axis(left.index))
            row = {"species": first["species"], "reference": f"{source} {stock}"}
            row |= {"sigma_r": left.std(ddof=2), "sigma_r_error": (2 * count) ** -0.5}
            row |= {"rho_r": rho, "rho_r_error": count**-0.5}
            units = _unit(first["r_units"]) / _unit(first["ssb_units"])
            compensation = np.exp(line.intercept) * units * first.get("sprf0", np.nan) - 1
            if compensation > 0:
                error = line.intercept_stderr * (1 + 1 / compensation)
                row |= {"steepness": steepness_of(compensation), "steepness_error": error}
            yield row


def litters():
    """A shark's steepness follows from its pups. Sparse sharks have the papers' M, of 3 / Amax."""
    rows = table("fishbase/fecundity")
    rows = rows[of_code(rows["SpecCode"], "group") == CARTILAGINOUS]
    pups = rows["FecundityMean"].fillna((rows["FecundityMin"] + rows["FecundityMax"]) / 2)
    yearly = rows["SpawningCycles"].where(rows["SpawningCycles"] <= 2)
    by_species = pd.DataFrame({"pups": pups, "yearly": yearly}).groupby(of_code(rows["SpecCode"]))
    typical = by_species.median().fillna({"yearly": yearly.mean()}).dropna()
    for species, (pups, yearly) in typical.iterrows():
        prior = lw.life_history(species, m_method="survivorship", draws=500, seed=1).to_dataframe()
        m, amat, amax = prior[["M", "Amat", "Amax"]].median()
        daughters = pups * yearly / 2 * (np.exp(-m * amat) - np.exp(-m * amax)) / m
        if daughters > 1:
            yield {"species": species, "reference": "", "steepness": steepness_of(daughters - 1)}


def sex_changes():
    """FishBase's reference 205 gives separate sexes by default, even to most parrotfishes.

    So that is no evidence in wrasses and parrotfishes, or in a genus that has sex change.
    """
    modes = table("fishbase/reproduc").dropna(subset="ReproMode")
    kinds = modes["ReproMode"].str.lower()
    changes = kinds.isin(["protogyny", "protandry"])
    genus, family = (of_code(modes["SpecCode"], level) for level in ("genus", "family"))
    in_doubt = genus.isin(genus[changes]) | family.isin(["Labridae", "Scaridae"])
    rows = {"species": of_code(modes["SpecCode"]), "sex_change": kinds.where(changes, "none")}
    return pd.DataFrame(rows)[changes | ~in_doubt | (modes["ReproducRefNo"] != 205)]


def accepted(rows):
    codes = rows["species"].fillna("").map(fishbase().code_of).astype(float)
    named = rows.assign(species=of_code(codes), taxon=of_code(codes, "family"))
    return named[of_code(codes, "group").fillna("") != ""]


def as_studies(rows):
    rows = accepted(rows.assign(reference=rows["reference"].astype(str))).reset_index(drop=True)
    return rows.combine_first(restored({"species": rows["species"], "row": 0 * rows.index}))


@cache
def evidence():
    """Each trait's rows, the records of sex change, and the tree."""
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    fitted = [spreads(), fecundities(), recruitments(), litters()]
    sources = [
        weights(),
        *length_ratios(),
        both_sexes(),
        *from_assessments(),
        *map(pd.DataFrame, fitted),
    ]
    rows = biology_rows(as_studies(pd.concat(sources, ignore_index=True)))
    sexes = accepted(sex_changes())
    species = fishbase().table.query("group != ''").drop_duplicates("species")
    has_rows = species["species"].isin(pd.concat([*rows.values(), sexes])["species"])
    return rows, sexes, TaxonTree.of(species, has_rows)


def main():
    rows, sexes, tree = evidence()
    fits = {trait: fit_spread(rows[trait], tree, seed=1) for trait in SCALES}
    dataset = with_studies(without_studies(tree, fits), rows, sexes)[0].dataset
    dataset.attrs["diagnostics"] = json.dumps({x: fit["diagnostics"] for x, fit in fits.items()})
    dataset["taxon"] = dataset["taxon"].astype("S")
    packed = {name: {"zlib": True} for name in dataset.data_vars}
    dataset.to_netcdf(POSTERIORS / "biology.nc", engine="h5netcdf", encoding=packed)
    print(pd.DataFrame({x: fit["diagnostics"] for x, fit in fits.items()}).T)


if __name__ == "__main__":
    main()
