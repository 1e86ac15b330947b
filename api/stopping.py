"""Ends the command at Ctrl-C, with one line, whatever it is doing.

It imports only the standard library, so that it can start before the slow imports do.
"""

import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

INTERRUPTED = 130
_GRACE_SECONDS = 1.0  # for files and workers to be tidied, unless compiled code holds us up

interrupted = threading.Event()
_speaking = threading.Lock()
_scratch: list[str] = []


def is_the_command() -> bool:
    """Whether this process is `lengthwise` or `python -m lengthwise`."""
    program = (getattr(sys, "argv", None) or [""])[0]
    if program == "-m":
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "lengthwise"
    return Path(program).name in ("lengthwise", "lengthwise.exe")


@contextmanager
def scratch_folder() -> Iterator[str]:
    """One that is removed even if the command has to be cut short."""
    with tempfile.TemporaryDirectory(prefix="lengthwise-", ignore_cleanup_errors=True) as folder:
        _scratch.append(folder)
        yield folder


def _say_so() -> None:
    """Once. What libraries print as they unwind is of no use to anybody."""
    with _speaking:
        if not interrupted.is_set():
            interrupted.set()
            try:
                os.write(2, b"lengthwise: interrupted\n")
            finally:
                os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


def _unwind(*_: object) -> None:
    _say_so()
    sys.excepthook = lambda *_: os._exit(INTERRUPTED)
    raise KeyboardInterrupt


def _wait(signals: socket.socket) -> None:
    while signals.recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
        pass
    try:
        _say_so()
        time.sleep(_GRACE_SECONDS)
        for folder in _scratch:
            shutil.rmtree(folder, ignore_errors=True)
    finally:
        os._exit(INTERRUPTED)


@cache
def watch() -> socket.socket:
    """Python runs its handlers only between bytecodes, so a thread hears of the signal too."""
    ours, theirs = socket.socketpair()
    theirs.setblocking(False)
    signal.set_wakeup_fd(theirs.fileno())
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _unwind)
    # The workers' janitor would otherwise announce what it cleans up after a sudden end.
    quiet = filter(None, [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"])
    os.environ["PYTHONWARNINGS"] = ",".join(quiet)
    threading.Thread(target=_wait, args=(ours,), daemon=True).start()
    return theirs  # the cache keeps it open
