"""Runs a study's cases on every core, and keeps each as it ends."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from loky import get_reusable_executor

import lengthwise as lw


def _as_json(work, key):
    warnings.simplefilter("ignore", lw.LengthwiseWarning)
    return pd.DataFrame(work(key)).to_json(orient="records", default_handler=list)


@dataclass(frozen=True)
class Run:
    """Cases that are already in `folder` are not run again. Pictures go to `docs`."""

    folder: Path
    docs: Path
    workers: int | None = None
    fishlife: Path | None = None

    def each(self, name, work, keys):
        """One table of the rows that `work` gives for each key."""
        (folder := self.folder / name).mkdir(parents=True, exist_ok=True)
        paths = {key: folder / f"{key}.json" for key in keys}
        pool = get_reusable_executor(self.workers, env={"OMP_NUM_THREADS": "1"})
        pending = {key: pool.submit(_as_json, work, key) for key in keys if not paths[key].exists()}
        for key, running in pending.items():
            paths[key].write_text(running.result())
        return pd.DataFrame(row for path in paths.values() for row in json.loads(path.read_text()))


def percent(share):
    return "" if pd.isna(share) else f"{round(100 * share)}%".replace("-", "\u2212")


def wrong_of(count, wrong):
    return f"{count:.0f} ({wrong:.0f})" if count else "0"


def _cell(value):
    if isinstance(value, float):
        return (
            "" if pd.isna(value) else f"{value:.2f}".replace("-0.00", "0.00").replace("-", "\u2212")
        )
    return f"{value:,}" if isinstance(value, int) else str(value)


def markdown(table):
    rows = [table.columns, *table.astype(object).itertuples(index=False)]
    head, *body = (f"| {' | '.join(map(_cell, row))} |" for row in rows)
    return "\n".join([head, "|" + "---|" * table.shape[1], *body])
