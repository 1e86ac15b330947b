"""Score a model's priors against a table of studies, or seven published test species."""

import argparse

from lengthwise import InputError, read_fishbase, validate
from lengthwise.cli import options, output, reading
from lengthwise.data.fishbase.studies import usable


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "traits",
        nargs="?",
        metavar="TRAITS",
        help="a trait table; without one, the seven test species",
    )
    add("--fishbase", metavar="FOLDER", help="FishBase's tables, in place of a trait table")
    options.add_model(parser, m_method=False)
    add("--folds", type=int, metavar="N", help="cross-validate a refit, holding out whole species")
    options.add_plot(parser, "the calibration plot")
    reading.add_trait_table(parser)
    options.add_output(parser, "save the result", "FILE.nc")


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc",))
    given = options.given(arguments, ("traits", "model", "folds"), options.SAMPLING)
    given |= reading.trait_table(arguments)
    if arguments.fishbase:
        if arguments.traits:
            raise InputError(
                "Give a trait table or --fishbase, not both.", code="conflicting-options"
            )
        given["traits"] = usable(read_fishbase(arguments.fishbase))
    result = validate(**given)
    if arguments.plot:
        output.save_figure(result.plot(), arguments.plot)
    output.deliver(result, arguments)
