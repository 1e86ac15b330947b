"""Estimate growth from dated length frequencies, by their cohorts or by classic ELEFAN."""

import argparse

from lengthwise import elefan
from lengthwise.cli import options, output, reading
from lengthwise.fitting.growth.elefan import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", choices=METHODS, help="cohorts (default); the others are classic ELEFAN")
    add("--taxon", help="a family, genus or species, for its stepwise prior")
    add("--lmax", type=options.length, metavar="MM", help="its unfished maximum length, if known")
    options.add_growth(parser)
    add("--season", type=float, nargs=2, metavar=("C", "TS"), help="fix seasonal growth at these")
    options.add_range(parser, "--linf-range", "mm; default 0.6 to 3 times the 99th percentile")
    options.add_range(parser, "--k-range", "default 0.05 to 3")
    add(
        "--window",
        type=int,
        nargs="+",
        metavar="BINS",
        help="of classic ELEFAN's moving average (default 5 7 9)",
    )
    reading.add_length_file(parser, positional=True)
    options.add_plot(parser, "the curve over the samples, and the response surface")
    options.add_output(
        parser, output.RESULT_OR_DRAWS, draws="default 4000, or 100 bootstrap resamples"
    )


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    own = ("method", "taxon", "lmax", "linf_range", "k_range", "window")
    given = options.given(arguments, own, options.SAMPLING) | options.growth(arguments)
    if arguments.season:
        given["seasonal"] = arguments.season
    growth = elefan(reading.lengths(arguments), **given)
    usable = not growth.diagnostics["contradictions"]
    output.deliver(growth, arguments, {"known": growth.known if usable else None}, growth.plot)
    if usable and not arguments.json:
        print("\nTo use it in an assessment, save it with --out FILE.nc and give --growth FILE.nc.")
