"""Serves the page, and opens it in Chromium."""

import contextlib
import os
import re
import signal
import subprocess
import sys

from playwright.sync_api import sync_playwright

_QUIET = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]


@contextlib.contextmanager
def serving(**environment):
    """The process, and the page's address."""
    command = [sys.executable, "-m", "lengthwise", "app", "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | environment
    ) as server:
        try:
            yield server, re.search(r"http\S+", server.stdout.readline())[0]
        finally:
            server.send_signal(signal.SIGINT)


@contextlib.contextmanager
def browsing(executable):
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=executable, args=_QUIET)
