import json

import numpy as np
import pytest
from projects import MODEL, QUICK, aged_fleet, model_toml, plan, records, write_project

from pmmodel import plan_turbine
from pmmodel.common.problems import InputError
from pmmodel.pipeline.explain import explain as explain_turbine
from pmmodel.present.explanation import as_text

FLEET = aged_fleet([([70, 5, 30, 90], 150)])
WATCHED = model_toml(gearbox="detection_chance = 0.8\nwarning_months = 6\nlead_months = 2")
FINDINGS = "turbine_id,component,date,months_to_failure\n"
V80 = """
[models.V80]
failure_setup_cost = 110000
visit_setup_cost = 12000
[models.V80.components.gearbox]
shape = 2.6
scale_months = 170
failure_cost = 330000
replacement_cost = 190000
lead_months = 8
"""


def old_turbines(folder, number=1, end="2031-12-31", **project):
    rows = "".join(f"T{n + 1},A,2009-03-15,{end}\n" for n in range(number))
    return write_project(folder, "turbine_id,farm,commissioned,end_of_life\n" + rows, models=V80, **project)


def explain(path, turbine="t00", failed=(), month="2026-01", **finding):
    return explain_turbine(records(path, month), turbine, list(failed), path.parent / "out", **finding)


def test_it_agrees_with_the_published_plan_before_and_after_it_exists(example):
    example.write_text(example.read_text().replace("forecast_months = 60", "forecast_months = 0"))
    plan(example, "2026-11")
    names = ["SB-17", "HM-04", "OM-01"]
    before = [explain(example, name, month="2026-12") for name in names]
    run = plan(example, "2026-12")
    for name, early in zip(names, before, strict=True):
        row, facts = (
            run.table("schedule").filter(turbine_id=name).row(0, named=True),
            explain(example, name, month="2026-12"),
        )
        assert (facts["months_to_visit"], ",".join(facts["components"]), facts["objective"]) == (
            row["months_to_visit"],
            row["components"],
            row["objective"],
        )
        assert early | {"run_id": run.run_id} == facts
        assert name in as_text(facts)


def test_delays_and_part_costs_come_from_the_curve(tmp_path):
    facts, alone = explain(write_project(tmp_path, **FLEET)), plan_turbine(MODEL, [70, 5, 30, 90], 150)
    later = [alone.curve.visit[alone.months_to_visit - 1 + months] - alone.objective for months in (1, 12)]
    assert [delay["extra_cost"] for delay in facts["delay"]] == pytest.approx(later)
    assert facts["parts"][0]["replacement_cost"] == pytest.approx(45 + 0.35 * 71)
    assert [part["replacement_cost"] <= part["virtual_cost"] for part in facts["parts"]] == [True, False, False, True]


def test_after_a_failure_it_foretells_next_months_plan(tmp_path):
    facts = explain(write_project(tmp_path, **FLEET), failed=["Gearbox"])
    failure = facts["failure"]
    assert failure["also_replace"] == ["rotor", "generator"]
    assert failure["cost"] == pytest.approx(10 + 202 + 45 + 0.35 * 71 + 40 + 0.3 * 91)
    assert "also replace rotor, generator" in as_text(facts)
    log = "turbine_id,component,date\n" + "".join(
        f"T00,{part},2026-01-20\n" for part in ("gearbox", "rotor", "generator")
    )
    month, parts = (
        plan(write_project(tmp_path, replacements=log, **FLEET), "2026-02")
        .table("schedule")
        .select("visit_month", "components")
        .row(0)
    )
    assert (failure["next_visit_month"], failure["next_visit_components"]) == (f"{month:%Y-%m}", parts.split(","))


def test_it_follows_the_published_method_and_notices_newer_records(tmp_path):
    path = write_project(tmp_path, **FLEET)
    run = plan(path, method="paper")
    assert (explain(path)["run_id"], explain(path)["method"]) == (run.run_id, "paper")
    write_project(tmp_path, **aged_fleet([([1, 1, 1, 1], 150)]))
    assert explain(path)["run_id"] is None
    assert "have changed since" in explain(path)["warnings"][-1]


@pytest.mark.parametrize(
    ("turbine", "failed", "remedy"), [("T0", [], "use 'T00'"), ("T00", ["gearbx"], "use 'gearbox'")]
)
def test_unknown_names(tmp_path, turbine, failed, remedy):
    with pytest.raises(InputError, match=remedy):
        explain(write_project(tmp_path, **FLEET), turbine, failed)


