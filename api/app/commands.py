"""What is on the page, as a command. Its parser then gives the same checks and messages."""

import argparse
import os
import re
import shlex
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from types import ModuleType
from typing import NoReturn, TypeVar

from lengthwise import InputError, LengthwiseWarning
from lengthwise.app.wording import for_the_page
from lengthwise.cli.flags import flag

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


def quoted_for_windows(word: str) -> str:
    """Its shell acts on marks such as & and <, unless they are in quotes."""
    if re.fullmatch(r"[\w./:\\-]+", word):
        return word
    # Backslashes before a quote are doubled. So is the quote, which keeps the shell inside quotes.
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word) + '"'


def as_typed(command: ModuleType, subject: str, answers: Answers) -> str:
    words = ["lengthwise", command.__name__.rpartition(".")[2], *_words(subject, answers)]
    return " ".join(map(quoted_for_windows if os.name == "nt" else shlex.quote, words))


def attempt(work: Callable[[], T]) -> T | InputError:
    """The result, which carries its own warnings; or the refusal in the page's words."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LengthwiseWarning)
        try:
            return work()
        except InputError as error:
            error.args = (for_the_page(str(error)),)
            return error
