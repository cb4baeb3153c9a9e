"""Real registers and logs plan from their drafts, unedited. These tests skip where the files are absent."""

import os
from pathlib import Path

import pytest
from projects import ROOT, plan, read

from pmmodel.common.months import label
from pmmodel.drafting.project import draft_project

DATA = Path(os.environ.get("PMMODEL_PUBLIC_DATA", ROOT.parent / "shared" / "data"))
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="set PMMODEL_PUBLIC_DATA to a folder with the public files")


def test_kelmarsh(tmp_path):
    path = draft_project(tmp_path, [DATA / "uk_Kelmarsh_WT_Static.xlsx"]).path
    assert {(label(month), mw) for month, mw in read(path).turbines["commissioned", "rated_mw"].rows()} == {
        ("2016-04", 2.05)
    }
    assert plan(path).table("schedule").height == 6


def test_denmark(tmp_path):
    turbines = read(draft_project(tmp_path, [DATA / "dk_anlaeg.xlsx"]).path, "2022-02").turbines
    assert (turbines.height, (turbines["status"] == "past_end_of_life").sum()) == (6296, 3199)
    assert turbines["model"].str.starts_with("offshore").sum() == 630


def test_schleswig_holstein(tmp_path):
    turbines = read(draft_project(tmp_path, [DATA / "de_sh_wka_20230103.csv"]).path).turbines
    assert turbines.height == 3034
    assert turbines.filter(turbine_id="03000924205-0001")["farm", "rated_mw"].row(0) == ("Lübeck", pytest.approx(2.3))


def test_a_logbook_in_which_few_rows_are_replacements(tmp_path):
    (tmp_path / "t.csv").write_text("id,commissioned\n" + "".join(f"T{n:02},2012-01\n" for n in (1, 6, 7, 9, 11)))

    def ask(question, answers):
        return next((place for place, text in enumerate(answers) if text in ("no", "in none")), None)

    files = [tmp_path / "t.csv", *sorted(DATA.glob("edp_failures_*"))]
    replaced = read(draft_project(tmp_path / "site", files, ask=ask).path, "2018-01").replacements
    assert [(t, slot, label(month)) for t, slot, month in replaced["turbine", "slot", "month"].rows()] == [
        (1, 1, "2016-07"),
        (1, 1, "2016-10"),
    ]
