"""What each field is called, and messages that use those names in place of the command's flags."""

import re

from lengthwise.cli.wording import THEIRS

TRAITS = {
    "linf": "Asymptotic length, mm",
    "k": "Growth coefficient, per year",
    "t0": "Age at length zero, years",
    "amax": "Maximum age, years",
    "m": "Natural mortality, per year",
    "lmat": "Length at maturity, mm",
}
FOR_OTHER_FISH = {
    "record_length": "Record length, mm",
    "temperature": "Water temperature, C",
}
OF_THE_FILE = {
    "sheet": "Sheet",
    "column": "Columns of lengths",
    "count": "Columns that count fish",
    "unit": "Unit",
    "length_type": "Kind of length",
    "tl_ratio": "Total length divided by the file's length",
    "bins": "What a size class's label is",
    "species_column": "Column of species",
    "fish_id": "Columns that name each fish",
    "where": "Keep only these rows",
    "raising": "Column of raising factors",
    "blank_count": "A blank count means",
    "sample_size": "Fish measured, if counts are shares or raised",
    "cluster": "Columns of trips or sites",
    "decimal": "Decimal mark",
    "encoding": "Text encoding",
    "outliers": "Impossible lengths",
    "weight_a": "Weight coefficient a, in W = a L^b (g, cm)",
    "weight_b": "Weight exponent b",
    "weight_per": "A weight is that of",
}
LABELS = {
    **TRAITS,
    **FOR_OTHER_FISH,
    **OF_THE_FILE,
    "lengths": "Drop a file of lengths here",
    "species": "Species in the file",
    "lmax": "Unfished maximum length, mm",
    "lc": "Lc, the smallest fully caught length, mm",
    "mean_length": "Mean length, of the fish at or above Lc, mm",
    "se": "Standard error, mm",
    "reference": "Reference sample",
    "catch": "Yearly catch, in any unit",
    "risk": "Accepted risk",
    "title": "Title",
    "place": "Place",
    "date": "Date",
    "steepness": "Steepness, for JABBA and CMSY",
}


def _field_for(flag: str) -> str:
    name = flag.removeprefix("--").replace("-", "_")
    if (label := LABELS.get(name.removesuffix("_sd"))) is None:
        return f"the command line's {flag}"
    quoted = f"\u201c{label.partition(',')[0]}\u201d"
    return f"the SD of {quoted}" if name.endswith("_sd") else quoted


def with_fields(text: str) -> str:
    """What is quoted or listed from a user's file stays as it is."""

    def renamed(match: re.Match[str]) -> str:
        if match[1]:
            return _field_for(match[1])
        # A list of columns may follow the flag that asks for one.
        return re.sub("^--column", _field_for("--column"), match[0])

    return re.sub(rf"{THEIRS}|(?:^argument )?(?<![\w-])(--[a-z][a-z\d-]+)", renamed, text)
