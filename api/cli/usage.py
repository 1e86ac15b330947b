"""How --help is laid out and written."""

import argparse
import sys
from collections.abc import Mapping, Sequence
from typing import Any

_USUAL = {
    "inspect": "--species --unit",
    "priors": "--lmax --lmax-sd --length-type --plot --out",
    "assess": "--lengths --species --unit --lmax --lmax-from --reference --lc --mean-length --n "
    "--out",
    "batch": "--out --unit --title --place --date",
    "compare-places": "--by --cluster --pairs --temperature --unit --plot --out",
    "composition": "--lengths --species --unit --lmax --gear --selectivity --catch-share --out",
    "mean-lengths": "--lengths --species --unit --lc --lmax --plot --out",
    "history": "--lengths --catch --index --species --unit --lmax --catch-unit --plot --out",
    "indicators": "--lengths --species --unit --lmax --bin-width --plot --out",
    "local": "--fish --unit --lmax --plot --out",
    "elefan": "--species --unit --taxon --plot --out",
    "catch-curve": "--growth --linf --k --unit --plot",
    "workflows": "--lengths --unit --lc --amax --lmat --out",
    "reference-points": "--lmax --lc --catch --biomass --plot",
    "closed-loop": "--rule --discard-mortality --plot --out",
    "export": "--to --out --control --prior",
    "refit": "--template --traits --model --unit --length-type --out",
    "validate": "--model --plot",
    "data-levels": "--global-lmax --plot",
    "standardize": "--standard --apply --out",
    "example": "--all",
}


class _HelpOnEverything(argparse.Action):
    def __call__(self, parser: Any, *_: Any) -> None:
        sys.stdout.write(parser.format_full_help())
        parser.exit()


class Parser(argparse.ArgumentParser):
    """Its --help has only the usual options, once those are named, and --help-all has the rest."""

    _usual: Sequence[argparse.Action] = ()
    commands: Mapping[str, Mapping[str, str]] | None = None  # by heading, each one's summary

    def name_usual_options(self, name: str) -> None:
        """`name` is the command's. One with few options needs no second help."""
        if name not in _USUAL:
            return
        self.add_argument(
            "--help-all", action=_HelpOnEverything, nargs=0, help="show every option and exit"
        )
        self._usual = [self._option_string_actions[flag] for flag in _USUAL[name].split()]
        line = self.formatter_class(prog=self.prog)
        needed = [x for x in self._actions if x.required or not x.option_strings]
        line.add_usage(None, needed, [], prefix="")
        self.usage = f"{line.format_help().strip()} [options]"

    def format_full_help(self) -> str:
        return super().format_help()

    def _format_commands(self, commands: Mapping[str, Mapping[str, str]]) -> str:
        page = self.formatter_class(prog=self.prog)
        page.add_usage(self.usage, self._actions, [])
        page.add_text(self.description)
        for title, summaries in commands.items():
            page.start_section(title)
            page.add_arguments([argparse.Action([], x, help=text) for x, text in summaries.items()])
            page.end_section()
        page.add_text(self.epilog)
        return page.format_help()

    def format_help(self) -> str:
        if self.commands:
            return self._format_commands(self.commands)
        if not self._usual:
            return self.format_full_help()
        page = self.formatter_class(prog=self.prog)
        page.add_usage(self.usage, [], [])
        page.add_text(self.description)
        positionals = [x for x in self._actions if not x.option_strings]
        for title, actions in (("arguments", positionals), ("usual options", self._usual)):
            page.start_section(title)
            page.add_arguments(actions)
            page.end_section()
        page.add_text(f"For every option: {self.prog} --help-all")
        return page.format_help()

    def print_help(self, file: Any = None) -> None:
        """argparse's own hides a failure to write."""
        (file or sys.stdout).write(self.format_help())
