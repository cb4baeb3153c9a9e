"""Forecasts from the past, on simulated fleets."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from histories import GEARBOX, NOW, model_of, simulate
from projects import MODEL, model_toml, write_project
from typer.testing import CliRunner

from pmmodel import InputError
from pmmodel.cli import app
from pmmodel.learning.backtest import run_backtest
from pmmodel.learning.tally import Tally
from pmmodel.present.backtest import as_json, as_text
from pmmodel.survival.posterior import DRAWS

DATA = os.environ.get("PMMODEL_PUBLIC_DATA")
PARTS = (GEARBOX, replace(GEARBOX, name="generator", shape=2, scale_months=110))
MONITORED = replace(GEARBOX, detection_chance=0.8, warning_months=6)


def backtest(records, parts=PARTS, lifetimes="configured", first=NOW - 48):
    return run_backtest(*records.read(model_of(*parts), lifetimes=lifetimes), first)


def test_expected_failures_by_hand(tmp_path):
    """A, aged 60, fails in the fourth month; B, aged 24, is replaced in the sixth."""
    log = "turbine_id,component,date,kind\nA,gearbox,2025-04,corrective\nB,gearbox,2025-06,preventive\n"
    register = "turbine_id,commissioned\nA,2019-12\nB,2022-12\n"
    path = write_project(tmp_path, register, replacements=log, models=model_toml(model_of(GEARBOX)))
    done = CliRunner().invoke(app, ["backtest", str(path), "--from", "2025-01", "--month", "2026-01", "--json"])
    found = json.loads(done.stdout)
    (year,) = found["years"]

    def chance(age, months=1):
        return 1 - np.exp((age / 80) ** 3 - ((age + months) / 80) ** 3)

    assert year["expected_if_left_alone"] == pytest.approx(chance(60, 12) + chance(24, 12))
    assert year["expected"] == pytest.approx(chance(np.r_[60:64, 0:8, 24:30, 0:6]).sum())
    assert (year["from"], year["actual"], year["replaced_early"], found["verdict"]) == (
        "2025-01",
        1,
        1,
        "too_few_failures",
    )
    assert (tmp_path / "out" / "backtest" / "backtest.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("lifetimes", ["configured", "learned"])
def test_a_right_model_holds_despite_a_late_log_and_early_replacements(lifetimes):
    records, _ = simulate(PARTS, np.random.default_rng(0), 400, (150, 153), campaigns=[NOW - 30])
    found = backtest(records.begun(NOW - 60), lifetimes=lifetimes)
    assert (found.verdict, found.ranking) == ("held", "better_than_chance")
    assert found.total.tally.expected == pytest.approx(found.total.tally.actual, rel=0.1)


@pytest.mark.parametrize("lifetimes", ["configured", "learned"])
def test_a_serial_defect_is_missed_from_its_year_on(lifetimes):
    found = backtest(simulate(PARTS, np.random.default_rng(1), 100, defect_since=NOW - 24)[0], lifetimes=lifetimes)
    yearly = [(cell.component, cell.start) for cell in found.misses if cell.start]
    assert (found.verdict, yearly[0]) == ("missed", ("gearbox", NOW - 24))
    assert "MISSED, by more than chance explains:\n  m gearbox, 2024-01 to 2024-12" in as_text(found)


def test_lives_that_are_configured_too_short_miss_until_they_are_learned():
    records, _ = simulate([replace(GEARBOX, scale_months=130)], np.random.default_rng(2))
    assert [backtest(records, [GEARBOX], how).verdict for how in ("configured", "learned")] == ["missed", "held"]


def test_a_forecast_knows_nothing_of_later_records():
    records, _ = simulate([MONITORED], np.random.default_rng(3), 200, response_months=3)
    other, _ = simulate([MONITORED], np.random.default_rng(4), 200, (60, 61))

    def spliced(name):
        early = pl.col("month") < NOW - 12
        return pl.concat([getattr(records, name).filter(early), getattr(other, name).filter(~early)])

    both = records, replace(records, log=spliced("log"), findings=spliced("findings"))
    first, second = (backtest(one, [MONITORED], "learned", NOW - 12).total.tally for one in both)
    assert first.if_left_alone == second.if_left_alone
    assert first.actual != second.actual


@pytest.mark.parametrize("response_months", [1, 4, 1000])
def test_alarmed_parts_are_riskier_and_are_replaced_early(response_months):
    records, _ = simulate([MONITORED], np.random.default_rng(5), 4000, response_months=response_months)
    found = backtest(records, [MONITORED])
    total = found.total.tally
    assert (found.verdict, total.actual) == ("held", pytest.approx(total.expected, rel=0.05))
    assert (total.averted > total.failures) == (response_months == 1)
    if response_months == 1000:
        blind = backtest(replace(records, findings=None), [GEARBOX]).total.tally
        assert total.riskiest_failures > 1.15 * blind.riskiest_failures


def test_a_log_without_kinds_gets_no_verdict():
    records, _ = simulate(PARTS, np.random.default_rng(6), replace_at=(50, 90))
    assert as_json(backtest(replace(records, log=records.log.drop("kind"))))["verdict"] == "kinds_unstated"


@pytest.mark.parametrize("first", [NOW - 61, NOW])
def test_a_start_outside_the_log_is_refused(first):
    with pytest.raises(InputError, match="from 2021-01 to 2025-12"):
        backtest(simulate(PARTS, np.random.default_rng(7))[0].begun(NOW - 60), first=first)


@pytest.mark.skipif(not DATA, reason="needs the public data")
def test_azure_logs(tmp_path):
    data = Path(DATA)
    logs = (
        f"[[replacements]]\npath = '{data}/azure_PdM_maint.csv'\nkind = 'preventive'\nrecords_since = '2020-01'\n"
        f"[[replacements]]\npath = '{data}/azure_PdM_failures.csv'\nkind = 'corrective'\n"
    )
    parts = [replace(part, name=f"comp{n}", scale_months=6) for n, part in enumerate(MODEL.components, 1)]
    register = "machineID\n" + "".join(f"{n}\n" for n in range(1, 101))
    path = write_project(
        tmp_path, register, top="lifetimes = 'learned'", more=logs, models=model_toml(model_of(*parts))
    )
    done = CliRunner().invoke(app, ["backtest", str(path), "--from", "2020-07", "--month", "2021-01", "--json"])
    failures = pl.read_csv(data / "azure_PdM_failures.csv").filter(
        pl.col("datetime").is_between(pl.lit("2020-07"), pl.lit("2021"))
    )
    months = failures.select("machineID", "failure", pl.col("datetime").str.slice(0, 7)).n_unique()
    assert json.loads(done.stdout)["total"]["failures"] == pytest.approx(months, rel=0.05)


@pytest.mark.parametrize("expected", [0.05, 2.0, 30.0])
def test_a_count_is_outside_when_it_is_beyond_the_published_band(expected):
    by_draw = np.random.default_rng(0).gamma(8, expected / 8, DRAWS)
    for failures in range(int(3 * expected) + 4):
        tally = Tally(by_draw, by_draw * 0.01, failures=failures)
        assert tally.is_outside == (not tally.band[0] <= failures <= tally.band[1])
