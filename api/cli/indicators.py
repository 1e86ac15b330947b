"""The length-based indicators of ICES and Froese by year, as traffic lights with intervals."""

import argparse

from lengthwise import indicators
from lengthwise.cli import flags, options, output, reading
from lengthwise.data.spreadsheet import write_csv
from lengthwise.fitting.management.indicators import IndicatorArguments
from lengthwise.fitting.results.display import as_text
from lengthwise.fitting.results.quantities import UNDATED

_YEARS_SHOWN = 3
_KEY = (
    "A light is green if the whole 90% interval meets the threshold, red if none of it does, and "
    "else none. They describe the catch, and are no verdict on the stock."
)


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_flags(parser, IndicatorArguments, positional="taxon")
    reading.add_length_file(parser)
    options.add_plot(parser, "each indicator by year")
    options.add_output(parser, "save every year's indicators (.csv)")


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".csv",))
    given = options.stock_arguments(arguments, IndicatorArguments)
    given["lengths"] = reading.lengths(arguments)
    table = indicators(**given)
    about = table.attrs
    title = f"Indicators: {about['inputs']['taxon']}"
    if arguments.out:
        write_csv(table.reset_index(), arguments.out)
    if arguments.plot:
        from lengthwise.fitting.management.indicator_plots import by_year

        output.save_figure(by_year(table, title), arguments.plot)
    if arguments.json:
        output.print_json({"indicators": table.reset_index().to_dict("records"), **about})
        return
    years = table.index.unique("year")
    lines = [_KEY, " ".join([*about["notes"], f"Seed {about['seed']}."])]
    if len(years) > _YEARS_SHOWN:
        lines.append(f"These are the last {_YEARS_SHOWN} of {len(years)} years. --out saves all.")
    shown = table.loc[UNDATED] if list(years) == [UNDATED] else table.loc[years[-_YEARS_SHOWN:]]
    print(as_text(title, lines, shown, [arguments.worded(x) for x in about["warnings"]]))
