"""From a file of stocks or lengths to a folder of results, a summary and a report."""

import contextlib
import json
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lengthwise.data import checks
from lengthwise.data.arguments import (
    REQUIRED,
    python_object,
    takes,
    text,
    texts,
)
from lengthwise.data.files import PathLike, check_output, make_folder, sole_use, write
from lengthwise.data.fishbase.lookup import species_in
from lengthwise.data.lengths.options import Options
from lengthwise.data.reading.options import Conditions
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.data.spreadsheet import write_csv
from lengthwise.fitting.assessment.arguments import OneSampleMethod
from lengthwise.fitting.batch import jobs as engine
from lengthwise.fitting.batch.references import Reference, note_of_those_without
from lengthwise.fitting.batch.stock_lists import list_stocks
from lengthwise.fitting.batch.stock_summary import summary_row
from lengthwise.fitting.lengths.reference import check_reference_where, picks_rows
from lengthwise.fitting.management.measures import named_measures
from lengthwise.fitting.priors.arguments import ModelChoice
from lengthwise.fitting.sampling.executors import pool_for
from lengthwise.fitting.sampling.options import Parallel
from lengthwise.models.errors import InputError
from lengthwise.reporting.arguments import Heading
from lengthwise.reporting.page import write_report

_FORMAT_VERSION = 1


def _seed(path: Path, seed: int | None, inputs: list[Path]) -> int:
    """A run without a seed takes that of the last run in its folder, so that it can resume."""
    if seed is None and path.exists():
        with contextlib.suppress(ValueError, KeyError, TypeError):
            seed = json.loads(path.read_bytes())["seed"]
    seed = checks.seed_or_random(seed)
    write(path, json.dumps({"lengthwise_format": _FORMAT_VERSION, "seed": seed}), inputs)
    return seed


@dataclass(frozen=True)
class BatchArguments(OneSampleMethod, ModelChoice, Options, Heading, Parallel):
    source: Source | None = text(
        "A table of stocks (stock, taxon, lmax, lmax_sd, lc, mean_length and se or n, in mm; any "
        "lmax_from, gear and known traits), or a length file with a species column.",
        "FILE",
        default=REQUIRED,
    )
    out: PathLike = python_object("The folder to write to.", default=REQUIRED)
    _: KW_ONLY
    lengths: Source | None = text(
        "A length file. The table of stocks then holds what differs by species, such as lc and "
        "tl_ratio.",
        "FILE",
    )
    reference: Source | Mapping[str, Any] | None = text(
        "Lengths from a reserve, a remote place or early years: a condition that takes them out of "
        'the length file, such as "Status=Reserve"; or a second file, which is read as the first '
        "is. A species with too few fish there is assessed without them.",
        "FILE|COLUMN=VALUE",
    )
    reference_where: Conditions = texts("The rows to keep of that second file.", "COLUMN=VALUE")


@takes(BatchArguments)
def batch(given: BatchArguments) -> pd.DataFrame:
    """Assesses many stocks, and writes `summary.csv`, `report.html` and each stock's result.

    A stock that cannot be assessed is reported, and the rest finish. Running again with the same
    `out` resumes: stocks whose inputs have not changed are not repeated. A second run into
    that folder at the same time is refused. Each stock's result is the one that `assess` gives with
    this seed, on any executor. The arguments that `assess` has serve every stock that has no
    value of its own.

    Returns
    -------
    pandas.DataFrame
        A row per stock: its inputs, verdict, `p_overfished`, medians and 90% intervals, warnings,
        the file that holds its whole result, the recommended `option` with its risk and costs, and
        its indicators for all years together. `attrs["notes"]` says what was not used.

    References
    ----------
    Nadon & Ault (2016), Can. J. Fish. Aquat. Sci. 73: 1874-1884.

    Examples
    --------
    >>> import tempfile
    >>> stocks = dataset("hawaii_unstudied_stocks")[:2]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     summary = batch(stocks, folder, workers=1, seed=1)
    >>> list(summary["status"])
    ['ok', 'ok']
    """
    reference = given.reference
    shared = OneSampleMethod.of(given, seed=None).stated() | ModelChoice.of(given).stated()
    if given.fishbase:
        species_in(given.fishbase)  # refused once, not for every stock
        shared["fishbase"] = given.fishbase
    check_reference_where(reference, given.reference_where)
    compared = None if reference is None else Reference(reference, given.reference_where)
    stocks, notes = list_stocks(given.source, given.lengths, compared, Options.of(given), shared)
    shared |= {"also": named} if (named := named_measures(given.also)) else {}
    if all(stock.error for stock in stocks):
        raise InputError(str(stocks[0].error), code="missing-input")

    inputs = paths_of(given.source, given.lengths, given.areas, given.model)
    inputs += [] if picks_rows(reference) else paths_of(reference)
    folder = make_folder(given.out)
    summary, page = (check_output(folder / name, inputs) for name in ("summary.csv", "report.html"))
    with sole_use(folder):
        results = make_folder(folder / "stocks")
        seed = _seed(results / "run.json", given.seed, inputs)
        jobs = engine.plan(stocks, shared, seed, results)
        pending = [job for job in jobs if not job.done]
        with pool_for(given.executor, given.workers, len(pending)) as running:
            engine.run(pending, running)

        table = pd.DataFrame(summary_row(job.read(), given.risk) for job in jobs)
        if compared:
            without = (table["status"] == "ok") & table["reference_fish"].isna()
            notes += note_of_those_without(table["stock"][without].tolist())
        table.attrs = {"notes": notes, "seed": seed, "resumed": len(jobs) - len(pending)}
        write_csv(table, summary, inputs)
        write_report(lambda index: jobs[index].read(), len(jobs), page, given, notes, inputs)
    return table
