"""From records to ages, months left and warnings."""

import pytest
from projects import QUICK, REGISTER, model_toml, plan, read, refusal, write_project

from pmmodel.records.ages import AGE_SOURCES
from pmmodel.records.plausibility import notices_about, warnings_about
from pmmodel.settings.example import write_example

LOG = "turbine_id,component,date,kind\n"
AGES = "turbine_id,component,age_months,as_of\n"


def parts_of(fleet, turbine=0):
    return [
        (int(age), AGE_SOURCES[source])
        for age, source in zip(fleet.ages.months[turbine], fleet.ages.source[turbine], strict=True)
    ]


def test_the_newest_evidence_gives_the_age(tmp_path):
    log = (
        LOG + "t1 ,ROTOR,2025-12-31,\nT1,Main Bearing,2023-01-10,\n"
        "T1,gbx,2025-06-20,\nT1,gbx,2021-01-01,\nT1,generator,2026-01-01,\n"
    )
    ages = AGES + "T1,main_bearing,5,2025-07-01\nT1,gearbox,40,2025-06-01\nT1,generator,1,2026-02-01\n"
    fleet = read(write_project(tmp_path, replacements=log, ages=ages, models=model_toml(gearbox="aliases = ['GBX']")))
    assert parts_of(fleet) == [(0, "replacement"), (11, "age_record"), (6, "replacement"), (66, "commissioning")]
    assert "replacements.csv: 1 replacement dated 2026-01 or later not used" in notices_about(fleet)


@pytest.mark.parametrize(
    ("as_of", "age"), [("", 10), ("2026-01-01", 10), ("2025-12-31", 10), ("2025-12-15", 11), ("2025-01", 22)]
)
def test_an_age_record_grows_older_from_its_date(tmp_path, as_of, age):
    assert parts_of(read(write_project(tmp_path, ages=AGES + f"T1,rotor,10,{as_of}\n")))[0] == (age, "age_record")


def test_one_column_for_each_component(tmp_path):
    fleet = read(
        write_project(tmp_path, ages="Turbine;Rotor age (months);main bearing;GEARBOX\nT1;12,6;;3\nTotal;12,6;;3\n")
    )
    assert [age for age, _ in parts_of(fleet)] == [13, 66, 3, 66]


@pytest.mark.parametrize(
    ("ages", "expected"),
    [
        ("turbine_id,component,Age (years)\nT1,rotor,3\n", "no column"),
        ("turbine_id,component,age\n,,years\nT1,rotor,3\n", "the column 'age' is in years"),
        ("turbine_id,component,age,unit\nT1,rotor,3,Years\n", "the age is not in months"),
        ("turbine_id,age_months,as_of\nT1,3,2025-01\n", "no column"),
    ],
)
def test_what_is_no_age_in_months_is_refused(tmp_path, ages, expected):
    assert expected in str(refusal(write_project(tmp_path, ages=ages)))


def test_a_used_part_in_a_new_turbine_keeps_its_age(tmp_path):
    assert parts_of(read(write_project(tmp_path, ages=AGES + "T1,rotor,60,2020-06-20\n")))[0] == (127, "age_record")


def test_a_row_of_another_farm_is_not_this_turbines(tmp_path):
    log = "farm,turbine_id,component,date\nSouth,T1,rotor,2025-01-01\nNR,T2,rotor,2025-01-01\n"
    assert [problem.row for problem in refusal(write_project(tmp_path, replacements=log)).problems] == [2]
    north = {"turbines": "keep = { farm = 'North' }"}
    fleet = read(write_project(tmp_path, REGISTER + "T1,South,2019\n", replacements=log, options=north))
    assert fleet.replacements["turbine"].to_list() == [1]


@pytest.mark.parametrize(
    ("dates", "extension", "expected"),
    [
        ("2006-01-31,", 0, ("running", 1)),
        ("2005-12-01,", 0, ("past_end_of_life", 0)),
        ("2005-12-01,", 36, ("running", 36)),
        ("2005-12-01,2026-06-30", 0, ("running", 6)),
        ("2005-12-01,2024-06-30", 36, ("past_end_of_life", 0)),
        ("2025-12-31,", 36, ("running", 239 + 1)),
        ("2026-01-01,", 36, ("not_commissioned", None)),
    ],
)
def test_status_and_months_left(tmp_path, dates, extension, expected):
    path = write_project(
        tmp_path, f"turbine_id,commissioned,end_of_life\nA,{dates}\n", top=QUICK + f"min_months_left = {extension}"
    )
    assert read(path).turbines.select("status", "months_left").row(0) == expected
    assert plan(path).table("components").height == (4 if expected[0] == "running" else 0)


