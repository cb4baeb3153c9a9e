"""Real registers and logs, unedited. They are not ours to ship, so these tests skip where they are absent."""

import os
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from projects import MODEL, QUICK, ROOT, model_toml, plan, read, refusal

from pmmodel.common.months import label
from pmmodel.learning.fitting import fit_fleet
from pmmodel.learning.lifetime_file import fit_file
from pmmodel.settings.load import load_project

DATA = Path(os.environ.get("PMMODEL_PUBLIC_DATA", ROOT.parent / "shared" / "data"))
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="set PMMODEL_PUBLIC_DATA to a folder with the public files")


def project(folder, text, models=None):
    (folder / "fleet.toml").write_text(QUICK + text.replace("DATA", str(DATA)) + "\n" + (models or model_toml()))
    return folder / "fleet.toml"


def test_kelmarsh(tmp_path):
    fleet = read(project(tmp_path, "[turbines]\npath = 'DATA/uk_Kelmarsh_WT_Static.xlsx'\ndefault_model = 'reference'"))
    assert [(farm, label(month)) for farm, month in fleet.turbines.select("farm", "commissioned").rows()] == [
        ("Kelmarsh", "2016-04")
    ] * 6


@pytest.mark.parametrize(
    "columns",
    [
        "",
        "columns = { turbine_id = 'Turbine identifier (GSRN)', farm = 'Local authority name' }",
        "columns = { turbine_id = 'Møllenummer (GSRN)', commissioned = 'Dato for oprindelig nettilslutning' }",
    ],
)
def test_denmark(tmp_path, columns):
    path = project(tmp_path, f"[turbines]\npath = 'DATA/dk_anlaeg.xlsx'\ndefault_model = 'reference'\n{columns}")
    schedule = plan(path, "2022-02").table("schedule")
    assert (schedule.height, (schedule["status"] == "past_end_of_life").sum()) == (6296, 3199)
    assert schedule["turbine_id"].str.contains(r"^\d{18}$").all()


def test_schleswig_holstein(tmp_path):
    text = (
        "[turbines]\npath = 'DATA/de_sh_wka_20230103.csv'\nkeep = { STATUS = ['in Betrieb'] }\n"
        "columns = { turbine_id = ['BST_NR', 'ANL_NR'], commissioned = 'INBETRIEBNAHME' }\n"
    )
    placeholders = refusal(project(tmp_path, text)).problems
    assert (len(placeholders), {problem.value[:12] for problem in placeholders}) == (39, {"'31.12.1899'"})
    fleet = read(project(tmp_path, text + "default_commissioned = '1995-06'"))
    assert (fleet.readings[0].rows_read, fleet.turbines.height) == (3923, 3034)
    assert "03000924205-0001" in fleet.turbines["turbine_id"]


def test_edp_logbooks(tmp_path):
    (tmp_path / "t.csv").write_text(
        "turbine_id,commissioned\n" + "".join(f"T{n:02},2012-01\n" for n in (1, 6, 7, 9, 11))
    )
    logs = "".join(
        f"[[replacements]]\npath = 'DATA/edp_failures_{name}'\nkind = 'corrective'\nignore_unknown_components = true\n"
        "keep_matching = { Remarks = '^generator( bearings)? replaced' }\n"
        for name in ("2016.xlsx", "2017.xlsx", "training.csv")
    )
    replaced = read(project(tmp_path, "[turbines]\npath = 't.csv'\n" + logs), "2018-01").replacements
    assert [
        (t, MODEL.names[slot], label(month)) for t, slot, month in replaced.select("turbine", "slot", "month").rows()
    ] == [
        (1, "generator", "2016-07"),
        (1, "generator", "2016-10"),
    ]


def test_azure_logs(tmp_path):
    (tmp_path / "t.csv").write_text("machineID\n" + "".join(f"{n}\n" for n in range(1, 101)))
    parts = [replace(part, name=f"comp{n}", scale_months=6) for n, part in enumerate(MODEL.components, 1)]
    text = (
        "[turbines]\npath = 't.csv'\n"
        "[[replacements]]\npath = 'DATA/azure_PdM_maint.csv'\nkind = 'preventive'\nrecords_since = '2020-01'\n"
        "[[replacements]]\npath = 'DATA/azure_PdM_failures.csv'\nkind = 'corrective'\n"
    )
    path = project(tmp_path, text, model_toml(replace(MODEL, components=parts)))
    fleet = read(path, "2021-02")
    assert (fleet.readings[1].rows_used, fleet.readings[2].left_out) == (3286, {"already counted": 743})
    assert (fleet.replacements.height, fleet.replacements["failed"].sum()) == (3286 + 18, 761)
    assert all(
        part.basis == "data" and part.shows_wear_out for part in fit_fleet(fleet, load_project(path).settings)[0]
    )
    assert plan(path, "2021-02").table("schedule").filter(pl.col("visit_month") >= date(2021, 2, 1)).height == 100


def test_power_transformers():
    path = DATA / "relife_power_transformer.csv"
    part = fit_file(path)
    assert (part.fit.shape, part.fit.scale) == pytest.approx((3.46597396, 1 / 0.0122785), rel=1e-5)
