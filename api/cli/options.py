"""Options that several commands share."""

import argparse
from collections.abc import Iterable
from typing import Any

from lengthwise.fitting.assess import ASSUMPTIONS, METHODS, SAMPLERS, SPR_LIMIT
from lengthwise.fitting.specify import KNOWN_OPTIONS
from lengthwise.fitting.stepwise import BUNDLED

MODEL = ("model", "m_method")
STOCK = ("lmax", "lmax_sd", *MODEL, *KNOWN_OPTIONS)
ASSESSMENT = ("sampler", "method", "spr_limit", *ASSUMPTIONS)
SAMPLING = ("draws", "seed")

_KNOWN_HELP = {
    "linf": ("MM", "asymptotic length"),
    "k": ("K", "growth coefficient"),
    "t0": ("YEARS", "age at length zero (default -0.6)"),
    "amax": ("YEARS", "maximum age"),
    "m": ("M", "natural mortality"),
    "lmat": ("MM", "length at 50%% maturity"),
}


def given(arguments: argparse.Namespace, *groups: Iterable[str]) -> dict[str, Any]:
    """The options that the user set. Defaults belong to the functions."""
    values = {name: getattr(arguments, name) for group in groups for name in group}
    return {name: value for name, value in values.items() if value is not None}


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", help=f"{', '.join(BUNDLED)}, or a file saved by refit (default bayes)"
    )
    parser.add_argument(
        "--m-method",
        metavar="NAME",
        help="a survivorship at maximum age (default 0.05), hamel-cope, then-tmax or then-growth",
    )


def add_stock(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("taxon", help="a scientific or common name: Scaridae, snappers, sharks")
    parser.add_argument(
        "--lmax", type=float, metavar="MM", help="local maximum length: a sample's 99th percentile"
    )
    parser.add_argument("--lmax-sd", type=float, metavar="MM", help="its SD (default 0)")
    add_model(parser)
    known = parser.add_argument_group(
        "known traits",
        "Each is exact unless it has an SD, and informs the others. "
        "With --linf, --k, --amax and --lmat all given, --lmax may be left out.",
    )
    for name, (metavar, meaning) in _KNOWN_HELP.items():
        known.add_argument(f"--{name}", type=float, metavar=metavar, help=meaning)
        known.add_argument(f"--{name}-sd", type=float, metavar="SD")


def add_assessment(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("assessment")
    group.add_argument(
        "--sampler",
        choices=SAMPLERS,
        help="auto (default) uses importance sampling, then NUTS if the weights fail",
    )
    group.add_argument(
        "--method", choices=METHODS, help="monte-carlo is that of Nadon (2014), for comparison"
    )
    group.add_argument(
        "--spr-limit",
        type=float,
        metavar="SPR",
        help=f"overfished below this (default {SPR_LIMIT})",
    )
    for name, metavar, meaning in (
        ("model_error", "SHARE", "SD of model error, as a share of the mean length"),
        ("weight_exponent", "B", "spawning output goes as length to this power"),
        ("age_limit", "TIMES", "SPR counts ages up to this multiple of Amax"),
    ):
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=float,
            metavar=metavar,
            help=f"{meaning} (default {ASSUMPTIONS[name]:g})",
        )
    group.add_argument(
        "--exploitation-prior",
        type=float,
        nargs=2,
        metavar=("A", "B"),
        help="shapes of the beta prior on F/(F+M) (default 1 1)",
    )


def add_output(
    parser: argparse.ArgumentParser, out: str, metavar: str = "FILE", required: bool = False
) -> None:
    group = parser.add_argument_group("sampling and output")
    group.add_argument("--seed", type=int, help="makes the run repeatable; one is chosen if absent")
    group.add_argument("--draws", type=int, metavar="N", help="number of draws to keep")
    group.add_argument("--out", metavar=metavar, required=required, help=out)
    group.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
