"""A made-up release in the layout of rfishbase's tables, with known slopes and SDs."""

import numpy as np
import pandas as pd

TRUTH = {("A", "record"): 0.9, ("B", "temperature"): 0.3, ("B", "study_sd"): 0.2}

_LAYOUTS = {
    "popgrowth": dict.fromkeys(
        ["DataSourceRef", "to", "tmax", "tmaxRef", "Lm", "unsexedRef", "Temperature"], np.nan
    )
    | {"Number": np.nan, "M": np.nan, "MethodM": None}
    | dict.fromkeys(["MethodGrowth", "TypeLm", "LmSex", "Auxim", "Comment"])
    | {"Data": "annuli on many otoliths", "Type": "TL", "GrowthEnviron": "open waters"},
    "popchar": dict.fromkeys(["SourceRef", "Lmax", "tmax"], np.nan)
    | {"LmaxQuality": 0, "tmaxQuality": 0, "Type": "TL"},
    "maturity": {"LengthMatRef": np.nan, "Lm": np.nan, "Type1": "TL"},
}
_REFERENCES = {"popgrowth": "PopGrowthRef", "popchar": "PopCharRefNo", "maturity": "MaturityRefNo"}


def write_release(folder, species, **rows):
    """`species` are (name, family, order, class, record in cm), with codes from 1."""
    named = pd.DataFrame(species, columns=["name", "Family", "Order", "Class", "MaxLengthTL"])
    named[["Genus", "Species"]] = named["name"].str.split(expand=True)
    named = named.assign(SpecCode=named.index + 1, FamCode=pd.factorize(named["Family"])[0])
    names = [(code, *name.split(), status) for code, name, status in rows.pop("synonyms", [])]
    tables = {
        "species": named[["SpecCode", "Genus", "Species", "FamCode"]],
        "families": named[["FamCode", "Family", "Order", "Class"]].drop_duplicates(),
        "synonyms": pd.DataFrame(names, columns=["SpecCode", "SynGenus", "SynSpecies", "Status"]),
        "estimate": named[["SpecCode", "MaxLengthTL"]].assign(TempPrefMean=22.0),
        "popll": pd.DataFrame(
            rows.pop("popll", []), columns=["SpecCode", "Length1", "Length2", "a", "b"]
        ),
    }
    for name, own in rows.items():
        usual = _LAYOUTS[name] | {"Sex": "unsexed", "Locality": "A bay", "SpecCode": 1, "ref": 1}
        table = pd.DataFrame(usual | row | {"autoctr": i} for i, row in enumerate(own))
        tables[name] = table.rename(columns={"ref": _REFERENCES[name], "SpecCode": "Speccode"})
    for name, table in tables.items():
        table.to_parquet(folder / f"{name}.parquet")
    return folder


def simulated_release(folder, seed=1):
    rng, species = np.random.default_rng(seed), []
    rows = {"popgrowth": [], "popchar": [], "maturity": []}
    for family in range(12):
        pace = rng.normal(0, 0.25)
        for number in range(12):
            record, name = rng.lognormal(4, 0.6), f"Genus{family}x{number // 3} exemplum{number}"
            species.append((name, f"Fictum{family}idae", f"Ordo{family // 3}", "Teleostei", record))
            size, own = 0.9 * np.log(record / 50) + rng.normal(-0.2, 0.1), rng.normal(pace, 0.15)
            for _ in range(number % 4):
                study = {"SpecCode": len(species), "ref": len(rows["maturity"])}
                linf, warmth = 50 * rng.lognormal(size, 0.12), rng.uniform(5, 30)
                k = rng.lognormal(own - 0.6 * np.log(linf / 50) + 0.03 * (warmth - 20), 0.2) / 4
                oldest = rng.lognormal(1.3, 0.3) / k
                m = {"M": rng.lognormal(1.6, 0.3) / oldest, "MethodM": "tagging-recapture data"}
                for sex in ("female", "male") if study["ref"] % 2 else ("unsexed",):
                    curve = {"Loo": linf * rng.lognormal(0, 0.03), "K": k * rng.lognormal(0, 0.05)}
                    curve |= {"to": rng.normal(-0.15, 0.08) / k, "Temperature": warmth, "Sex": sex}
                    rows["popgrowth"].append(study | curve | m)
                most = {"Lmax": linf * rng.lognormal(0, 0.1), "tmax": oldest}
                rows["popchar"].append(study | most | {"Sex": "female"})
                mature = {"Lm": linf * rng.lognormal(-0.6, 0.1), "Sex": "female"}
                rows["maturity"].append(study | mature)
    return write_release(folder, species, **rows)
