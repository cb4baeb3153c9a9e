"""Small synthetic inputs of the kinds that operators' own files come in."""

import shutil
from pathlib import Path

import pytest
from projects import read, refusal

from pmmodel.common.months import label
from pmmodel.records.plausibility import notices_about, warnings_about

CASES, MONTH = Path(__file__).parent / "cases", "2024-01"


def case(name, tmp_path=None, old="", new="", project="fleet.toml"):
    path = CASES / name / project
    if old:
        path = shutil.copytree(path.parent, tmp_path / name) / project
        path.write_text(path.read_text().replace(old, f"{old}\n{new}"))
    return path


@pytest.mark.parametrize(
    ("name", "old", "new", "ages"),
    [
        ("component-in-free-text", 'kind = "corrective"', 'component = "gearbox"', [32, 15, 85]),
        ("component-in-free-text", "shape = 3", 'patterns = ["gear ?box"]', [32, 15, 85]),
        ("date-column-hint-withheld", "", "", [141, 113, 85]),
        ("excel-text-guard-ids", "", "", [7, 41]),
        ("glossary-sheet-first", "", "", [141, 113, 85]),
        ("inspections-counted-as-replacements", '"orders.csv"', 'keep = { job = "exchange" }', [141, 113, 85]),
        ("log-per-turbine", '"t1.csv"', 'turbine = "T1"', [32, 113, 85]),
        ("sap-list-closing-rule", "", "", [58, 30, 85]),
        ("xls-1904-serials", "", "", [141, 113, 85]),
    ],
)
def test_gearbox_ages(tmp_path, name, old, new, ages):
    assert read(case(name, tmp_path, old, new), MONTH).ages.months[:, 0].tolist() == ages


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("component-in-free-text", "orders.csv: no row is used"),
        ("inspections-counted-as-replacements", "'job' in orders.csv has oil sample (9), vibration check (9)"),
        ("turbines-per-row", 'add columns = { count = "No. of Turbines" }'),
    ],
)
def test_warnings(name, expected):
    assert expected in "\n".join(warnings_about(read(case(name), MONTH)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("formula-ages-read-as-zero", "sheet 'Sheet1': the column 'age_months' holds formulas that were never"),
        ("header-quoted-from-data-row", "row 1 has 'Nummer der Einheit', 'Straße', 'Beginn des Betriebs'"),
        ("log-per-turbine", 'state it with turbine = "…"'),
    ],
)
def test_refusals(name, expected):
    assert expected in str(refusal(case(name), MONTH))


@pytest.mark.parametrize("project", ["fleet.toml", "xml.toml", "gz.toml"])
def test_html_xml_and_gzip_are_read(project):
    turbine, month = (
        read(case("not-a-table-wrong-cause", project=project)).turbines.select("turbine_id", "commissioned").row(0)
    )
    assert (turbine, label(month)) == ("T1", "2012-03")


def test_a_merged_end_of_life_holds_for_all_its_rows():
    assert read(case("merged-end-of-life"), MONTH).months_left.tolist() == [18, 18, 18]


def test_western_text_with_a_pasted_letter():
    fleet = read(case("western-text-with-utf8-cells"), MONTH)
    assert fleet.turbines["farm"].to_list() == ["St Anne’s Hill", "Østby", "Cefn Glân"]
    assert "read as cp1252" in notices_about(fleet)[0]


def test_a_named_count_gives_that_many_turbines(tmp_path):
    path = shutil.copytree(CASES / "turbines-per-row", tmp_path / "case") / "fleet.toml"
    path.write_text(path.read_text().replace('"Ref"', '"Ref", count = "No. of Turbines"'))
    fleet = read(path, MONTH)
    assert dict(fleet.turbines["farm"].value_counts().rows()) == {"North Moor": 12, "East Ridge": 30}
    assert (fleet.readings[0].rows_used, warnings_about(fleet)) == (2, [])
