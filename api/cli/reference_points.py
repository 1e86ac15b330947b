"""Per-recruit reference points, and advice on catch and minimum size."""

import argparse
from typing import Any

from lengthwise import Assessment, InputError, advice, assess, life_history, load, reference_points
from lengthwise.cli import flags, options, output
from lengthwise.fitting.assessment.arguments import OneSample
from lengthwise.fitting.management.advice import AMOUNTS
from lengthwise.fitting.priors.life_history import PriorArguments
from lengthwise.fitting.results.assumptions import Schedule
from lengthwise.fitting.results.display import as_text
from lengthwise.fitting.results.draws import length_ratio
from lengthwise.fitting.results.inputs import StockInputs

_SCHEDULE = ("selectivity", "sl50", "width", "mortality", "spawning_months")


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_flags(parser, PriorArguments, positional="taxon")
    flags.add_flags(parser, OneSample, only=("mean_length", "se"))
    flags.add_flags(parser, Schedule, only=(*_SCHEDULE, "weight_exponent"))
    parser.epilog = (
        "The taxon may be a saved result (.nc), whose assumptions are the defaults. With "
        "--mean-length and --se, the stock is assessed first, to get its F."
    )
    add = parser.add_argument
    add("--lc", type=flags.length, metavar="MM", help="length from which all fish are caught")
    add("--f", type=float, help="the current F, in place of an assessment; Lc30 needs one")
    add(
        "--spawning-months", type=int, nargs="+", metavar="MONTH", help="from 1, the month of birth"
    )
    add("--f-max", type=float, metavar="F", help="the highest F searched (default 3)")
    options.add_gear_change(parser, "The points, and SPR, are then those after it.")
    options.add_plot(parser, "the curves and isopleths")
    options.add_amounts(parser)
    options.add_output(parser, output.RESULT_OR_DRAWS)


def _source(arguments: argparse.Namespace) -> Any:
    stock = flags.given(arguments, PriorArguments.declared().keys() - {"taxon"})
    observed = flags.given(arguments, ("mean_length", "se"))
    if arguments.taxon.lower().endswith(".nc"):
        if stock or observed:
            raise InputError(
                "A saved result is already drawn. Drop the options that describe the stock.",
                code="conflicting-options",
            )
        return load(arguments.taxon)
    if observed:
        return assess(
            arguments.taxon,
            **stock,
            **observed,
            **flags.given(arguments, ("lc", "weight_exponent")),
        )
    return life_history(arguments.taxon, **stock)


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    source, amounts = _source(arguments), flags.given(arguments, AMOUNTS)
    changed = flags.given(arguments, _SCHEDULE, ["f"]) | options.gear_change(arguments)
    if amounts and changed:
        raise InputError(
            "Advice uses the assessment's F, selection and M. Drop those options.",
            code="conflicting-options",
        )
    points = reference_points(
        source, **changed, **flags.given(arguments, ("lc", "weight_exponent", "f_max"))
    )
    advised = None
    own_gear = isinstance(source, Assessment) and arguments.lc in (
        None,
        StockInputs.of(source.inputs).lc,
    )
    if amounts or (own_gear and not changed):
        own = flags.given(arguments, ("lc", "weight_exponent"))
        advised = advice(source, **own, **amounts)
        measured = source.assumptions
        if "minimum_size" in advised and measured.length_type != "TL":
            as_measured = advised["minimum_size"] / length_ratio(source, measured.length_type)
            advised[f"minimum_size_{measured.length_type}"] = as_measured
    if arguments.plot:
        output.save_figure(points.plot(), arguments.plot)
    if advised is None:
        output.deliver(points, arguments)
        return
    extra = {
        "advice": advised.reset_index().to_dict("records"),
        "advice_notes": advised.attrs["notes"],
    }
    output.deliver(points, arguments, extra)
    if not arguments.json:
        print(
            "\n"
            + as_text("Advice, by probability of overfishing", advised.attrs["notes"], advised, [])
        )
