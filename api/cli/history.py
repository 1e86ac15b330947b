"""Fit lengths, catch and indices through time, and say which way SPR has moved."""

import argparse
from typing import Any

from lengthwise import assess_history, read_series
from lengthwise.cli import gears, options, output, reading
from lengthwise.data.reading.read import FILE_OPTIONS, is_synthesis_file
from lengthwise.data.series.layouts import ERROR_SCALES
from lengthwise.data.series.names import KINDS, UNITS
from lengthwise.data.series.units import JUMPS
from lengthwise.fitting.assessment.options import ASSUMED
from lengthwise.models.errors import InputError
from lengthwise.models.population.trait_errors import ERRORS

OPTIONS = ("structural_error", "exploitation_prior", "recruitment_sd", *ASSUMED, *ERRORS)
_SERIES_OPTIONS = (
    "column",
    "series_column",
    "where",
    "unit",
    "error_scale",
    "jumps",
    *FILE_OPTIONS,
)
_FILES = {
    "catch": "the catch by year; may be left out if --lengths is a Stock Synthesis data file",
    "index": "catch rates or survey results by year",
}


def _add_series(parser: argparse.ArgumentParser, kind: str) -> None:
    add = parser.add_argument_group(f"the {kind} file").add_argument
    add(f"--{kind}", dest=f"{kind}_file", metavar="FILE", help=_FILES[kind])
    add(f"--{kind}-column", metavar="NAME", action="append", help="its values; may be repeated")
    add(f"--{kind}-series-column", metavar="NAME", help="names each row's fleet or survey")
    add(f"--{kind}-where", metavar="COL=VALUE", action="append", help="keep these rows")
    add(f"--{kind}-unit", metavar="UNIT", help=", ".join(UNITS))
    add(f"--{kind}-error-scale", choices=ERROR_SCALES, help="of a column of SDs")
    add(f"--{kind}-jumps", choices=JUMPS, help="keep, if a great jump is not a change of unit")
    add(f"--{kind}-sheet", metavar="NAME", help="the workbook's sheet, or R's table")
    add(f"--{kind}-encoding", metavar="NAME", help="text encoding, if not UTF-8 or cp1252")
    add(f"--{kind}-decimal", metavar="MARK", help="the decimal mark, . or , if ambiguous")


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_stock(parser, options.OR_LIFE_HISTORY)
    options.add_lc(parser)
    reading.add_length_file(parser)
    options.add_bin_width(parser)
    for kind in KINDS:
        _add_series(parser, kind)
    gears.add_gears(parser)
    group = parser.add_argument_group("assessment")
    group.add_argument(
        "--retrospective", type=int, metavar="N", help="also fit without each of the last N years"
    )
    options.add_sampler(group)
    options.add_assumptions(group, OPTIONS)
    options.add_plot(parser, "the figure that --show names")
    parser.add_argument(
        "--show",
        choices=("years", "fit", "selection", "retrospective"),
        default="years",
        help="what --plot draws (default years)",
    )
    options.add_report(parser)
    options.add_output(parser, output.ASSESSMENT_FILES)


def _series(arguments: argparse.Namespace, kind: str) -> Any:
    given = options.given(arguments, [f"{kind}_{name}" for name in _SERIES_OPTIONS])
    source = getattr(arguments, f"{kind}_file")
    if source is None and given:
        if not is_synthesis_file(arguments.lengths):
            flag = options.flag(next(iter(given)))
            raise InputError(f"{flag} needs a file. Give --{kind} FILE.", code="missing-input")
        source = arguments.lengths
    chosen = {name.removeprefix(f"{kind}_"): value for name, value in given.items()}
    return None if source is None else read_series(source, kind, **chosen)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments, (".nc", ".csv", ".html"))
    if arguments.show == "retrospective" and not arguments.retrospective:
        raise InputError(
            "--show retrospective needs that check. Add --retrospective 5.", code="missing-input"
        )
    own = ("lc", "sampler", "bin_width", "lmax_from", "spr_limit", "retrospective")
    fit = assess_history(
        options.taxon_or_file(arguments),
        lengths=reading.lengths(arguments),
        **{kind: _series(arguments, kind) for kind in KINDS},
        **gears.given(arguments),
        **options.given(arguments, options.STOCK, own, OPTIONS, options.SAMPLING),
    )
    output.deliver(fit, arguments, plot=getattr(fit, f"plot_{arguments.show}"))
