"""Local worker processes that leave Ctrl-C to their parent, and die with it."""

import os
import signal
import threading
import time
from concurrent.futures import Future
from multiprocessing import resource_tracker
from typing import Any

import loky  # unlike the standard pool, needs no __main__ guard in the user's script

_IDLE_SECONDS = 20  # on Windows, where an orphan cannot tell that it is one, this ends it
_POLL_SECONDS = 0.25
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def _follow(parent: int) -> None:
    def wait() -> None:
        while os.name == "nt" or os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


class Workers(loky.ProcessPoolExecutor):
    def __init__(self, count: int) -> None:
        following = {"initializer": _follow, "initargs": (os.getpid(),)}
        if os.name == "posix":
            resource_tracker.ensure_running()  # now, since starting it lifts the mask of `submit`
        super().__init__(count, timeout=_IDLE_SECONDS, env=_ONE_THREAD, **following)

    def submit(self, *call: Any, **named: Any) -> Future[Any]:
        """Workers start here. They inherit a deafness to Ctrl-C that covers their imports."""
        mask = getattr(signal, "pthread_sigmask", None)
        before = mask and mask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            future = super().submit(*call, **named)
        finally:
            if mask:
                mask(signal.SIG_SETMASK, before)
        # Shutting down fails every waiting future, which loky cannot do to a cancelled one.
        future.cancel = lambda: False
        return future
