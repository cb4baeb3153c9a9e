"""Stock lists, work orders and ids as other systems export them."""

import shutil

import pytest
from projects import LOG, ROOT, command, model_toml, read, refusal, write_project

from pmmodel.common.months import label
from pmmodel.reading.account import describe_reading
from pmmodel.records.plausibility import notices_about, warnings_about

CASES = ROOT / "tests" / "reading" / "cases"
GEARBOX = 2  # its place in the paper's turbine
IGNORING = "ignore_unknown_components = true"


def case(name):
    return CASES / name / "fleet.toml"


def in_stock(fleet):
    return sum(stock.quantity for stock in fleet.stock if stock.available <= fleet.month)


def said(fleet):
    return "\n".join(warnings_about(fleet)), "\n".join(notices_about(fleet))


def replaced(fleet):
    return fleet.turbines["turbine_id"].gather(fleet.replacements["turbine"]).to_list()


@pytest.mark.parametrize(
    ("name", "gearboxes"),
    [
        ("stock-quantity-unnoticed", 3),
        ("stock-without-dates", 2),
        ("orders-ignore-patterns", 1),
        ("ignored-rows-still-refused", 2),
    ],
)
def test_gearboxes_in_stock(name, gearboxes):
    assert in_stock(read(case(name))) == gearboxes


@pytest.mark.parametrize("title", ["Ilość", "数量", "Saldo", "X"])
@pytest.mark.parametrize("cells", [("3", "0"), ("3,000", "0,000"), ("3 ST", "0 ST")])
def test_unused_numbers_in_a_stock_list_are_named(tmp_path, title, cells):
    stock = f"component;{title}\n" + "".join(f"gearbox;{cell}\n" for cell in cells)
    warnings, _ = said(read(write_project(tmp_path, orders=stock)))
    assert f"each row counts as one part, though there are numbers in {title!r}" in warnings
    named = {"orders": f'columns = {{ quantity = "{title}" }}\ndecimal = ","'}
    assert in_stock(read(write_project(tmp_path, orders=stock, options=named))) == 3


def test_other_numbers_beside_the_quantity_are_noted(tmp_path):
    _, notices = said(read(write_project(tmp_path, orders="component,Bestand,Reserviert\ngearbox,2,1\n")))
    assert "the quantity is 'Bestand', and not the numbers in 'Reserviert' (1)" in notices


@pytest.mark.parametrize(
    ("stock", "warning"),
    [
        ("component,available\ngearbox,\ngearbox,2026-09-01\n", "give a part that is still on order its date"),
        ("component,Liefertermin\ngearbox,01.09.2026\n", "'Liefertermin' is not used; if it is available"),
        ("component,State\ngearbox,on order\n", "'State' says that some are on order"),
    ],
)
def test_parts_that_may_still_be_on_order_are_not_shelved_in_silence(tmp_path, stock, warning):
    assert warning in said(read(write_project(tmp_path, orders=stock)))[0]


def test_orders_that_were_never_carried_out_replace_nothing():
    fleet = read(case("orders-never-carried-out"))
    assert fleet.ages.months[:, 0].tolist() == [57, 191, 191, 191, 76]
    assert "System status is CLSD NCMP (1), CRTD NMAT (1), REL DLFL (1)" in said(fleet)[0]


@pytest.mark.parametrize(
    ("title", "done", "never"),
    [
        ("STATUS", "COMP", "WAPPR"),
        ("STATUS", "CLOSE", "CAN"),
        ("WO Status", "COMP", "WMATL"),
        ("Systemstatus", "TABG RÜCK", "EROF"),
        ("Stan", "CLSD CNF DLFL", "TECO NCMP"),
        ("Status", "Completed", "Cancelled"),
    ],
)
def test_other_systems_statuses(tmp_path, title, done, never):
    log = f"turbine_id,component,date,{title}\nT1,gearbox,2024-01-05,{done}\nT2,gearbox,,{never}\n"
    fleet = read(write_project(tmp_path, replacements=log))
    assert replaced(fleet) == ["T1"]
    assert f"{title} is {never} (1)" in said(fleet)[0]


def test_statuses_can_be_overruled_and_are_not_confused(tmp_path):
    log = "turbine_id,component,date,Status,Claim status,Country\n"
    log += "T1,gearbox,2024-01-05,CRTD,cancelled,CAN\nT2,gearbox,2024-01-05,REL,paid,CAN\n"
    log += "T3,gearbox,2024-01-05,X,paid,CAN\n"
    fleet = read(write_project(tmp_path, replacements=log, options={"replacements": "keep.Status = ['CRTD', 'REL']"}))
    assert replaced(fleet) == ["T1", "T2"]
    fleet = read(write_project(tmp_path, replacements=log, options={"replacements": "drop.Status = ['X']"}))
    assert replaced(fleet) == ["T2"]
    assert "Status is REL (1) are used like any other, though the work may not have been done" in said(fleet)[0]


