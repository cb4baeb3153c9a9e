"""Through real Prefect servers, all on 127.0.0.1."""

import errno
import json
import os
import re
import signal
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import httpx
import psutil
import pytest
from crashes import files_in, settled
from listening import Listener
from manual import run_examples
from orphans import assert_no_worker_outlives_a_kill, have_ended
from projects import (
    BIN,
    QUICK,
    ROOT,
    assert_same_tables,
    command,
    free_port,
    latest,
    plan,
    told,
    wait_for,
    write_project,
)

from pmmodel import InputError, open_run
from pmmodel.common.months import label, month_at, parse_month
from pmmodel.settings.example import deployment_text
from pmmodel.store.folder import Store
from pmmodel.store.schema import TABLES
from pmmodel.store.status import due_months, mark_due

ZONE = "Pacific/Auckland"
TOP = f'timezone = "{ZONE}"\n{QUICK}'
GOOD, BAD = "turbine_id,commissioned\na|b,2020-01\n", "turbine_id,commissioned\na|b,never\n"
CRON = "0 0 1 * *"  # so that this month is due already
_CLIENT = httpx.Client(timeout=60, trust_env=False, headers={"Connection": "close"})
NEEDS = {
    "read records": set(),
    "compute tables": {"read records", "learn lifetimes"},
    "solve 1 turbine": {"divide turbines"},
    "coordinate fleet": {"gather commitments", "solve 1 turbine"},
    "publish run": {"read records", "build run", "write reports"},
}


def behind(proxy):
    """As on a company network. This proxy refuses all but notifications."""
    address = f"http://127.0.0.1:{proxy.server_port}"
    return {"HTTP_PROXY": address, "HTTPS_PROXY": address, "NO_PROXY": "intranet.example"}


def test_a_first_run_needs_no_server_and_prints_no_noise_even_behind_a_proxy(tmp_path, listener):
    path, listener.status = write_project(tmp_path), 502
    done = command("plan", path, "--month", "2026-01", "--runner", "processes", "--workers", 1, env=behind(listener))
    assert listener.messages == []
    assert told(done) == ["Starting Prefect's temporary server; --no-prefect does without it."]
    assert done.stdout.startswith("Plan for 2026-01")
    plan(path, out=tmp_path / "plain")
    assert_same_tables(latest(tmp_path / "out"), latest(tmp_path / "plain"))


class Served:
    """`pmmodel serve`, and the server that it starts unless `env` names one."""

    def __init__(self, path, port=None, env=None):
        self.path, self.port, self.log = path, port or free_port(), path.with_name("serve.log")
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [BIN / "pmmodel", "serve", path, "--port", str(self.port), "--cron", CRON],
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"} | (env or {}),
            )
        shown = re.fullmatch(r"Prefect UI: (http://127.0.0.1:\d+)\n", self.process.stdout.readline())
        assert shown, self.log.read_text()
        self.address = shown[1] + "/api"
        self.env = {"PREFECT_API_URL": self.address}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def ask(self, method, route, body):
        """The server says 503 while its SQLite file is busy, and Prefect's own client then asks again too."""

        def answer():
            response = _CLIENT.request(method, f"{self.address}/{route}", json=body)
            return response.status_code != 503 and response.raise_for_status()

        return wait_for(answer)

    def post(self, route, **body):
        return self.ask("POST", route, body).json()

    def deployment(self, prefix):
        return wait_for(lambda: [d for d in self.post("deployments/filter") if d["name"].startswith(prefix)])[0]

    def schedule(self, deployment, moment):
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": moment}}
        return self.post(f"deployments/{deployment['id']}/create_flow_run", state=state)["id"]

    def runs(self, name, *states):
        only = {"name": {"like_": name}, "state": {"type": {"any_": states}}}
        return wait_for(lambda: self.post("flow_runs/filter", flow_runs=only))

    def tasks(self, run_id):
        return {task["name"]: task for task in self.post("task_runs/filter", flow_runs={"id": {"any_": [run_id]}})}


def status(path):
    return json.loads((path.parent / "out" / "status.json").read_text())


@contextmanager
def stuck_in_a_run(served, deployment, moment):
    """The run has read its records, and waits for the folder."""
    with Store(served.path.parent / "out").locked(print):
        run_id, waits = served.schedule(deployment, moment), {"query": '"Waiting for another run"'}
        wait_for(lambda: served.post("logs/filter", logs={"flow_run_id": {"any_": [run_id]}, "text": waits}))
        yield


@pytest.fixture(scope="module")
def heard():
    with Listener() as listener:
        yield listener


