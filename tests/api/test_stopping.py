"""Ctrl-C, killed processes, rival runs, and output that cannot be written."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import pytest

import lengthwise as lw

from tests.helpers import PARROTFISH, stock_table
from tests.processes import interrupt, long_runs, start

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
ONE_LINE = (130, "lengthwise: interrupted\n")
QUICK = {"draws": 500, "seed": 1}


def wait_for(condition, seconds=200):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def living(process):
    """The command lines of its process group."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            state, _, group = (folder / "stat").read_text().rpartition(")")[2].split()[:3]
            if int(group) == process.pid and state != "Z":
                found.append((folder / "cmdline").read_text())
        except OSError:
            continue
    return found


def has_workers(process):
    return sum("LokyProcess" in line for line in living(process)) == 2


@pytest.fixture
def running(tmp_path):
    started = []

    def run(name):
        started.append(start(long_runs(tmp_path)[name]))
        return started[-1]

    yield run
    for process in started:
        if living(process):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def finished(tmp_path):
    return list(tmp_path.glob("out/stocks/*-*.json"))


def test_ctrl_c_ends_the_imports_cleanly(running):
    process = running("batch")
    wait_for(lambda: "numpy" in Path(f"/proc/{process.pid}/maps").read_text())
    assert interrupt(process) == ONE_LINE


@pytest.mark.slow
@pytest.mark.parametrize("name", ["batch", "elefan"])
def test_ctrl_c_ends_starting_workers_cleanly(name, running):
    process = running(name)
    wait_for(lambda: has_workers(process))
    assert interrupt(process) == ONE_LINE
    wait_for(lambda: not living(process), 20)


@pytest.mark.slow
def test_ctrl_c_in_mid_batch_keeps_what_was_finished(running, tmp_path):
    process = running("batch")
    wait_for(lambda: len(finished(tmp_path)) > 3)
    assert interrupt(process) == ONE_LINE
    for marker in finished(tmp_path):
        assert lw.load(marker.with_suffix(".nc")).verdict


@pytest.mark.slow
@pytest.mark.parametrize("library", ["jaxlib", "nutpie"])
def test_ctrl_c_ends_nuts_cleanly(library, running):
    """As it compiles, and once the sampler's own threads are at work."""
    process = running("NUTS")
    own = Path(f"/proc/{process.pid}")
    if library == "jaxlib":
        wait_for(lambda: library in (own / "maps").read_text())
    else:
        wait_for(lambda: any("nutpie" in x.read_text() for x in own.glob("task/*/comm")))
    time.sleep(1)
    assert interrupt(process) == ONE_LINE


@pytest.mark.slow
def test_in_python_an_interrupted_sampler_gives_no_result():
    lw.assess("Scaridae", **PARROTFISH, model="bayes", sampler="nuts", draws=100)
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    (timer := threading.Timer(3, os.kill, (os.getpid(), signal.SIGINT))).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            lw.assess("Scaridae", **PARROTFISH, model="bayes", sampler="nuts", draws=200_000)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, former)


@pytest.mark.slow
def test_a_rival_batch_is_refused_until_the_first_is_killed_with_its_workers(running, tmp_path):
    first = running("batch")
    wait_for(lambda: finished(tmp_path))
    settings = (tmp_path / "out" / "stocks" / "run.json").read_bytes()
    with pytest.raises(lw.InputError, match="Another run is writing"):
        lw.batch(stock_table()[:1], tmp_path / "out", **QUICK)
    assert (tmp_path / "out" / "stocks" / "run.json").read_bytes() == settings

    assert has_workers(first)
    first.kill()
    wait_for(lambda: not living(first), 15)  # idle workers would last for 20
    resumed = lw.batch(pd.read_csv(tmp_path / "2000.csv")[:6], tmp_path / "out", workers=1)
    assert resumed.attrs["resumed"] > 0
    assert set(resumed["status"]) == {"ok"}


@pytest.mark.slow
@pytest.mark.parametrize("retries", [0, 3])
def test_a_killed_dask_worker_costs_at_most_its_own_stocks(retries, tmp_path):
    import dask
    from distributed import Client, LocalCluster

    stocks = pd.concat([stock_table()] * 2)
    quick = QUICK | {"model": "bayes"}
    expected = lw.batch(stocks, tmp_path / "whole", workers=1, **quick)
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": retries}),
        LocalCluster(host="127.0.0.1", **settings) as cluster,
        Client(cluster) as client,
    ):
        victim = next(iter(cluster.workers.values())).pid

        def kill():
            wait_for(lambda: len(finished(tmp_path)) > 1)
            os.kill(victim, signal.SIGKILL)

        (killer := threading.Thread(target=kill)).start()
        found = lw.batch(stocks, tmp_path / "out", executor=client.get_executor(), **quick)
        killer.join()
        assert not Path(f"/proc/{victim}").exists()
    lost = found["status"] != "ok"
    assert (0 < lost.sum() <= 3) if retries == 0 else not lost.any()
    assert all("worker stopped" in error for error in found["error"][lost])
    assert found["p_overfished"][~lost].equals(expected["p_overfished"][~lost])
    pd.testing.assert_frame_equal(lw.batch(stocks, tmp_path / "out", workers=1, **quick), expected)


@pytest.mark.slow
@pytest.mark.parametrize("arguments", ["priors snappers --lmax 500", "assess --help"])
def test_a_full_device_and_a_closed_pipe_give_their_exit_codes(arguments):
    command = [sys.executable, "-m", "lengthwise", *arguments.split()]
    reading, writing = os.pipe()
    os.close(reading)
    with open("/dev/full", "w") as device, open(writing, "w") as pipe:
        full, closed = (
            subprocess.run(command, stdout=x, stderr=subprocess.PIPE, text=True, check=False)
            for x in (device, pipe)
        )
    assert (closed.returncode, closed.stderr) == (141, "")
    assert full.returncode == 2
    assert full.stderr.startswith("lengthwise: error: Cannot write the output: No space left")
    assert full.stderr.count("\n") == 1


@pytest.mark.slow
def test_a_cluster_with_no_workers_and_then_no_scheduler_is_explained(cli, tmp_path):
    from distributed import LocalCluster

    stock_table()[:4].to_csv(path := tmp_path / "stocks.csv", index=False)
    with LocalCluster(host="127.0.0.1", n_workers=0, dashboard_address="127.0.0.1:0") as cluster:

        def close():
            wait_for(lambda: cluster.scheduler.tasks)
            cluster.close()

        (closer := threading.Thread(target=close)).start()
        address = cluster.scheduler_address
        code, _, error = cli("batch", path, "--out", tmp_path / "out", "--scheduler", address)
        closer.join()
    assert code == 2
    assert "has no workers yet" in error
    assert "stopped answering" in error
