"""Options that describe the gears behind a length file."""

import argparse
from typing import Any

from lengthwise.cli import options
from lengthwise.fitting.assessment.specify_gears import SHARES_OF


def add_gears(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("gears", "Repeat an option for each gear.").add_argument
    add("--gear", metavar="COLUMN", help="names each fish's gear; each has its own selection and F")
    add(
        "--selectivity",
        action="append",
        metavar="[GEAR=]SHAPE",
        help="logistic; dome, if the gear misses large fish; or unknown (default: logistic, with "
        "some allowance for a dome)",
    )
    add(
        "--catch-share",
        action="append",
        metavar="GEAR=SHARE",
        help="needed for each of several gears; 0 for a survey",
    )
    add("--share-of", choices=SHARES_OF, help="what the shares are of (default numbers)")


def _without_percent(share: str) -> float | str:
    try:
        return float(share[:-1]) / 100 if share.endswith("%") else share
    except ValueError:
        return share


def given(arguments: argparse.Namespace) -> dict[str, Any]:
    chosen = options.given(arguments, ("gear", "share_of"))
    chosen |= {x: options.by_gear(x, getattr(arguments, x)) for x in ("selectivity", "catch_share")}
    if isinstance(shares := chosen["catch_share"], dict):
        chosen["catch_share"] = {gear: _without_percent(x) for gear, x in shares.items()}
    return chosen
