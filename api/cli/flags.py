"""Makes a command's flags from the declarations of its function's arguments."""

import argparse
import re
from collections.abc import Collection, Iterable
from typing import Any

from lengthwise.data.arguments import REQUIRED, Argument, Arguments
from lengthwise.data.checks import millimetres


def length(text: str) -> float:
    """Argparse puts this function's name in its message."""
    return millimetres(text)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def given(arguments: argparse.Namespace, *names: Iterable[str]) -> dict[str, Any]:
    """The options that the user set. Defaults belong to the functions."""
    values = {name: getattr(arguments, name, None) for some in names for name in some}
    return {name: value for name, value in values.items() if value is not None}


def under(parser: argparse.ArgumentParser, heading: str) -> Any:
    """The group of flags with this heading, which is made if there is none."""
    if not heading:
        return parser
    made = [group for group in parser._action_groups if group.title == heading]
    return made[0] if made else parser.add_argument_group(heading)


def _help(argument: Argument, names: Collection[str]) -> str:
    text = re.sub(r"`(\w+)`", lambda x: flag(x[1]) if x[1] in names else x[1], argument.help)
    facts = [x for x in argument.facts if x != "mm"] + ["may be repeated"] * argument.repeats
    if facts:
        text += f" ({'; '.join(facts)})"
    return text.replace("%", "%%")


def _how_it_is_typed(argument: Argument) -> dict[str, Any]:
    is_length = argument.unit == "mm"
    if argument.kind == "number":
        return {"type": length if is_length else float, "metavar": "MM" if is_length else "X"}
    if argument.kind == "range":
        return {"type": length if is_length else float, "nargs": 2, "metavar": ("LOW", "HIGH")}
    if argument.kind == "whole":
        return {"type": int, "metavar": "N"}
    if argument.kind == "choice":
        return {"type": argument.spelt, "choices": argument.choices}
    if argument.kind == "switch" and argument.default is False:
        return {"action": "store_const", "const": True}
    if argument.kind == "switch":
        return {"action": argparse.BooleanOptionalAction}
    return {"action": "append" if argument.repeats else "store", "metavar": argument.metavar}


def add_flags(
    parser: argparse.ArgumentParser,
    group: type[Arguments],
    *,
    positional: str = "",
    only: Collection[str] | None = None,
    without: Collection[str] = (),
    prefix: str = "",
) -> None:
    """A flag for each argument that the parser does not have yet, but for Python's objects."""
    taken = {action.dest for action in parser._actions}
    for heading, name, argument in group.by_group():
        is_wanted = name not in without and (only is None or name in only)
        if not is_wanted or prefix + name in taken or argument.kind == "object":
            continue
        described = _help(argument, group.declared())
        if name == positional:
            nargs = None if argument.default is REQUIRED else "?"
            parser.add_argument(name, metavar=argument.metavar, nargs=nargs, help=described)
            continue
        under(parser, f"the {prefix[:-1]} file" if prefix else heading).add_argument(
            flag(prefix + name),
            help=described,
            required=argument.default is REQUIRED and argument.kind == "choice",
            **_how_it_is_typed(argument),
        )
