"""Find each species' factor for converting densities between survey methods, and apply it."""

import argparse
import sys
import warnings

from lengthwise import Factors, InputError, load, standardize
from lengthwise.cli import flags, options, output
from lengthwise.data.files import check_output
from lengthwise.data.spreadsheet import write_csv
from lengthwise.data.surveys import SurveyOptions
from lengthwise.fitting.surveys.standardize import SurveyArguments

_FITTING = SurveyArguments.declared().keys() - {"surveys", *SurveyOptions.declared()}
_COLUMNS = ("species_column", "method_column", "block", "site")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "surveys",
        metavar="FILE",
        help="species, block, site, method and density; or saved factors (.nc)",
    )
    flags.add_flags(parser, SurveyArguments)
    add = parser.add_argument_group("converting a survey").add_argument
    add("--apply", metavar="FILE", help="a table of densities or counts, with species and method")
    add("--count", metavar="NAME", help="its column to convert, if that has an unusual name")
    add("--converted", metavar="FILE.csv", help="write it here, with the converted columns")
    add("--time", metavar="NAME", help="its column of times, for --plot (default year)")
    add("--species", metavar="NAME", action="append", help="to add up in --plot (default all)")
    options.add_plot(parser, "the factors or, with --apply, the series before and after")
    options.add_output(parser, "save the table of factors (.csv), or all their draws (.nc)")


def _factors(arguments: argparse.Namespace) -> Factors:
    if not arguments.surveys.lower().endswith(".nc"):
        if arguments.standard is None:
            raise InputError(
                "--standard is missing. Name the method to convert to.", code="missing-input"
            )
        return standardize(**flags.given(arguments, SurveyArguments.declared()))
    saved = load(arguments.surveys)
    if not isinstance(saved, Factors) or flags.given(arguments, _FITTING):
        raise InputError(
            "Give a survey table, or saved factors without the options of a fit.",
            code="conflicting-options",
        )
    return saved


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    output.check_option(arguments, "converted", (".csv",))
    if (
        arguments.converted
        and arguments.out
        and check_output(arguments.out).resolve() == check_output(arguments.converted).resolve()
    ):
        raise InputError(
            "--out and --converted are the same file. Name two.", code="conflicting-options"
        )
    if bool(arguments.apply) != bool(arguments.converted or (arguments.apply and arguments.plot)):
        raise InputError(
            "--apply FILE goes with --converted FILE.csv or --plot. Give both.",
            code="missing-input",
        )
    factors = _factors(arguments)
    if not arguments.apply:
        output.deliver(factors, arguments, plot=factors.plot)
        return
    columns = flags.given(arguments, _COLUMNS) | {"column": arguments.count}
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        table = factors.apply(arguments.apply, **columns)
    for doubt in doubts:
        print(f"Warning: {doubt.message}", file=sys.stderr)
    if arguments.converted:
        write_csv(table, arguments.converted)
    chosen = arguments.apply, arguments.time, arguments.species or ()
    output.deliver(factors, arguments, plot=lambda: factors.plot_series(*chosen, **columns))
