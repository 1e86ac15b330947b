"""What is on the page, as a command. Its parser then gives the same checks and messages."""

import argparse
import os
import shlex
import subprocess
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from types import ModuleType
from typing import Any, NoReturn, TypeVar

from lengthwise import InputError, LengthwiseWarning
from lengthwise.cli.options import flag
from lengthwise.cli.wording import with_flags

T = TypeVar("T")
Answers = Mapping[str, str | Sequence[str]]  # by option, as typed or picked

SEED = "1"  # so that only what the user changes moves the answer


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message, code="bad-value")


@cache
def _parser(command: ModuleType) -> argparse.ArgumentParser:
    command.configure(parser := _Parser(allow_abbrev=False, add_help=False))
    return parser


def _words(subject: str, answers: Answers) -> list[str]:
    words = []
    for name, given in answers.items():
        for value in [given] if isinstance(given, str) else given:
            words += [f"{flag(name)}={value}"] if value.startswith("-") else [flag(name), value]
    return [*words, "--", subject] if subject.startswith("-") else [subject, *words]


def parsed(command: ModuleType, subject: str, answers: Answers) -> argparse.Namespace:
    return _parser(command).parse_args(_words(subject, answers))


def as_typed(command: ModuleType, subject: str, answers: Answers) -> str:
    join: Any = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["lengthwise", command.__name__.rpartition(".")[2], *_words(subject, answers)])


def attempt(command: ModuleType, work: Callable[[], T]) -> T | InputError:
    """The result, which carries its own warnings; or the refusal as the command words it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LengthwiseWarning)
        try:
            return work()
        except InputError as error:
            error.args = (with_flags(str(error), _parser(command)),)
            return error
