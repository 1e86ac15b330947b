"""How a length file is understood."""

from typing import Any

import pandas as pd

from lengthwise.data.lengths.sample import LengthFile, Sample
from lengthwise.fitting.lengths import statistics
from lengthwise.models.errors import InputError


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


def attempted(file: LengthFile, species: str | None) -> Sample | InputError:
    """The sample of one species, or of all together; or why there is none."""
    try:
        return file.sample(species, pooled=species is None)
    except InputError as error:
        return error


def understood(file: LengthFile, attempt: Sample | InputError) -> dict[str, Any]:
    """`question` is what stops the file from being read."""
    sample, question = (attempt, None) if isinstance(attempt, Sample) else (None, str(attempt))
    probe = file.table.probe()
    roles = {x: file.roles.get(x, "not yet known") for x in file.columns}
    if sample:
        roles = sample.record.columns
    return {
        "source": file.table.name,
        "rows": len(file.table.frame),
        "question": question,
        "columns": roles,
        "examples": {x: list(filter(None, probe.distinct(x)[1]))[:3] for x in roles},
        "species": _species(file, sample),
        "histogram": _histogram(sample),
        "notes": sample.record.notes if sample else file.table.notes,
        "warnings": sample.record.warnings if sample else [],
    }
