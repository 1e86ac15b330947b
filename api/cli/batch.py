"""Assess many stocks, from a table of stocks or one length file, and write a report."""

import argparse
import json
import sys
from pathlib import Path

from lengthwise import InputError, batch
from lengthwise.batching import BatchArguments
from lengthwise.cli import flags, options, output
from lengthwise.fitting.results.display import as_text
from lengthwise.fitting.results.verdict import CANNOT_TELL, WORDS

_SHOWN = ["verdict", "p_overfished", "SPR_q05", "SPR_q95", "option"]
_MOST_SHOWN = 50


def configure(parser: argparse.ArgumentParser) -> None:
    meaning = BatchArguments.declared()["source"].help
    parser.add_argument("source", nargs="?", metavar="FILE", help=meaning)
    flags.add_flags(parser, BatchArguments)
    options.add_exploitation_prior(parser)
    options.add_executor(parser)
    options.add_output(parser, "where to write; run again to resume", "FOLDER", required=True)


def run(arguments: argparse.Namespace) -> None:
    given = flags.given(arguments, BatchArguments.declared())
    given.setdefault("source", None)
    with options.executor(arguments) as pool:
        table = batch(**given, executor=pool)
    assessed, failed = table[table["status"] == "ok"], table[table["status"] != "ok"]
    for stock in failed.head(_MOST_SHOWN).itertuples():
        print(f"Not assessed: {stock.stock}: {stock.error}", file=sys.stderr)
    if assessed.empty:
        raise InputError(
            "No stock could be assessed. Each one's reason and remedy is above.", code="run-failed"
        )
    if arguments.json:
        output.print_json({"stocks": json.loads(table.to_json(orient="records")), **table.attrs})
        return
    counts = assessed["verdict"].value_counts()
    lines = [" ".join(f"{word.capitalize()}: {counts.get(word, 0)}." for word in WORDS)]
    lines += table.attrs["notes"]
    if resumed := table.attrs["resumed"]:
        lines.append(f"{resumed} were finished by an earlier run.")
    if (assessed["verdict"] == CANNOT_TELL).any():
        lines.append('After "cannot tell", an option is a precaution. The report gives its price.')
    warned = assessed["warnings"].ne("").sum()
    lines.append(
        f"{warned} have warnings. See {Path(arguments.out, 'report.html')} and summary.csv."
    )
    ranked = assessed.sort_values("p_overfished", ascending=False, kind="stable")
    shown = ranked.set_index("stock")[_SHOWN].fillna({"option": ""}).head(_MOST_SHOWN)
    print(as_text(f"Assessed {len(assessed)} of {len(table)} stocks", lines, shown, []))
