"""Batches on real processes that the tests start, kill and stop. Everything is on loopback."""

import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

import creditfolio as cf
from creditfolio.batches import workers

GRID = {"model.seed": [1, 2], "limits.cap.max": [0.2, 0.25, 0.3, 0.35]}
PATIENCE = 300


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def started(folder, *arguments):
    with (folder / "log.txt").open("ab") as log:
        process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=log, stderr=log)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_a_dask_cluster_loses_a_worker_then_its_only_one_and_no_run(
    grid_file, tmp_path, monkeypatch
):
    path, elsewhere = grid_file(GRID), tmp_path / "elsewhere"
    elsewhere.mkdir()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=0, **local) as cluster, ExitStack() as stack:
        address, scheduler = cluster.scheduler_address, cluster.scheduler
        processes, sent, submit = {}, [], workers._Cluster.submit

        def join(name):
            options = (
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            )
            options += ("--no-nanny", "--nthreads", "1", "--name", name)
            command = started(elsewhere, "-m", "dask", "worker", address, *options)
            processes[name] = psutil.Process(stack.enter_context(command).pid)

        def submit_and_kill(self, worker, task):
            """The third and the seventh run lose their workers; only the second is replaced."""
            sent.append(task.key)
            if len(sent) not in (3, 7):
                return submit(self, worker, task)
            state = scheduler.workers[worker]
            processes[state.name].suspend()
            future = submit(self, worker, task)
            wait_for(lambda: state.processing)
            processes[state.name].kill()
            wait_for(lambda: worker not in scheduler.workers)
            if len(sent) == 7:
                assert not scheduler.workers
                join("restarted")
            return future

        def progress(done, total):
            # The workers can have the inputs only from their tasks.
            for name in ("bonds.csv", "curve.csv"):
                (tmp_path / name).unlink(missing_ok=True)

        join("first"), join("second")
        alone = cf.batch(path, workers=1)
        wait_for(lambda: len(scheduler.workers) == 2)
        monkeypatch.setattr(workers._Cluster, "submit", submit_and_kill)
        spread = cf.batch(path, scheduler=address, progress=progress)
        assert [state.name for state in scheduler.workers.values()] == ["restarted"]
    assert (spread.runs.status == "done").all() and len(sent) == len(spread.runs) + 2
    pd.testing.assert_frame_equal(spread.frontiers, alone.frontiers, check_exact=True)


@pytest.mark.slow
def test_a_script_with_no_guard_is_killed_and_resumes(grid_file, tmp_path, cli):
    path, store = grid_file(GRID), tmp_path / "out" / "store"
    (tmp_path / "script.py").write_text(
        "import time\nimport creditfolio as cf\n"
        "open('starts.txt', 'a').write('x')\n"
        "pause = lambda done, total: done > 3 and time.sleep(999)\n"
        "cf.batch('grid.toml', out='out', workers=2, progress=pause)"
    )
    with started(tmp_path, "script.py") as script:
        alone = cf.batch(path, workers=1)
        wait_for(lambda: script.poll() is not None or len(list(store.glob("*.zip"))) == 4)
        assert script.poll() is None, (tmp_path / "log.txt").read_text()
        children = psutil.Process(script.pid).children()
        script.kill()
    try:
        wait_for(lambda: all(map(is_gone, children)))
    finally:
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
    assert len(children) >= 2 and (tmp_path / "starts.txt").read_text() == "x"

    done = cli("batch", "grid.toml", "--out", "out", "--workers", "1")
    assert done.status == 0, done.err
    assert pd.read_csv(tmp_path / "out" / "runs.csv").stored.sum() == 4
    resumed = pd.read_csv(tmp_path / "out" / "frontiers.csv", dtype=str)
    for name in ("run", "point", "expected_return", "risk"):
        assert list(map(float, resumed[name])) == alone.frontiers[name].tolist()


@pytest.mark.slow
def test_a_local_worker_that_dies_is_replaced(grid_file, monkeypatch):
    pools, make = [], workers._Processes._pool
    monkeypatch.setattr(workers._Processes, "_pool", lambda _: pools.append(make()) or pools[-1])

    def progress(done, total):
        if done == 1:
            for pid in [pid for pool in pools for pid in pool._processes]:
                psutil.Process(pid).kill()

    batch = cf.batch(grid_file({"model.seed": [1, 2, 3, 4]}), workers=2, progress=progress)
    assert (batch.runs.status == "done").all() and len(pools) > 2


def test_the_watchdog_needs_no_change_of_parent(tmp_path, monkeypatch):
    """On Windows the id of a dead parent stays, as it does here for a process that is no parent."""
    ended = []
    monkeypatch.setattr(workers.os, "_exit", ended.append)
    with started(tmp_path, "-c", "import time; time.sleep(999)") as batch:
        workers._end_with_parent(batch.pid)
        time.sleep(0.1)
        assert not ended
        batch.kill()
        wait_for(lambda: ended)


def test_a_scheduler_that_is_not_there_is_named(grid_file, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    path = grid_file({"model.seed": [1]})
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(cf.InputError, match=f"Cannot reach a Dask scheduler at {address}"):
            cf.batch(path, scheduler=address)
        with pytest.raises(cf.InputError, match="not both"):
            cf.batch(path, scheduler=address, workers=2)