def test_two_logs_count_a_replacement_once_and_corrective_wins(tmp_path):
    (tmp_path / "work.csv").write_text("Asset,Part,Completed\nT1,rotor,2024-05-06 08:00\nT2,rotor,2024-05-06\n")
    (tmp_path / "faults.csv").write_text(
        "WTG,Component,Timestamp,Remarks\nT1,ROTOR,2024-05-06T14:00Z,Rotor replaced\nT3,ROTOR,2024-07-01,Inspected\n"
    )
    logs = (
        "[[replacements]]\npath = 'work.csv'\nkind = 'preventive'\n"
        "[[replacements]]\npath = 'faults.csv'\nkind = 'corrective'\nkeep_matching = { Remarks = 'replaced$' }\n"
    )
    fleet = read(write_project(tmp_path, more=logs))
    assert fleet.replacements.select("turbine", "failed").rows() == [(0, True), (1, False)]
    assert (fleet.readings[2].rows_used, fleet.readings[2].left_out) == (
        0,
        {"filter on Remarks": 1, "already counted": 1},
    )


def test_a_component_is_never_matched_by_part_of_its_name(tmp_path):
    log = LOG + "T1,GENERATOR_BEARING,2025-01-01,\n" * 2
    assert "GENERATOR_BEARING (2)" in str(refusal(write_project(tmp_path, replacements=log)))
    fleet = read(
        write_project(tmp_path, replacements=log, options={"replacements": "ignore_unknown_components = true"})
    )
    assert {source for _, source in parts_of(fleet)} == {"commissioning"}
    assert "GENERATOR_BEARING (2)" in notices_about(fleet)[0]


def test_a_logs_own_words_for_kinds(tmp_path):
    log = LOG + "T1,rotor,2025-01-01,zm01\nT2,rotor,2025-01-01,Planned\n"
    fleet = read(write_project(tmp_path, replacements=log, options={"replacements": "kinds = { corrective = 'ZM01' }"}))
    assert fleet.replacements["failed"].to_list() == [True, False]


def test_log_rows_of_filtered_turbines_are_not_faults(tmp_path):
    path = write_project(
        tmp_path, replacements=LOG + "T3,rotor,2025-01-01,\n", options={"turbines": "drop = { farm = 'south' }"}
    )
    assert read(path).readings[1].left_out == {"turbine left out of the register": 1}


BAD = {
    "turbines": "turbine_id,model,commissioned,end_of_life\nT1,reference,2020-06-15,\nt1,reference,2020-06-15,\n"
    "T2,V90,2020-01-01,\nT3,reference,someday,\n,reference,2020-01-01,\nT5,reference,2020-01-01,2019-01-01\n"
    "T6,reference,,\nT7,reference,2020-01-01,2095-01-01\n",
    "replacements": LOG
    + "T9,rotor,2024-01-01,\nT1,hub,2024-01-01,\nT1,rotor,2019-01-01,\nT1,rotor,,\nT1,rotor,2024-01-01,odd\n",
    "ages": AGES + "T1,rotor,-3,\nT1,gearbox,NaN,\nT1,generator,1,\nT1,generator,2,\nT1,main_bearing,5000,\n",
}
FAULTS = {
    "turbines.csv": {
        3: "duplicate",
        4: "unknown model",
        5: "not one readable date",
        6: "turbine_id is empty",
        7: "before commissioning",
        8: "nothing gives the age",
        9: "over the limit",
    },
    "replacements.csv": {
        2: "unknown turbine",
        3: "unknown component",
        4: "before the turbine's",
        5: "empty",
        6: "kind",
    },
    "ages.csv": {2: "negative", 3: "not a number", 4: "different ages", 5: "different ages", 6: "over the limit"},
}


