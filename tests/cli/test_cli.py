"""The command, as a user runs it."""

import json
import os
import pty
import subprocess
import sys
from datetime import UTC, datetime

import pytest
from projects import BIN, REGISTER, command, plan, snapshot, told, write_project

from pmmodel.common.months import label, month_at


def test_init_check_and_plan(tmp_path):
    command("init", tmp_path)
    assert "exists already" in command("init", tmp_path, status=2).stderr
    assert f'project: "{tmp_path / "fleet.toml"}"' in (tmp_path / "prefect.yaml").read_text()
    before = snapshot(tmp_path)
    checked = command("check", "fleet.toml", cwd=tmp_path).stdout
    assert "comma-separated text, encoding utf-8, header in row 1" in checked
    assert "60 read = 60 used + 0 left out" in checked
    assert snapshot(tmp_path) == before
    done = command("plan", tmp_path / "fleet.toml", "--no-prefect", "--month", "2026-12", "--through", "2027-01")
    assert all(line.startswith(("Warning: ", "Note: ")) for line in told(done))
    for words in (
        "Plan for 2026-12",
        "Plan for 2027-01",
        "Next 12 months",
        "against calling a crane at once",
        "report.html",
    ):
        assert words in done.stdout


@pytest.mark.parametrize(
    "arguments", [["check"], ["plan"], ["plan", "--no-prefect"], ["evaluate"], ["fit"], ["explain", "T1"]]
)
def test_bad_input_is_one_message_and_status_2(tmp_path, arguments):
    path = write_project(tmp_path, REGISTER + "T1,North,2020-06-15\n[red]\u202e,South,never\n")
    (tmp_path / "out").mkdir()
    errors = command(arguments[0], path, *arguments[1:], status=2).stderr
    assert errors.startswith("2 problems in the input:")
    assert "row 6: 'never' (turbine [red]\\u202e)" in errors
    assert "Traceback" not in errors
    assert snapshot(tmp_path / "out") == {}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--month", "2026-13"], "YYYY-MM"),
        (["--month", "2026-05", "--through", "2026-04"], "before the first month"),
        (["--solver", "cbc"], "direct"),
        (["--runner", "threads", "--dask-address", "tcp://127.0.0.1:1"], "leave one out"),
        (["--out", "gs://plans/wind"], "gs:// addresses are not supported"),
        (["--out", "fleet.toml"], "cannot be the output folder"),
    ],
)
def test_bad_options(tmp_path, options, expected):
    assert expected in command("plan", write_project(tmp_path), "--no-prefect", *options, status=2, cwd=tmp_path).stderr


def test_a_log_cut_to_its_header_is_published_only_on_request(tmp_path):
    log = "turbine_id,component,date\n"
    plan(write_project(tmp_path, replacements=log + "".join(f"T1,rotor,2024-{n:02}-01\n" for n in range(1, 11))))
    before = snapshot(tmp_path / "out" / "latest")
    arguments = ["plan", write_project(tmp_path, replacements=log), "--month", "2026-02"]
    assert "replacements.csv: it has 0 rows" in command(*arguments, status=2).stderr
    assert snapshot(tmp_path / "out" / "latest") == before
    assert "Plan for 2026-02" in command(*arguments, "--no-prefect", "--accept-changes").stdout


def test_json_is_all_that_standard_output_holds(unmonitored_example):
    example, month = unmonitored_example, ["--month", "2026-12", "--json"]
    costs = json.loads(command("evaluate", example, "--paths", 200, "--seed", 3, *month).stdout)
    assert costs["finite-life"]["mean"] < costs["paper"]["mean"] < costs["run_to_failure"]["mean"]
    assert json.loads(command("explain", example, "HM-01", "--failed", "GBX", *month).stdout)["failure"]["failed"] == [
        "gearbox"
    ]
    before = example.read_bytes()
    assert json.loads(command("fit", example, *month).stdout)["models"]["onshore"]["generator"][
        "shape"
    ] == pytest.approx(2, abs=0.5)
    assert example.read_bytes() == before
    assert (example.parent / "out" / "fit" / "lifetimes.png").exists()


def test_pictures_go_to_no_address(tmp_path):
    assert "give a folder on this machine" in command("paper", "--out", "s3://plans/x", status=2, cwd=tmp_path).stderr
    assert snapshot(tmp_path) == {}


def test_fit_lifetimes(tmp_path):
    (tmp_path / "l.csv").write_text("time;event\n1;1\n2,5;1\n3;0\n")
    assert {"shape", "scale"} <= json.loads(command("fit", "--lifetimes", tmp_path / "l.csv", "--json").stdout).keys()


def test_paper_says_what_does_not_match(tmp_path):
    lines = command("paper", "--out", tmp_path).stdout.splitlines()
    assert [line.endswith("matches") for line in lines if "7.5:" in line] == [True] * 3
    assert [line.endswith("DOES NOT MATCH") for line in lines if "Table 2:" in line] == [True] * 8
    assert len(list(tmp_path.glob("figure-[345].png"))) == 3


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    arguments = [
        BIN / "pmmodel",
        "plan",
        write_project(tmp_path),
        "--no-prefect",
        "--solver",
        "highs",
        "--month",
        "2026-01",
    ]
    subprocess.run(arguments, stdout=subprocess.DEVNULL, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True)
    assert b"Solving turbines" in os.read(ours, 100_000)
    os.close(ours), os.close(theirs)


def test_the_command_loads_no_heavy_library_until_it_is_needed():
    code = "import sys, pmmodel.cli; print({'prefect', 'polars', 'numpy', 'pyomo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_month_is_the_projects_own():
    moment = datetime(2026, 1, 31, 23, 30, tzinfo=UTC)
    assert [label(month_at(moment, zone)) for zone in ("UTC", "Europe/Copenhagen")] == ["2026-01", "2026-02"]
