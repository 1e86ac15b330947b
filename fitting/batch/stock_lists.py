"""The stocks that a batch is to assess, from a table of stocks, a length file, or both."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.lookup import look_up
from lengthwise.data.lengths.options import Options
from lengthwise.data.lengths.sample import LengthFile
from lengthwise.data.lengths.species import plain_name
from lengthwise.data.reading import headers
from lengthwise.data.reading.options import RowOptions
from lengthwise.data.reading.read import Source, read_table
from lengthwise.data.reading.table import Table
from lengthwise.data.stocks import Stock, check_stock_count, is_stock_table, read_stocks
from lengthwise.data.taxa import canonical_taxon, is_listed
from lengthwise.fitting.assessment.arguments import OneSample
from lengthwise.fitting.batch.references import Reference, lengths_of, without_reference
from lengthwise.fitting.lengths.reference import catch_of, in_the_reference
from lengthwise.fitting.management.advice import AMOUNTS
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.models.errors import InputError

# Any argument of `assess` that is one number may be a column. These are their units.
_NUMBERS = {name: x.unit for name, x in OneSample.declared().items() if x.kind == "number"}
_NUMBERS |= dict.fromkeys(AMOUNTS, "")
_WORDS = ("m_method", "lmax_from", "gear", "selectivity")
_OBSERVED = ("mean_length", "se", "n")
_BY_SPECIES = ("tl_ratio", "weight_a", "weight_b")


def taxon_in(file: LengthFile, species: str) -> str:
    """From the genus where that is known, and otherwise from a column of families."""
    column = file.table.only(headers.TAXON)
    if is_listed(species) or column is None:
        return species
    named = {
        canonical_taxon(name)
        for name in file.table.labels(column)[file.names.rows_of(species)].unique()
        if name
    }
    return named.pop() if len(named) == 1 else species


def _samples(
    stock: Stock, catch: LengthFile, reference: LengthFile | None, gear: str | None
) -> dict[str, Any]:
    """The stock's arguments, with its fish in place of how to read them."""
    arguments = {name: x for name, x in stock.arguments.items() if name not in _BY_SPECIES}
    changes = {name: x for name, x in stock.arguments.items() if name in _BY_SPECIES}
    gear = arguments.get("gear", gear)
    if (
        reference is not None
        and reference.names.has(stock.name)
        and not catch.names.has(stock.name)
    ):
        raise InputError(
            "All of its fish are in the reference sample, so it has no catch to assess.",
            code="too-few-data",
        )
    arguments["lengths"] = lengths_of(catch, stock.name, gear, changes)
    arguments.setdefault("taxon", taxon_in(catch, stock.name))
    if reference is None:
        return arguments
    if reference.names.present and not reference.names.has(stock.name):
        return without_reference(arguments, "None of its fish are in that sample.")
    try:
        with in_the_reference():
            return arguments | {"reference": lengths_of(reference, stock.name, gear, changes)}
    except InputError as refusal:
        if refusal.code != "too-few-data":
            raise
        return without_reference(arguments, str(refusal))


def _from_lengths(
    file: LengthFile, given: list[Stock], reference: Reference | None, gear: str | None
) -> list[Stock]:
    present = file.names.present
    if not present:
        raise InputError(
            f"{file.table.name} is neither a table of stocks (with columns stock, taxon, lmax, lc, "
            "mean_length and se) nor a length file with a species column. Add those columns, or "
            "give --species-column.",
            code="unusable-table",
        )
    check_stock_count(file.table.name, len(present))
    named = {plain_name(stock.name).casefold() for stock in given}
    stocks = given + [Stock(name) for name in present if name and name.casefold() not in named]
    catch = catch_of(file, reference.source) if reference else file
    reference_file = reference.file_beside(file) if reference else None
    for stock in stocks:
        try:
            stock.arguments = _samples(stock, catch, reference_file, gear)
        except InputError as error:
            stock.error = stock.error or str(error)
    return stocks


def most_exact_taxon(
    name: str, taxon: str, model: ModelLike | None, folder: PathLike | None
) -> str:
    """The stock's own name in place of its family's, where the model can use it."""
    if taxon == name:
        return taxon
    entry = look_up(folder, name) if folder else None
    is_within = get_model(model)._is_within(entry.species if entry else name, taxon)
    return name if is_within else taxon


def _with_stated_taxon(table: Table, stocks: list[Stock]) -> set[str]:
    """A column `taxon` is the argument of `assess`, whereas a family only stands in for one."""
    return {x.name for x in stocks if "taxon" in x.arguments} if table.having(["taxon"]) else set()


def list_stocks(
    source: Source | None,
    lengths: Source | None,
    reference: Reference | None,
    options: Options,
    shared: Mapping[str, Any],
) -> tuple[list[Stock], list[str]]:
    """Stocks with distinct names, and notes on how they were read.

    `shared` are the arguments of `assess` for every stock that has none of its own.
    """
    if source is None:
        source, lengths = lengths, None
    if source is None:
        raise InputError(
            "There is nothing to assess. Give a table of stocks or a length file.",
            code="missing-input",
        )
    notes: list[str] = []
    stated: set[str] = set()
    gear = shared.get("gear")
    if lengths is not None:
        table = read_table(source, None, options.encoding, options.decimal)
        numbers = {name: unit for name, unit in _NUMBERS.items() if name not in _OBSERVED}
        given, notes = read_stocks(table, numbers | dict.fromkeys(_BY_SPECIES, ""), _WORDS)
        stated = _with_stated_taxon(table, given)
        stocks = _from_lengths(LengthFile(lengths, options), given, reference, gear)
    elif is_stock_table(
        table := read_table(source, options.sheet, options.encoding, options.decimal)
    ):
        if options.stated().keys() - {*RowOptions.declared(), "fishbase"}:
            raise InputError(
                f"{table.name} is a table of stocks, so options for length files do not apply. Its "
                "lengths are mm unless a header says otherwise, as in lmax_cm.",
                code="conflicting-options",
            )
        if reference:
            raise InputError(
                f"{table.name} is a table of stocks, and a reference sample is compared with the "
                "catch's own lengths. Give a length file, or drop reference.",
                code="conflicting-options",
            )
        stocks, notes = read_stocks(table.where(options.conditions), _NUMBERS, _WORDS)
        stated = _with_stated_taxon(table, stocks)
    else:
        stocks = _from_lengths(LengthFile(source, options, table), [], reference, gear)

    seen: Counter[str] = Counter()
    for stock in stocks:
        stock.arguments.setdefault("taxon", stock.name)
        if stock.name not in stated:
            stock.arguments["taxon"] = most_exact_taxon(
                stock.name, stock.arguments["taxon"], shared.get("model"), options.fishbase
            )
        if "lmax_from" in stock.arguments:
            stock.arguments["lmax_from"] = stock.arguments["lmax_from"].lower()
        seen[stock.name] += 1
        if seen[stock.name] > 1:
            stock.name += f" #{seen[stock.name]}"
    return stocks, notes
