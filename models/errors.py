"""The package's errors and warnings. Each is readable text, with a code that outlasts its words."""

import inspect
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from lengthwise.models.codes import WARNING_CODES


class InputError(ValueError):
    """The input cannot be used. The message names the cause and a remedy.

    `code` says what kind of fault it is. For a length file, `options` are the arguments of
    `read_lengths` that could mend it, and `conditions` are values of `where` that it suggests.
    """

    severity = "error"
    audience = "analyst"

    def __init__(
        self,
        *message: object,
        code: str = "bad-value",
        options: Iterable[str] = (),
        conditions: Iterable[str] = (),
    ) -> None:
        super().__init__(*message)
        self.code = code
        self.options = tuple(options)
        self.conditions = tuple(conditions)


class Caution(str):
    """The text of a warning, with its `code`, `severity` and `audience`.

    `remedy` is a last sentence for whoever ran the command, which a report leaves out. `subject`
    is the regression or workflow that it concerns. `options` and `conditions` are as in
    `InputError`.
    """

    code: str
    severity: str
    audience: str
    finding: str
    remedy: str
    subject: str
    options: tuple[str, ...]
    conditions: tuple[str, ...]

    def __new__(
        cls,
        code: str,
        finding: str,
        *,
        remedy: str = "",
        subject: str = "",
        options: Iterable[str] = (),
        conditions: Iterable[str] = (),
    ) -> Self:
        caution = super().__new__(cls, f"{finding} {remedy}" if remedy else finding)
        caution.code = code
        caution.finding = str(finding)
        caution.remedy = remedy
        caution.severity, caution.audience = WARNING_CODES[code]
        caution.subject = subject
        caution.options = tuple(options)
        caution.conditions = tuple(conditions)
        return caution

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, str]]:
        """Lets it be copied, and sent between workers."""
        return (self.code, self.finding), {"remedy": self.remedy}

    def about(self, subject: str) -> "Caution":
        """The same warning, led by the name of what it concerns."""
        return Caution(self.code, f"{subject}: {self.finding}", remedy=self.remedy, subject=subject)


def warnings_record(cautions: Sequence[Caution]) -> dict[str, Any]:
    """The entries that hold these warnings in a result's record."""
    fields = ("code", "severity", "audience", "remedy", "subject")
    details = [{name: getattr(caution, name) for name in fields} for caution in cautions]
    return {"warnings": list(map(str, cautions)), "warning_details": details}


def warnings_in(record: Mapping[str, Any]) -> list[Caution]:
    """The reverse of `warnings_record`."""
    cautions = []
    for text, details in zip(record["warnings"], record["warning_details"], strict=True):
        remedy = details["remedy"]
        finding = text.removesuffix(f" {remedy}") if remedy else text
        cautions.append(
            Caution(details["code"], finding, remedy=remedy, subject=details["subject"])
        )
    return cautions


class LengthwiseWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it.

    It has the `code`, `severity` and `audience` of that entry in the result's `warnings`.
    """

    def __init__(self, *message: object) -> None:
        super().__init__(*message)
        is_coded = bool(message) and isinstance(message[0], Caution)
        caution: Any = message[0] if is_coded else Caution("uncoded", "")
        self.code = caution.code
        self.severity = caution.severity
        self.audience = caution.audience


def warn(cautions: Iterable[Caution]) -> None:
    """Raises each as a warning that names the user's line."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("lengthwise."):
        level += 1
        frame = frame.f_back
    for caution in cautions:
        warnings.warn(caution, LengthwiseWarning, stacklevel=level)
