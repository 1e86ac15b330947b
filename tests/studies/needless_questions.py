"""Questions about real files' columns: python -m tests.studies.needless_questions

Each column is put alone beside its file's lengths. A harmless one should not stop the run, and one
of counts should be used or asked about. Each is also tried under a header that says nothing.
"""

import warnings

import pandas as pd

import lengthwise as lw

from tests.helpers import reference

# Each file has its column of lengths, and any of counts. Its species' columns are not harmless.
_FILES = {
    "lengths/abrolhos_reserves.csv": ("Length", None),
    "lengths/cayman_nassau_catch_biology.csv": ("Length_cm", None),
    "lengths/florida_keys_rvc_2012_sample.csv": ("LEN", "NUM"),
    "lengths/gbr_spottail_shark.csv": ("STL", None),
    "lengths/karimunjawa_landings_lengths.csv": ("length_cm", None),  # Every count is 1.
    "lengths/puerto_rico_silk_snapper_lengths.csv": ("Length", None),
    "known_answers/fishblicc_trawl_gillnet.csv": ("length_lower_cm", "count"),
    "surveys/north_sea_ibts_2009q1_ca.csv.gz": ("LngtClas", "NoAtALK"),
}
_SPECIES = ["Genus.Species", "SPECIES_CD", "SPECIES_NR", "species", "Species", "SpecCode"]
_OTHER_LENGTHS = ["FL", "PCL"]


def outcome(lengths, values, header):
    table = pd.DataFrame({"length_mm": lengths, header: values})
    try:
        found = lw.read_lengths(table, column="length_mm", outliers="keep", bins="mid")
    except lw.InputError:
        return "stopped"
    return "used" if "with counts in" in " ".join(repr(found).split()) else "passed over"


def main():
    warnings.simplefilter("ignore")
    rows = []
    for name, (length, count) in _FILES.items():
        table = pd.read_csv(reference(name), low_memory=False).dropna(subset=length)
        for column in table.columns.difference([length, *_SPECIES, *_OTHER_LENGTHS]):
            for header, kind in {column: "own header", "qq": "no header"}.items():
                found = outcome(table[length], table[column], header)
                rows.append((name, column, column == count, kind, found))
    table = pd.DataFrame(rows, columns=["file", "column", "is_count", "header", "outcome"])
    print(pd.crosstab([table["is_count"], table["header"]], table["outcome"]))
    print(table[table["is_count"] == (table["outcome"] == "passed over")].to_string())


if __name__ == "__main__":
    main()