def test_what_a_pattern_matched_is_shown_and_doubted():
    fleet = read(case("pattern-matches-not-shown"))
    shown = describe_reading(fleet.readings[1])
    assert "gearbox in 4 rows: Gearbox exchange with crane (1), Replace bolt at gearbox mount (1)," in shown
    assert "whole gearbox: Replace bolt at gearbox mount (1), Replace gearbox breather cap (1). " in said(fleet)[0]
    assert "Gearbox GX-40 complete (1)" in describe_reading(read(case("orders-ignore-patterns")).readings[2])


def test_a_parts_own_name_and_the_cause_of_its_failure_raise_no_doubt(tmp_path):
    log = LOG + "T1,Main bearing replaced,2024-01-05,\nT2,Gearbox replaced after oil leak,2024-01-05,\n"
    models = model_toml(gearbox="patterns = ['gearbox']", main_bearing="patterns = ['main']")
    fleet = read(write_project(tmp_path, replacements=log, models=models))
    assert (replaced(fleet), "small part" in said(fleet)[0]) == (["T1", "T2"], False)


def test_a_range_of_years_is_its_middle(tmp_path):
    fleet = read(case("commissioned-year-range"))
    assert list(map(label, fleet.turbines["commissioned"])) == ["2017-07", "2017-01", "2017-01", "2020-01"]
    assert "commissioned is a range of years in 3 rows, taken as its middle" in said(fleet)[1]
    texts = {"2016-2018": "2017-07", "2016/17": "2017-01", "2016 – 2017": "2017-01", "2011/12": "2011-12"}
    register = "turbine_id,commissioned\n" + "".join(f"T{n},{text}\n" for n, text in enumerate(texts))
    assert list(map(label, read(write_project(tmp_path, register)).turbines["commissioned"])) == list(texts.values())
    assert len(refusal(write_project(tmp_path, "turbine_id,commissioned\nA,1995/2015\nB,2017/2016\n")).problems) == 2


def test_ids_match_whatever_separates_their_words(tmp_path):
    assert read(case("turbine-named-differently")).open_findings["turbine"].to_list() == [0, 1]
    register = "turbine_id,commissioned\nA 1-11,2015-01\nA 11-1,2015-01\nB-1,2015-01\nB 1,2015-01\nC07,2015-01\n"
    log = LOG + "a_11_1,gearbox,2024-01-05,\n"
    fleet = read(write_project(tmp_path, register, replacements=log, orders="component,turbine_id\ngearbox,C_07\n"))
    assert (replaced(fleet), fleet.turbines["turbine_id"][fleet.stock[0].turbine]) == (["A 11-1"], "C07")
    unclear = LOG + "B_1,gearbox,2024-01-05,\nA111,gearbox,2024-01-05,\nC7,gearbox,2024-01-05,\n"
    assert [own.row for own in refusal(write_project(tmp_path, register, replacements=unclear)).problems] == [2, 3, 4]


@pytest.mark.parametrize("section", ["replacements", "condition"])
def test_nothing_is_wrong_with_a_row_that_is_ignored(tmp_path, section):
    rows = "turbine_id,component,date,months_to_failure\nT1,gearbox,2024-01-05,3\n"
    rows += ",door,2024-01-05,\nT9,door,soon,x\n#N/A,door,,\nT1,,,\n"
    fleet = read(write_project(tmp_path, **{section: rows}, options={section: IGNORING}))
    assert (fleet.readings[1].rows_used, fleet.readings[1].left_out.total()) == (1, 4)
    assert "components ignored on purpose: door (3), (empty) (1)" in said(fleet)[1]
    nameless = refusal(
        write_project(tmp_path, **{section: rows + ",gearbox,2024-01-05,3\n"}, options={section: IGNORING})
    )
    assert [(own.row, own.cause) for own in nameless.problems] == [(7, "turbine_id is empty")]


def test_check_fits_on_a_screen_and_lists_all_on_request(tmp_path):
    folder = shutil.copytree(CASES / "check-floods-screen", tmp_path / "case")
    done = command("check", folder / "fleet.toml", "--list", tmp_path / "all.txt", status=2)
    assert len((done.stdout + done.stderr).splitlines()) < 30
    assert "and 492 more\n  To fix: " in done.stderr
    assert (tmp_path / "all.txt").read_text().count("'small job ") == 500
    log = (folder / "log.csv").read_bytes()
    assert "no earlier list" in command("check", folder / "fleet.toml", "--list", folder / "log.csv", status=2).stderr
    assert (folder / "log.csv").read_bytes() == log


def test_a_message_is_short_however_many_files_and_kinds_of_fault(tmp_path):
    (tmp_path / "logs").mkdir()
    for number in range(60):
        rows = f"X{number},gearbox,2024-01-05,\nT1,door {number},2024-01-05,\nT1,gearbox,day {number},kind {number}\n"
        (tmp_path / "logs" / f"{number}.csv").write_text(LOG + rows + "T1,gearbox,1999-01-01,\n" * 3)
    error = refusal(write_project(tmp_path, more='[replacements]\npath = "logs"'))
    assert len(error.problems) == 420
    assert len(str(error).splitlines()) <= 40
    assert "180 rows: '1999-01-01'" in str(error)