def test_a_part_on_order_is_plain_json(tmp_path):
    path = write_project(tmp_path, models=model_toml(gearbox="lead_months = 4"), **aged_fleet([([5, 5, 75, 5], 200)]))
    plan(path)
    facts = json.loads(json.dumps(explain(path, month="2026-02")))
    assert [part["on_order_for"] for part in facts["parts"]] == [None, None, "2026-05", None]


def test_each_limit_is_charged_only_its_own_cost(tmp_path):
    path = old_turbines(tmp_path, more="[farms.A]\nclosed_months = [1]")
    facts = explain(path, "T1", month="2027-01")
    path.write_text(path.read_text().replace("lead_months = 8", "replace_at_failures = false"))
    closed, gain = as_text(facts), facts["objective"] - explain(path, "T1", month="2027-01")["objective"]
    assert f"The lead time adds {gain:,.0f} kUSD to its expected cost, and all limits together 31,081 kUSD." in closed
    path = old_turbines(tmp_path, 2, more="[farms.A]\nmax_visits_per_month = 1")
    texts = [as_text(explain(path, name, month="2027-01")) for name in ("T1", "T2")]
    moved = "The farm's capacity adds 3,753 kUSD to its expected cost, and all limits together 34,834 kUSD."
    assert sorted(moved in text for text in texts) == [False, True]
    assert not any(word in closed + "".join(texts) for word in ("closed", "virtual", "bound", "attainable"))


@pytest.mark.parametrize(("end", "delays"), [("2027-09-30", []), ("2028-08-31", [1]), ("2028-09-30", [1, 12])])
def test_no_delay_is_priced_past_end_of_life(tmp_path, end, delays):
    path = old_turbines(tmp_path, end=end, pinned="turbine_id,month,components\nT1,2027-09,gearbox\n")
    assert [delay["months"] for delay in explain(path, "T1", month="2027-01")["delay"]] == delays


def test_forgotten_orders_stay_forgotten(tmp_path):
    plan(old_turbines(tmp_path), "2027-01")
    assert "On order: gearbox for 2027-09" in as_text(explain(old_turbines(tmp_path), "T1", month="2027-04"))
    plan(old_turbines(tmp_path, more="[fleet]\nassume_orders_placed = false"), "2027-04")
    facts = explain(old_turbines(tmp_path), "T1", month="2027-04")
    assert (facts["visit_month"], facts["parts_ordered"]) == ("2027-12", False)


@pytest.mark.parametrize(
    ("part", "months", "earlier"),
    [("gearbox", None, ""), ("rotor", 7, ""), ("gearbox", 12, "T00,gearbox,2025-11-03,2\n"), ("gearbox", 0, "")],
)
def test_an_alarm_foretells_the_plan_once_it_is_recorded(tmp_path, part, months, earlier):
    tables = aged_fleet([([30, 5, 30, 40], 150), ([70, 60, 60, 90], 150), ([75, 60, 50, 80], 150)])
    more, top = "[farms.A]\nmobilisation_cost = 30\nclosed_months = [3]", QUICK + 'lifetimes = "learned"'
    project = {"top": top, "more": more, "models": WATCHED, **tables}
    path = write_project(tmp_path, condition=FINDINGS + earlier, **project)
    plan(path)
    if months == 0:  # as [condition] reads it
        assert explain(path, alarms=[part], months_to_failure=0) == explain(path, failed=[part])
        return
    without, foretold = explain(path), explain(path, alarms=[part], months_to_failure=months)
    row = f"T00,{part},2026-01-15,{'' if months is None else months}\n"
    run = plan(write_project(tmp_path, condition=FINDINGS + earlier + row, **project))
    recorded, own = explain(path), {"run_id": None, "warnings": [], "supposed_alarms": []}
    assert recorded["run_id"] == run.run_id
    assert foretold | own == recorded | own
    assert foretold["objective"] != without["objective"]
    assert f"Alarm on {part} (not recorded yet)" in as_text(json.loads(json.dumps(foretold, allow_nan=False)))


