"""Where a batch's work runs."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from typing import Any, TypeVar

from lengthwise.data import checks
from lengthwise.fitting.sampling.progress import track
from lengthwise.models.errors import InputError

T = TypeVar("T")
_CONNECT_SECONDS = 10


@contextlib.contextmanager
def local_workers(workers: int | None, tasks: int) -> Iterator[Executor | None]:
    """A process per core, or None to work in this one."""
    import loky

    from lengthwise.fitting.sampling.workers import Workers

    wanted = (
        loky.cpu_count() if workers is None else checks.whole_number("workers", workers, 1, 1024)
    )
    if min(wanted, tasks) <= 1:
        yield None
        return
    pool = Workers(min(wanted, tasks))
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it: pip install "dask[distributed]".',
            code="run-failed",
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that it runs, and give "
            "tcp://HOST:PORT.",
            code="run-failed",
        ) from None
    with client:
        if not client.nthreads():  # An adaptive cluster gets its workers only once it has tasks.
            waiting = f"The cluster at {address} has no workers yet. Waiting; Ctrl-C stops."
            print(waiting, file=sys.stderr, flush=True)
        try:
            yield client.get_executor(pure=False)
        except (CancelledError, OSError, RuntimeError):
            if client.status == "running" and not client.scheduler_comm.closed():
                raise
            raise InputError(
                f"The Dask scheduler at {address} stopped answering. Start it, and run this again; "
                "a batch keeps what it finished.",
                code="run-failed",
            ) from None


def pool_for(
    executor: Executor | None, workers: int | None, tasks: int
) -> contextlib.AbstractContextManager[Executor | None]:
    """The caller's executor, which stays open, or else local workers."""
    return contextlib.nullcontext(executor) if executor else local_workers(workers, tasks)


def is_lost(fault: Exception) -> bool:
    """Whether a cluster gave up on one task, because the workers that tried it died."""
    return type(fault).__name__ == "KilledWorker"


def in_order(
    work: Callable[..., T],
    tasks: Sequence[tuple[Any, ...]],
    description: str,
    executor: Executor | None,
    workers: int | None,
) -> list[T]:
    """Each task's result, from the executor if there is one and else from local workers."""
    with pool_for(executor, workers, len(tasks)) as running:
        results = (running.map if running else map)(work, *zip(*tasks, strict=True))
        try:
            return list(track(results, description, len(tasks)))
        except Exception as fault:
            if not (isinstance(fault, BrokenExecutor) or is_lost(fault)):
                raise
            raise InputError(
                "A worker stopped, perhaps for lack of memory. Run again with fewer workers.",
                code="run-failed",
            ) from None
