"""report.html in a real browser with the network off, and schedule.xlsx in another library."""

import io
import os
import shutil
from contextlib import contextmanager
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest
from playwright.sync_api import sync_playwright
from projects import aged_fleet, plan, write_project

from pmmodel.present.report import page as report_page
from pmmodel.present.summary import as_markdown, as_text
from pmmodel.settings.example import write_example

HOSTILE = ["</script><script>document.title='x'</script>", "=1+1", "[red]", "a|b", "<!--<b>%{x}", "http://a.example"]


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("the report's browser tests need Chromium: install it, or set CHROMIUM to its path")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@contextmanager
def opened(browser, run, width=1366):
    with browser.new_context(offline=True, viewport={"width": width, "height": 768}) as context:
        page, trouble = context.new_page(), []
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
        page.goto((run.folder / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]", state="attached")
        yield page
        assert trouble == []


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = write_example(tmp_path_factory.mktemp("example"))
    plan(path, "2026-11", solver="direct")
    return plan(path, "2026-12", solver="direct")


@pytest.fixture(scope="module")
def hostile_run(tmp_path_factory):
    register = pl.DataFrame({"turbine_id": HOSTILE, "farm": HOSTILE, "commissioned": "2020-01"}).write_csv()
    tables = {
        "holds": pl.DataFrame({"turbine_id": HOSTILE, "not_before": "2026-02", "reason": HOSTILE}).write_csv(),
        "condition": pl.DataFrame(
            {"turbine_id": HOSTILE, "component": "rotor", "date": "2025-12-01", "months_to_failure": 9}
        ).write_csv(),
    }
    top = "solver = 'direct'\ncost_unit = '<i>&'"
    return plan(write_project(tmp_path_factory.mktemp("hostile"), register, top=top, **tables))


def number(text):
    return float(text.split()[0].replace(",", ""))


def two_digits(value):
    return float(f"{value:.1e}")


def column(page, table, place):
    return page.locator(f"#{table} tbody td:nth-child({place})").all_text_contents()


def test_totals_equal_the_tables(browser, run):
    end = date(2027, 12, 1)
    soon = run.table("schedule").filter(pl.col("visit_month") < end)
    expected = {
        "visits-12m": soon.height,
        "visit-cost-12m": soon["visit_cost"].sum(),
        "mobilisation-12m": sum(
            700 if farm == "Skarv Bank" else 250 for farm, _ in soon["farm", "visit_month"].unique().rows()
        ),
        "expected-12m": two_digits(run.table("forecast").filter(pl.col("month") < end)["expected_cost"].sum()),
        "changed": run.table("changes").height,
    }
    budget = run.table("budget").filter(pl.col("farm").is_null())["mean_cost"].to_list()
    with opened(browser, run) as page:
        assert {name: number(page.text_content(f"#{name}")) for name in expected} == pytest.approx(expected, abs=0.5)
        assert list(map(number, column(page, "budget-table", 2))) == list(map(two_digits, budget))
        assert page.evaluate("document.getElementById('budget').data[1].y") == budget
        stacked = page.evaluate("document.getElementById('spending').data.map(bars => bars.y)")
        assert list(map(sum, zip(*stacked, strict=True))) == pytest.approx(budget)
        failures = (
            run.table("forecast").group_by("component", maintain_order=True).agg(pl.sum("expected_failures"))[:, 1]
        )
        assert list(map(number, column(page, "spares-table", 2))) == list(map(two_digits, failures))
        drawn = page.evaluate("document.getElementById('timeline').data[0].text")
        assert sum(drawn) == run.table("schedule").filter(pl.col("months_to_visit") <= 36).height
        for chart in ("timeline", "budget", "spending", "spares", "curve"):
            assert page.locator(f"#{chart} svg .point").count() > 3


def test_search_filter_sort_and_detail(browser, unmonitored_example):
    path = unmonitored_example
    path.write_text(path.read_text().replace("forecast_months = 60", "forecast_months = 0"))
    run = plan(path, "2026-12", solver="direct")
    schedule = run.table("schedule")
    with opened(browser, run) as page:
        page.fill("#search", "lh-0")
        assert sorted(column(page, "turbines", 1)) == [f"LH-0{n}" for n in range(1, 10)]
        page.click("#turbines [data-turbine='LH-04']")
        row = schedule.filter(turbine_id="LH-04").row(0, named=True)
        assert f"in {row['visit_month']:%b %Y}" in page.text_content("#detail-text")
        assert "nearly as good" in page.text_content("#detail-text")
        assert (
            list(map(int, column(page, "parts", 2)))
            == run.table("components").filter(turbine_id="LH-04")["age_months"].to_list()
        )
        assert page.evaluate("document.getElementById('curve').data[2].x") == [str(row["unconstrained_month"])]
        page.fill("#search", "")
        page.select_option("#status", "past_end_of_life")
        assert set(column(page, "turbines", 2)) == {"Old Mill"}
        page.click("#turbines [data-turbine='OM-01']")
        assert "past end of life" in page.text_content("#detail-text")
        page.select_option("#status", "")
        page.select_option("#farm", "Skarv Bank")
        for _ in range(2):
            page.click("#turbines th >> text=Cost")
        assert number(column(page, "turbines", 6)[0]) == round(schedule.filter(farm="Skarv Bank")["visit_cost"].max())
        page.click("#on")
        assert page.text_content("#shown") == "16 to 20 of 20"


def test_it_fits_a_phone_and_prints(browser, run):
    with opened(browser, run, width=375) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.pdf().startswith(b"%PDF")


def test_the_first_screen(browser, run):
    facts, parts = run.manifest["forecast"], run.table("components").drop_nulls("finding_since")
    with opened(browser, run) as page:
        assert page.locator("main > section").first.get_attribute("id") == "alarms"
        risks = sorted(parts["chance_fails_first"], reverse=True)
        assert column(page, "alarms", 7) == [f"{risk:.0%}" for risk in risks]
        cards = page.locator(".saving").all_text_contents()
        for card, key in zip(cards, ("lifetime_saving_over_on_alarm", "lifetime_saving"), strict=True):
            assert f"{two_digits(facts[key]['p90']):,.0f} kUSD cheaper" in card
            assert f"loses is {facts[key]['chance_of_loss']:.0%}" in card
        assert page.locator("#worries").bounding_box()["y"] < 600
        assert "On hold: HM-04 (crane pad to be rebuilt)" in page.text_content("#visits")
        assert "6,000 kUSD in any other year" in page.text_content("#assumptions")
        assert page.locator("#lifetimes figure").count() == run.table("lifetimes").height
        drawn = page.locator("#lifetimes polyline.planned").nth(2).get_attribute("points").split()[-1]
        gearbox = run.table("survival").filter(model="onshore", component="gearbox")["planned"][-1]
        assert 1 - float(drawn.split(",")[1]) / 100 == pytest.approx(gearbox, abs=0.001)


def test_a_print_has_every_due_turbine(browser, tmp_path):
    tables = aged_fleet([([90, 5, 90, 5], 150)] * 230)
    with opened(browser, plan(write_project(tmp_path, top="solver = 'direct'\nforecast_months = 0", **tables))) as page:
        assert page.locator("#visits tbody tr:visible").count() == 10
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        assert page.locator("#visits tbody tr:visible").count() == 230


def test_a_large_fleet_says_what_it_leaves_out(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "MAX_TURBINES", 2)
    with opened(browser, plan(write_project(tmp_path, top="solver = 'direct'\nforecast_months = 0"))) as page:
        assert "2 most urgent of 3 turbines" in page.text_content("#cut")
        assert sorted(column(page, "turbines", 1)) == ["T1", "T3"]


def test_users_text_stays_text_in_the_page(browser, hostile_run):
    with opened(browser, hostile_run) as page:
        assert page.title().startswith("Replacement plan")
        assert sorted(column(page, "turbines", 1)) == sorted(HOSTILE)
        assert set(HOSTILE[1:]) <= set(page.locator("#timeline .ytick").all_text_contents())
        assert page.text_content("#budget .ytitle") == "<i>&"
        assert page.locator("main b, main i").count() == 0


def test_users_text_stays_text_in_the_workbook_terminal_and_artifact(hostile_run):
    sheet = openpyxl.load_workbook(io.BytesIO(hostile_run.read("schedule.xlsx")))["Work list"]
    assert sorted((cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"][1:]) == sorted(
        (t, "s", None) for t in HOSTILE
    )
    assert all(text in as_text(hostile_run) for text in HOSTILE)
    markdown = as_markdown(hostile_run)
    assert not any(mark in markdown for mark in ("<", "[", "://"))
    assert {line.count("|") for line in markdown.splitlines() if line.startswith("|")} == {7, 8}


def test_the_workbook(run):
    book = openpyxl.load_workbook(io.BytesIO(run.read("schedule.xlsx")))
    work = list(book["Work list"].iter_rows(min_row=2, values_only=True))
    assert sum(row[5] for row in work) == pytest.approx(run.table("schedule")["visit_cost"].sum())
    assert all(isinstance(row[2], datetime) for row in work)
    assert [(row[3], row[12], row[13]) for row in work if row[0] == "SB-07"] == [(None, True, "pinned")]
    assert book.sheetnames[0] == book.active.title == "Alarms"
    assert sorted(cell.value for cell in book["Alarms"]["A"][1:]) == ["HM-10", "LH-07", "SB-17"]
    assert any("Alarm on generator of SB-17: visit in" in cell.value for cell in book["About"]["A"])
    for name in ("Orders", "Stock", "Changes", "Campaigns", "Budget"):
        assert book[name].max_row == run.table(name.lower()).height + 1 > 1
    for name in ("Work list", "Campaigns", "Budget"):
        assert (book[name].freeze_panes, book[name].auto_filter.ref) == ("B2", book[name].dimensions)
