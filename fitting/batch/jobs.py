"""Assesses many stocks on any executor, keeping each finished one in a folder."""

import gc
import hashlib
import json
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent import futures
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np

from lengthwise.data.files import write
from lengthwise.data.netcdf import FORMAT_VERSION
from lengthwise.data.stocks import Stock
from lengthwise.fitting.assessments import assess
from lengthwise.fitting.batch.references import without_reference
from lengthwise.fitting.batch.stock_summary import digest, failure
from lengthwise.fitting.lengths.sample import Lengths, sample_of
from lengthwise.fitting.management.advice import AMOUNTS
from lengthwise.fitting.priors.model_lookup import BUNDLED, DEFAULT, get_model
from lengthwise.fitting.results.assessment import Assessment
from lengthwise.fitting.results.base import saved_bytes, version
from lengthwise.fitting.sampling.executors import is_lost
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.errors import InputError, LengthwiseWarning

_IN_FLIGHT = 64  # bounds memory, whatever the number of stocks
_COLLECT_EVERY = 25
_started = count(1)


@dataclass(frozen=True)
class Job:
    stock: Stock
    arguments: dict[str, Any]
    marker: Path  # its digest, written last; the full result lies beside it

    @property
    def done(self) -> bool:
        return self.marker.exists() and self.marker.with_suffix(".nc").exists()

    def read(self) -> dict[str, Any]:
        return json.loads(self.marker.read_bytes())


def _hash(*parts: Any) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, Lengths):
            sample = sample_of(value)
            return [sample.fish, vars(sample.design), vars(sample.record), sample.gear_names]
        if isinstance(value, np.ndarray):
            return hashlib.sha256(value.tobytes()).hexdigest()
        return str(value)

    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=plain).encode()).hexdigest()


def plan(stocks: Sequence[Stock], shared: Mapping[str, Any], seed: int, folder: Path) -> list[Job]:
    """Each stock has the run's seed, as if alone. All that shapes its result names its file."""
    model = get_model(shared.get("model"))
    fingerprint = _hash(version(), FORMAT_VERSION, model._values)
    jobs = []
    for stock in stocks:
        arguments = {**shared, **stock.arguments, "seed": seed}
        if "lmax" in arguments:
            arguments.setdefault("lmax_sensitivity", shared.get("method") != "monte-carlo")
        elif "lmax_from" not in stock.arguments:
            arguments.pop("lmax_from", None)  # The run's is for the stocks that have an Lmax.
        slug = re.sub(r"[^a-z0-9]+", "-", stock.name.lower()).strip("-")[:40] or "stock"
        key = _hash(stock.name, stock.error, arguments | {"model": fingerprint})[:12]
        if shared.get("model", DEFAULT) not in BUNDLED:
            arguments["model"] = model  # a cluster's workers may not see its file
        jobs.append(Job(stock, arguments, folder / f"{slug}-{key}.json"))
    return jobs


def _assessed(arguments: dict[str, Any]) -> Assessment:
    try:
        return assess(**arguments)
    except InputError as refusal:
        if "reference" not in arguments or refusal.code != "too-few-data":
            raise
    # If it is the catch that has too few fish, this is refused too.
    return assess(**without_reference(arguments, "Too few of its fish are in that sample."))


def _work(name: str, arguments: dict[str, Any], error: str | None) -> tuple[dict[str, Any], bytes]:
    """Returns the saved result as bytes, since a worker need not share the caller's disk."""
    if next(_started) % _COLLECT_EVERY == 0:
        gc.collect()  # each stock leaves reference cycles, which Python is slow to free by itself
    if error is None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", LengthwiseWarning)
                amounts = {key: arguments[key] for key in AMOUNTS if key in arguments}
                own = {key: x for key, x in arguments.items() if key not in (*AMOUNTS, "also")}
                fit = _assessed(own)
                return digest(name, fit, amounts, arguments.get("also", ())), saved_bytes(fit)
        except InputError as refusal:
            return failure(name, arguments["taxon"], str(refusal), refusal.code), b""
        except Exception as fault:  # one stock must not stop the rest
            message = f"Unexpected {type(fault).__name__}: {fault}"
            return failure(name, arguments["taxon"], message, "run-failed"), b""
    return failure(name, arguments["taxon"], error, "unusable-table"), b""


def _outcome(job: Job, finished: futures.Future[Any]) -> tuple[dict[str, Any], bytes]:
    try:
        return finished.result()
    except Exception as fault:
        if not is_lost(fault):
            raise
    lost = "Its worker stopped, perhaps for lack of memory. Run the batch again to retry it."
    return failure(job.stock.name, job.arguments["taxon"], lost, "run-failed"), b""


def _results(
    jobs: Sequence[Job], executor: futures.Executor | None
) -> Iterator[tuple[Job, tuple[dict[str, Any], bytes]]]:
    calls = ((job, (job.stock.name, job.arguments, job.stock.error)) for job in jobs)
    if executor is None:
        yield from ((job, _work(*call)) for job, call in calls)
        return
    running: dict[futures.Future[Any], Job] = {}
    try:
        while True:
            for job, call in islice(calls, _IN_FLIGHT - len(running)):
                running[executor.submit(_work, *call)] = job
            if not running:
                return
            for finished in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                job = running.pop(finished)
                yield job, _outcome(job, finished)
    except futures.BrokenExecutor:
        raise InputError(
            "A worker stopped, perhaps for lack of memory. Finished stocks are kept: run the "
            "batch again to resume, with fewer workers.",
            code="run-failed",
        ) from None
    finally:
        for future in running:
            future.cancel()


def run(jobs: Sequence[Job], executor: futures.Executor | None) -> None:
    for job, (found, saved) in track(_results(jobs, executor), "Stocks", len(jobs)):
        if saved:
            write(path := job.marker.with_suffix(".nc"), saved)
            found["file"] = f"{path.parent.name}/{path.name}"
        write(job.marker, json.dumps(found))
