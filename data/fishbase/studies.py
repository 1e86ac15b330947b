"""From a FishBase release to a trait table."""

import numpy as np
import pandas as pd

from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.records import read_records
from lengthwise.data.fishbase.species import Species
from lengthwise.data.fishbase.tables import Tables
from lengthwise.data.studies.rules import leave_out
from lengthwise.data.studies.table import NUMBERS, TRAITS
from lengthwise.data.taxa import canonical_taxon

CREDIT = "Data: FishBase (Froese & Pauly), under CC BY-NC 3.0, for non-commercial use only."

_STUDY = ["code", "reference"]
_COLUMNS = [
    *("taxon", "species", *NUMBERS, "n", "sst_kind", "sex", "age_based", "ageing_method"),
    *("length_type", "reference", "locality", "family", "order", "record_length_mm"),
    *("table", "id", "left_out"),
]


def _matches(curves: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    """Pairs of a curve and a value from one reference, sex and place; one value to a curve."""
    sides = (x[[*_STUDY, "sex", "locality"]].dropna().reset_index() for x in (curves, values))
    pairs = pd.merge(*sides, on=_STUDY, suffixes=("", "_value"))
    places = pairs.groupby(_STUDY)[["locality", "locality_value"]].transform("nunique")
    same_place = (pairs["locality"] == pairs["locality_value"]) | (places.max(axis=1) == 1)
    same_sex = pairs["sex"] == pairs["sex_value"]
    # A curve of both sexes takes the value of both, or else the greater sex's.
    pairs = pairs.assign(same_sex=same_sex, value=pairs["index_value"].map(values["value"]))
    pairs = pairs[same_place & (same_sex | (pairs["sex"] == ""))]
    best_first = pairs.sort_values(["same_sex", "value"], ascending=False, kind="stable")
    return best_first.drop_duplicates("index").drop_duplicates("index_value")


def _joined(rows: pd.DataFrame) -> pd.DataFrame:
    curves = rows.dropna(subset="k")
    for name in ("lmax_mm", "amax", "lmat_mm"):
        values = rows[rows[name].notna() & rows["k"].isna()].assign(value=rows[name])
        pairs = _matches(curves, values)
        if name == "lmat_mm":  # a male's would pass for a female's in a row of both sexes
            pairs = pairs[pairs["same_sex"] | (pairs["sex_value"] != "male")]
        rows.loc[pairs["index"], name] = pairs["value"].to_numpy()
        rows = rows.drop(pairs["index_value"])
    leave_out(rows, rows["k"].isna(), "no growth curve matches this Lmax", ["lmax_mm"])
    return rows


def trait_table(tables: Tables, species: Species) -> pd.DataFrame:
    rows = _joined(read_records(tables, species)).join(species.table, on="code")
    rows = rows.fillna({"family": "", "order": ""}).assign(
        species=rows["species"].fillna("Code " + rows["code"].map("{:.0f}".format)),
        reference=rows["reference"].map("FishBase {:.0f}".format),
        id=rows["id"].astype("Int64"),
        age_based=rows["ageing_method"].map(
            lambda method: {"": "", "hard parts": "yes"}.get(method, "no")
        ),
        length_type="TL",
        t0=rows["t0"].where(rows["k"].notna()),
    )
    usual = rows.groupby("species")["sst_c"].transform("mean").fillna(rows["preferred_c"])
    rows["sst_kind"] = np.select([rows["sst_c"].notna(), usual.notna()], ["study", "species"], "")
    rows["sst_c"] = rows["sst_c"].fillna(usual)
    rows["taxon"] = rows["family"].map(canonical_taxon)
    unused = rows[list(TRAITS)].isna().all(axis=1)
    in_order = rows.assign(unused=unused).sort_values(["unused", "species"], kind="stable")
    table = in_order[_COLUMNS].reset_index(drop=True)
    table.attrs = {"credit": CREDIT}
    return table


def usable(studies: pd.DataFrame) -> pd.DataFrame:
    return studies[studies[list(TRAITS)].notna().any(axis=1)]


def exclusions(studies: pd.DataFrame) -> dict[str, int]:
    """The number of rows for each reason."""
    reasons = studies["left_out"].str.split("; ").explode()
    return {str(why): int(count) for why, count in reasons[reasons != ""].value_counts().items()}


def read_fishbase(folder: PathLike) -> pd.DataFrame:
    """FishBase's growth, longevity and maturity studies as a trait table.

    Names are the accepted ones. A curve is joined to the Lmax, oldest fish and length at maturity
    of its own reference, sex and place; other ages and lengths at maturity stand as rows of their
    own. Nothing is downloaded, and FishBase's data are for non-commercial use.

    Parameters
    ----------
    folder
        Holds rfishbase's Parquet tables `popgrowth`, `popchar`, `maturity`, `popll` and `estimate`;
        and, for names, `species`, `families` and `synonyms`, or `taxamatch` and
        `classification_tree`.

    Returns
    -------
    pandas.DataFrame
        A trait table for `refit` and `validate`, in mm of total length, years and degrees C. A
        record that cannot be used keeps its row, with no traits and the reason in `left_out`.
        `table` and `id` say which of FishBase's rows it was, and `sst_kind` whether the temperature
        is the study's or the species'.

    References
    ----------
    Froese & Pauly (eds), FishBase. Boettiger, Lang & Wainwright (2012), J. Fish Biol. 81: 2030.

    Examples
    --------
    >>> studies = read_fishbase("fishbase")  # doctest: +SKIP
    >>> studies["left_out"].value_counts()  # doctest: +SKIP
    """
    tables = Tables(folder)
    return trait_table(tables, Species(tables))
