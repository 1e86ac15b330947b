"""Show how a length file or a trait table is understood, without fitting anything."""

import argparse
from typing import Any

import numpy as np
import pandas as pd

from lengthwise.cli import flags, output, reading
from lengthwise.data.reading.read import read_table
from lengthwise.data.reading.table import Table, listed
from lengthwise.data.studies import inspection as traits
from lengthwise.data.studies.options import Options
from lengthwise.fitting.lengths import inspection as lengths
from lengthwise.fitting.lengths.sample import LengthsToRead
from lengthwise.fitting.results.display import as_text
from lengthwise.models.errors import InputError

_MOST_SPECIES, _BAR = 200, 50
_FOR_LENGTHS_ONLY = sorted({"lengths", *LengthsToRead.declared()} - {"column", *Options.declared()})


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_length_file(parser, positional=True)
    group = parser.add_argument_group(
        "trait tables", "FILE is told by its columns. Name a trait's with --column TRAIT=HEADER."
    )
    group.add_argument("--traits", metavar="FILE", help="read this file as a trait table")
    reading.add_rules(group)
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )


def _table(arguments: argparse.Namespace) -> Table:
    paths = list(flags.given(arguments, ("file", "lengths", "traits")).values())
    if len(paths) != 1:
        raise InputError(
            "One file is needed. Give it as FILE, --lengths FILE or --traits FILE.",
            code="missing-input",
        )
    return read_table(paths[0], arguments.sheet, arguments.encoding, arguments.decimal)


def _holds_studies(table: Table, arguments: argparse.Namespace) -> bool:
    """An option that suits only one kind of file settles it. Otherwise the columns do."""
    for_lengths = list(flags.given(arguments, _FOR_LENGTHS_ONLY))
    names_a_trait = any("=" in x and x not in table.columns for x in arguments.column or ())
    if arguments.traits or arguments.ignore_rules or (names_a_trait and not for_lengths):
        if for_lengths:
            raise InputError(
                f"--{for_lengths[0].replace('_', '-')} is for length files. Drop it.",
                code="conflicting-options",
            )
        return True
    return not (for_lengths or arguments.column) and traits.is_trait_table(table)


def _print_columns(about: dict[str, Any]) -> None:
    examples = {name: listed(x)[:50] for name, x in about["examples"].items()}
    columns = pd.DataFrame({"taken as": about["columns"], "for example": examples})
    title = f"{about['source']}: {about['rows']:,} rows"
    print(as_text(title, about["notes"], columns, about["warnings"]))


def _print_studies(about: dict[str, Any]) -> None:
    if about["values"]:
        taxa = listed((f"{name} ({rows:,})" for name, rows in about["taxa"].items()), 30)
        title = f"\n{len(about['species']):,} species. Lengths are now total length in mm."
        lines = [f"Rows by taxon: {taxa}.", *about["left_out"]]
        print(as_text(title, lines, pd.DataFrame.from_dict(about["values"], orient="index"), []))


def _print_fish(about: dict[str, Any]) -> None:
    if species := about["species"]:
        print(f"\n{len(species)} species, and their {'rows' if about['question'] else 'fish'}:")
        print(pd.Series(species).head(_MOST_SPECIES).to_string(float_format="{:,.0f}".format))
    edges, counts = about["histogram"].values()
    if counts:
        pooled = ", all species together" if len(species) > 1 else ""
        print(f"\nTotal length (mm){pooled}:")
        for low, high, count in zip(edges, edges[1:], counts, strict=False):
            bar = "#" * int(np.ceil(_BAR * count / max(counts)))
            print(f"{low:6.0f} -{high:6.0f} {count:10,.0f} {bar}")


def run(arguments: argparse.Namespace) -> None:
    table = _table(arguments)
    if _holds_studies(table, arguments):
        chosen = Options(**reading.trait_table(arguments), fishbase=arguments.fishbase)
        about, print_rows = traits.understood(table, chosen), _print_studies
    else:
        file = reading.length_file(arguments, table)
        about = lengths.understood(file, lengths.attempted(file, arguments.species))
        print_rows = _print_fish
    if arguments.json:
        output.print_json(about)
        return
    _print_columns(about)
    print_rows(about)
    if about["question"]:
        print(f"\nTo read it: {about['question']}")
