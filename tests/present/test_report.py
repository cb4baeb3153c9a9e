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
from pmmodel.present.report import workbook
from pmmodel.present.summary import as_markdown, as_text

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


@pytest.fixture
def run(planned_example):
    return planned_example[1]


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
    more = "[farm_defaults]\nmobilisation_cost = 1"
    return plan(write_project(tmp_path_factory.mktemp("hostile"), register, top=top, more=more, **tables))


def number(text):
    return float(text.split()[0].replace(",", ""))


def two_digits(value):
    return float(f"{value:.1e}")


def column(page, table, place):
    return page.locator(f"#{table} tbody td:nth-child({place})").all_text_contents()


def unfold(page, name):
    page.click(f"#{name} > summary")


def test_totals_equal_the_tables(browser, run):
    soon = run.table("schedule").filter(pl.col("visit_month") < date(2027, 12, 1))
    cranes = soon["farm", "visit_month"].unique()["farm"]
    expected = {
        "visits-12m": soon.height,
        "visit-cost-12m": soon["visit_cost"].sum(),
        "mobilisation-12m": sum(700 if farm == "Skarv Bank" else 250 for farm in cranes),
    }
    budget = run.table("budget").filter(pl.col("farm").is_null())
    with opened(browser, run) as page:
        assert {name: number(page.text_content(f"#{name}")) for name in expected} == pytest.approx(expected, abs=0.5)
        totals = list(map(number, column(page, "budget-table", 2)))
        assert totals == pytest.approx(budget["mean_cost"].to_list(), rel=0.005)
        parts = [map(number, column(page, "spending-table", place)) for place in range(2, 8)]
        assert list(map(sum, zip(*parts, strict=True))) == totals
        for name, place, key in [("cash", 2, "cash_cost"), ("lost", 4, "lost_production_cost")]:
            shown = number(page.text_content(f"#{name} strong"))
            assert sum(map(number, column(page, "farms", place))) == shown == pytest.approx(budget[key][1], rel=0.005)
        failures = run.table("forecast").group_by("component", maintain_order=True).agg(pl.sum("expected_failures"))
        assert list(map(number, column(page, "spares-table", 2))) == list(map(two_digits, failures[:, 1]))
        drawn = map(number, page.locator("#timeline td span").all_text_contents())
        assert sum(drawn) == run.table("schedule").filter(pl.col("months_to_visit") <= 36).height


def test_search_filter_sort_and_detail(browser, unmonitored_example):
    path = unmonitored_example
    path.write_text(path.read_text().replace("forecast_months = 60", "forecast_months = 0"))
    run = plan(path, "2026-12", solver="direct")
    schedule = run.table("schedule")
    with opened(browser, run) as page:
        unfold(page, "fleet")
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
        assert page.get_attribute("#curve circle", "data-month") == f"{row['unconstrained_month']:%b %Y}"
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


def test_it_fits_a_phone_with_its_deadlines_and_prints(browser, run):
    with opened(browser, run, width=375) as page:
        assert page.locator(".deadline:visible").count() == page.locator(".decision:visible").count() > 6
        page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.pdf().startswith(b"%PDF")
    assert len(run.read("report.html")) < 1_500_000


def test_the_first_screen_has_the_decisions_and_the_second_the_finances(browser, run):
    facts, year = run.manifest["forecast"], run.table("budget").filter(pl.col("farm").is_null(), year=2027)
    with opened(browser, run) as page:
        lists = page.locator("#decisions .list").evaluate_all("lists => lists.map((list) => list.id)")
        assert lists == ["to-standing", "to-cranes", "to-orders", "to-claims"]
        for name, screens in {"decisions": 1, "finance": 2}.items():
            box = page.locator(f"#{name}").bounding_box()
            assert box["y"] + box["height"] < 768 * screens
        assert page.locator("#to-standing .subject").all_text_contents() == ["NR-11", "OM-03"]
        assert "Booked for 2027-01. It takes NR-11" in page.text_content("#to-cranes")
        assert all(page.locator(".decision:visible .stake").all_text_contents())
        assert f"likely {two_digits(year['p10_cash_cost'].item()):,.0f} to" in page.text_content("#cash")
        for key in ("lifetime_saving_over_on_alarm", "lifetime_saving_over_threshold"):
            assert f"{two_digits(facts[key]['mean']):,.0f} kUSD" in page.text_content("#saving")
        assert page.locator(".fold[open], .hash:visible").count() == 0


