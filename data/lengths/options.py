"""The options for reading measured fish."""

from dataclasses import dataclass
from typing import Any

from lengthwise.data.arguments import Arguments, choice, number, text, texts
from lengthwise.data.files import PathLike
from lengthwise.data.lengths.conversion import EDGES, LENGTH_TYPES, RATIO_RANGE
from lengthwise.data.lengths.design import WEIGHTINGS
from lengthwise.data.lengths.sample_size import BLANKS
from lengthwise.data.reading.dates import ORDERS
from lengthwise.data.reading.options import Columns, RowOptions


@dataclass(frozen=True, kw_only=True)
class Measurements(RowOptions):
    """For any file of measured fish."""

    heading = "length files"

    column: Columns | None = texts(
        "The column of lengths. Several columns hold one fish in each cell.",
        "NAME",
        default=None,
        label="Columns of lengths",
    )
    count: Columns = texts(
        'The column of counts, or "none". Several are added.',
        "NAME",
        label="Columns that count fish",
    )
    unit: str | None = text(
        'The file\'s unit: "mm", "cm" or "in"; or, for weights, "g", "kg" or "lb".',
        "UNIT",
        label="Unit",
    )
    length_type: str | None = choice(
        "Total, fork or standard length; or any other measure, such as disc width.",
        LENGTH_TYPES,
        label="Kind of length",
    )
    tl_ratio: float | None = number(
        "Total length divided by the file's length. By default it is looked up for the species.",
        *RATIO_RANGE,
        label="Total length divided by the file's length",
    )
    species_column: str | None = text(
        'The column of species, if it is not found; or "none".', "NAME", label="Column of species"
    )
    fish_id: Columns = texts(
        'The column that names each fish, where one has several rows; or "none".',
        "NAME",
        label="Columns that name each fish",
    )
    outliers: str = choice(
        "What to do with lengths that are far above all others. They are listed either way.",
        ("drop", "keep"),
        default="drop",
        label="Impossible lengths",
    )


@dataclass(frozen=True, kw_only=True)
class SurveyDesign(Arguments):
    heading = "survey design"

    cluster: Columns = texts(
        "The columns that name the trip or site.", "NAME", label="Columns of trips or sites"
    )
    station: Columns = texts("The columns that name the stations within a site.", "NAME")
    stratum: Columns = texts("The columns that name the stratum or region.", "NAME")
    areas: Any = text("Each stratum's area, as a table or a dict.", "FILE")
    weighting: str | None = choice(
        '"area" averages the strata\'s means by area; "abundance" weights strata by area times '
        "fish per cluster.",
        WEIGHTINGS,
    )


@dataclass(frozen=True, kw_only=True)
class Options(Measurements, SurveyDesign):
    """How to read a length file."""

    heading = "length files"

    bins: str | None = choice(
        "Which point of a bin its label is.", EDGES, label="What a size class's label is"
    )
    raising: str | None = text(
        "The column of factors that raise a subsample to its catch, if it is not found; two "
        "columns "
        'of weights, as "catch_kg/sample_kg"; or "none".',
        "NAME",
        label="Column of raising factors",
    )
    blank_count: str | None = choice(
        "Whether a length with no count is one fish, or is left out.",
        BLANKS,
        label="A blank count means",
    )
    sample_size: float | None = number(
        "The number of fish measured, where the counts are shares or were raised.",
        1,
        10**9,
        above=True,
        label="Fish measured, if counts are shares or raised",
    )
    dates: str | None = choice(
        "The order of day and month, if it is ambiguous.", ORDERS, label="Order of day and month"
    )
    weight_a: float | None = number(
        "Converts weights to lengths by W = a L^b, in g and cm.",
        1e-4,
        1,
        above=True,
        label="Weight coefficient a, in W = a L^b (g, cm)",
    )
    weight_b: float | None = number("The exponent b.", 2, 4, above=True, label="Weight exponent b")
    weight_per: str | None = choice(
        "Whether a weight is each fish's, or the total of its row.",
        ("fish", "row"),
        label="A weight is that of",
    )
    fishbase: PathLike | None = text(
        "A folder of FishBase's tables, for a species' accepted name, family and record length.",
        "FOLDER",
    )
