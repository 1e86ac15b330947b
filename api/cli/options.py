"""Options that several commands share."""

import argparse
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from lengthwise.data.checks import millimetres
from lengthwise.fitting.assessment.assess import METHODS
from lengthwise.fitting.assessment.one_sample import OPTIONS
from lengthwise.fitting.assessment.options import SAMPLERS, SPR_LIMIT
from lengthwise.fitting.assessment.summaries import LIKELIHOODS, LMAX_SOURCES
from lengthwise.fitting.load import load
from lengthwise.fitting.priors.model_lookup import BUNDLED, DEFAULT
from lengthwise.fitting.priors.specify import STOCK_OPTIONS
from lengthwise.fitting.sampling.executors import dask_cluster
from lengthwise.models.errors import InputError
from lengthwise.models.population.selectivity import SHAPES

OR_LIFE_HISTORY = "; or a life history saved by the local command (.nc)"
MODEL = ("model", "m_method")
STOCK = ("lmax", "lmax_sd", *MODEL, *STOCK_OPTIONS, "growth")
ASSESSMENT = ("lmax_from", "likelihood", "sampler", "method", "spr_limit", *OPTIONS)
REPORT = ("title", "place", "date", "risk", "also")
SAMPLING = ("draws", "seed")

_WORKERS = "processes (default: one per core, for a long run)"
KNOWN_HELP = {
    "linf": ("MM", "asymptotic length"),
    "k": ("K", "growth coefficient"),
    "t0": ("YEARS", "age at length zero"),
    "amax": ("YEARS", "maximum age"),
    "m": ("M", "natural mortality"),
    "lmat": ("MM", "length at 50%% maturity"),
}


_ASSUMPTION_HELP = {
    "model_error": ("SHARE", "SD of model error, as a share of the mean length (default 0.02)"),
    "weight_exponent": ("B", "spawning output goes as length to this power (default 3)"),
    "age_limit": ("TIMES", "SPR counts ages up to this multiple of Amax (default 1)"),
    "cv_linf": ("CV", "how much Linf varies between fish (default: by the method)"),
    "linf_error": ("SD", "how far the stock departs from a given Linf, in logs (default 0.075)"),
    "m_k_error": ("SD", "the same for the M/K of given traits (default 0.3)"),
    "recruitment_sd": ("SD", "the SD of log recruitment (default 0.35; 0 for one sample)"),
    "sl50": ("MM", "where fishing starts (default: the median of the fish below --lc)"),
    "l95_ratio": (
        "R",
        "length at 95%% maturity divided by that at 50%% (default: as local fish gave it; "
        "else 1.15 for a composition, and otherwise a knife edge)",
    ),
    "most_effective": (
        "N",
        "the greatest effective sample size of a length sample (default 60)",
    ),
}


def length(text: str) -> float:
    """Argparse puts this function's name in its message."""
    return millimetres(text)


def kind_of_value(metavar: str) -> Callable[[str], float]:
    return length if metavar == "MM" else float


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def given(arguments: argparse.Namespace, *groups: Iterable[str]) -> dict[str, Any]:
    """The options that the user set. Defaults belong to the functions."""
    values = {name: getattr(arguments, name, None) for group in groups for name in group}
    return {name: value for name, value in values.items() if value is not None}


def add_model(parser: argparse.ArgumentParser, m_method: bool = True) -> None:
    parser.add_argument(
        "--model",
        help=f"the regressions behind the life history: {', '.join(BUNDLED)}, or a file saved by "
        f"refit (default {DEFAULT})",
    )
    if not m_method:
        return
    parser.add_argument(
        "--m-method",
        metavar="NAME",
        help="a rule for natural mortality, in place of the model's own: a survivorship at maximum "
        "age such as 0.05, hamel-cope, then-tmax or then-growth; or, with a lognormal error, "
        "uncertain or hamel-cope-prior",
    )


def add_taxon(parser: argparse.ArgumentParser, or_else: str = "") -> None:
    parser.add_argument(
        "taxon", help=f"a family, genus or species, or a common name such as snappers{or_else}"
    )
    parser.add_argument(
        "--lmax",
        type=length,
        metavar="MM",
        help="Lmax: the length that 1 fish in 100 exceeds; see --lmax-from",
    )
    parser.add_argument("--lmax-sd", type=length, metavar="MM", help="the SD of --lmax (default 0)")


def taxon_or_file(arguments: argparse.Namespace) -> Any:
    return load(arguments.taxon) if arguments.taxon.lower().endswith(".nc") else arguments.taxon


def add_fishbase(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fishbase",
        metavar="FOLDER",
        help="FishBase's tables, for a species' family, record length and ratio to total length",
    )


def add_stock(parser: argparse.ArgumentParser, or_else: str = "", growth: bool = True) -> None:
    add_taxon(parser, or_else)
    add_model(parser)
    add = parser.add_argument_group("about the species").add_argument
    add("--record-length", type=length, metavar="MM", help="the species' record total length")
    add("--temperature", type=float, metavar="C", help="the water's yearly mean")
    add_fishbase(parser)
    known = parser.add_argument_group(
        "known traits",
        "Each is exact unless it has an SD, and informs the others. "
        "With --linf, --k, --amax and --lmat all given, --lmax may be left out.",
    )
    for name, (metavar, meaning) in KNOWN_HELP.items():
        known.add_argument(f"--{name}", type=kind_of_value(metavar), metavar=metavar, help=meaning)
        known.add_argument(f"--{name}-sd", type=kind_of_value(metavar), metavar="SD", help="its SD")
    if growth:
        known.add_argument("--growth", metavar="FILE.nc", help="joint draws, saved by elefan")


