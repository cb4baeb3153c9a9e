"""Through real Prefect servers, all on 127.0.0.1."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys

import httpx
import pytest
from manual import run_examples
from projects import BIN, ROOT, assert_same_tables, command, free_port, latest, plan, wait_for, write_project

from pmmodel.store.folder import Store
from pmmodel.store.schema import TABLES

TOP = 'timezone = "Pacific/Auckland"\nreport = false\n'
NEEDS = {
    "read records": set(),
    "compute tables": {"read records", "learn lifetimes"},
    "solve 1 turbine": {"divide turbines"},
    "coordinate fleet": {"gather commitments", "solve 1 turbine"},
    "publish run": {"read records", "build run", "write reports"},
}


def test_a_first_run_needs_no_server_and_prints_no_noise(tmp_path, example):
    done = command("plan", example, "--month", "2026-12", "--runner", "processes")
    assert done.stderr == "Starting Prefect's temporary server; --no-prefect does without it.\n"
    assert done.stdout.startswith("Plan for 2026-12")
    plan(example, "2026-12", out=tmp_path / "plain")
    assert_same_tables(latest(example.parent / "out"), latest(tmp_path / "plain"))


def test_a_configured_server_that_is_down_is_named(tmp_path):
    address = f"http://127.0.0.1:{free_port()}/api"
    errors = command("plan", write_project(tmp_path), env={"PREFECT_API_URL": address}, status=1).stderr
    assert f"{address} does not answer" in errors
    assert errors.count("\n") == 1


class Served:
    """`pmmodel serve`, and the server that it starts."""

    def __init__(self, path):
        self.path = path
        self.process = subprocess.Popen(
            [BIN / "pmmodel", "serve", path, "--port", str(free_port())],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.address = re.fullmatch(r"Prefect UI: (http://127.0.0.1:\d+)\n", self.process.stdout.readline())[1] + "/api"
        self.env = {"PREFECT_API_URL": self.address}

    def post(self, route, **body):
        return httpx.post(f"{self.address}/{route}", json=body, timeout=60, trust_env=False).raise_for_status().json()

    def deployment(self, prefix):
        return wait_for(lambda: [d for d in self.post("deployments/filter") if d["name"].startswith(prefix)])[0]

    def schedule(self, deployment, moment):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": moment}}
        return self.post(f"deployments/{deployment['id']}/create_flow_run", state=state)["id"]

    def finished(self, run_id):
        only = {"id": {"any_": [run_id]}, "state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
        return wait_for(lambda: self.post("flow_runs/filter", flow_runs=only))[0]

    def tasks(self, run_id):
        return {task["name"]: task for task in self.post("task_runs/filter", flow_runs={"id": {"any_": [run_id]}})}

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.communicate(timeout=120)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    served = Served(write_project(tmp_path_factory.mktemp("served"), "turbine_id,commissioned\na|b,2020-01\n", top=TOP))
    yield served
    if served.process.poll() is None:
        served.stop()


def test_serve_plans_the_month_that_a_late_run_was_due_in(served):
    deployment = served.deployment("served")
    schedule = deployment["schedules"][0]["schedule"]
    assert (schedule["cron"], schedule["timezone"]) == ("0 6 1 * *", "Pacific/Auckland")
    run = served.finished(served.schedule(deployment, "2025-02-28T17:00:00Z"))  # 1 March there
    assert (run["state_type"], run["name"][-14:]) == ("COMPLETED", "fleet: 2025-03")
    assert json.loads((served.path.parent / "out" / "latest.json").read_text())["plan_month"] == "2025-03"
    tasks = wait_for(lambda: (found := served.tasks(run["id"])).keys() >= NEEDS.keys() and found)
    names = {task["id"]: name for name, task in tasks.items()}
    for name, needs in NEEDS.items():
        assert {names[link["id"]] for links in tasks[name]["task_inputs"].values() for link in links} == needs
    artifacts = {
        found["type"]: found for found in served.post("artifacts/filter", flow_runs={"id": {"any_": [run["id"]]}})
    }
    assert "| a&#124;b |" in artifacts["markdown"]["data"]
    assert json.loads(artifacts["table"]["data"])[0]["turbine"] == "a&#124;b"
    assert re.fullmatch(r"pmmodel-visits-served\d+-fleet-\w{6}", artifacts["table"]["key"])
    made = {"event": {"name": ["prefect.asset.materialization.succeeded"]}}
    assets = {f"file://{served.path.parent}/out/latest/{name}.parquet" for name in TABLES}
    wait_for(
        lambda: (
            assets
            <= {e["resource"]["prefect.resource.id"] for e in served.post("events/filter", filter=made)["events"]}
        )
    )


def test_the_tasks_work_in_a_flow_of_the_readers_own(served, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(ROOT / "docs" / "own-flows.md", served.env)
    plan(tmp_path / "site" / "fleet.toml", "2026-12", out=tmp_path / "plain")
    assert_same_tables(latest(tmp_path / "site" / "out"), latest(tmp_path / "plain"))


def test_the_flow_takes_a_path_and_logs_its_wait_for_the_lock(served, tmp_path):
    path = write_project(tmp_path / "waiting")
    code = (
        "import pathlib, sys; from pmmodel.flows.monthly import monthly_plan; monthly_plan(pathlib.Path(sys.argv[1]))"
    )
    with Store(path.parent / "out").locked(print):
        flow = subprocess.Popen(
            [sys.executable, "-c", code, path], env=os.environ | served.env, stderr=subprocess.DEVNULL
        )
        wait_for(lambda: served.post("logs/filter", logs={"text": {"query": '"Waiting for another run"'}}))
    assert (flow.wait(200), len(latest(path.parent / "out"))) == (0, len(TABLES))


def test_a_worker_executes_a_scheduled_run_of_prefect_yaml(served, tmp_path):
    path = write_project(tmp_path / "project", top=TOP)
    shutil.copy(ROOT / "prefect.yaml", tmp_path)
    options = {"env": served.env | {"PMMODEL_PROJECT": str(path)}, "cwd": tmp_path, "program": "prefect"}
    worker = ["worker", "start", "--pool", "pmmodel", "--type", "process", "--run-once"]
    command(*worker, **options)
    command("--no-prompt", "deploy", "--all", **options)
    deployment = served.deployment("monthly")
    assert deployment["global_concurrency_limit"]["limit"] == 1
    assert deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Copenhagen"
    run_id = served.schedule(deployment, "2025-06-30T20:00:00Z")
    command(*worker, **options)
    assert served.finished(run_id)["state_type"] == "COMPLETED"
    plan(path, "2025-07", out=tmp_path / "plain")
    assert_same_tables(latest(path.parent / "out"), latest(tmp_path / "plain"))


def test_a_configured_server_is_used_also_with_dask(served, tmp_path):
    path = write_project(tmp_path / "by-hand", top=TOP)
    assert command("plan", path, "--month", "2026-01", "--runner", "dask", "--workers", 1, env=served.env).stderr == ""
    assert (
        served.post("flow_runs/filter", flow_runs={"name": {"any_": ["by-hand fleet: 2026-01"]}})[0]["state_type"]
        == "COMPLETED"
    )
    plan(path, out=tmp_path / "plain")
    assert_same_tables(latest(path.parent / "out"), latest(tmp_path / "plain"))


FLAKY_SHARE = """
import errno, pathlib
from pmmodel.cli import main

