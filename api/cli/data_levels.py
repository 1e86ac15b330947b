"""Show what more data would buy: reference points at five levels of data."""

import argparse

import pandas as pd

from lengthwise import InputError, data_levels
from lengthwise.cli import flags, options, output
from lengthwise.fitting.sampling.options import Seeded
from lengthwise.models.population.assumptions import SELECTIVITIES


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("stocks", nargs="?", metavar="FILE", help="a table of stocks, with the data that each has")
    add(
        "--global-lmax",
        type=flags.length,
        metavar="MM",
        help="in place of a table: any fish's record length",
    )
    add("--selectivity", choices=SELECTIVITIES, help="default logistic")
    add(
        "--location",
        type=float,
        metavar="SHARE",
        help="length at 50%% selection, as a share of Linf (default 1/3)",
    )
    add(
        "--width",
        type=float,
        metavar="SHARE",
        help="from 50 to 95%% selection, as a share of that length (default 0.3)",
    )
    add("--mortality", choices=("charnov", "gislason"), help="default charnov")
    add("--spawning-months", type=int, nargs="+", metavar="MONTH", help="default 1 2 3")
    add("--draws", type=int, metavar="N", help="for each row")
    flags.add_flags(parser, Seeded)
    options.add_plot(parser, "the points by level")
    options.add_output(parser, "save the result", "FILE.nc")


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc",))
    if (arguments.stocks is None) == (arguments.global_lmax is None):
        raise InputError(
            "Give a table of stocks or --global-lmax, and not both.", code="missing-input"
        )
    stocks = arguments.stocks or pd.DataFrame(
        {"stock": ["the stock"], "global_lmax": [arguments.global_lmax]}
    )
    names = ("selectivity", "location", "width", "mortality", "spawning_months")
    result = data_levels(stocks, **flags.given(arguments, names, ("draws", "seed")))
    if arguments.plot:
        output.save_figure(result.plot(), arguments.plot)
    output.deliver(result, arguments)
