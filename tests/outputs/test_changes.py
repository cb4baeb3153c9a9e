from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from oracles import hazard
from projects import MODEL, REGISTER, model_toml, plan, write_project

from pmmodel.common.months import label, parse_month
from pmmodel.settings.load import load_project

YOUNG = "turbine_id,commissioned,end_of_life\nT1,2023-06-15,\nT2,2024-03-01,\n"
LOG = "turbine_id,component,date,kind\n"


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ({}, []),
        ({"turbines": YOUNG + "T3,2024-01-01,\n"}, [("T3", "added", "turbine came")]),
        ({"turbines": YOUNG.replace("T1,2023-06-15,\n", "")}, [("T1", "removed", "turbine left")]),
        ({"replacements": LOG + "T1,gearbox,2026-01-09,\n"}, [("T1", "moved_later", "replacement recorded")]),
        ({"ages": "turbine_id,gearbox\nT2,45\n"}, [("T2", "moved_earlier", "age corrected")]),
        ({"turbines": YOUNG.replace("15,", "15,2027-01")}, [("T1", "visit_dropped", "end of life changed")]),
        ({"pinned": "turbine_id,month,components\nT2,2026-09,rotor\n"}, [("T2", "moved_earlier", "pinned work")]),
        (
            {"models": model_toml(replace(MODEL, failure_setup_cost=200))},
            [("T1", "moved_earlier", "parameters changed"), ("T2", "moved_earlier", "parameters changed")],
        ),
    ],
)
def test_each_reason(tmp_path, edit, expected):
    assert plan(write_project(tmp_path, YOUNG)).table("changes").is_empty()
    changes = plan(write_project(tmp_path, **{"turbines": YOUNG} | edit), "2026-02").table("changes")
    assert changes.select("turbine_id", "change", "reason").rows() == expected


def test_a_life_begins_and_ends(tmp_path):
    path = write_project(tmp_path, "turbine_id,commissioned\nA,2006-01\nB,2026-01\n")
    plan(path)
    assert plan(path, "2026-02").table("changes")["reason"].to_list() == [
        "turbine reached end of life",
        "turbine commissioned",
    ]


def test_ages_that_stand_still_draw_a_warning(tmp_path):
    path = write_project(tmp_path, REGISTER, ages="turbine_id,gearbox\nT2,45\n")
    assert plan(path).manifest["warnings"] == []
    assert "have not grown older" in plan(path, "2026-02").manifest["warnings"][0]


@pytest.mark.parametrize("with_limits", [False, True])
def test_the_example_rolls_through_24_months(unmonitored_example, with_limits):
    """Parts fail at random, and the plan is carried out."""
    example = unmonitored_example
    text = (
        example.read_text()
        .replace("report = true", "report = false")
        .replace("forecast_months = 60", "forecast_months = 0")
    )
    if not with_limits:
        text = text[: text.index("[pinned]")] + text[text.index("[models.onshore]") :]
    example.write_text(text)
    rng, models, log = np.random.default_rng(5), load_project(example).models, example.parent / "replacements.csv"
    touched, held, first = set(), {}, parse_month("2026-12")
    for month in range(first, first + 25):
        run = plan(example, label(month), solver="direct")
        schedule, changes = run.table("schedule"), run.table("changes")
        untouched = changes.filter(~pl.col("turbine_id").is_in(touched))
        assert set(changes.filter(pl.col("turbine_id").is_in(touched))["reason"]) <= {"replacement recorded"}
        assert set(untouched["reason"]) <= ({"fleet limits", "pinned work"} if with_limits else set())
        for turbine, visit in schedule.select("turbine_id", "visit_month").rows():
            assert turbine in touched or held.get(turbine, visit) == visit
        if with_limits:
            campaigns = run.table("campaigns").filter("within_window")
            offshore = campaigns.filter(farm="Skarv Bank")
            assert campaigns.group_by("month").agg(pl.col("visits").sum())["visits"].max() <= 8
            assert (offshore["visits"] <= 5).all()
            assert not offshore["month"].dt.month().is_in([11, 12, 1, 2]).any()

        today = date.fromisoformat(label(month) + "-01")
        held = dict(schedule.filter(pl.col("order_by") <= today).select("turbine_id", "visit_month").rows())
        parts, touched, rows = run.table("components").join(schedule, on="turbine_id", maintain_order="left"), set(), ""
        for (turbine,), own in parts.group_by("turbine_id", maintain_order=True):
            chances = [
                hazard(part, age)
                for part, age in zip(models[own["model"][0]].components, own["age_months"], strict=True)
            ]
            failed = rng.random(len(chances)) < chances
            also = (
                own["replace_if_on_site"]
                if failed.any()
                else own["replace_at_visit"] & (own["visit_month"][0] == today)
            )
            for name, broke, swapped in zip(own["component"], failed, also, strict=True):
                if broke or swapped:
                    rows += f"{turbine},{name},{label(month)}-15,{'corrective' if broke else 'preventive'}\n"
                    touched.add(turbine)
        log.write_text(log.read_text() + rows)
    assert log.read_text().count("2027-") > 40
    assert len(list((example.parent / "out" / "history" / "schedule").iterdir())) == 25
