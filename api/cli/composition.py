"""Estimate selectivity and each year's F and SPR from whole length compositions."""

import argparse

from lengthwise import assess_composition
from lengthwise.cli import options, output, reading
from lengthwise.fitting.assessment.composition_case import MORTALITIES, OPTIONS
from lengthwise.fitting.assessment.options import SAMPLERS
from lengthwise.fitting.assessment.specify_gears import SHARES_OF


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_stock(parser, options.OR_LIFE_HISTORY)
    reading.add_length_file(parser)
    options.add_bin_width(parser)
    parser.add_argument("--pool-years", action="store_true", help="treat all years as one sample")
    add = parser.add_argument_group("gears", "Repeat an option for each gear.").add_argument
    add("--gear", metavar="COLUMN", help="names each fish's gear; each has its own selection and F")
    add(
        "--selectivity",
        action="append",
        metavar="[GEAR=]SHAPE",
        help="logistic (default); dome, if the gear misses large fish; or unknown",
    )
    add(
        "--catch-share",
        action="append",
        metavar="GEAR=SHARE",
        help="needed for each of several gears; 0 for a survey",
    )
    add("--share-of", choices=SHARES_OF, help="what the shares are of (default numbers)")
    group = parser.add_argument_group("assessment")
    group.add_argument("--mortality", choices=MORTALITIES, help="lorenzen: M is inverse to length")
    group.add_argument("--sampler", choices=SAMPLERS, help="auto: importance, for a single year")
    options.add_assumptions(group, OPTIONS)
    options.add_plot(parser, "the figure that --show names")
    parser.add_argument("--show", choices=("fit", "selection", "years"), default="fit")
    options.add_report(parser)
    options.add_output(parser, output.ASSESSMENT_FILES)


def _without_percent(share: str) -> float | str:
    try:
        return float(share[:-1]) / 100 if share.endswith("%") else share
    except ValueError:
        return share


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc", ".csv", ".html"))
    own = ("bin_width", "pool_years", "spr_limit", "gear", "share_of", "mortality", "sampler")
    given = options.given(arguments, options.STOCK, own, OPTIONS, options.SAMPLING)
    given |= {x: options.by_gear(x, getattr(arguments, x)) for x in ("selectivity", "catch_share")}
    if isinstance(shares := given["catch_share"], dict):
        given["catch_share"] = {gear: _without_percent(x) for gear, x in shares.items()}
    fit = assess_composition(
        options.taxon_or_file(arguments), lengths=reading.lengths(arguments), **given
    )
    output.deliver(fit, arguments, plot=getattr(fit, f"plot_{arguments.show}"))
