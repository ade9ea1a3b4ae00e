import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

from raviz import AngleSet, InputError, MoM, angle_grid, build_table, load_design
from raviz.models.svr_training import train_svr
from raviz.support.cluster import executor_for


@pytest.fixture
def cluster(tmp_path):
    """The address of a real scheduler on loopback, and the processes of its two workers."""
    distributed = pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(role, *options):
            command = [sys.executable, "-m", "dask", role, *common, "--scheduler-file", file, *options]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        options = ("--no-nanny", "--nthreads", "1", "--local-directory", tmp_path)
        workers = [start("worker", *options) for _ in range(2)]
        deadline = time.monotonic() + 120
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert scheduler.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


@pytest.mark.reference
def test_a_cluster_gives_the_local_results_with_a_worker_killed_midway(cluster, tmp_path, monkeypatch):
    address, workers = cluster
    cell, angles = load_design("pencil").cell, angle_grid([5, 10, 15, 20, 25, 30], [0, 30, 60, 90])
    sizes_mm = np.random.default_rng(0).uniform(1.5, 4.5, (300, 2))

    def results(cache, **how):
        monkeypatch.setenv("RAVIZ_CACHE_DIR", str(tmp_path / cache))
        svr = train_svr(cell, 28, AngleSet([10, 20], [30, 60]), 40, executor=how.get("executor"))
        return (
            build_table(cell, 28, angles, 10, **how).values,
            MoM(cell, executor=how.get("executor")).reflection(28, 20, 30, sizes_mm),
            svr.coefficients,
        )

    def kill_a_worker(progress):
        if progress.done == 4:
            workers[0].kill()

    with executor_for(address) as executor:
        remote = results("remote", executor=executor, on_progress=kill_a_worker)
    assert workers[0].wait(10) != 0
    assert workers[1].poll() is None
    for theirs, ours in zip(remote, results("local"), strict=True):
        np.testing.assert_allclose(theirs, ours, atol=1e-9)


def test_no_address_means_the_local_cores():
    with executor_for(None) as executor:
        assert executor is None


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"raviz\[dask\]"), executor_for("tcp://127.0.0.1:8786"):
        pass


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "pigeon://127.0.0.1:{port}", " "])
def test_an_address_without_a_scheduler_is_an_input_error(address):
    pytest.importorskip("distributed")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = address.format(port=silent.getsockname()[1])
        with pytest.raises(InputError, match="scheduler"), executor_for(address, timeout_s=0.3):
            pass
