"""Processes and Dask give the tables that one thread gives."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
from distributed import Client
from orphans import assert_no_worker_outlives_a_kill
from projects import aged_fleet, assert_same_tables, free_port, latest, plan, wait_for, write_project

from pmmodel.pipeline.runners import Runner, Workers
from pmmodel.planning import solve
from pmmodel.planning.work import Work
from pmmodel.present import console


@pytest.fixture
def planned(tmp_path, monkeypatch):
    monkeypatch.setitem(solve.BATCH_SIZE, "highs", 25)
    states = [(ages, 60) for ages in np.random.default_rng(0).integers(0, 90, (300, 4)).tolist()]
    path = write_project(tmp_path, top="report = false\nforecast_months = 12", **aged_fleet(states))
    plan(path, runner=Runner("threads", 1))
    return path, latest(tmp_path / "out")


@pytest.mark.parametrize("name", ["threads", "processes", "dask"])
def test_runners_agree(tmp_path, planned, name):
    path, expected = planned
    plan(path, out=tmp_path / name, runner=Runner(name, 2))
    assert_same_tables(latest(tmp_path / name), expected)


@pytest.mark.parametrize("job", ["solve_turbines", "simulate_policies"])
def test_a_dask_worker_dies_in_mid_run(tmp_path, planned, job):
    path, expected = planned
    address = f"tcp://127.0.0.1:{free_port()}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *local]
            process = stack.enter_context(subprocess.Popen(command, cwd="/", stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", address.rpartition(":")[2])
        workers = {name: start("worker", address, "--name", name, "--nthreads", "1", "--no-nanny") for name in "ab"}
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        doomed = next(worker for worker, facts in client.scheduler_info()["workers"].items() if facts["name"] == "a")
        running = stack.enter_context(ThreadPoolExecutor()).submit(
            plan, path, out=tmp_path / "dask", runner=Runner(dask_address=address)
        )
        wait_for(lambda: running.done() or job in str(client.processing()[doomed]))
        assert not running.done()
        workers["a"].kill()
        running.result(200)
        assert len(client.nthreads()) == 1
    assert_same_tables(latest(tmp_path / "dask"), expected)


@pytest.mark.parametrize("name", ["processes", "dask"])
def test_no_worker_outlives_a_kill(tmp_path, name):
    assert_no_worker_outlives_a_kill(write_project(tmp_path), name, "--no-prefect")


def test_only_long_work_in_python_pays_for_processes():
    works = [Work("", print, [], count, seconds) for count, seconds in [(50, 0), (50, 2), (50, 100), (1, 100)]]
    assert [Runner(workers=2).name_for(work) for work in works] == ["threads", "threads", "processes", "threads"]


def test_without_a_terminal_only_long_work_writes_its_progress(capfd, monkeypatch):
    def job(done):
        wait_for(lambda: f"Counting: {done} of 2 done\n" in capfd.readouterr().err)

    with Workers(Runner(workers=1)) as workers:
        assert list(workers(Work("Counting", abs, [-1, -2], 2))) == [1, 2]
        assert capfd.readouterr().err == ""
        monkeypatch.setattr(console, "SECONDS_BETWEEN_LINES", 0.01)
        assert len(list(workers(Work("Counting", job, [0, 1], 2)))) == 2
