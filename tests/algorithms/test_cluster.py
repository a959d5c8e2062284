"""SCHEDULER, against a real Dask scheduler and worker processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from desk import STATISTICS, Log
from distributed import Client
from numpy.testing import assert_array_equal
from package import NAME, ROOT


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        (folder / "site").mkdir()
        (folder / "site" / NAME).symlink_to(ROOT)
        file = folder / "scheduler.json"
        self.start(
            "scheduler",
            "--port",
            "0",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            file,
            path=folder / "site",
        )
        deadline = time.monotonic() + 60
        while (
            not (file.exists() and file.read_text().endswith("}")) and time.monotonic() < deadline
        ):
            time.sleep(0.1)
        self.address = json.loads(file.read_text())["address"]

    def start(self, role, *options, path=""):
        arguments = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        environment = {**os.environ, "PYTHONPATH": str(path)}
        self.processes.append(
            subprocess.Popen([*arguments, *options], cwd=self.folder, env=environment)
        )

    def add_workers(self, count, with_package=True):
        options = (
            self.address,
            "--nthreads",
            "1",
            "--no-nanny",
            "--dashboard-address",
            "127.0.0.1:0",
        )
        for _ in range(count):
            self.start("worker", *options, path=self.folder / "site" if with_package else "")
        with Client(self.address) as client:
            client.wait_for_workers(count, timeout=60)


@pytest.fixture
def cluster(tmp_path):
    started = Cluster(tmp_path)
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


@pytest.fixture
def job(desk):
    sites = np.random.default_rng(0).uniform(0, 300, (3500, 2))
    return {
        "INPUT": desk.xy(sites, value=np.sin(sites / 20).sum(axis=1)),
        "PIXEL_SIZE": 0.45,
        **STATISTICS,
    }


def test_the_same_raster_also_when_a_worker_is_killed(desk, job, cluster):
    expected = [each.values for each in desk.map(**job)]
    cluster.add_workers(2)
    assert_array_equal(
        [each.values for each in desk.map(**job, SCHEDULER=cluster.address)], expected
    )
    assert "2 Dask workers" in desk.log
    log, victim = Log(), cluster.processes[-1]
    log.progressChanged.connect(lambda percent: percent > 52 and victim.kill())
    assert_array_equal(
        [each.values for each in desk.map(log=log, **job, SCHEDULER=cluster.address)], expected
    )
    assert victim.poll() is not None


def test_cancel_ends_a_run_whose_scheduler_is_frozen(desk, job, cluster):
    cluster.add_workers(1)
    log, scheduler, thawed = Log(), cluster.processes[0], threading.Event()

    def thaw():
        thawed.set()
        scheduler.send_signal(signal.SIGCONT)

    # The rescue only keeps a failure from hanging the suite.
    cancel, rescue = threading.Timer(2.5, log.cancel), threading.Timer(25, thaw)

    def freeze(percent):
        if percent > 52 and cancel.ident is None:
            scheduler.send_signal(signal.SIGSTOP)
            cancel.start()
            rescue.start()

    log.progressChanged.connect(freeze)
    desk.refuses("Cancelled", log=log, **{**job, "PIXEL_SIZE": 0.15}, SCHEDULER=cluster.address)
    rescue.cancel()
    assert not thawed.is_set()


def test_no_workers_and_workers_without_the_package(desk, job, cluster):
    desk.refuses("has no workers", **job, SCHEDULER=cluster.address)
    cluster.add_workers(1, with_package=False)
    desk.refuses("1 of 1 Dask workers lack the package", **job, SCHEDULER=cluster.address)


def test_an_unreachable_scheduler(desk, job, monkeypatch):
    monkeypatch.setattr(
        "optimal_interpolation.processing.engine.solvers.cluster._CONNECT_SECONDS", 1
    )
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        desk.refuses("cannot be reached", **job, SCHEDULER=address)
        desk.refuses("cannot go with the global SOLVER", **job, SCHEDULER=address, SOLVER=1)
