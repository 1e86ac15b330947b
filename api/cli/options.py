"""Flags that several commands share, and that no argument in Python declares."""

import argparse
from collections.abc import Collection
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from lengthwise.cli.flags import add_flags, flag, given, under
from lengthwise.data.aged_fish import AgedOptions
from lengthwise.data.arguments import Arguments
from lengthwise.fitting.load import load
from lengthwise.fitting.sampling.executors import dask_cluster
from lengthwise.fitting.sampling.options import Parallel, Seeded
from lengthwise.models.errors import InputError

_OF_AGED_FISH = (
    "species",
    "age_column",
    "maturity_column",
    "mature",
    "male",
    "bins",
    "unit",
    "length_type",
    "tl_ratio",
    "where",
)


def stock_arguments(arguments: argparse.Namespace, group: type[Arguments]) -> dict[str, Any]:
    """Those of the group that were given. The taxon may name a saved result."""
    chosen = given(arguments, group.declared())
    if arguments.taxon.lower().endswith(".nc"):
        chosen["taxon"] = load(arguments.taxon)
    if given(arguments, ["lengths"]):
        # These say how to convert a file's own measurements.
        of_file = ["weight_a", "weight_b"] + ["length_type", "tl_ratio"] * ("tl_ratio" in chosen)
        chosen = {name: value for name, value in chosen.items() if name not in of_file}
    of_fish = given(arguments, [f"fish_{name}" for name in _OF_AGED_FISH])
    if of_fish:
        chosen["fish_options"] = {name.removeprefix("fish_"): x for name, x in of_fish.items()}
    return chosen


def add_assessment(parser: argparse.ArgumentParser, group: type[Arguments]) -> None:
    add_flags(parser, group, positional="taxon")
    add_flags(parser, AgedOptions, only=_OF_AGED_FISH, prefix="fish_")
    add_exploitation_prior(parser)
    under(parser, Seeded.heading).add_argument(
        "--details", action="store_true", help="Print every quantity, assumption and note."
    )


def add_exploitation_prior(parser: argparse.ArgumentParser) -> None:
    under(parser, "assumptions").add_argument(
        "--exploitation-prior",
        type=float,
        nargs=2,
        metavar=("A", "B"),
        help="The shapes of the beta prior on F/(F+M): by default 1 1, or by the taxon.",
    )


def by_gear(option: str, entries: list[str] | None) -> Any:
    """GEAR=VALUE entries as a dict; or one bare value, which is for all gears."""
    if entries is None or (len(entries) == 1 and "=" not in entries[0]):
        return entries and entries[0]
    pairs = {name: value.strip() for name, _, value in (x.rpartition("=") for x in entries)}
    if "" in pairs or len(pairs) < len(entries):
        raise InputError(
            f"Give {flag(option)} as GEAR=VALUE, once for each gear.", code="bad-value"
        )
    return pairs


def add_gear_change(parser: argparse.ArgumentParser, purpose: str) -> None:
    add = parser.add_argument_group("a change of gear", purpose).add_argument
    for name, meaning in (("mesh", "the lengths that a gear selects"), ("effort", "its F")):
        add(flag(name), action="append", metavar="[GEAR=]TIMES", help=f"multiplies {meaning}")


def gear_change(arguments: argparse.Namespace) -> dict[str, Any]:
    return {k: by_gear(k, x) for k, x in given(arguments, ("mesh", "effort")).items()}


def _without_percent(share: str) -> float | str:
    try:
        return float(share[:-1]) / 100 if share.endswith("%") else share
    except ValueError:
        return share


def gears(arguments: argparse.Namespace) -> dict[str, Any]:
    shares = by_gear("catch_share", arguments.catch_share)
    if isinstance(shares, dict):
        shares = {gear: _without_percent(x) for gear, x in shares.items()}
    return {"selectivity": by_gear("selectivity", arguments.selectivity), "catch_share": shares}


def add_amounts(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "advice", "Either gives a catch limit, in its own unit."
    ).add_argument
    for name, meaning in (("biomass", "biomass at or above Lc"), ("catch", "yearly catch")):
        add(f"--{name}", type=float, metavar="AMOUNT", help=meaning)
        add(f"--{name}-sd", type=float, metavar="SD", help="its SD")


def age_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Aged fish are measured as the lengths are."""
    return given(arguments, ("unit", "length_type", "tl_ratio"))


def add_executor(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, Parallel)
    under(parser, Parallel.heading).add_argument(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, in place of --workers."
    )


def executor(arguments: argparse.Namespace) -> AbstractContextManager[Executor | None]:
    if arguments.scheduler and arguments.workers:
        raise InputError("Give --workers or --scheduler, not both.", code="conflicting-options")
    return dask_cluster(arguments.scheduler) if arguments.scheduler else nullcontext()


def add_plot(parser: argparse.ArgumentParser, what: str, shown: Collection[str] = ()) -> None:
    """Where several plots can be `shown`, the first is the default."""
    add = under(parser, Seeded.heading).add_argument
    add("--plot", metavar="FILE", help=f"Draw {what} (.png, .pdf, .svg).")
    if shown:
        first = next(iter(shown))
        add("--show", choices=shown, default=first, help=f"What --plot draws. (default {first})")


def add_output(
    parser: argparse.ArgumentParser, out: str, metavar: str = "FILE", required: bool = False
) -> None:
    add = under(parser, Seeded.heading).add_argument
    add("--out", metavar=metavar, required=required, help=out)
    add("--json", action="store_true", help="Print one JSON object and nothing else.")