def test_what_is_folded_away(browser, run):
    with opened(browser, run) as page:
        parts = run.table("components").filter(pl.col("finding_since").is_not_null(), ~pl.col("expects_stop"))
        assert column(page, "alarms", 7) == [
            f"{risk:.0%}" for risk in sorted(parts["chance_fails_first"], reverse=True)
        ]
        assert "On hold: HM-04 (crane pad to be rebuilt)" in page.text_content("#visits")
        assert "6,000 kUSD in any other year" in page.text_content("#assumptions")
        assert list(map(int, column(page, "stock", 4))) == run.table("stock")["kept_stock"].to_list()
        assert all(" with " in text for text in column(page, "stock", 8))
        assert page.locator("#lifetimes figure").count() == run.table("lifetimes").height
        drawn = page.locator("#lifetimes polyline.planned").nth(2).get_attribute("points").split()[-1]
        gearbox = run.table("survival").filter(model="onshore", component="gearbox")["planned"][-1]
        assert 1 - float(drawn.split(",")[1]) / 100 == pytest.approx(gearbox, abs=0.001)
        page.click("#to-standing [data-turbine='NR-11']")
        assert page.locator("#detail-text").is_visible()
        assert "stood since Nov 2026" in page.text_content("#detail-text")


def test_a_print_has_every_due_turbine(browser, tmp_path):
    tables = aged_fleet([([90, 5, 90, 5], 150)] * 230)
    with opened(browser, plan(write_project(tmp_path, top="solver = 'direct'\nforecast_months = 0", **tables))) as page:
        unfold(page, "year")
        assert page.locator("#visits tbody tr:visible").count() == 10
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        assert page.locator("#visits tbody tr:visible").count() == 230


def test_a_large_fleet_says_what_it_leaves_out(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "MAX_TURBINES", 2)
    with opened(browser, plan(write_project(tmp_path, top="solver = 'direct'\nforecast_months = 0"))) as page:
        assert "2 most urgent of 3 turbines" in page.text_content("#cut")
        assert sorted(column(page, "turbines", 1)) == ["T1", "T3"]


def test_a_list_that_is_cut_has_the_soonest_visits_and_counts_them_all(tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "MAX_TURBINES", 11)
    monkeypatch.setattr(workbook, "MAX_ROWS", 3)
    tables = aged_fleet([([52, 52, 52, 52], 150)] * 12 + [([90, 5, 90, 5], 150)] * 2)
    run = plan(write_project(tmp_path, top="solver = 'direct'\nforecast_months = 0", **tables))
    book = openpyxl.load_workbook(io.BytesIO(run.read("schedule.xlsx")))
    assert [cell.value for cell in book["Work list"]["A"][1:]] == ["T12", "T13", "T00"]
    assert any("Work list shows the first 3 of 14 rows" in cell.value for cell in book["About"]["A"])
    assert b"These are the first 11 of 14." in run.read("report.html")


def test_users_text_stays_text_in_the_page(browser, hostile_run):
    with opened(browser, hostile_run) as page:
        assert page.title().startswith("Replacement plan")
        assert sorted(column(page, "turbines", 1)) == sorted(HOSTILE)
        assert set(HOSTILE[1:]) <= set(page.locator("#timeline tbody th").all_text_contents())
        assert page.text_content("#budget-table th") == "<i>&"
        assert page.locator("main b, main i").count() == 0


def test_users_text_stays_text_in_the_workbook_terminal_and_artifact(hostile_run):
    sheet = openpyxl.load_workbook(io.BytesIO(hostile_run.read("schedule.xlsx")))["Work list"]
    assert sorted((cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"][1:]) == sorted(
        (t, "s", None) for t in HOSTILE
    )
    assert sum(name.startswith("Crane") for name in sheet.parent.sheetnames) == len(HOSTILE)
    assert all(text in as_text(hostile_run) for text in HOSTILE)
    markdown = as_markdown(hostile_run)
    assert not any(mark in markdown for mark in ("<", "[", "://"))
    assert {line.count("|") for line in markdown.splitlines() if line.startswith("|")} == {6, 7, 8}


def test_the_workbook(run):
    book = openpyxl.load_workbook(io.BytesIO(run.read("schedule.xlsx")))
    work = list(book["Work list"].iter_rows(min_row=2, values_only=True))
    assert sum(row[5] for row in work) == pytest.approx(run.table("schedule")["visit_cost"].sum())
    assert all(isinstance(row[2], datetime) for row in work)
    assert [(row[3], row[12], row[13]) for row in work if row[0] == "SB-07"] == [(None, True, "pinned")]
    assert (book.sheetnames[0], book.active.title) == ("This month",) * 2
    assert [cell.value for cell in book["This month"]["C"][1:3]] == ["NR-11", "OM-03"]
    assert {"Crane North Ridge", "Crane Heather Moor", "Crane Skarv Bank"} == set(book.sheetnames[1:4])
    assert [row[2:7] for row in book["Crane North Ridge"].iter_rows(min_row=2, values_only=True)] == [
        (True, "NR-11", "gearbox", "failed", "in stock")
    ]
    assert sorted(cell.value for cell in book["Alarms"]["A"][1:]) == ["HM-10", "LH-07", "SB-17"]
    assert any("Alarm on generator of SB-17: visit in" in cell.value for cell in book["About"]["A"])
    for name in ("Orders", "Stock", "Changes", "Campaigns", "Budget", "Actuals"):
        assert book[name].max_row == run.table(name.lower()).height + 1 > 1
    for name in ("Work list", "Campaigns", "Budget"):
        assert (book[name].freeze_panes, book[name].auto_filter.ref) == ("B2", book[name].dimensions)
