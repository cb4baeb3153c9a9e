"""Frames in, frames out."""

import io
import subprocess
import sys
import tomllib
from datetime import date

import pandas as pd
import polars as pl
import pytest
from projects import MONTH, QUICK, REGISTER, ROOT, model_toml, snapshot, write_project

import pmmodel
from pmmodel import InputError, open_run, plan_fleet

LOG = "turbine_id,component,date\nT1,gearbox,2024-05-02\nT3,rotor,2025-01-31\n"
AGES = "turbine_id,component,age_months,as_of\nT2,generator,7,2025-12-31\n"
PINNED = 'turbine_id,month,components\nT3,2026-09-01,"gearbox,generator"\n'
TEXTS = {"turbines": REGISTER, "replacements": LOG, "ages": AGES, "pinned": PINNED}
SETTINGS = tomllib.loads(QUICK + model_toml())


def typed(text):
    return pl.read_csv(text.encode(), try_parse_dates=True)


FORMS = {
    "polars": typed,
    "lazy text": lambda text: pl.scan_csv(text.encode(), infer_schema=False),
    "arrow": lambda text: typed(text).to_arrow(),
    "pandas": lambda text: typed(text).to_pandas(),
    "pandas with an index": lambda text: pd.read_csv(io.StringIO(text), index_col="turbine_id"),
    "pandas objects": lambda text: typed(text).to_pandas().astype(object),
}


def plans(run):
    return {name: table.drop("run_id").rows() for name, table in run.tables.items()}


@pytest.mark.parametrize("form", FORMS)
def test_frames_give_the_plan_that_files_give(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    path = write_project(tmp_path, **TEXTS)
    before = snapshot(tmp_path)
    frames = {name: FORMS[form](text) for name, text in TEXTS.items()}
    from_files = plan_fleet(path, month=MONTH)
    assert plans(plan_fleet(SETTINGS, month=date(2026, 1, 15), **frames)) == plans(from_files)
    assert plans(plan_fleet(str(path), month=MONTH, ages=frames["ages"])) == plans(from_files)
    assert from_files.tables["schedule"]["fixed_by"].to_list() == [None, None, "pinned"]
    assert snapshot(tmp_path) == before


def test_a_frame_is_read_with_its_sections_settings():
    frame = pl.DataFrame({"Ref": ["A", "B"], "Live": ["01/02/2020", "01/02/2021"], "Status": ["on", "off"]})
    section = {
        "columns": {"turbine_id": "Ref", "commissioned": "Live"},
        "keep": {"Status": ("on",)},
        "date_order": "mdy",
    }
    run = plan_fleet(SETTINGS | {"turbines": section}, month=MONTH, turbines=frame)
    assert run.tables["components"].select("turbine_id", "age_months").unique().rows() == [("A", 71)]


def test_bad_rows_of_a_frame_come_as_data():
    register = pd.DataFrame({"turbine_id": ["A", None, 7], "commissioned": ["2020-01", "2020-01", "soon"]})
    with pytest.raises(InputError) as caught:
        plan_fleet(SETTINGS, month=MONTH, turbines=register)
    assert [(p.file, p.row, p.cause) for p in caught.value.problems] == [
        ("turbines frame", 2, "turbine_id is empty"),
        ("turbines frame", 3, "commissioned is not one readable date"),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"turbines": "turbines.csv"}, "a str is not a table"),
        ({"turbines": pl.DataFrame()}, "no columns"),
        ({"turbines": pd.DataFrame([["A", "B"]], columns=["id", "id"])}, "two columns are called 'id'"),
        ({"turbines": pl.DataFrame({"turbine_id": [5.7e17, 5.8e17], "commissioned": ["2020"] * 2})}, "rounded"),
        ({"turbines": typed(REGISTER), "month": "soon"}, "YYYY-MM"),
        ({"turbines": typed(REGISTER), "solver": "cbc"}, "direct"),
        ({}, "turbines is missing"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        plan_fleet(SETTINGS, **arguments)


def test_each_log_keeps_its_own_settings():
    settings = SETTINGS | {"replacements": [{"kind": "corrective"}, {"columns": {"date": "when"}}]}
    logs = [typed(LOG), typed("turbine_id,component,when\nT2,rotor,2025-12-01\n")]
    run = plan_fleet(settings, month=MONTH, turbines=typed(REGISTER), replacements=logs)
    assert [(file["file"], file["rows_used"]) for file in run.manifest["inputs"][1:]] == [
        ("replacements frame 1", 2),
        ("replacements frame 2", 1),
    ]
    with pytest.raises(InputError, match="1 frame cannot stand in for 2 tables"):
        plan_fleet(settings, month=MONTH, turbines=typed(REGISTER), replacements=logs[0])


def test_the_run_id_follows_a_frames_content():
    ids = [
        plan_fleet(SETTINGS, month=MONTH, turbines=typed(text)).run_id
        for text in (REGISTER, REGISTER, REGISTER[:-3] + "30\n")
    ]
    assert ids[0] == ids[1] != ids[2]


def test_a_published_run_opens_again(tmp_path):
    path, out = write_project(tmp_path), tmp_path / "out"
    first, second = (plan_fleet(path, month=month, out=out) for month in (MONTH, "2026-02"))
    assert isinstance(second, pmmodel.Run)
    assert (open_run(out).run_id, open_run(str(out), MONTH).run_id) == (second.run_id, first.run_id)
    assert (plans(open_run(out)), open_run(out).warnings) == (plans(second), second.manifest["warnings"])
    assert plan_fleet(path, month="2026-02").run_id == second.run_id, "it follows on from the project's own plans"
    with pytest.raises(InputError, match=r"no plan for 2025-01 .*\n.*2026-02, 2026-01"):
        open_run(out, "2025-01")
    with pytest.raises(InputError, match="nothing is published"):
        open_run(tmp_path)
    (second.folder / "schedule.parquet").write_text("edited")
    with pytest.raises(InputError, match="changed or damaged"):
        open_run(out)


def test_a_run_of_format_1_opens_whole():
    out = ROOT / "tests" / "stored" / "format-1" / "published"
    tables = open_run(out).tables
    for path in (out / "latest").glob("*.parquet"):
        stored = pl.read_parquet(path)
        assert tables[path.stem].select(stored.columns).equals(stored)


def test_planning_without_prefect_does_not_import_it(tmp_path):
    code = (
        "import sys, pmmodel; from pmmodel.cli import app; pmmodel.plan_fleet(sys.argv[1]);"
        "app(['plan', sys.argv[1], '--no-prefect'], standalone_mode=False); print('prefect' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code, write_project(tmp_path)], text=True).endswith("False\n")