def test_waiting_costs_what_a_pin_in_that_month_costs(tmp_path):
    project = {"condition": FINDINGS + "T1,gearbox,2026-12-10,14\n", "more": "[farms.A]\nmobilisation_cost = 9000"}
    facts = explain(old_turbines(tmp_path, **project), "T1", month="2027-01")
    assert (facts["alarm"]["earliest_month"], facts["alarm"]["waits_for"]) == ("2027-09", "lead_time")
    options = facts["alarm"]["months"]
    assert [option["month"] for option in options] == ["2027-09", "2027-10", "2027-11", "2027-12"]
    assert [o["chance_fails_first"] for o in options] == pytest.approx(
        [1 - 2 ** -((t / 14) ** 2) for t in range(9, 13)]
    )

    def cost(month):
        path = old_turbines(tmp_path, pinned=f"turbine_id,month,components\nT1,{month},gearbox\n", **project)
        pinned = explain(path, "T1", month="2027-01")
        return pinned["objective"] + 9000 * pinned["chance_no_failure_before_visit"]

    assert options[3]["extra_cost"] == pytest.approx(cost("2027-12") - cost(facts["visit_month"]))


def test_a_visit_that_leaves_its_campaign_pays_for_a_crane(tmp_path):
    pins = "turbine_id,month,components\nT1,2027-09,gearbox\nT2,2027-09,gearbox\n"
    facts = explain(
        old_turbines(tmp_path, 2, pinned=pins, more="[farms.A]\nmobilisation_cost = 90000"), "T1", month="2027-01"
    )
    survives = np.exp((213 / 170) ** 2.6 - (223 / 170) ** 2.6)
    assert facts["shares_crane"]
    # The crane would have been its own anyway, had the other turbine failed first.
    assert facts["delay"][0]["extra_cost"] == pytest.approx(90000 * survives**2, rel=0.1)


def test_near_end_of_life_an_alarmed_part_runs_out(tmp_path):
    path = write_project(tmp_path, models=WATCHED, **aged_fleet([([30, 5, 30, 40], 4)]))
    facts = explain(path, alarms=["gearbox"], months_to_failure=24)
    assert "let it run out" in as_text(facts)
    assert [(o["month"], o["extra_cost"] > 0) for o in facts["alarm"]["months"]] == [
        ("2026-03", True),
        ("2026-04", True),
    ]


def test_a_hold_and_an_overdue_pin_are_shown(tmp_path):
    held = write_project(tmp_path, models=WATCHED, holds="turbine_id,reason\nT00,to be sold\n", **FLEET)
    text = as_text(explain(held, alarms=["gearbox"]))
    assert "no visit, because of the hold" in text
    assert "It is on hold, with no end: to be sold." in text
    late = write_project(tmp_path, pinned="turbine_id,month,components\nT00,2025-12,rotor\n", **FLEET)
    assert "This pinned work is overdue" in as_text(explain(late))


@pytest.mark.parametrize(
    ("project", "question", "words"),
    [
        ({}, {"alarms": ["rotor"]}, "add --months-to-failure"),
        ({}, {"months_to_failure": 3}, "add --alarm"),
        ({}, {"alarms": ["rotor"], "months_to_failure": float("nan")}, "out of range"),
        ({}, {"alarms": ["rotor"], "months_to_failure": 3, "failed": ["rotor"]}, "also given as failed"),
        ({"top": QUICK + 'method = "paper"'}, {"alarms": ["rotor"], "months_to_failure": 3}, "cannot plan on findings"),
    ],
)
def test_alarms_that_cannot_be_answered(tmp_path, project, question, words):
    with pytest.raises(InputError, match=words):
        explain(write_project(tmp_path, **project, **FLEET), **question)


@pytest.mark.parametrize(
    ("project", "outcome"),
    [
        ({}, "due_but_not_at_hand"),
        ({"orders": "component,available\ngearbox,2025-06-01\n"}, "also_replace"),
        (
            {"orders": "component,available\ngearbox,2025-06-01\n", "more": "[fleet]\nmax_visit_cost_per_year = 5"},
            "due_but_over_cap",
        ),
    ],
)
def test_at_a_failure_an_alarmed_part_needs_a_spare_and_room_in_the_budget(tmp_path, project, outcome):
    tables = aged_fleet([([5, 5, 10, 5], 150)]) | {"condition": FINDINGS + "T00,gearbox,2025-12-01,\n"}
    failure = explain(write_project(tmp_path, models=WATCHED, **project, **tables), failed=["rotor"])["failure"]
    lists = ("also_replace", "due_but_not_at_hand", "due_but_over_cap")
    assert {name: failure[name] for name in lists if failure[name]} == {outcome: ["gearbox"]}
    assert (failure["next_visit_month"] < "2026-06") == (outcome != "also_replace")
