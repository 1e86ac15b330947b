"""Prints and saves a command's result."""

import argparse
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lengthwise.cli import flags
from lengthwise.data.files import atomic, check_output
from lengthwise.data.spreadsheet import write_csv
from lengthwise.fitting.management.advice import AMOUNTS
from lengthwise.fitting.management.measures import named_measures
from lengthwise.fitting.places.result import Places
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import Saved, sample_record
from lengthwise.fitting.results.draws import Draws
from lengthwise.models.errors import InputError
from lengthwise.reporting.arguments import Heading
from lengthwise.reporting.page import report
from lengthwise.reporting.recommendation import checked_risk

RESULT_OR_DRAWS = "save the whole result (.nc), or its draws alone (.csv)"

_INPUT_FILES = (
    "model",
    "traits",
    "lengths",
    "reference",
    "catch_file",
    "index_file",
    "file",
    "source",
    "areas",
    "fish",
    "taxon",
    "stocks",
    "ages",
    "growth",
    "result",
    "workflows",
    "surveys",
    "apply",
)
ASSESSMENT_FILES = "save the result (.nc), its draws (.csv) or a report (.html)"


def check_out(arguments: argparse.Namespace, suffixes: tuple[str, ...] = (".nc", ".csv")) -> None:
    """Refuses a bad --out or --plot before any slow work."""
    check_option(arguments, "out", suffixes)
    check_option(arguments, "plot", (".png", ".pdf", ".svg"))
    for name, value in flags.given(arguments, Heading.declared()).items():
        if not (arguments.out or "").lower().endswith(".html"):
            raise InputError(
                f"--{name} is for a report. Add --out FILE.html, or drop it.",
                code="conflicting-options",
            )
        if name == "risk":
            checked_risk(value)
        if name == "also":
            named_measures(value)


def check_option(arguments: argparse.Namespace, option: str, suffixes: tuple[str, ...]) -> None:
    if getattr(arguments, option, None) is None:
        return
    inputs = [getattr(arguments, name, None) for name in _INPUT_FILES]
    path = check_output(getattr(arguments, option), filter(None, inputs))
    if path.suffix.lower() not in suffixes:
        raise InputError(
            f"--{option} is {path}. End its name with {' or '.join(suffixes)}.", code="bad-value"
        )


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def save_figure(figure: Any, path: str) -> None:
    with atomic(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=130)


def _by_name(fit: Assessment, arguments: argparse.Namespace) -> Assessment | dict[str, Assessment]:
    """The result may know only the family of the species that was typed."""
    sample = sample_record(fit)
    is_named = (sample and sample.species) or arguments.taxon.lower().endswith(".nc")
    return fit if is_named else {arguments.taxon: fit}


def deliver(
    result: Saved,
    arguments: argparse.Namespace,
    extra: dict[str, Any] | None = None,
    plot: Callable[[], Any] | None = None,
) -> None:
    """`extra` is added to the JSON, and `plot` draws for --plot."""
    if arguments.out is not None:
        suffix = Path(arguments.out).suffix.lower()
        if isinstance(result, Assessment) and suffix == ".html":
            report(
                _by_name(result, arguments),
                arguments.out,
                **flags.given(arguments, AMOUNTS, Heading.declared()),
            )
        elif isinstance(result, Places) and suffix == ".html":
            report(result, arguments.out, **flags.given(arguments, Heading.declared()))
        elif suffix == ".csv":
            table = (
                result.to_dataframe()
                if isinstance(result, Draws)
                else result.summary().reset_index()
            )
            write_csv(table, arguments.out)
        else:
            result.save(arguments.out)
    if plot and arguments.plot:
        save_figure(plot(), arguments.plot)
    if arguments.json:
        print_json(result.to_dict() | (extra or {}))
    else:
        is_whole = getattr(arguments, "details", False)
        shown = result.details() if isinstance(result, Assessment) and is_whole else repr(result)
        body, *doubts = re.split(r"(?=\n(?:Warning|Note): )", shown, maxsplit=1)
        print(body.replace("details()", "--details") + arguments.worded("".join(doubts)))
