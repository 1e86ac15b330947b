"""Show how a length file is understood, without assessing anything."""

import argparse

import numpy as np
import pandas as pd

from lengthwise.cli import options, output, reading
from lengthwise.data.reading.table import listed
from lengthwise.fitting.lengths.inspection import attempted, understood
from lengthwise.fitting.results.display import as_text

_MOST_SPECIES, _BAR = 200, 50


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_length_file(parser, positional=True)
    options.add_fishbase(parser)
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )


def run(arguments: argparse.Namespace) -> None:
    file = reading.length_file(arguments)
    found = understood(file, attempted(file, arguments.species))
    if arguments.json:
        output.print_json(found)
        return
    examples = {name: listed(x)[:50] for name, x in found["examples"].items()}
    columns = pd.DataFrame({"taken as": found["columns"], "for example": examples})
    title = f"{found['source']}: {found['rows']:,} rows"
    print(as_text(title, found["notes"], columns, found["warnings"]))
    if species := found["species"]:
        print(f"\n{len(species)} species, and their {'rows' if found['question'] else 'fish'}:")
        print(pd.Series(species).head(_MOST_SPECIES).to_string(float_format="{:,.0f}".format))
    edges, counts = found["histogram"].values()
    if counts:
        print(f"\nTotal length (mm){', all species together' * (len(species) > 1)}:")
        for low, high, count in zip(edges, edges[1:], counts, strict=False):
            bar = "#" * int(np.ceil(_BAR * count / max(counts)))
            print(f"{low:6.0f} -{high:6.0f} {count:10,.0f} {bar}")
    if found["question"]:
        print(f"\nTo read it: {found['question']}")
