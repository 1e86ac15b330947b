"""From a file of stocks or lengths to a folder of results, a summary and a report."""

import contextlib
import datetime
import json
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import pandas as pd

from lengthwise.data import checks
from lengthwise.data.files import PathLike, check_output, make_folder, sole_use, write
from lengthwise.data.fishbase.lookup import species_in
from lengthwise.data.reading.read import Source, paths_of
from lengthwise.data.spreadsheet import write_csv
from lengthwise.fitting.assessment.one_sample import MOST_DRAWS, OPTIONS
from lengthwise.fitting.batch import jobs as engine
from lengthwise.fitting.batch.references import Conditions, Reference, note_of_those_without
from lengthwise.fitting.batch.stock_lists import list_stocks
from lengthwise.fitting.batch.stock_summary import summary_row
from lengthwise.fitting.lengths.reference import check_reference_where, picks_rows
from lengthwise.fitting.lengths.sample import READING_OPTIONS, reading_options
from lengthwise.fitting.management.measures import MeasureLike, named_measures
from lengthwise.fitting.sampling.executors import pool_for
from lengthwise.models.errors import InputError
from lengthwise.reporting.page import Heading, write_report
from lengthwise.reporting.recommendation import RISK, checked_risk

_SHARED = (
    "lc",
    "lmax_from",
    "likelihood",
    "model",
    "m_method",
    "spr_limit",
    "method",
    "sampler",
    "draws",
    "lmax_sensitivity",
    *OPTIONS,
)
_FORMAT_VERSION = 1


def _seed(path: Path, seed: int | None, inputs: list[Path]) -> int:
    """A run without a seed takes that of the last run in its folder, so that it can resume."""
    if seed is None and path.exists():
        with contextlib.suppress(ValueError, KeyError, TypeError):
            seed = json.loads(path.read_bytes())["seed"]
    seed = checks.seed_or_random(seed)
    write(path, json.dumps({"lengthwise_format": _FORMAT_VERSION, "seed": seed}), inputs)
    return seed


def batch(
    source: Source | None,
    out: PathLike,
    *,
    lengths: Source | None = None,
    reference: Source | Mapping[str, Any] | None = None,
    reference_where: Conditions | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    seed: int | None = None,
    title: str | None = None,
    place: str | None = None,
    date: str | datetime.date | None = None,
    risk: float = RISK,
    also: MeasureLike | Sequence[MeasureLike] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Assesses many stocks, and writes `summary.csv`, `report.html` and each stock's result.

    A stock that cannot be assessed is reported, and the rest finish. Running again with the same
    `out` resumes: stocks whose inputs have not changed are not repeated. A second run into
    that folder at the same time is refused.

    Parameters
    ----------
    source
        A table of stocks (`stock`, `taxon`, `lmax`, `lmax_sd`, `lc`, `mean_length` and `se` or `n`,
        in mm; any `lmax_from`, `gear` and known traits), or a length file with a species column.
    out
        The folder to write to.
    lengths
        A length file. `source` then holds what differs by species, such as `lc` and `tl_ratio`.
    reference, reference_where
        Lengths from a reserve, a remote place or early years: a condition that takes them out of
        the length file, such as "Status=Reserve"; or a second file, which is read as the first is,
        and the rows to keep of it. A species with too few fish there is assessed without them.
    executor, workers
        Any `concurrent.futures` executor; or a number of local processes, by default one per core.
    seed
        Each stock's result is the one that `assess` gives with this seed, on any executor.
    title, place, date
        For the head of the report. Each is shown as it is given.
    risk
        The chance of overfishing that the report's recommendations accept: 0.05 to 0.5, by 0.05.
    also
        Options of your own to compare with the usual ones, as `compare_options` takes them: such as
        "size=40cm,effort=0.8", or a list.
    **options
        How to read the length file: any option of `read_lengths`. How to assess every stock that
        has no value of its own: `lc` (mm), `lmax_from`, `gear`, `selectivity`, `model`,
        `m_method`, `spr_limit`, `likelihood`, `method`, `sampler`, `draws`, `lmax_sensitivity`, and
        the assumptions that `assess` lists. `fishbase`, a folder of FishBase's tables, gives
        each species' family, record length and `tl_ratio`.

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
    options = {name: value for name, value in options.items() if value is not None}
    for name in options:
        checks.choice("An option", name, (*READING_OPTIONS, *_SHARED))
    if "draws" in options:
        checks.whole_number("draws", options["draws"], 100, MOST_DRAWS)
    shared = {name: options.pop(name) for name in _SHARED if name in options}
    if "fishbase" in options:
        species_in(options["fishbase"])  # refused once, not for every stock
    check_reference_where(reference, reference_where)
    compared = None if reference is None else Reference(reference, reference_where or ())
    stocks, notes = list_stocks(source, lengths, compared, reading_options(options), shared)
    shared |= {"fishbase": options["fishbase"]} if "fishbase" in options else {}
    shared |= {"also": named} if (named := named_measures(also)) else {}
    if all(stock.error for stock in stocks):
        raise InputError(str(stocks[0].error), code="missing-input")

    heading = Heading(title, place, date, checked_risk(risk))
    inputs = paths_of(source, lengths, options.get("areas"), shared.get("model"))
    inputs += [] if picks_rows(reference) else paths_of(reference)
    folder = make_folder(out)
    summary, page = (check_output(folder / name, inputs) for name in ("summary.csv", "report.html"))
    with sole_use(folder):
        results = make_folder(folder / "stocks")
        seed = _seed(results / "run.json", seed, inputs)
        jobs = engine.plan(stocks, shared, seed, results)
        pending = [job for job in jobs if not job.done]
        with pool_for(executor, workers, len(pending)) as running:
            engine.run(pending, running)

        table = pd.DataFrame(summary_row(job.read(), heading.risk) for job in jobs)
        if compared:
            without = (table["status"] == "ok") & table["reference_fish"].isna()
            notes += note_of_those_without(table["stock"][without].tolist())
        table.attrs = {"notes": notes, "seed": seed, "resumed": len(jobs) - len(pending)}
        write_csv(table, summary, inputs)
        write_report(lambda index: jobs[index].read(), len(jobs), page, heading, notes, inputs)
    return table