@pytest.fixture(scope="module")
def served(tmp_path_factory, heard):
    """One server for all tests. It is a second start, after bad records and then a kill in mid-run."""
    folder, now = tmp_path_factory.mktemp("served"), month_at(None, ZONE)
    more = f'[notify]\nurls = ["{heard.url}"]'
    plan(write_project(folder, GOOD, top=TOP), label(now - 2))
    with Served(path := write_project(folder, BAD, top=TOP, more=more)) as first:
        first.runs("served", "FAILED")
        first.failed = status(path), first.log.read_text(), heard.messages.pop()
        write_project(folder, GOOD, top=TOP, more=more)
        first.deployed = first.deployment("served")
        with stuck_in_a_run(first, first.deployed, datetime.now(UTC).isoformat()):
            first.ask("PATCH", f"deployments/{first.deployed['id']}", {"concurrency_limit": 1})  # as 0.1.0 did
            first.started = first.children()
            first.process.kill()
            wait_for(lambda: have_ended(first.started), 20)
    with Listener() as proxy, Served(path, first.port, behind(proxy)) as second:
        proxy.status = 502
        second.first = first
        yield second


def test_serve_starts_with_bad_records_and_tells_of_the_failed_month(served):
    (state, printed, message), month = served.first.failed, label(month_at(None, ZONE) - 1)
    assert (state["state"], state["plan_month"]) == ("failed", month)
    for text in (state["cause"], printed.partition(f"could not plan {month}")[2], message["message"]):
        assert "row 2: 'never'" in text


def test_after_a_kill_serve_clears_the_dead_run_and_makes_up_the_months_in_order(served, heard):
    now, out, deployment = month_at(None, ZONE), served.path.parent / "out", served.deployment("served")
    assert len(served.first.started) >= 2, "a server and a run"
    assert (deployment["id"], deployment["global_concurrency_limit"]) == (served.first.deployed["id"], None)
    assert {
        (entry["schedule"]["cron"], entry["schedule"]["timezone"], entry["active"], *entry["parameters"])
        for entry in deployment["schedules"]
    } == {(CRON, ZONE, True), ("0 7 * * *", ZONE, True, "only_missing")}
    served.runs(f"fleet: {label(now)}", "CRASHED")
    served.runs("any missing", "COMPLETED")
    ids = list(settled(files_in(out)).values())
    assert [open_run(out, label(month)).manifest["previous_run_id"] for month in (now - 1, now)] == ids[:2]
    assert (status(served.path)["state"], status(served.path)["run_id"]) == ("ok", ids[2])
    assert [message["title"].split()[1:3] for message in heard.messages] == [["published", id[:7]] for id in ids[1:]]
    assert "t0ken" not in str([served.post(f"{kind}/filter") for kind in ("flow_runs", "logs", "artifacts")])


def test_a_run_shows_its_tasks_artifacts_and_assets(served):
    (run,) = served.runs("any missing", "COMPLETED")
    only = {"id": {"any_": [run["id"]]}}
    wait_for(lambda: served.tasks(run["id"]).keys() >= NEEDS.keys())
    tasks = served.post("task_runs/filter", flow_runs=only)
    names = {task["id"]: task["name"] for task in tasks}
    for task in (task for task in tasks if task["name"] in NEEDS):
        assert {names[link["id"]] for links in task["task_inputs"].values() for link in links} == NEEDS[task["name"]]
    artifacts = {found["type"]: found for found in served.post("artifacts/filter", flow_runs=only)}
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


def test_a_run_that_is_killed_is_reported_and_one_that_sigterm_stops_stays_due(served, tmp_path, listener):
    from pmmodel.flows.recovery import missing_months

    path = write_project(tmp_path / "stopped", top=TOP, more=f'[notify]\nurls = ["{listener.url}"]')
    with Served(path, env=served.env) as other:
        deployment = other.deployment("stopped")
        with stuck_in_a_run(other, deployment, "2025-02-28T17:00:00Z"):  # 1 March there
            max(other.children(), key=lambda child: child.memory_info().rss).kill()
            assert "could not plan 2025-03" in wait_for(lambda: listener.messages)[0]["title"]
        assert (status(path)["state"], status(path)["plan_month"]) == ("failed", "2025-03")
        with stuck_in_a_run(other, deployment, "2025-04-02T00:00:00Z"):
            started = other.children()
            other.process.send_signal(signal.SIGTERM)
            assert (other.process.wait(60), "Traceback" in other.log.read_text()) == (0, False)
            wait_for(lambda: have_ended(started), 20)
    missing = missing_months(Store(path.parent / "out"), None, ZONE, datetime.now(UTC))
    assert list(map(label, missing)) == ["2025-03", "2025-04"]


