"""Show how a length file is understood, without assessing anything."""

import argparse
from typing import Any

import numpy as np
import pandas as pd

from lengthwise import InputError
from lengthwise.cli import options, output, reading
from lengthwise.data.lengths.sample import LengthFile, Sample
from lengthwise.data.reading.table import listed
from lengthwise.fitting.lengths import statistics
from lengthwise.fitting.results.display import as_text

_MOST_SPECIES, _BAR = 200, 50


def configure(parser: argparse.ArgumentParser) -> None:
    reading.add_length_file(parser, positional=True)
    options.add_fishbase(parser)
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )


def _species(file: LengthFile, sample: Sample | None) -> dict[str, float]:
    """Fish of each, or rows if the file could not be read."""
    if not file.names.columns:
        return {}
    names = pd.Series(file.table.labels(file.names.columns[0]), file.table.rows)
    counts = names.value_counts()
    if sample is not None:
        own = pd.Series(sample.fish["count"]).groupby(names[sample.fish["row"]].to_numpy())
        counts = own.sum().sort_values(ascending=False)
    return {str(name) or "(blank)": float(n) for name, n in counts.items() if n}


def _histogram(sample: Sample | None) -> dict[str, list[float]]:
    if sample is None or sample.means:
        return {"edges": [], "counts": []}
    lengths = statistics.Distribution(sample)
    edges, shares = statistics.histogram(lengths, lengths.distinct[-1])
    return {"edges": edges.tolist(), "counts": (shares * sample.fish["count"].sum()).tolist()}


def _understood(arguments: argparse.Namespace) -> dict[str, Any]:
    file, sample, question = reading.length_file(arguments), None, None
    try:
        sample = file.sample(arguments.species, pooled=arguments.species is None)
    except InputError as error:
        question = str(error)
    probe, record = file.table.probe(), sample.record if sample else {}
    roles = record.get("columns") or {x: file.roles.get(x, "not yet known") for x in file.columns}
    return {
        "source": file.table.name,
        "rows": len(file.table.frame),
        "question": question,
        "columns": roles,
        "examples": {x: list(filter(None, probe.distinct(x)[1]))[:3] for x in roles},
        "species": _species(file, sample),
        "histogram": _histogram(sample),
        "notes": record.get("notes", file.table.notes),
        "warnings": record.get("warnings", []),
    }


def run(arguments: argparse.Namespace) -> None:
    found = _understood(arguments)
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
