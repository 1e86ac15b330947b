"""Options that say how to read a file."""

import argparse
from typing import Any

from lengthwise.cli.flags import add_flags, given, under
from lengthwise.data.lengths.options import Options
from lengthwise.data.lengths.sample import LengthFile
from lengthwise.data.reading.table import Table
from lengthwise.data.studies.options import TableOptions
from lengthwise.data.studies.rules import RULES
from lengthwise.fitting.lengths.sample import Lengths, LengthsToRead, lengths_in
from lengthwise.models.errors import InputError


def add_length_file(
    parser: argparse.ArgumentParser, positional: bool = False, required: bool = True
) -> None:
    if positional:
        parser.add_argument("file", nargs="?", metavar="FILE", help="The same as --lengths.")
    parser.add_argument(
        "--lengths",
        metavar="FILE",
        required=required and not positional,
        help="A file of lengths: text, xlsx, xls, ods, Parquet, R data or data.ss. Whatever is "
        "ambiguous is asked for.",
    )
    add_flags(parser, LengthsToRead)


def length_file(arguments: argparse.Namespace, table: Table | None = None) -> LengthFile:
    """`table` is the file, if it has been read already."""
    paths = list(given(arguments, ("lengths", "file")).values())
    if len(paths) != 1:
        raise InputError(
            "One file of lengths is needed. Give it as --lengths FILE.", code="missing-input"
        )
    chosen = Options(**given(arguments, Options.declared()))
    return LengthFile(paths[0], chosen, table, taxon=getattr(arguments, "taxon", None) or "")


def lengths(arguments: argparse.Namespace) -> Lengths:
    gear = getattr(arguments, "gear", None)
    return lengths_in(length_file(arguments), arguments.species, gear)


def add_trait_table(parser: argparse.ArgumentParser) -> None:
    group = under(parser, TableOptions.heading)
    group.add_argument(
        "--column",
        metavar="TRAIT=HEADER",
        action="append",
        help="A column that is not found by itself, as linf=LinfTL or lmat=none. (may be repeated)",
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
    return given(arguments, TableOptions.declared()) | ({"columns": columns} if columns else {})
