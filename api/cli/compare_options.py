"""Compare minimum sizes and cuts in effort for an assessed stock, by their risks and costs."""

import argparse
import json

from lengthwise import compare_options, load
from lengthwise.cli import flags, output
from lengthwise.data.spreadsheet import write_csv
from lengthwise.fitting.results.display import as_text
from lengthwise.reporting.arguments import Heading
from lengthwise.reporting.recommendation import recommend_among

_SHOWN = ["p_overfished", "first_loss", "catch", "catch_if_overfished", "catch_if_not"]
_KEY = (
    "p_overfished is for the long run. first_loss is the share of today's catch that is lost at "
    "first. The rest are the long-run catch over that of no change, as medians."
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="FILE.nc", help="a saved assessment")
    flags.add_flags(parser, Heading, only=("risk", "also"))
    parser.add_argument("--out", metavar="FILE", help="save the table (.csv)")
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )


def run(arguments: argparse.Namespace) -> None:
    output.check_option(arguments, "out", (".csv",))
    fit = load(arguments.result)
    table = compare_options(fit, **flags.given(arguments, ("risk", "also")))
    if arguments.out:
        write_csv(table.reset_index(), arguments.out)
    if arguments.json:
        rows = json.loads(table.reset_index().to_json(orient="records"))
        output.print_json({"options": rows, **table.attrs})
        return
    advised = recommend_among(table, fit)
    lines = [
        f"Verdict: {fit.verdict}.",
        " ".join([advised.headline, *advised.sentences]),
        _KEY,
        *table.attrs["notes"],
    ]
    print(as_text(f"Options: {fit.inputs['taxon']}", lines, table[_SHOWN], fit.warnings))