def test_serve_outlives_a_run_that_hangs_and_leaves_a_published_month_to_no_stale_run(served, tmp_path, listener):
    folder, more = tmp_path / "late", f'[notify]\nurls = ["{listener.url}"]'
    plan(write_project(folder, GOOD, top=TOP), label(month_at(None, ZONE)))
    due, published = (
        datetime.now(UTC).isoformat(),
        plan(write_project(folder, GOOD + "c,2020-01\n", top=TOP), label(month_at(None, ZONE))),
    )
    path = write_project(folder, GOOD, top=TOP + "deadline_minutes = 0.05", more=more)
    with Served(path, env=served.env) as other:
        deployment = other.deployment("late")
        with Store(folder / "out").locked(print):
            hung = other.schedule(deployment, datetime.now(UTC).isoformat())
            assert "was stopped at its deadline" in wait_for(lambda: listener.messages)[0]["message"]
            write_project(folder, GOOD, top=TOP, more=more)
            stale = other.schedule(deployment, due)
            assert [run["id"] for run in other.runs("late fleet", "COMPLETED")] == [stale]
        assert [run["id"] for run in other.runs("late fleet", "FAILED", "CRASHED")] == [hung]
    assert (len(listener.messages), "deadline" in status(path)["cause"]) == (1, True)
    assert open_run(folder / "out").run_id == published.run_id
    assert due_months(Store(folder / "out")) == {published.month}, "the daily run will try again"


@pytest.mark.parametrize(
    ("month", "due", "now", "expected"),
    [
        ("2026-02", "2000-01-01T00:00Z", "2026-02", True),  # published since
        ("2026-02", "2099-01-01T00:00Z", "2026-02", False),  # as on a weekly schedule
        ("2026-02", "2099-01-01T00:00Z", "2026-03", True),  # its month is over
        ("2026-01", "2099-01-01T00:00Z", "2026-03", True),  # given up
        ("2026-03", "2000-01-01T00:00Z", "2026-04", False),  # late, and still missing
        ("2026-01", "2000-01-01T00:00Z", "2026-01", False),  # the next month was planned ahead
    ],
)
def test_which_scheduled_runs_are_stale(tmp_path, month, due, now, expected):
    from pmmodel.flows.recovery import is_stale

    plan(write_project(tmp_path), "2026-02")
    assert (
        is_stale(Store(tmp_path / "out"), parse_month(month), datetime.fromisoformat(due), parse_month(now)) == expected
    )


@pytest.mark.parametrize(
    ("cron", "moment", "failed", "expected"),
    [
        ("0 6 1 * *", "2026-03-31T16:59Z", [], ["2026-02", "2026-03"]),
        ("0 6 1 * *", "2026-03-31T17:00Z", [], ["2026-02", "2026-03", "2026-04"]),
        ("0 6 1 1,4,7,10 *", "2026-08-15T00:00Z", [], ["2026-04", "2026-07"]),
        ("0 6 * * MON", "2026-01-27T00:00Z", [], []),
        ("0 6 * * MON", "2026-01-27T00:00Z", ["2025-12", "2026-01"], ["2026-01"]),
        ("0 6 1 * *", "2025-06-15T00:00Z", [], []),
    ],
)
def test_which_months_are_missing(tmp_path, cron, moment, failed, expected):
    from pmmodel.flows.recovery import missing_months

    (tmp_path / "history.json").write_text(
        '{"format_version": 1, "months": {"2026-01": "2026-01-a", "2062-01": "2062-01-b"}}'
    )
    for month in failed:
        mark_due(Store(tmp_path), parse_month(month))
    assert list(map(label, missing_months(Store(tmp_path), cron, ZONE, datetime.fromisoformat(moment)))) == expected


def test_the_tasks_work_in_a_flow_of_the_readers_own(served, tmp_path, monkeypatch, first_example_run):
    monkeypatch.chdir(tmp_path)
    run_examples(ROOT / "docs" / "own-flows.md", served.env)
    assert_same_tables(latest(tmp_path / "site" / "out"), latest(first_example_run.folder.parents[1]))


