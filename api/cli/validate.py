"""Score a model's priors against a table of studies, or seven published test species."""

import argparse

from lengthwise import InputError, read_fishbase, validate
from lengthwise.cli import flags, options, output, reading
from lengthwise.data.fishbase.studies import usable
from lengthwise.fitting.refitting.validate import ValidationArguments


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_flags(parser, ValidationArguments, positional="traits")
    parser.add_argument(
        "--fishbase", metavar="FOLDER", help="FishBase's tables, in place of a trait table."
    )
    options.add_plot(parser, "the calibration plot")
    reading.add_trait_table(parser)
    options.add_output(parser, "save the result", "FILE.nc")


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc",))
    given = flags.given(arguments, ValidationArguments.declared())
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
