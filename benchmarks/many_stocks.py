"""Batches and large files: python -m benchmarks.many_stocks"""

import statistics
import tempfile
from pathlib import Path

from benchmarks.targets import report
from benchmarks.timing import command, seconds, unit
from tests.processes import repeated_stocks


def batch(folder, count, workers):
    """Seconds and peak MB of the whole command."""
    out = folder / f"{count}-on-{workers}"
    return command(
        "batch", repeated_stocks(folder, count), "--out", out, "--workers", workers, "--seed", 1
    )


def units_per_stock(folder):
    """The median of short rounds, each beside its own unit, since a machine's speed drifts."""
    import lengthwise as lw

    table = repeated_stocks(folder, 32)
    return statistics.median(
        seconds(lambda i=i: lw.batch(table, folder / f"round-{i}", workers=1, seed=i)) / 32 / unit()
        for i in range(7)
    )


def reading(folder):
    import numpy as np
    import pandas as pd

    import lengthwise as lw

    rng, rows = np.random.default_rng(1), 1_000_000
    lengths = rng.gamma(9, 4, rows)
    landings = {
        "species": rng.choice(["Lutjanus gibbus", "Scarus ghobban", "Naso unicornis"], rows),
        "year": rng.integers(2000, 2020, rows),
        "gear": rng.choice(["Trap", "Handline", "Speargun"], rows),
        "length_cm": lengths.round(1),
    }
    for name, table, species in [
        ("landings", landings, "Scarus ghobban"),
        ("one column to 0.1 cm", {"length_cm": lengths.round(1)}, None),
        ("one column, all different", {"length_cm": lengths}, None),
    ]:
        pd.DataFrame(table).to_csv(path := folder / "lengths.csv", index=False)
        ours = seconds(lambda p=path, s=species: lw.read_lengths(p, s).estimate(250), 7)
        report(
            f"A million rows, {name}, over read_csv",
            ours / seconds(lambda p=path: pd.read_csv(p), 7),
            most=3,
        )


def main(folder):
    (few, few_mb), (many, many_mb) = batch(folder, 100, 1), batch(folder, 1000, 1)
    both = batch(folder, 1000, 2)[0]
    report("One unit, seconds", unit())
    report("One worker, units per stock", units_per_stock(folder), most=3)
    report("Cost per stock, 1,000 over 100", many / few / 10, most=1.2)
    report("Peak MB, 100 stocks", few_mb)
    report("Peak MB, 1,000 stocks", many_mb)
    report("Speed on 1,000 stocks, two workers over one", many / both, least=1.6)
    reading(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
