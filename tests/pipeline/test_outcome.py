"""Somebody hears how each attempt ended."""

import json
import logging
import socket

import pytest
from crashes import files_in
from projects import MONTH, REGISTER, free_port, model_toml, plan, write_project

from pmmodel import InputError, open_run, plan_fleet
from pmmodel.pipeline import stages
from pmmodel.pipeline.outcome import Failures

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