def test_the_manuals_worker_route_makes_up_for_a_dead_run(served, tmp_path):
    """`.ci/check-install` follows the same steps after a wheel install."""
    command("init", folder := tmp_path / "worked")
    path, out = write_project(folder, top=f'timezone = "Europe/Copenhagen"\n{QUICK}'), folder / "out"
    plan(path, "2025-05")
    *steps, work = re.findall("^prefect .*", (ROOT / "docs" / "operation.md").read_text(), re.M)
    options = {"env": served.env, "cwd": folder, "program": "prefect"}
    for step in steps:
        command(*step.partition("#")[0].split()[1:], **options)
    deployment = served.deployment("worked")
    assert {entry["schedule"]["timezone"] for entry in deployment["schedules"]} == {"Europe/Copenhagen"}
    served.post(f"deployments/{deployment['id']}/create_flow_run", state={"type": "RUNNING"})
    served.schedule(deployment, "2025-06-30T22:00:00Z")
    command(*work.split()[1:], "--run-once", **options)
    served.runs("worked fleet: 2025-07", "COMPLETED")
    plan(path, "2025-05", tmp_path / "plain"), plan(path, "2025-06", tmp_path / "plain")
    assert open_run(out).run_id == plan(path, "2025-07", tmp_path / "plain").run_id


def test_the_checkouts_deployment_is_that_of_init():
    assert (ROOT / "prefect.yaml").read_text() == deployment_text(
        "monthly", "{{ $PMMODEL_PROJECT }}", "Europe/Copenhagen"
    )


def test_no_worker_of_the_flow_and_no_temporary_server_outlives_a_kill(tmp_path):
    assert_no_worker_outlives_a_kill(write_project(tmp_path), "processes")


@pytest.fixture
def monthly_plan(served):
    """In this process, which saves starting one."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from pmmodel.flows.monthly import monthly_plan

    with temporary_settings({PREFECT_API_URL: served.address}):
        yield monthly_plan
        APILogWorker.drain_all(), EventsWorker.drain_all()


def test_the_flow_runs_on_dask_and_publishes_to_s3(monthly_plan, tmp_path, s3_out):
    path = write_project(tmp_path)
    assert monthly_plan(path, "2026-01", out=s3_out, runner="dask", workers=1) == [plan(path).run_id]
    assert files_in(s3_out)["latest/schedule.parquet"] == files_in(tmp_path / "out")["latest/schedule.parquet"]


def test_the_flow_refuses_a_shrunken_export_and_a_daily_run_may_do_nothing(monthly_plan, tmp_path):
    plan(
        write_project(tmp_path, GOOD + "".join(f"T{number},2020\n" for number in range(9))),
        month := label(month_at(None, "UTC")),
    )
    path, before = write_project(tmp_path, GOOD), files_in(tmp_path / "out")
    assert (monthly_plan(path, cron=CRON, only_missing=True), files_in(tmp_path / "out")) == ([], before)
    with pytest.raises(InputError, match="under half"):
        monthly_plan(path, cron=CRON)
    (run_id,) = monthly_plan(path, cron=CRON, only_missing=True, accept_changes=True)
    assert (run_id[:7], open_run(tmp_path / "out").table("schedule").height) == (month, 1)
    assert monthly_plan(path, cron=CRON, only_missing=True) == []


def test_the_daily_run_withdraws_its_failure_once_the_project_is_mended(monthly_plan, tmp_path):
    run = plan(path := write_project(tmp_path), label(month_at(None, "UTC")))
    with pytest.raises(InputError, match="solver"):
        monthly_plan(write_project(tmp_path, top="solver = 'cbc'"), cron=CRON, only_missing=True)
    assert status(path)["state"] == "failed"
    assert monthly_plan(write_project(tmp_path), cron=CRON, only_missing=True) == []
    assert (status(path)["state"], status(path)["run_id"]) == ("ok", run.run_id)


def test_an_io_error_is_retried_and_bad_input_is_not(served, monthly_plan, tmp_path, monkeypatch):
    read, faults = Path.read_bytes, [OSError(errno.EIO, "Input/output error")]

    def flaky(path):
        if path.name == "turbines.csv" and faults:
            raise faults.pop()
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", flaky)
    with pytest.raises(InputError, match="never"):
        monthly_plan(write_project(tmp_path / "flaky", BAD), "2026-01")
    (run,) = served.runs("flaky fleet: 2026-01", "FAILED")
    wait_for(lambda: served.tasks(run["id"]).get("read records", {}).get("state_type") == "FAILED")
    assert served.tasks(run["id"])["read records"]["run_count"] == 2


def test_serve_says_at_once_that_its_server_has_died(served, heard):
    next(child for child in served.children() if "server_process" in child.cmdline()[-1]).kill()
    assert served.process.wait(20) == 1
    assert served.log.read_text().splitlines()[-1].startswith("Stopped: the Prefect server has died")
    assert "serve has stopped" in heard.messages[-1]["title"]
    address = served.address.replace("//", "//me:hunter2@")
    errors = command("plan", served.path, env={"PREFECT_API_URL": address}, status=1).stderr
    assert f"{served.address} does not answer" in errors
    assert (errors.count("\n"), "hunter2" in errors + str(status(served.path))) == (1, False)
