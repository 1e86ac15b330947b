"""FishBase's growth curves, maxima and lengths at maturity, each as rows of a trait table."""

from typing import Any

import numpy as np
import pandas as pd

from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.tables import Tables
from lengthwise.data.studies.rules import leave_out, note
from lengthwise.data.studies.table import NUMBERS, TRAITS

_GROWTH = ("linf_mm", "k")
_DOUBTFUL = "FishBase marks it doubtful"
_HARD_PARTS = "otolith|scale|annual ring|annuli"
_FROM_LMAX = (
    r"(?:derived|calculated|estimated|based) (?:from|on) (?:Tmax[^.]* and )?(?:Lmax|maximum)"
    r"|L(?:inf|oo|-infinity) ?(?:was )?(?:set|fixed|constrained)? ?"
    r"(?:=|equal|near|to)[^.]{0,18}(?:Lmax|maximum)|length used as Linf|using Tmax"
)
_MEASURES_M = "unexploited|plot of Z|tagging"
_OF_RECORD = (0.1, 3.0)  # beyond these, a length is in the wrong unit or of another species


def _sex(texts: pd.Series) -> pd.Series:
    return texts.str.lower().where(texts.str.lower().isin(["female", "male"]), "")


def _records(name: str, table: pd.DataFrame, reference: pd.Series, **own: Any) -> pd.DataFrame:
    shared = {
        "code": table["SpecCode"],
        "reference": reference,
        "sex": _sex(table["Sex"]),
        "locality": table["Locality"],
        "table": name,
        "id": table["AutoCtr"],
        "ageing_method": "",
        "left_out": "",
    }
    return pd.DataFrame(dict.fromkeys(NUMBERS, np.nan) | shared | own, table.index)


def _convert(rows: pd.DataFrame, species: Species, kinds: pd.Series, *traits: str) -> None:
    """The first of `traits` is a length in cm. The others go with it."""
    name, kinds = traits[0], kinds.reindex(rows.index).str.upper()
    total = species.in_total_length(rows["code"], kinds, rows[name])
    stated = kinds.isin(["TL", "FL", "SL", "WD"])
    lost = total.isna() & rows[name].notna()
    leave_out(rows, lost & ~stated, "the length type is not stated", traits)
    leave_out(rows, lost & stated, "no ratio to total length", traits)
    rows[name] = total
    share = total / rows["code"].map(species.table["record_length_mm"])
    absurd = (share < _OF_RECORD[0]) | (share > _OF_RECORD[1])
    leave_out(rows, absurd, "a length is far from the species' record", traits)


def _from_growth(table: pd.DataFrame, species: Species) -> list[pd.DataFrame]:
    """The curves; then the ages and maturity beside them, each under its own reference."""
    reference = table["DataSourceRef"].fillna(table["PopGrowthRef"])
    method = np.select(
        [
            table["Data"].str.contains(_HARD_PARTS),
            table["Data"].str.contains("frequenc")
            | table["MethodGrowth"].str.contains("ELEFAN|L/F"),
        ],
        ["hard parts", "length frequencies"],
        "other or not stated",
    )
    growth = {"linf_mm": table["Loo"], "k": table["K"], "t0": table["to"], "n": table["Number"]}
    growth["m"] = table["M"].where(table["MethodM"].str.contains(_MEASURES_M, case=False))
    curves = _records(
        "popgrowth", table, reference, **growth, sst_c=table["Temperature"], ageing_method=method
    )
    derived = (table["Data"] + table["MethodGrowth"]).str.contains("Lmax")
    derived |= table["Comment"].str.contains(_FROM_LMAX, case=False)
    leave_out(curves, derived, "the curve was derived from Lmax", _GROWTH)
    leave_out(curves, table["Auxim"] == "doubtful", _DOUBTFUL, _GROWTH)
    _convert(curves, species, table["Type"], *_GROWTH)

    def cited(column: str) -> pd.Series:
        return table[column].mask(table[column] == table["PopGrowthRef"]).fillna(reference)

    ages = _records("popgrowth", table, cited("tmaxRef"), amax=table["tmax"])
    sex = _sex(table["LmSex"].mask(table["LmSex"] == "", table["Sex"]))
    mature = _records("popgrowth", table, cited("unsexedRef"), lmat_mm=table["Lm"], sex=sex)
    ages, mature = ages.dropna(subset="amax"), mature.dropna(subset="lmat_mm")
    _convert(mature, species, table["TypeLm"].mask(table["TypeLm"] == "", table["Type"]), "lmat_mm")
    captive = table["GrowthEnviron"].str.contains("captiv")
    for rows in (curves, ages, mature):
        leave_out(rows, captive[rows.index], "the fish were captive")
    return [curves, ages, mature]


def _maxima(table: pd.DataFrame, species: Species) -> list[pd.DataFrame]:
    reference = table["SourceRef"].fillna(table["PopCharRefNo"])
    lengths = _records("popchar", table, reference, lmax_mm=table["Lmax"]).dropna(subset="lmax_mm")
    ages = _records("popchar", table, reference, amax=table["tmax"]).dropna(subset="amax")
    for rows, column in ((lengths, "LmaxQuality"), (ages, "tmaxQuality")):
        leave_out(rows, table.loc[rows.index, column].fillna(0) != 0, _DOUBTFUL)
    _convert(lengths, species, table["Type"], "lmax_mm")
    return [lengths, ages]


def _maturity(table: pd.DataFrame, species: Species) -> pd.DataFrame:
    reference = table["LengthMatRef"].fillna(table["MaturityRefNo"])
    rows = _records("maturity", table, reference, lmat_mm=table["Lm"])
    note(rows, table["Lm"].isna(), "no length at 50% maturity")
    _convert(rows, species, table["Type1"], "lmat_mm")
    return rows


def read_records(tables: Tables, species: Species) -> pd.DataFrame:
    """A row holds a growth curve or one other value. One that is left out holds neither."""
    rows = pd.concat(
        [
            *_maxima(tables["popchar"], species),
            _maturity(tables["maturity"], species),
            *_from_growth(tables["popgrowth"], species),
        ],
        ignore_index=True,
    )
    group = rows["code"].map(species.table["group"])
    leave_out(rows, group.isna(), "no accepted species has its code")
    leave_out(rows, group == "", "not a bony fish, shark or ray")
    for name, (least, most) in NUMBERS.items():
        outside = (rows[name] < least) | (rows[name] > most)
        if name in TRAITS:
            leave_out(rows, outside, f"{name} is not from {least:g} to {most:g}")
        else:
            note(rows, outside, f"{name} alone, which is not from {least:g} to {most:g}")
            rows.loc[outside, name] = np.nan
    # A curve is often entered under two references, and an age or a length in two tables.
    same = rows[["code", "sex", *TRAITS]].round(3)
    same["reference"] = rows["reference"].where(rows["k"].isna())
    leave_out(rows, same.duplicated(), "repeats an earlier row")
    leave_out(
        rows, same.duplicated(list(same.columns.drop("m"))), "repeats an earlier row", _GROWTH
    )
    # One measurement of M is entered beside every curve of its stock.
    leave_out(rows, same.duplicated(["code", "m"]), "its M repeats an earlier row's", ["m"])
    return rows
