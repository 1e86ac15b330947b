"""Estimate growth from dated length frequencies, by ELEFAN, with bootstrap intervals."""

import argparse

from lengthwise import elefan
from lengthwise.cli import options, output, reading
from lengthwise.fitting.growth.elefan import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", choices=METHODS, help="optimiser (default), or a grid of Linf and K")
    options.add_growth(parser)
    add("--season", type=float, nargs=2, metavar=("C", "TS"), help="fix seasonal growth at these")
    options.add_range(parser, "--linf-range", "mm; default 0.8 to 1.5 times the 99th percentile")
    options.add_range(parser, "--k-range", "default 0.05 to 3")
    add(
        "--window",
        type=int,
        nargs="+",
        metavar="BINS",
        help="of the moving average (default 5 7 9)",
    )
    reading.add_length_file(parser, positional=True)
    options.add_plot(parser, "the curve over the samples, and the response surface")
    options.add_output(parser, output.RESULT_OR_DRAWS, draws="bootstrap resamples (default 100)")


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    own = ("method", "linf_range", "k_range", "window")
    given = options.given(arguments, own, options.SAMPLING) | options.growth(arguments)
    if arguments.season:
        given["seasonal"] = arguments.season
    growth = elefan(reading.lengths(arguments), **given)
    output.deliver(growth, arguments, {"known": growth.known}, growth.plot)
    if not arguments.json:
        known = " ".join(f"--{k.replace('_', '-')} {x:.3g}" for k, x in growth.known.items())
        print(f"\nAs known traits in an assessment:\n  {known}")
