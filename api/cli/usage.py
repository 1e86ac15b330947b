"""How --help is laid out and written."""

import argparse
import sys
from typing import Any

_USUAL = {
    "inspect": "--species --unit",
    "priors": "--lmax --lmax-sd --plot --out",
    "assess": "--lengths --species --unit --lmax --lc --mean-length --se --plot --out",
    "batch": "--out --unit --title --place --date",
    "composition": "--lengths --species --unit --lmax --gear --selectivity --catch-share --out",
    "mean-lengths": "--lengths --species --unit --lc --lmax --plot --out",
    "local": "--fish --unit --lmax --plot --out",
    "elefan": "--species --unit --taxon --plot --out",
    "catch-curve": "--growth --linf --k --unit --plot",
    "workflows": "--lengths --unit --lc --amax --lmat --out",
    "reference-points": "--lmax --lc --catch --biomass --plot",
    "closed-loop": "--rule --discard-mortality --plot --out",
    "export": "--to --out --prior",
    "refit": "--template --traits --model --unit --length-type --out",
    "validate": "--model --plot",
    "data-levels": "--global-lmax --plot",
    "standardize": "--standard --apply --out",
    "example": "--out",
}


class Parser(argparse.ArgumentParser):
    def print_help(self, file: Any = None) -> None:
        """argparse's own hides a failure to write."""
        (file or sys.stdout).write(self.format_help())


def put_usual_first(name: str, command: argparse.ArgumentParser) -> None:
    """Gives the options that most people need a group, and a usage line, of their own."""
    if name not in _USUAL:
        return
    usual = [command._option_string_actions[flag] for flag in _USUAL[name].split()]
    positionals, others, *rest = groups = command._action_groups
    for group in groups:
        group._group_actions[:] = [x for x in group._group_actions if x not in usual]
    first = command.add_argument_group("usual options")
    first._group_actions += usual
    others.title, groups[:] = "other options", [positionals, first, others, *rest]
    line = command.formatter_class(prog=command.prog)
    needed = [x for x in command._actions if x.required or not x.option_strings]
    line.add_usage(None, needed, [], prefix="")
    command.usage = f"{line.format_help().strip()} [options]"
