"""Failures that come in runs, and what a plan then says of its own forecasts."""

import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest
from field_fleets import MONTHS, Field, simulate_field
from histories import NOW, model_of
from projects import plan
from typer.testing import CliRunner

from pmmodel import Component, plan_fleet
from pmmodel.cli import app
from pmmodel.common.months import label
from pmmodel.learning.backtest import run_backtest
from pmmodel.learning.knowledge import learn_lifetimes
from pmmodel.present.summary import as_text

GEARBOX = Component("gearbox", 1.2, 140, 560, 500)  # which is never worth replacing early
MODEL = model_of(GEARBOX)


def case(name, folder):
    return shutil.copytree(Path(__file__).parent / "cases" / name, folder / name) / "fleet.toml"


def planned(truth, turbines=400, **settings):
    records = simulate_field([truth], np.random.default_rng(0), turbines)
    return plan_fleet(records.project(MODEL, **settings), month=label(NOW), **records.tables())


def since(months, factor):
    return np.where(np.arange(MONTHS) >= MONTHS - months, factor, 1)


def test_the_near_forecast_follows_bad_years_and_its_range_widens():
    steady, bad = planned(Field(GEARBOX)), planned(Field(GEARBOX, drift=since(30, 3)))
    first, second = (run.table("budget").filter(pl.col("farm").is_null()) for run in (steady, bad))
    dearer = second["mean_cost"] / first["mean_cost"]  # by the average over the history, it would be about 1.4
    assert 3 > dearer[0] > 2 > dearer[-1]
    widths = [((own["p90_cost"] - own["p10_cost"]) / own["mean_cost"])[0] for own in (first, second)]
    assert widths[1] > 1.3 * widths[0]
    assert (steady.table("lifetimes")["drift"].item(), steady.warnings) == (None, [])
    for run in (steady, bad):  # parts that are fitted during the year add a little
        failures = run.table("forecast").head(12)["expected_failures"].sum()
        assert 1 < failures / run.table("components")["failure_risk_12m"].sum() < 1.2


def test_the_ranges_take_in_the_scatter_between_years(tmp_path):
    run = plan(case("good-and-bad-years", tmp_path))
    assert "would have held" not in as_text(run)
    assert run.manifest["forecast"]["lifetime_saving"]["chance_of_loss"] > 0.02
    budget = run.table("budget").filter(pl.col("farm").is_null())
    by_chance = 2.56 * 910 * run.table("forecast").slice(12, 12)["expected_failures"].sum() ** 0.5
    assert budget["p90_cost"][1] - budget["p10_cost"][1] > 1.8 * by_chance


def test_after_a_miss_the_first_screen_says_so_and_no_chance_of_a_loss_is_claimed(tmp_path):
    run = plan(case("good-and-bad-years", tmp_path), "2022-01")
    record, text = run.manifest["track_record"], as_text(run)
    assert ([year["actual"] for year in record["years"]], record["verdict"]) == ([38, 4, 59], "missed")
    assert text.startswith("Past forecasts missed") and "(chance of a loss" not in text
    page = run.read("report.html").decode()
    assert page.index("Past forecasts missed") < page.index('id="finance"')
    assert record["ranges_widened"]


def test_configured_lifetimes_that_missed_claim_no_range(tmp_path):
    path = case("good-and-bad-years", tmp_path)
    path.write_text(path.read_text().replace('"learned"', '"configured"'))
    run = plan(path)
    text, page = as_text(run), run.read("report.html").decode()
    assert "with no range, since past forecasts missed" in text
    assert "likely" not in text.lower()
    assert '<rect class="doubt" x=' not in page
    titles, *rows = openpyxl.load_workbook(io.BytesIO(run.read("schedule.xlsx")))["Budget"].values
    assert not any(cell for row in rows for title, cell in zip(titles, row, strict=True) if "P90" in title)


def test_a_band_that_cannot_miss_has_not_held():
    records = simulate_field([Field(GEARBOX)], np.random.default_rng(0), 400)
    verdicts = [run_backtest(*records.begun(NOW - months).read(MODEL), NOW - 12).verdict for months in (12, 60)]
    assert verdicts == ["too_wide", "held"]


def test_early_failures_are_named_by_check_and_plan_alike(tmp_path):
    path = case("early-failures", tmp_path)
    run = plan(path, "2026-12")
    (warning,) = (own for own in run.warnings if own.startswith("Possible serial defect in main_bearing"))
    assert "at A: 4 failures in the last 6 months" in warning
    assert "should have had" in run.read("report.html").decode()
    checked = CliRunner().invoke(app, ["check", str(path), "--month", "2026-12"]).stderr
    assert [line for line in checked.splitlines() if line.startswith("Warning")] == [
        f"Warning: {own}." for own in run.warnings
    ]


@pytest.mark.parametrize("lifetimes", ["configured", "learned"])
def test_a_defect_in_one_variant_at_one_farm_is_named_with_its_turbines(lifetimes):
    part = replace(GEARBOX, scale_months=70)
    records = simulate_field([Field(part, part, 120, (1, 1, 1), defect=(24, 3))], np.random.default_rng(0), 180)
    known = learn_lifetimes(*records.read(model_of(part), lifetimes=lifetimes), None, look_back=False)
    (warning,) = (own for own in known.warnings if "serial defect" in own)
    assert "at F0" in warning
    named = known.fleet.turbines.filter(known.shares_defect[:, 0])
    assert (set(named["farm"]), named.height > 45) == ({"F0"}, True)


def test_a_campaign_of_unstated_kind_is_no_defect():
    records = simulate_field([Field(GEARBOX)], np.random.default_rng(0), 200)
    campaign = pl.DataFrame({"turbine_id": range(40), "component": "gearbox", "month": NOW - 2})
    known = learn_lifetimes(
        *replace(records, log=pl.concat([records.log, campaign], how="diagonal_relaxed")).read(MODEL), None
    )
    assert not known.shares_defect.any()
