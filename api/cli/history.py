"""Fit lengths, catch and indices through time, and say which way SPR has moved."""

import argparse
from typing import Any

from lengthwise import InputError, assess_history, read_series
from lengthwise.cli import flags, options, output, reading
from lengthwise.data.reading.read import is_synthesis_file
from lengthwise.data.series.read import SeriesOptions
from lengthwise.fitting.assessment.arguments import History
from lengthwise.reporting.arguments import Heading

_FILES = {
    "catch": "The catch by year. It may be left out if --lengths is a Stock Synthesis data file.",
    "index": "Catch rates or survey results by year.",
}


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_assessment(parser, History)
    reading.add_length_file(parser)
    for kind, meaning in _FILES.items():
        group = flags.under(parser, f"the {kind} file")
        group.add_argument(f"--{kind}", dest=f"{kind}_file", metavar="FILE", help=meaning)
        flags.add_flags(parser, SeriesOptions, prefix=f"{kind}_")
    options.add_plot(parser, "a figure", ("years", "fit", "selection", "retrospective"))
    flags.add_flags(parser, Heading)
    options.add_output(parser, output.ASSESSMENT_FILES)


def _series(arguments: argparse.Namespace, kind: str) -> Any:
    given = flags.given(arguments, [f"{kind}_{name}" for name in SeriesOptions.declared()])
    source = getattr(arguments, f"{kind}_file")
    if source is None and given:
        if not is_synthesis_file(arguments.lengths):
            flag = flags.flag(next(iter(given)))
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
    given = options.stock_arguments(arguments, History) | options.gears(arguments)
    given |= {kind: _series(arguments, kind) for kind in _FILES}
    given["lengths"] = reading.lengths(arguments)
    fit = assess_history(**given)
    output.deliver(fit, arguments, plot=getattr(fit, f"plot_{arguments.show}"))
