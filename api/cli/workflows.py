"""Compare seven ways from length frequencies to SPR and size limits (Sun et al. 2018)."""

import argparse

from lengthwise import compare_workflows
from lengthwise.cli import options, output, reading

_NUMBERS = {
    "amax": ("YEARS", "maximum age; default the oldest aged fish, or the stepwise median"),
    "lmat": ("MM", "length at 50%% maturity; default the stepwise median"),
    "l95_ratio": ("R", "length at 95%% maturity divided by that (default 1.15)"),
    "weight_exponent": ("B", "default 3"),
    "slot_offset": ("MM", "added to slotlim's minimum size (default 14)"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_taxon(parser)
    options.add_lc(parser)
    for name, (metavar, meaning) in _NUMBERS.items():
        parser.add_argument(
            options.flag(name), type=options.kind_of_value(metavar), metavar=metavar, help=meaning
        )
    options.add_growth(parser)
    options.add_length_range(parser)
    reading.add_length_file(parser)
    options.add_plot(parser, "each workflow's estimates")
    options.add_output(
        parser,
        "save the result, whose rules closed-loop can test",
        "FILE.nc",
        draws="bootstrap resamples (default 100)",
    )


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc",))
    own = ("lmax", "lmax_sd", "lc", "length_range", *_NUMBERS)
    given = options.given(arguments, own, options.SAMPLING) | options.growth(arguments)
    compared = compare_workflows(arguments.taxon, lengths=reading.lengths(arguments), **given)
    output.deliver(compared, arguments, plot=compared.plot)
