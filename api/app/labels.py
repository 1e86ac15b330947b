"""What each field is called."""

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
    "dates": "Order of day and month",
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
    "lmax": "Maximum length, mm",
    "lmax_from": "Where that length is from",
    "gear": "Gear",
    "lc": "Lc, the smallest fully caught length, mm",
    "mean_length": "Mean length, of the fish at or above Lc, mm",
    "n": "Number of fish behind that mean",
    "se": "Standard error, mm, if it is known",
    "reference": "Reference sample",
    "catch": "Yearly catch, in any unit",
    "risk": "Accepted risk",
    "title": "Title",
    "place": "Place",
    "date": "Date",
    "steepness": "Steepness, for JABBA and CMSY",
    "before": "Leave out what the lengths added",
}


def quoted(name: str) -> str:
    """A field, as a message names it."""
    return f"\u201c{LABELS[name].partition(',')[0]}\u201d"
