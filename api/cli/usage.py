"""How --help is laid out and written."""

import argparse
import sys
from typing import Any


class Parser(argparse.ArgumentParser):
    def print_help(self, file: Any = None) -> None:
        """argparse's own hides a failure to write."""
        (file or sys.stdout).write(self.format_help())