def add_assessment(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("assessment")
    group.add_argument(
        "--gear",
        metavar="NAME",
        help="the gear, or the file's column of gears; a gillnet or trap misses the largest fish",
    )
    group.add_argument(
        "--selectivity", choices=SHAPES, help="the shape of selection, in place of the gear's own"
    )
    group.add_argument(
        "--likelihood",
        choices=LIKELIHOODS,
        help="reach (default): fishing may have removed the largest fish. mean: the mean-length "
        "estimator of Nadon (2014), which takes Lmax as unfished",
    )
    add_sampler(group)
    group.add_argument(
        "--method", choices=METHODS, help="monte-carlo is that of Nadon (2014), for comparison"
    )
    add_assumptions(group, OPTIONS)


def add_assumptions(group: Any, names: Collection[str]) -> None:
    group.add_argument(
        "--lmax-from",
        choices=LMAX_SOURCES,
        help="unfished, if --lmax is from a reserve, a remote area or old records; catch, if it is "
        "from the same fish as --mean-length (default unknown: it may be of fished fish)",
    )
    group.add_argument(
        "--spr-limit",
        type=float,
        metavar="SPR",
        help=f"overfished below this (default {SPR_LIMIT})",
    )
    group.add_argument(
        "--structural-error",
        action=argparse.BooleanOptionalAction,
        help="allow for a gear that misses some large fish, smaller males, misnamed fish, "
        "and errors that carry over between years (default: yes)",
    )
    for name, (metavar, meaning) in _ASSUMPTION_HELP.items():
        if name in names:
            group.add_argument(
                flag(name), type=kind_of_value(metavar), metavar=metavar, help=meaning
            )
    group.add_argument(
        "--exploitation-prior",
        type=float,
        nargs=2,
        metavar=("A", "B"),
        help="shapes of the beta prior on F/(F+M) (default 1 1, or by the taxon)",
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


def add_bin_width(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bin-width", type=length, metavar="MM", help="of length bins (default: at most 40 bins)"
    )


def add_amounts(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "advice", "Either gives a catch limit, in its own unit."
    ).add_argument
    for name, meaning in (("biomass", "biomass at or above Lc"), ("catch", "yearly catch")):
        add(f"--{name}", type=float, metavar="AMOUNT", help=meaning)
        add(f"--{name}-sd", type=float, metavar="SD", help="its SD")


def add_report(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("report")
    for name in ("title", "place", "date"):
        group.add_argument(f"--{name}", metavar="TEXT", help="for the head of the report")
    add_choices(group)


def add_choices(group: Any) -> None:
    add = group.add_argument
    add("--risk", type=float, metavar="P", help="the accepted chance of overfishing (default 0.2)")
    add(
        "--also",
        action="append",
        metavar="size=MM,effort=TIMES",
        help="an option of your own: a minimum size, a multiple of today's effort, or both; may be "
        "repeated",
    )


def add_sampler(group: Any) -> None:
    group.add_argument("--sampler", choices=SAMPLERS, help="auto is quick; nuts must first compile")


def add_lc(parser: argparse.ArgumentParser) -> None:
    meaning = "smallest fully selected total length; suggested from the lengths if absent"
    parser.add_argument("--lc", type=length, metavar="MM", help=meaning)


def add_range(parser: argparse.ArgumentParser, name: str, meaning: str) -> None:
    kind = length if name.startswith(("--length", "--linf")) else float
    parser.add_argument(name, type=kind, nargs=2, metavar=("LOW", "HIGH"), help=meaning)


def add_length_range(parser: argparse.ArgumentParser) -> None:
    add_range(
        parser, "--length-range", "the catch curve's bins, by midpoint in mm (default by rule)"
    )


def add_growth(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--seasonal",
        action=argparse.BooleanOptionalAction,
        help="estimate seasonal growth (default: yes; in classic ELEFAN, from six months or more)",
    )
    add(
        "--ages", metavar="FILE", help="aged fish, to count in the fit; measured as the lengths are"
    )
    add("--workers", type=int, metavar="N", help=_WORKERS)
    add_bin_width(parser)


def growth(arguments: argparse.Namespace) -> dict[str, Any]:
    own = given(arguments, ("seasonal", "ages", "workers", "bin_width"))
    return own | {"age_options": given(arguments, ("unit", "length_type", "tl_ratio"))}


def add_executor(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help=_WORKERS)
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def executor(arguments: argparse.Namespace) -> AbstractContextManager[Executor | None]:
    return dask_cluster(arguments.scheduler) if arguments.scheduler else nullcontext()


def add_plot(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what} (.png, .pdf, .svg)")


def add_output(
    parser: argparse.ArgumentParser,
    out: str,
    metavar: str = "FILE",
    required: bool = False,
    draws: str | None = "number of draws to keep",
) -> None:
    group = parser.add_argument_group("sampling and output")
    group.add_argument("--seed", type=int, help="makes the run repeatable; one is chosen if absent")
    if draws:
        group.add_argument("--draws", type=int, metavar="N", help=draws)
    group.add_argument("--out", metavar=metavar, required=required, help=out)
    group.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
