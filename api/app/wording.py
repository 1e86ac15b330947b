"""The library's messages, which name flags and arguments, in terms of what the page has."""

import re
from typing import Any

from lengthwise.app.labels import LABELS, quoted
from lengthwise.cli.wording import THEIRS

# Advice that is partly about what the page lacks, and what is left of it.
_REWRITTEN = {
    r" or --stratum\b": "",
    r", and composition --gear fits each": "",
    r", or assess them all with batch": "",
    r", or change bin_width": "",
    r", or raise draws": "",
    r"See plot_fit\(\), and check": "Check",
    r"Read it with read_lengths, and give its length_type": "Name its kind in its header, as FL_mm",
    r"; or read it with read_lengths and its option where": "",
    r"export the prior \(--prior\)": "tick --before",
    r"give mean_length and se yourself": "remove the file and give mean_length",
    r"Give the number of fish\.": "Give --n.",
    r"(--[a-z-]+) \w+(?:\|\w+)+": r"\1",  # The field shows its choices.
    r" \(again for each[^)]*\)": "",
    r"\bgive (--[a-z-]+) (?=none|keep|one\b|\S+=)": r"set \1 to ",
    r"^argument (--[a-z-]+): invalid \w+ value: (.*)": r"\1 is \2. Give a number.",
    r"^(k|m|n|catch|temperature)(?= (?:is|\())": r"--\1",
}
_TERMS = ("lmax", "lc", "linf", "lmat", "amax", "se", "t0")
_ARGUMENTS = (
    *_TERMS,
    *(f"{name}_sd" for name in LABELS),
    *(name for name in LABELS if "_" in name),
)
_NAMED = re.compile(
    rf"{THEIRS}|(?<![\w/.=-])(?<!--where )"
    rf"(--[a-z][a-z\d-]*|(?:{'|'.join(_ARGUMENTS)})(?![\w=/]|\.\w))"
)
_ELSEWHERE = re.compile(
    rf"{THEIRS}|(?<![\w-])(--[a-z][a-z\d-]+|(?:read_lengths|sl50|cv_linf|m_method)\b|\w+\(\))"
)
_KEYS_OF_MESSAGES = ("warnings", "remedy", "notes", "error")


def _with_field(match: re.Match[str]) -> str:
    if not match[1]:  # A list of columns may follow the flag that asks for one.
        return re.sub("^--column", quoted("column"), match[0])
    name = match[1].removeprefix("--").replace("-", "_")
    if name.removesuffix("_sd") not in LABELS:
        return match[0]
    return f"the SD of {quoted(name.removesuffix('_sd'))}" if name.endswith("_sd") else quoted(name)


def _needs_the_command_line(sentence: str) -> bool:
    is_advice = re.search(r"\b(?:[Gg]ive|[Uu]se|[Ss]ee|go to)\b", sentence)
    return bool(is_advice) and any(match[1] for match in _ELSEWHERE.finditer(sentence))


def for_the_page(message: str) -> str:
    """What is quoted or listed from a user's file stays as it is."""
    for pattern, replacement in _REWRITTEN.items():
        message = re.sub(pattern, replacement, message)
    message = _NAMED.sub(_with_field, message).replace("Drop \u201c", "Clear \u201c")
    sentences = re.split(r"(?<=\.) (?=[A-Z])", message)
    return " ".join(x for x in sentences if not _needs_the_command_line(x))


def reworded(record: Any, is_message: bool = False) -> Any:
    """A result's record, with every warning, note and error in it worded for the page."""
    if isinstance(record, dict):
        return {key: reworded(x, key in _KEYS_OF_MESSAGES) for key, x in record.items()}
    if isinstance(record, list):
        return [reworded(x, is_message) for x in record]
    return for_the_page(record) if is_message and isinstance(record, str) else record
