"""Options that say how to read a file."""

import argparse
from typing import Any

from lengthwise.cli.options import given
from lengthwise.data.lengths.conversion import EDGES, LENGTH_TYPES
from lengthwise.data.lengths.design import WEIGHTINGS
from lengthwise.data.lengths.sample import LengthFile
from lengthwise.data.lengths.sample_size import BLANKS
from lengthwise.data.reading.dates import ORDERS
from lengthwise.data.reading.read import FILE_OPTIONS
from lengthwise.data.reading.table import Table
from lengthwise.data.studies.rules import RULES
from lengthwise.fitting.lengths.sample import READING_OPTIONS, Lengths, lengths_in, reading_options
from lengthwise.models.errors import InputError

READING = READING_OPTIONS
_TRAIT_TABLE = (*FILE_OPTIONS, "ignore_rules", "unit", "length_type", "tl_ratio")


def add_file_options(group: Any) -> None:
    group.add_argument("--sheet", metavar="NAME", help="a sheet, R's table or a RecordType")
    group.add_argument("--encoding", metavar="NAME", help="text encoding, if not UTF-8 or cp1252")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark, . or , if ambiguous")


def add_where(group: Any) -> None:
    group.add_argument(
        "--where",
        metavar="COL=VALUE",
        action="append",
        help="keep these rows; also != >= <= > <. Repeat = on one column for alternatives",
    )


def add_measurements(parser: argparse.ArgumentParser) -> Any:
    """Options for any file of measured fish."""
    group = parser.add_argument_group(
        "length files",
        "Text, xlsx, xls, ods, Parquet, R data or data.ss. Whatever is ambiguous is asked for.",
    )
    add = group.add_argument
    add_file_options(group)
    add("--column", metavar="NAME", action="append", help="the column of lengths; may be repeated")
    add("--count", metavar="NAME", action="append", help="a column of counts, or none")
    add(
        "--fish-id",
        metavar="NAME",
        action="append",
        help="names each fish with several rows; or none",
    )
    add("--species-column", metavar="NAME", help="the column of species, or none")
    add_where(group)
    add("--unit", metavar="mm|cm|in", help="the file's unit (g, kg or lb for weights)")
    add("--length-type", type=str.upper, choices=LENGTH_TYPES, help="total, fork or standard")
    add("--tl-ratio", type=float, metavar="R", help="total length divided by the file's length")
    add("--outliers", choices=("drop", "keep"), help="impossible lengths (default drop)")
    return group


def add_reading(parser: argparse.ArgumentParser) -> None:
    add = add_measurements(parser).add_argument
    add("--blank-count", choices=BLANKS, help="what a length with no count is")
    add(
        "--sample-size",
        type=float,
        metavar="N",
        help="fish measured, if counts are shares or raised",
    )
    add("--raising", metavar="NAME", help="the column of raising factors, or none")
    add("--bins", choices=EDGES, help="what a bin's label is")
    add("--dates", choices=ORDERS, help="the order of day and month, if it is ambiguous")
    add("--weight-a", type=float, metavar="A", help="convert weights by W = A L^B, in g and cm")
    add("--weight-b", type=float, metavar="B", help="the exponent in that equation")
    add("--weight-per", choices=("fish", "row"), help="a weight is each fish's, or its row's total")

    add = parser.add_argument_group(
        "survey design", "Repeat an option to combine columns."
    ).add_argument
    add("--cluster", metavar="NAME", action="append", help="the column of trips or sites")
    add("--station", metavar="NAME", action="append", help="stations within a cluster")
    add("--stratum", metavar="NAME", action="append", help="the column of strata or regions")
    add("--areas", metavar="FILE", help="a table of each stratum's area")
    add(
        "--weighting",
        choices=WEIGHTINGS,
        help="average the strata's means by area, or by area times fish per cluster",
    )


def add_reference(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reference",
        metavar="FILE|COLUMN=VALUE",
        help="lengths from a reserve, a remote place or early years: a second file, or a "
        "condition that picks them out of the file of lengths",
    )
    parser.add_argument(
        "--reference-where",
        action="append",
        metavar="COLUMN=VALUE",
        help="the rows to keep of that second file; may be repeated",
    )


def add_length_file(parser: argparse.ArgumentParser, positional: bool = False) -> None:
    if positional:
        parser.add_argument("file", nargs="?", metavar="FILE", help="the same as --lengths")
    parser.add_argument(
        "--lengths", metavar="FILE", required=not positional, help="a file of lengths"
    )
    parser.add_argument("--species", metavar="NAME", help="the species to take from that file")
    add_reading(parser)


def length_file(arguments: argparse.Namespace, table: Table | None = None) -> LengthFile:
    """`table` is the file, if it has been read already."""
    paths = list(given(arguments, ("lengths", "file")).values())
    if len(paths) != 1:
        raise InputError(
            "One file of lengths is needed. Give it as --lengths FILE.", code="missing-input"
        )
    chosen = reading_options(given(arguments, READING))
    return LengthFile(paths[0], chosen, table, taxon=getattr(arguments, "taxon", None) or "")


def lengths(arguments: argparse.Namespace) -> Lengths:
    gear = getattr(arguments, "gear", None)
    return lengths_in(length_file(arguments), arguments.species, gear)


def add_trait_table(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("trait table")
    add = group.add_argument
    add_file_options(group)
    add("--unit", metavar="mm|cm|m|in", help="for lengths whose header and row give none")
    add(
        "--length-type",
        type=str.upper,
        choices=LENGTH_TYPES,
        help="total, fork or standard length, where the table does not say (default TL)",
    )
    add("--tl-ratio", type=float, metavar="R", help="total length divided by the table's length")
    add(
        "--column",
        metavar="TRAIT=HEADER",
        action="append",
        help="a column that is not found by itself, as linf=LinfTL or lmat=none; may be repeated",
    )
    add_rules(group)


def add_rules(group: Any) -> None:
    meanings = "; ".join(f"{name}: {meaning}" for name, meaning in RULES.items())
    group.add_argument(
        "--ignore-rule",
        dest="ignore_rules",
        action="append",
        choices=RULES,
        metavar="RULE",
        help=f"switch off a rule; may be repeated. {meanings}",
    )


def trait_table(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options for reading a trait table, as `read_studies` takes them."""
    columns: dict[str, str] = {}
    for pair in arguments.column or ():
        trait, _, header = (part.strip() for part in pair.partition("="))
        if not header or columns.setdefault(trait, header) != header:
            raise InputError(
                f"--column {pair} is not understood. Give each trait once, as TRAIT=HEADER: for "
                "example, --column linf=LinfTL.",
                code="bad-value",
            )
    return given(arguments, _TRAIT_TABLE) | ({"columns": columns} if columns else {})
