"""Somebody hears how each attempt ended."""

import json
import logging
import os
import re
import socket
import threading

import polars as pl
import pyarrow as pa
import pytest
from crashes import files_in
from listening import Listener
from projects import MONTH, QUICK, REGISTER, ROOT, command, free_port, model_toml, plan, wait_for, write_project

from pmmodel import InputError, open_run, plan_fleet
from pmmodel.pipeline import outcome, stages
from pmmodel.pipeline.notify import check_urls, notify
from pmmodel.pipeline.outcome import Failures, notify_success
from pmmodel.pipeline.tidying import tidy_up
from pmmodel.settings.load import load_project
from pmmodel.store.folder import Store

BAD = REGISTER + "<b>@everyone</b> *x*,South,never\n"


def status(out):
    return json.loads((out / "status.json").read_text())


def notifying(*urls):
    return f"[notify]\nurls = {json.dumps(urls)}\n"


def test_status_and_notifications_follow_each_attempt(tmp_path, listener, monkeypatch):
    monkeypatch.setenv("ALERTS", listener.url)
    more, out = notifying("env:ALERTS"), tmp_path / "out"
    with pytest.raises(InputError):
        plan(write_project(tmp_path, BAD, more=more))
    assert not out.exists(), "nothing has been published or scheduled"
    run = plan(write_project(tmp_path, more=more))
    assert status(out) | {"time": 0} == {
        "state": "ok",
        "plan_month": MONTH,
        "time": 0,
        "cause": None,
        "run_id": run.run_id,
    }
    with pytest.raises(InputError) as caught:
        plan(write_project(tmp_path, BAD, more=more), "2026-02")
    assert [status(out)[key] for key in ("state", "plan_month", "cause")] == ["failed", "2026-02", str(caught.value)]
    assert [message["type"] for message in listener.messages] == ["failure", "success", "failure"]
    assert "Plan for 2026-01" in listener.messages[1]["message"]
    assert "could not plan 2026-02" in listener.messages[2]["title"]
    assert "row 5: 'never'" in listener.messages[2]["message"]


@pytest.mark.parametrize(("form", "shown"), [("text", "<b>@\u200bev"), ("html", "&lt;b&gt;"), ("markdown", r"\*x\*")])
def test_users_text_stays_text(tmp_path, listener, form, shown):
    with pytest.raises(InputError):
        plan(write_project(tmp_path, BAD, more=notifying(f"{listener.url}?format={form}")))
    assert shown in listener.messages[0]["message"]
    assert "@everyone" not in listener.messages[0]["message"]


def test_a_failing_notifier_neither_fails_a_run_nor_shows_its_secret(tmp_path, listener, capfd, caplog):
    caplog.set_level(logging.INFO)
    listener.status = 500
    urls = [f"json://me:t0ken@127.0.0.1:{free_port()}", "nonsense://t0ken", "env:NOT_SET", listener.url]
    run = plan(write_project(tmp_path, more=notifying(*urls)))
    errors = capfd.readouterr().err
    assert (errors.count("Warning: Cannot notify"), len(listener.messages)) == (4, 1)
    assert (status(tmp_path / "out")["state"], open_run(tmp_path / "out").run_id) == ("ok", run.run_id)
    assert "t0ken" not in errors + caplog.text + str(listener.messages) + str(files_in(tmp_path / "out"))


def test_nothing_is_sent_unless_the_project_says_so_and_publishes(tmp_path, listener, monkeypatch):
    connections = []
    monkeypatch.setattr(socket.socket, "connect", lambda *arguments: connections.append(arguments))
    plan(write_project(tmp_path))
    plan_fleet(write_project(tmp_path, more=notifying(listener.url)), month=MONTH)
    assert connections == []


@pytest.mark.parametrize("fault", ["solver = 'cbc'", "solver = direct"])
def test_a_broken_project_file_is_reported_too(tmp_path, listener, fault):
    plan(write_project(tmp_path))
    with pytest.raises(InputError):
        plan_fleet(
            write_project(tmp_path, top=fault, more=notifying(listener.url)), month="2026-02", out=tmp_path / "out"
        )
    assert (status(tmp_path / "out")["state"], status(tmp_path / "out")["plan_month"]) == ("failed", "2026-02")
    assert "fleet.toml" in listener.messages[0]["message"]


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (KeyboardInterrupt(), "stopped before"),
        (RuntimeError("at postgresql://me:hunter2@db/x"), "at postgresql://*** ("),
    ],
)
def test_other_endings(tmp_path, monkeypatch, error, cause):
    plan(path := write_project(tmp_path))

    def fail(*_):
        raise error

    monkeypatch.setattr(stages, "forecast", fail)
    with pytest.raises(type(error)):
        plan(path, "2026-02")
    assert cause in status(tmp_path / "out")["cause"]


def test_a_schedule_does_not_make_a_folder_where_its_project_is_missing(tmp_path, capfd):
    Failures(tmp_path / "share" / "fleet.toml", None, is_scheduled=True).report(MONTH, "no such file")
    assert (list(tmp_path.iterdir()), "no such file" in capfd.readouterr().err) == ([], True)


