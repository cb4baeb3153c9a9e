import json

import pytest
from projects import MODEL, aged_fleet, model_toml, plan, records, write_project

from pmmodel import plan_turbine
from pmmodel.common.problems import InputError
from pmmodel.pipeline.explain import explain as explain_turbine
from pmmodel.present.explanation import as_text

FLEET = aged_fleet([([70, 5, 30, 90], 150)])


def explain(path, turbine="t00", failed=(), month="2026-01"):
    return explain_turbine(records(path, month), turbine, list(failed), path.parent / "out")


def test_it_agrees_with_the_published_plan_before_and_after_it_exists(example):
    plan(example, "2026-11")
    names = ["SB-03", "SB-07", "SB-15", "HM-01", "OM-01"]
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
