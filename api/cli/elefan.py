"""Estimate growth from dated length frequencies, by their cohorts or by classic ELEFAN."""

import argparse

from lengthwise import elefan
from lengthwise.cli import flags, options, output, reading
from lengthwise.fitting.growth.arguments import GrowthArguments


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_flags(parser, GrowthArguments)
    add = parser.add_argument
    add(
        "--seasonal",
        action=argparse.BooleanOptionalAction,
        help="Estimate seasonal growth. By default: yes; in classic ELEFAN, from six months or "
        "more.",
    )
    add("--season", type=float, nargs=2, metavar=("C", "TS"), help="Fix seasonal growth at these.")
    add(
        "--window",
        type=int,
        nargs="+",
        metavar="BINS",
        help=GrowthArguments.declared()["window"].help,
    )
    reading.add_length_file(parser, positional=True)
    options.add_plot(parser, "the curve over the samples, and the response surface")
    options.add_output(parser, output.RESULT_OR_DRAWS)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    given = flags.given(arguments, GrowthArguments.declared())
    given |= {"lengths": reading.lengths(arguments), "age_options": options.age_options(arguments)}
    if arguments.season:
        given["seasonal"] = arguments.season
    growth = elefan(**given)
    usable = not growth.diagnostics["contradictions"]
    output.deliver(growth, arguments, {"known": growth.known if usable else None}, growth.plot)
    if usable and not arguments.json:
        print("\nTo use it in an assessment, save it with --out FILE.nc and give --growth FILE.nc.")
