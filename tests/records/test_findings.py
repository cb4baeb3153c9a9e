"""Which findings are open, and what a table of orders or holds says."""

import pytest
from projects import model_toml, read, refusal, write_project

from pmmodel.common.months import label

MONITORED = model_toml(gearbox="detection_chance = 0.8\nwarning_months = 6")
HEAD = "turbine_id,component,date,status,months_to_failure\n"


def open_findings(tmp_path, rows, log="", **options):
    tables = {"condition": HEAD + rows, "replacements": "turbine_id,component,date\n" + log}
    fleet = read(write_project(tmp_path, models=MONITORED, **tables, **options))
    return [
        (fleet.turbines["turbine_id"][turbine], slot, label(since), months, estimated and label(estimated))
        for turbine, slot, since, months, estimated in fleet.open_findings.iter_rows()
    ]


@pytest.mark.parametrize(
    ("rows", "log", "since"),
    [
        ("", "", None),
        ("T1,gearbox,2025-10-05,alarm,\nT1,gearbox,2025-12-05,alarm,\n", "", "2025-10"),
        ("T1,gearbox,2026-01-30,alarm,\n", "", "2026-01"),
        ("T1,gearbox,2026-02-01,alarm,\n", "", None),
        ("T1,gearbox,2025-11-05,ok,\nT1,gearbox,2025-10-05,alarm,\n", "", None),
        ("T1,gearbox,2025-08-05,alarm,\nT1,gearbox,2025-09-05,ok,\nT1,gearbox,2025-10-05,alarm,\n", "", "2025-10"),
        ("T1,gearbox,2025-10-05,alarm,\nT1,gearbox,2025-10-05,ok,\n", "", "2025-10"),
        ("T1,gearbox,2025-10-05 1:30 pm,ok,\nT1,gearbox,2025-10-05 9:00 am,alarm,\n", "", None),
        ("T1,gearbox,2025-10-05,alarm,\n", "T1,gearbox,2025-10-05\n", None),
        ("T1,gearbox,2025-10-06,alarm,\n", "T1,gearbox,2025-10-05\n", "2025-10"),
        ("T1,gearbox,2025-10-05,alarm,\n", "T1,rotor,2025-11-05\nT2,gearbox,2025-11-05\n", "2025-10"),
    ],
)
def test_a_finding_ends_when_it_is_cleared_or_its_part_is_replaced(tmp_path, rows, log, since):
    assert open_findings(tmp_path, rows, log) == ([("T1", 2, since, None, None)] if since else [])


def test_an_age_record_shows_that_the_part_was_replaced(tmp_path):
    ages = "turbine_id,component,age_months,as_of\nT1,gearbox,1,2026-01-01\nT2,gearbox,9,2026-01-01\n"
    found = open_findings(tmp_path, "T1,gearbox,2025-09-05,alarm,\nT2,gearbox,2025-09-05,alarm,\n", ages=ages)
    assert [turbine for turbine, *_ in found] == ["T2"]


def test_the_newest_estimate_stands_also_for_a_part_that_is_not_monitored(tmp_path):
    rows = "T1,rotor,2025-06-01,,12\nT1,rotor,2025-09-01,CAT 4,5\nT1,rotor,2025-11-01,cat4,\n"
    options = {"condition": 'statuses = { alarm = ["CAT 4"] }'}
    assert open_findings(tmp_path, rows, options=options) == [("T1", 0, "2025-06", 5, "2025-09")]


@pytest.mark.parametrize(
    ("table", "text", "cause"),
    [
        ("condition", HEAD + "T1,gearbox,2025-10-05,amber,\n", "unknown status"),
        ("condition", HEAD + "T1,gearbox,2025-10-05,,\n", "status is empty"),
        ("condition", HEAD + "T1,rotor,2025-10-05,alarm,\n", "nothing says how long a part with this alarm has left"),
        ("condition", HEAD + "T1,gearbox,2025-10-05,alarm,-1\n", "months_to_failure is negative"),
        ("condition", HEAD + "T1,gearbox,2015-10-05,alarm,\n", "the finding is before the turbine's commissioning"),
        ("orders", "component,available\ngearbx,2026-03-01\n", "unknown component"),
        ("orders", "component,available,turbine_id\ngearbox,2026-03-01,T9\n", "unknown turbine"),
        ("orders", "component,available,model\ngearbox,2026-03-01,V90\n", "unknown model"),
        ("orders", "component,available,quantity\ngearbox,2026-03-01,1.5\n", "quantity is not a whole number"),
        ("holds", "turbine_id,not_before\nT1,soon\n", "not_before is not one readable date"),
    ],
)
def test_bad_rows(tmp_path, table, text, cause):
    (problem,) = refusal(write_project(tmp_path, models=MONITORED, **{table: text})).problems
    assert (problem.file, problem.row, problem.cause) == (f"{table}.csv", 2, cause)


def test_stock_and_holds(tmp_path):
    orders = "component,available,qty,WTG\ngearbox,2025-03-01,2,\nrotor,2026-05-20,,T2\ngenerator,2025-01,0,\n"
    holds = "turbine_id,not_before,reason\nT1,2026-01,over\nT2,2026-09,road\nT2,2026-06,birds\nT3,,for sale\n"
    fleet = read(write_project(tmp_path, orders=orders, holds=holds))
    assert [(label(row.available), row.quantity, row.turbine, row.slots) for row in fleet.stock] == [
        ("2025-03", 2, None, {"reference": 2}),
        ("2026-05", 1, 1, {"reference": 0}),
    ]
    assert [(turbine, label(month), why) for turbine, month, why in fleet.holds.iter_rows()] == [
        (1, "2026-09", "road"),
        (2, "3000-01", "for sale"),
    ]
    assert read(write_project(tmp_path, orders="component,available\n", holds="turbine_id\n")).stock == []
