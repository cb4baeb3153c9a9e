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
from projects import plan, write_project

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
    return plan(
        write_project(tmp_path_factory.mktemp("hostile"), register, top="solver = 'direct'\ncost_unit = '<i>&'")
    )


def number(text):
    return float(text.split()[0].replace(",", ""))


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
        "expected-12m": run.table("forecast").filter(pl.col("month") < end)["expected_cost"].sum(),
        "changed": run.table("changes").height,
    }
    budget = run.table("budget").filter(pl.col("farm").is_null())["mean_cost"].to_list()
    with opened(browser, run) as page:
        assert {name: number(page.text_content(f"#{name}")) for name in expected} == pytest.approx(expected, abs=0.5)
        assert list(map(number, column(page, "budget-table", 2))) == pytest.approx(budget, abs=0.5)
        assert page.evaluate("document.getElementById('budget').data[1].y") == budget
        assert sum(map(number, column(page, "spares-table", 2))) == pytest.approx(
            run.table("forecast")["expected_failures"].sum(), abs=0.2
        )
        drawn = page.evaluate("document.getElementById('timeline').data[0].text")
        assert sum(drawn) == run.table("schedule").filter(pl.col("months_to_visit") <= 36).height
        for chart in ("timeline", "budget", "spares", "curve"):
            assert page.locator(f"#{chart} svg .point").count() > 3


def test_search_filter_sort_and_detail(browser, run):
    schedule = run.table("schedule")
    with opened(browser, run) as page:
        page.fill("#search", "sb-0")
        assert sorted(column(page, "turbines", 1)) == [f"SB-0{n}" for n in range(1, 10)]
        page.click("#turbines [data-turbine='SB-05']")
        row = schedule.filter(turbine_id="SB-05").row(0, named=True)
        assert f"in {row['visit_month']:%b %Y}" in page.text_content("#detail-text")
        assert "nearly as good" in page.text_content("#detail-text")
        assert (
            list(map(int, column(page, "parts", 2)))
            == run.table("components").filter(turbine_id="SB-05")["age_months"].to_list()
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
    assert {line.count("|") for line in markdown.splitlines() if line.startswith("|")} == {7}


def test_the_workbook(run):
    book = openpyxl.load_workbook(io.BytesIO(run.read("schedule.xlsx")))
    work = list(book["Work list"].iter_rows(min_row=2, values_only=True))
    assert sum(row[5] for row in work) == pytest.approx(run.table("schedule")["visit_cost"].sum())
    assert all(isinstance(row[2], datetime) for row in work)
    for name, table in (("Campaigns", "campaigns"), ("Budget", "budget")):
        assert book[name].max_row == run.table(table).height + 1
    for name in ("Work list", "Campaigns", "Budget"):
        assert (book[name].freeze_panes, book[name].auto_filter.ref) == ("B2", book[name].dimensions)
