"""The `lengthwise` command."""

import argparse
import contextlib
import errno
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from types import ModuleType

from lengthwise import InputError, LengthwiseWarning, __version__, stopping
from lengthwise.cli import (
    app,
    assess,
    batch,
    catch_curve,
    closed_loop,
    compare_options,
    compare_places,
    composition,
    data_levels,
    elefan,
    example,
    export,
    history,
    indicators,
    inspect,
    local,
    mean_lengths,
    priors,
    reference_points,
    refit,
    standardize,
    usage,
    validate,
    workflows,
)
from lengthwise.cli.wording import with_flags

_GROUPS = {
    "everyday commands": (example, app, priors, export, refit, inspect, assess, batch),
    "with more data": (
        history,
        composition,
        mean_lengths,
        compare_places,
        local,
        elefan,
        catch_curve,
        standardize,
    ),
    "advice and checks": (compare_options, indicators, reference_points, closed_loop, validate),
    "reproducing the papers": (workflows, data_levels),
}
_COMMANDS = [module for modules in _GROUPS.values() for module in modules]
# Their messages name a table's columns, which are spelt as Python's arguments are.
_READ_TABLES = (batch, refit, validate, data_levels, standardize)


def _name(command: ModuleType) -> str:
    return command.__name__.rpartition(".")[2].replace("_", "-")


def _parser() -> argparse.ArgumentParser:
    parser = usage.Parser(
        prog="lengthwise",
        description="Life-history priors and length-based assessment for data-poor fish stocks. "
        "Start with example. Then use priors for a life history, refit to add new studies, and "
        "assess for a stock's status.",
        epilog="F is fishing mortality, M natural mortality, and SPR the spawning potential ratio: "
        "a stock's spawning as a share of what it would be with no fishing. Lengths in options and "
        "results are total length in mm, unless typed as 25cm. Rates are per year.",
    )
    parser.add_argument("--version", action="version", version=f"lengthwise {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    parser.commands = {
        title: {_name(x): x.__doc__ or "" for x in modules} for title, modules in _GROUPS.items()
    }
    for module in _COMMANDS:
        command = commands.add_parser(
            name := _name(module),
            description=module.__doc__,
            allow_abbrev=False,  # or a new option could break a script's abbreviation
        )
        module.configure(command)
        command.name_usual_options(name)
        command.set_defaults(
            run=module.run,
            worded=str if module in _READ_TABLES else partial(with_flags, command=command),
        )
    return parser


def _refuse(message: str) -> int:
    with contextlib.suppress(OSError):
        print(f"lengthwise: error: {message}", file=sys.stderr)
    return 2


def _run(arguments: argparse.Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LengthwiseWarning)  # results print their own
            return arguments.run(arguments) or 0
    except InputError as error:
        return _refuse(arguments.worded(str(error)))


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names in any script, on any console
    try:
        try:
            return _run(_parser().parse_args(argv))
        finally:
            if sys.stdout:
                sys.stdout.flush()  # here, where a failure can be reported
    except KeyboardInterrupt:
        print("lengthwise: interrupted", file=sys.stderr)
        return stopping.INTERRUPTED
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EPIPE:
            return 141
        return _refuse(f"Cannot write the output: {error.strerror}. Free some space.")


def console() -> int:
    """`main` in a process of its own, where shortcuts disturb nobody."""
    stopping.watch()
    try:
        code = main()
    finally:
        gc.freeze()  # spares a last search for garbage
    return stopping.INTERRUPTED if stopping.interrupted.is_set() else code
