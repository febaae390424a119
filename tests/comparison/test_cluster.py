import contextlib
import json
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import pivotlab as pl

distributed = pytest.importorskip("distributed")


@contextlib.contextmanager
def dask(folder, *arguments):
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "dask", *arguments, *loopback]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.filterwarnings("ignore:The scheduler at")
@pytest.mark.sweep
def test_a_cluster_that_loses_a_worker(toy, cubes, tmp_path, monkeypatch, eventually):
    (gate := tmp_path / "gate").touch()
    monkeypatch.setenv("TOY_GATE", str(gate))
    file = tmp_path / "scheduler.json"
    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(ThreadPoolExecutor(1))
        stack.enter_context(dask(tmp_path, "scheduler", "--port", "0", "--scheduler-file", file))
        eventually(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        arguments = tmp_path, "worker", address, "--nthreads", "1", "--no-nanny"
        workers = {w.pid: w for w in (stack.enter_context(dask(*arguments)) for _ in range(2))}

        def kill_one_midway():
            eventually(lambda: gate.with_suffix(".pid").exists() or ended)
            gate.unlink()
            workers[psutil.Process(int(gate.with_suffix(".pid").read_text())).ppid()].kill()

        ended = []
        stack.callback(ended.append, True)
        killing = pool.submit(kill_one_midway)
        comparison = pl.compare(["toy", "toy-gated"], cubes, scheduler=address, repeats=2)
        killing.result()
        assert sorted(worker.poll() is None for worker in workers.values()) == [False, True]
    assert [run.outcome for run in comparison.runs] == ["solved"] * 8


@pytest.mark.sweep
def test_no_worker_and_a_lost_scheduler_are_reported(toy, cubes, tmp_path, monkeypatch, eventually):
    file = tmp_path / "scheduler.json"
    with dask(tmp_path, "scheduler", "--port", "0", "--scheduler-file", file) as scheduler:
        eventually(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        monkeypatch.setenv("PIVOTLAB_WORKER_WAIT", "2")
        with (
            pytest.warns(pl.PivotlabWarning, match="has no worker"),
            pytest.raises(pl.PivotlabError, match="no worker for 2 s"),
        ):
            pl.compare("toy-honest", cubes, scheduler=address)
        monkeypatch.setenv("PIVOTLAB_WORKER_WAIT", "100")
        monkeypatch.setattr(warnings, "warn", lambda *_, **__: scheduler.kill())
        with pytest.raises(pl.PivotlabError, match="was lost"):
            pl.compare("toy-honest", cubes, scheduler=address)