read, faults = pathlib.Path.read_bytes, [OSError(errno.EIO, "Input/output error")]
def flaky(path):
    if path.name == "turbines.csv" and faults:
        raise faults.pop()
    return read(path)
pathlib.Path.read_bytes = flaky
main()
"""


def test_an_io_error_is_retried_and_bad_input_is_not(served, tmp_path):
    path = write_project(tmp_path / "flaky", "turbine_id,commissioned\nA,never\n")
    arguments = [sys.executable, "-c", FLAKY_SHARE, "plan", path, "--month", "2026-01"]
    done = subprocess.run(arguments, env=os.environ | served.env, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr[:9], "Traceback" in done.stderr) == (2, "1 problem", False)
    (run,) = served.post("flow_runs/filter", flow_runs={"name": {"any_": ["flaky fleet: 2026-01"]}})
    name = "read records"
    wait_for(lambda: served.tasks(run["id"]).get(name, {}).get("state_type") == "FAILED")
    assert served.tasks(run["id"])[name]["run_count"] == 2


def test_serve_stops_cleanly_and_its_history_persists(served):
    deployment = served.deployment("served")
    _, errors = served.stop()
    assert (served.process.returncode, "Traceback" in errors) == (0, False)
    with pytest.raises(httpx.ConnectError):
        served.post("deployments/filter")
    again = Served(served.path)
    try:
        found = again.deployment("served")
        assert (found["id"], found["schedules"][0]["active"]) == (deployment["id"], True)
    finally:
        again.stop()