def test_a_plan_in_another_folder_says_that_it_knows_no_orders(tmp_path):
    def warned(path, name):
        return any("pmmodel compare" in text for text in plan(path, "2026-06", out=tmp_path / name).warnings)

    leads = model_toml(gearbox="lead_months = 8")
    path = write_project(tmp_path, models=leads)
    assert not warned(path, "first")
    plan(path)
    assert [warned(path, "what-if"), warned(path, "out")] == [True, False]
    assert not warned(write_project(tmp_path), "no leads")
    assert not warned(write_project(tmp_path, models=leads, orders="component,available\n"), "orders")


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_panic_in_polars_is_a_failure_like_any_other(tmp_path, listener, monkeypatch):
    plan(path := write_project(tmp_path, more=notifying(listener.url)))
    not_unicode = pa.array([b"S\xfcd"]).view(pa.string())
    monkeypatch.setattr(stages, "forecast", lambda *_: pl.Series(not_unicode).to_list())
    with pytest.raises(RuntimeError, match="a library panicked"):
        plan(path, "2026-02")
    assert "a library panicked" in status(tmp_path / "out")["cause"]
    assert (listener.messages[-1]["type"], "panicked" in listener.messages[-1]["message"]) == ("failure", True)


def test_a_command_that_hangs_on_a_file_is_ended_at_its_deadline(tmp_path, listener):
    run = plan(write_project(tmp_path))
    path = write_project(tmp_path, top=QUICK + "deadline_minutes = 0.02", more=notifying(listener.url))
    (tmp_path / "turbines.csv").unlink()
    os.mkfifo(tmp_path / "turbines.csv")  # reading it never returns, as on a share that has gone
    printed = command("plan", path, "--month", "2026-02", "--no-prefect", status=124).stderr
    (message,) = listener.messages
    for text in (printed, status(tmp_path / "out")["cause"], message["message"]):
        assert "was stopped at its deadline of 0.02 minutes" in text
    assert open_run(tmp_path / "out").run_id == run.run_id


def test_a_callers_own_program_hears_of_the_deadline_and_goes_on(tmp_path, listener):
    plain = plan(write_project(tmp_path), out=tmp_path / "plain")
    path = write_project(tmp_path, top=QUICK + "deadline_minutes = 0.002", more=notifying(listener.url))
    with Store(tmp_path / "out").locked(print):
        (late := threading.Thread(target=plan, args=(path,))).start()
        assert "has not finished at its deadline" in wait_for(lambda: listener.messages)[0]["message"]
    late.join()
    assert status(tmp_path / "out")["run_id"] == plain.run_id


def test_an_output_folder_that_hangs_does_not_keep_the_news_back(tmp_path, listener, monkeypatch):
    monkeypatch.setattr(outcome, "SHARE_SECONDS", 0.2)
    os.mkfifo(tmp_path / "status.json")
    Failures({"notify": {"urls": [listener.url]}}, tmp_path).report(MONTH, "the cause")
    assert listener.messages[0]["message"] == "the cause"


def test_a_failure_is_withdrawn_once_its_cause_is_gone(tmp_path, listener):
    more, out = notifying(listener.url), tmp_path / "out"
    run = plan(write_project(tmp_path, more=more))
    with pytest.raises(InputError):
        plan(write_project(tmp_path, BAD, more=more))
    states = []
    for register in (BAD, REGISTER + "T4,South,2020\n", REGISTER):
        tidy_up(load_project(write_project(tmp_path, register, more=more)), Store(out), run.month)
        states.append((status(out)["state"], status(out)["run_id"]))
    assert states == [("failed", None), ("ok", run.run_id), ("ok", run.run_id)]
    assert [message["title"].split()[1] for message in listener.messages] == ["published", "could", "works"]


def test_every_warning_arrives_and_comes_before_the_headlines(tmp_path, listener):
    run = plan(write_project(tmp_path))
    warnings = run.manifest["warnings"] = [f"number {number} " + "word " * 80 + "end" for number in range(9)]
    run.manifest["new_warnings"] = warnings[-1:]
    notify_success(load_project(write_project(tmp_path, more=notifying(listener.url))), run, [])
    (message,) = listener.messages
    assert message["title"].endswith("with 9 warnings")
    lines = message["message"].splitlines()
    assert lines[1:10] == [f"Warning: {warnings[-1]}", *(f"Warning: (as last month) {own}" for own in warnings[:-1])]
    assert lines[10].startswith("Plan for 2026-01")


@pytest.mark.filterwarnings("ignore:Unverified HTTPS")
@pytest.mark.parametrize(("lines", "words", "arrive"), [(8, 100, 8), (8, 1000, 8), (90, 100, 24)])
def test_teams_gets_a_long_message_in_parts(lines, words, arrive, monkeypatch):
    monkeypatch.setattr("apprise.plugins.workflows.NotifyWorkflows.request_rate_per_sec", 0)
    with Listener(encrypted=True) as teams:
        url = f"workflows://127.0.0.1:{teams.server_port}/workflow/signature?verify=no"
        notify([url], "title", [f"Warning{number} " + "word " * words for number in range(lines)], False)
    parts = [part["attachments"][0]["content"]["body"][-1]["text"] for part in teams.messages]
    assert max(map(len, parts)) <= 1000
    assert re.findall(r"Warning(\d+)", " ".join(parts)) == [str(number) for number in range(arrive)]
    assert " ".join(parts).endswith(f"and {lines - arrive} more lines") == (arrive < lines)


def test_the_manuals_addresses_are_ones_that_apprise_knows(capfd):
    shown = re.findall(r"^\| [^|]+ \| `(\w+://[^`]+)`", (ROOT / "docs" / "operation.md").read_text(), re.M)
    check_urls(shown)
    assert (len(shown), capfd.readouterr().err) == (2, "")
    check_urls(["msteams://a/b/c"])
    assert "now takes workflows://" in capfd.readouterr().err
