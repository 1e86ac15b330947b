"""Test length-based management rules on simulated stocks: yield against risk."""

import argparse

from lengthwise import InputError, Workflows, closed_loop, load
from lengthwise.cli import flags, options, output
from lengthwise.fitting.management.operating_draws import OPTIONS, SETTINGS
from lengthwise.fitting.priors.arguments import Traits
from lengthwise.fitting.sampling.options import Seeded
from lengthwise.models.management.rules import RULES

_MEANINGS = {name: x.help.replace("%", "%%") for name, x in Traits.declared().items()} | {
    "f": "today's fishing mortality",
    "sl50": "length at 50%% selection",
    "lc": "another name for --sl50",
    "steepness": "of the stock-recruit curve (default: the prior's)",
    "recruitment_sd": "SD of log recruitment (default: the prior's)",
    "autocorrelation": "of its deviations (default: the prior's)",
    "observation_error": "SD of log observed mean length",
    "catch_error": "SD of log observed catch",
    "implementation_error": "SD of log effort",
    "discard_mortality": "the share of released fish that die",
    "length_cv": "spread of length at age (default: the result's)",
    "width": "from 50 to 95%% selection, as a share of SL50 (default: the result's, or 0.1)",
    "l95_ratio": "length at 95%% maturity divided by that at 50%% (default: the result's)",
    "weight_exponent": "weight goes as length to this power (default: the result's)",
    "age_limit": "fish live to this multiple of Amax (default: the result's, or 1)",
    "spr_limit": "for p_below_spr_limit (default: the result's, or 0.3)",
}
_PLOTS = {"trade-off": "plot", "trajectories": "plot_trajectories", "kobe": "plot_kobe"}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", nargs="?", metavar="RESULT.nc", help="a saved assessment or life history")
    rules = parser.add_mutually_exclusive_group()
    rules.add_argument(
        "--rule", action="append", choices=RULES, help="may be repeated (default all)"
    )
    rules.add_argument("--workflows", metavar="FILE.nc", help="test each saved workflow's rules")
    add("--simulations", "--draws", type=int, metavar="N", help="default 1000")
    add("--years", type=int, metavar="N", help="under each rule (default 30)")
    add("--history", type=int, metavar="N", help="years of fishing before it (default 50)")
    options.add_executor(parser)
    stock = parser.add_argument_group(
        "the stock",
        "Each takes a number, or the two ends of a uniform range. Lengths are in mm. Without a "
        "saved result, --linf, --k, --m, --lmat, --f and --sl50 are needed.",
    )
    for name in OPTIONS:
        default = f" (default {SETTINGS[name][0]})" if name in SETTINGS else ""
        kind = flags.length if name in ("linf", "lmat", "sl50", "lc") else float
        stock.add_argument(
            flags.flag(name), type=kind, nargs="+", metavar="X", help=_MEANINGS[name] + default
        )
    options.add_gear_change(parser, "It is tested as one more rule.")
    options.add_plot(parser, "a figure", _PLOTS)
    flags.add_flags(parser, Seeded)
    options.add_output(parser, "save every run (.nc), or the summary (.csv)")


def run(arguments: argparse.Namespace) -> None:
    output.check_out(arguments)
    ranges = {k: x[0] if len(x) == 1 else x for k, x in flags.given(arguments, OPTIONS).items()}
    rules = arguments.rule or RULES
    if arguments.workflows:
        if not isinstance(compared := load(arguments.workflows), Workflows):
            raise InputError(
                f"{arguments.workflows} holds no workflows. Save one with workflows.",
                code="wrong-result",
            )
        rules = compared.rules()
    given = flags.given(arguments, ("simulations", "years", "history", "seed", "workers"))
    given |= options.gear_change(arguments)
    stock = load(arguments.result) if arguments.result else None
    with options.executor(arguments) as pool:
        tested = closed_loop(stock, rules, executor=pool, **given, **ranges)
    output.deliver(tested, arguments, plot=getattr(tested, _PLOTS[arguments.show]))
