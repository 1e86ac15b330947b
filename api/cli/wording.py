"""Messages as a user of the command line should read them."""

import argparse
import re

# Arguments whose names are no ordinary words. Those with an underscore never are.
_TERMS = {"lmax", "lc", "linf", "lmat", "amax", "sl50", "se", "t0"}
# What is quoted or listed from a user's file stays as it is. A list ends with its sentence.
THEIRS = (
    r"""(?<!\w)'[^'\n]*'|"[^"\n]*"|"""
    r"(?:columns|values|species|used|fish|--column)(?: are)?: .*?(?=\. [A-Z]|\n|$)"
)


def with_flags(text: str, command: argparse.ArgumentParser) -> str:
    """With each Python argument under the name of its flag."""
    flags = {
        action.dest: action.option_strings[0]
        for action in command._actions
        if action.option_strings and ("_" in action.dest or action.dest in _TERMS)
    }
    names = rf"(?<![\w/.=-])(?<!--where )({'|'.join(flags) or '(?!)'})(?![\w=/]|\.\w)"
    return re.sub(f"{THEIRS}|{names}", lambda match: flags.get(match[1], match[0]), text)