def test_every_fault_is_listed_at_once(tmp_path):
    found = {(problem.file, problem.row): problem for problem in refusal(write_project(tmp_path, **BAD)).problems}
    assert set(found) == {(file, row) for file, rows in FAULTS.items() for row in rows}
    for (file, row), problem in found.items():
        assert FAULTS[file][row] in problem.cause
    assert found["ages.csv", 2].value == "'-3' (turbine T1)"


def test_skip_plans_the_rest_and_lists_what_was_left_out(tmp_path):
    run = plan(write_project(tmp_path, top=QUICK + "on_bad_rows = 'skip'", **BAD))
    assert run.table("schedule")["turbine_id"].to_list() == ["T1"]
    assert run.table("rejected").select("file", "row").rows() == [
        (file, row) for file, rows in FAULTS.items() for row in rows
    ]
    for file in run.manifest["inputs"]:
        assert file["rows_read"] == file["rows_used"] + sum(file["left_out"].values())


def test_a_missing_file_does_not_hide_other_faults(tmp_path):
    sound = "wtg,part,date,status\nT1,rotor,2025-01,clear\n"
    path = write_project(tmp_path, replacements=LOG + "T1,rotor,never,\n", condition=sound)
    (tmp_path / "turbines.csv").unlink()
    assert [(problem.file, problem.row) for problem in refusal(path).problems] == [
        ("turbines.csv", None),
        ("replacements.csv", 2),
    ]


def test_duplicates_that_differ_are_all_left_out(tmp_path):
    path = write_project(tmp_path, REGISTER + "T1,North,2001-01-01\n", top=QUICK + "on_bad_rows = 'skip'")
    assert read(path).turbines["turbine_id"].to_list() == ["T2", "T3"]


def test_an_unknown_farm_in_the_settings(tmp_path):
    assert "use 'North'" in str(refusal(write_project(tmp_path, more="[farms.Nort]\nmobilisation_cost = 5")))


def test_stated_defaults_are_used_with_a_warning(tmp_path):
    register = "turbine_id,model,commissioned\nA,V90,31.12.1899\n"
    options = {"turbines": "default_model = 'reference'\ndefault_commissioned = '2024-12'"}
    fleet = read(write_project(tmp_path, register, options=options))
    assert parts_of(fleet)[0][0] == 12
    assert ["V90 (1)" in warning or "taken as 2024-12" in warning for warning in warnings_about(fleet)] == [True, True]


OLD = "turbine_id,commissioned\n" + "".join(f"T{n},2011-01-01\n" for n in range(30))
RENEWED = "".join(f"T{n},{part},2022-01-01,preventive\n" for n in range(30) for part in ("rotor", "gearbox"))


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"turbines": OLD}, "gearbox on 30 turbines (mean life 72 months)"),
        ({"turbines": "id,cod\nA,2016-04\n"}, "under 25% would last that long: rotor on 1 turbine"),
        ({"turbines": OLD, "replacements": LOG + RENEWED}, "The newest record is from 2022-01"),
        ({"turbines": OLD, "replacements": LOG + RENEWED}, "generator of model reference: the logs show 0 failures"),
        (
            {
                "turbines": OLD,
                "replacements": LOG + RENEWED + RENEWED.replace("2022", "2024").replace("preventive", "CM"),
            },
            "rotor of model reference: the logs show 30 failures",
        ),
        (
            {"replacements": LOG + "T1,rotor,2025-06-01,\n", "ages": AGES + "T1,rotor,50,\n"},
            "older than the log allows",
        ),
        ({"ages": AGES + "T1,rotor,500,\n"}, "1 part over a year older than its turbine"),
        ({"ages": "turbine_id,part,age,Inspected\nT1,rotor,5,2023-01-01\n"}, "if it is as_of"),
        ({"replacements": LOG}, "the log has no rows"),
        ({"replacements": "wtg,part,date,Status\nT1,rotor,2025-01,Cancelled\n"}, "Status is Cancelled"),
        ({"turbines": "turbine_id,commissioned\nA,1999\n"}, "No plan for 1 turbine older than life_months"),
    ],
)
def test_warnings(tmp_path, tables, expected):
    assert expected in "\n".join(warnings_about(read(write_project(tmp_path, **tables))))


def test_sound_records_draw_no_warning(tmp_path):
    assert warnings_about(read(write_example(tmp_path), "2026-12")) == []
