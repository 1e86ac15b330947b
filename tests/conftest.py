import gc
import os

import pytest
from hypothesis import settings

import lengthwise as lw
from lengthwise.cli import main
from lengthwise.fitting.sampling import library_versions

from tests.helpers import PARROTFISH

# The workers start after this, and run twice as fast if BLAS does not fight them for the cores.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")

# Compiled models leave millions of live objects, which each collection of garbage must visit.
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """ArviZ 0.23 writes a file on the day's first import, and the workers would race to do so."""
    if not hasattr(config, "workerinput"):
        library_versions._arviz()


@pytest.fixture(scope="session")
def fit():
    return lw.assess("Scaridae", **PARROTFISH, seed=1)


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and gives (exit code, standard output, standard error)."""

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run
