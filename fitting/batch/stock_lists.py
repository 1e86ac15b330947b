"""The stocks that a batch is to assess, from a table of stocks, a length file, or both."""

from collections import Counter

from lengthwise.data.files import PathLike
from lengthwise.data.fishbase.lookup import look_up
from lengthwise.data.lengths.sample import LengthFile, Options
from lengthwise.data.lengths.species import plain_name
from lengthwise.data.reading import headers
from lengthwise.data.reading.read import Source, read_table
from lengthwise.data.stocks import Stock, check_stock_count, is_stock_table, read_stocks
from lengthwise.data.taxa import canonical_taxon, is_listed
from lengthwise.fitting.lengths.sample import Lengths
from lengthwise.fitting.management.advice import AMOUNTS
from lengthwise.fitting.priors.fishbase import FishBaseModel
from lengthwise.fitting.priors.model_lookup import ModelLike, get_model
from lengthwise.fitting.priors.specify import ABOUT_THE_SPECIES, KNOWN_OPTIONS
from lengthwise.models.errors import InputError

_ARGUMENTS = (
    "lmax",
    "lmax_sd",
    "lc",
    *KNOWN_OPTIONS,
    *ABOUT_THE_SPECIES,
    "sl50",
    "cv_linf",
    "weight_exponent",
    "spr_limit",
    *AMOUNTS,
)
_WORDS = ("m_method", "lmax_from")
_OBSERVED = ("mean_length", "se", "n")
_BY_SPECIES = ("tl_ratio", "weight_a", "weight_b")


def _taxon(file: LengthFile, species: str) -> str:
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


def _from_lengths(file: LengthFile, given: list[Stock]) -> list[Stock]:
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
    for stock in stocks:
        changes = {
            name: stock.arguments.pop(name) for name in _BY_SPECIES if name in stock.arguments
        }
        try:
            stock.arguments["lengths"] = Lengths(file.sample(stock.name, **changes))
            stock.arguments.setdefault("taxon", _taxon(file, stock.name))
        except InputError as error:
            stock.error = stock.error or str(error)
    return stocks


def _most_exact(stock: Stock, model: ModelLike | None, folder: PathLike | None) -> str:
    """The stock's own name in place of its family's, where the model can use it."""
    taxon = stock.arguments["taxon"]
    if taxon == stock.name:
        return taxon
    fitted = get_model(model)
    if not isinstance(fitted, FishBaseModel) or not (tree := fitted._taxa).knows(taxon):
        return taxon
    entry = look_up(folder, stock.name) if folder else None
    name = entry.species if entry else stock.name
    lowest = next(iter(tree.named(tree.lineage(taxon)).values()))
    return (
        stock.name
        if tree.knows(name) and lowest in list(tree.named(tree.lineage(name)).values())[1:]
        else taxon
    )


def list_stocks(
    source: Source | None, lengths: Source | None, options: Options, model: ModelLike | None
) -> tuple[list[Stock], list[str]]:
    """Stocks with distinct names, and notes on how they were read."""
    if source is None:
        source, lengths = lengths, None
    if source is None:
        raise InputError(
            "There is nothing to assess. Give a table of stocks or a length file.",
            code="missing-input",
        )
    notes: list[str] = []
    if lengths is not None:
        table = read_table(source, None, options.encoding, options.decimal)
        given, notes = read_stocks(table, _ARGUMENTS + _BY_SPECIES, _WORDS)
        stocks = _from_lengths(LengthFile(lengths, options), given)
    elif is_stock_table(
        table := read_table(source, options.sheet, options.encoding, options.decimal)
    ):
        if options != Options(
            options.sheet,
            options.encoding,
            options.decimal,
            where=options.where,
            fishbase=options.fishbase,
        ):
            raise InputError(
                f"{table.name} is a table of stocks, so options for length files do not apply. Its "
                "lengths are mm unless a header says otherwise, as in lmax_cm.",
                code="conflicting-options",
            )
        stocks, notes = read_stocks(table.where(options.conditions), _ARGUMENTS + _OBSERVED, _WORDS)
    else:
        stocks = _from_lengths(LengthFile(source, options, table), [])

    seen: Counter[str] = Counter()
    for stock in stocks:
        stock.arguments.setdefault("taxon", stock.name)
        stock.arguments["taxon"] = _most_exact(stock, model, options.fishbase)
        seen[stock.name] += 1
        if seen[stock.name] > 1:
            stock.name += f" #{seen[stock.name]}"
    return stocks, notes
