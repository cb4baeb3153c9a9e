"""The same register gives the same fleet however it was saved."""

import codecs
import io
import zipfile
from datetime import UTC, date, datetime

import openpyxl
import polars as pl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from projects import read, refusal, write_project

from pmmodel.common import decoding as text
from pmmodel.common.months import label
from pmmodel.reading import delimited as separated
from pmmodel.reading import workbook_layout

HEADER = ["turbine_id", "farm", "commissioned"]
ROWS = [["007", "Nørre Å", "2020-06-15"], ["571313174000804817", "Süd", "2022-03-01"], ["T3", "Süd", "2018-12-31"]]
EXPECTED = [(turbine, farm, day[:7]) for turbine, farm, day in ROWS]


def delimited(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


def workbook(*sheets, epoch=None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def parquet(frame):
    frame.write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


CSV = delimited([HEADER, *ROWS])
DATED = [HEADER, *([turbine, farm, date.fromisoformat(day)] for turbine, farm, day in ROWS)]
FRAME = pl.DataFrame(DATED[1:], HEADER, orient="row")
FORMS = {
    **{encoding: CSV.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "semicolons with a sep line": "sep=;\n" + CSV.replace(",", ";"),
    "unicode text": CSV.replace(",", "\t").encode("utf-16"),
    "decomposed accents and hard spaces": CSV.replace("ü", "u\u0308").replace(" ", "\u00a0"),
    "quoted, with spaces": delimited([[f'"{cell} "' for cell in row] for row in [HEADER, *ROWS]], ", "),
    "titles, gaps, totals and notes": f"Assets\nExported:,2026-01-01\n\n{CSV}\n,,\nTotal,3,\nSource: asset database\n",
    "a long note": CSV + "These figures have not yet been audited\n",
    "other names": CSV.replace(",".join(HEADER), " WTG no. ,WIND FARM,Commissioning date (ISO)"),
    "a row of units": delimited([HEADER, ["", "", "yyyy-mm-dd"], *ROWS]),
    "a header in two languages": delimited([HEADER, ["Anlagen"], ["Anlage", "Windpark", "Inbetriebnahme"], *ROWS]),
    "two exports joined": delimited([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "line breaks in cells": delimited([[*HEADER, '"a\nb"'], *([*row, '"one,\n""two"""'] for row in ROWS)]),
    "inch marks": delimited([[*HEADER, "remark"], *([*row, '12" flange'] for row in ROWS)]),
    "columns reversed": delimited([row[::-1] for row in [HEADER, *ROWS, ["Total", "", ""]]]),
    "a code fence": f"```csv\n{CSV}```\n",
    "xlsx": workbook(DATED),
    "xlsx from an old Mac": workbook(DATED, epoch=CALENDAR_MAC_1904),
    "xlsx after a notes sheet": workbook([["Notes"], ["none"]], [[], *([None, *row] for row in DATED)]),
    "parquet": parquet(FRAME),
    "parquet with times": parquet(FRAME.with_columns(pl.col("commissioned").cast(pl.Datetime("ns", UTC)))),
}


def understood(path):
    fleet = read(path)
    for reading in fleet.readings:
        assert reading.rows_read == reading.rows_used + sum(reading.left_out.values())
    return [(t, farm, label(month)) for t, farm, month in fleet.turbines.select(HEADER).iter_rows()]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(tmp_path, form):
    assert understood(write_project(tmp_path, FORMS[form])) == EXPECTED


def test_totals_are_left_out_with_a_notice(tmp_path):
    (reading,) = read(write_project(tmp_path, CSV + "Total,3,\n")).readings
    assert "row 5 (Total | 3)" in reading.notices[0]


@pytest.mark.parametrize("row", ["T4,,", "T4,Süd,", "Total 4,Süd,soon", "Alpha,,", "Summit,Süd,"])
@pytest.mark.parametrize("at_foot", [False, True])
def test_a_faulty_turbine_at_either_end_is_no_title_or_note(tmp_path, row, at_foot):
    rows = [HEADER, *ROWS, [row]] if at_foot else [HEADER, [row], *ROWS]
    assert {problem.row for problem in refusal(write_project(tmp_path, delimited(rows))).problems} == {
        5 if at_foot else 2
    }


@pytest.mark.parametrize("name", ["Total Energies 1", "Note 1", "#12", "Count"])
def test_a_turbine_with_a_name_like_a_footer_stays(tmp_path, name):
    assert (name, "Süd", "2019-01") in understood(write_project(tmp_path, CSV + f"{name},Süd,2019-01-01\n"))


def test_ids_in_two_columns_with_filters(tmp_path):
    register = (
        "BST;ANL;Start;STATUS;Remark\n02;001;03.04.2015;in Betrieb;ok\n02;002;;geplant;\n02;003;05.06.2016;IN "
        "BETRIEB ;test rig\n"
    )
    options = (
        'columns = { turbine_id = ["BST", "ANL"], commissioned = "start" }\n'
        'keep = { status = ["in Betrieb"] }\ndrop_matching = { Remark = "^TEST" }'
    )
    assert understood(write_project(tmp_path, register, options={"turbines": options})) == [
        ("02-001", "(no farm)", "2015-04")
    ]


def test_rows_that_a_filter_leaves_out_still_show_the_date_order(tmp_path):
    register = "turbine_id,commissioned,use\nA,01/02/2015,yes\nB,13/02/2015,no\n"
    assert (
        understood(write_project(tmp_path, register, options={"turbines": "keep = { use = 'yes' }"}))[0][2] == "2015-02"
    )


def test_a_named_sheet_and_a_named_code_page(tmp_path):
    book = workbook([HEADER, ["wrong", "x", "2001"]], DATED)
    assert understood(write_project(tmp_path, book, options={"turbines": "sheet = 's1'"})) == EXPECTED
    polish = CSV.replace("Nørre Å", "Łódź Wałcz").encode("cp1250")
    assert (
        understood(write_project(tmp_path, polish, options={"turbines": "encoding = 'cp1250'"}))[0][1] == "Łódź Wałcz"
    )


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (b"", "", "the file is empty"),
        (",".join(HEADER), "", "the fleet is empty"),
        (CSV, "keep = { farm = 'West' }", "the fleet is empty"),
        (CSV, "keep = { frm = 'Süd' }", "use 'farm'"),
        (CSV, "columns = { commissioned = 'Handover' }", "there is no column 'Handover'"),
        (CSV, "columns = { comissioned = 'farm' }", "use 'commissioned'"),
        (CSV.replace("turbine_id", "what"), "", "there is no column for turbine_id; row 1 has 'what'"),
        ("turbine,wtg,cod\nA,B,2020\n", "", "could be the column 'turbine' and 'wtg'"),
        ("turbine_id,commissioned\nA,01/02/2015\n", "", "date_order"),
        (CSV.replace("T3,Süd", "T3,Süd,West"), "", "more cells than the header\n  row 4"),
        (CSV.replace("007,", '007,"'), "", "a quote is opened and not closed\n  row 2"),
        (codecs.BOM_UTF8 + CSV.encode().replace(b"T3", "Север".encode("cp1251")), "", "line 4 is not valid utf-8"),
        (CSV.replace("T3", "5.71313E+17"), "", "rounded this long id\n  row 4"),
        (workbook([HEADER, [571313174000804817, "x", "2020"]]), "", "rounded this long id\n  row 2"),
        (workbook([[*HEADER, "end_of_life"], ["A", "x", "2020", "#N/A"]]), "", "end_of_life is not one readable date"),
        (
            workbook([["Title"], [], HEADER, ["A", "x", datetime(1900, 1, 1)]]),
            "",
            "placeholder, not a real date\n  row 4",
        ),
        (workbook(DATED), "sheet = 'S7'", "there is no sheet 'S7'"),
        (
            CSV + "turbine_id,farm,commissioned,end_of_life\nT4,Süd,2020,\n",
            "",
            "two tables, with headers in rows 1 and 5",
        ),
        (CSV.replace("T3,Süd,", "T3,"), "", "farm is a date\n  row 4"),
        (workbook(DATED)[:900], "", "not a readable workbook"),
        (parquet(FRAME)[:300], "", "not a readable Parquet file"),
        (bytes(range(256)) * 4, "", "turbines.csv"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, options, expected):
    assert expected in str(refusal(write_project(tmp_path, content, options={"turbines": options})))


@pytest.mark.parametrize(
    ("farm", "encoding"), [("Северный ветропарк", "cp1251"), ("北方风电场", "gbk"), ("Wałcz", "cp1250")]
)
def test_another_code_page_is_not_guessed_from_a_few_words(tmp_path, farm, encoding):
    path = write_project(tmp_path, f"turbine_id,farm,commissioned\nA,{farm},2020\n".encode(encoding))
    assert "name its code page" in str(refusal(path))


def test_another_code_page_is_told_from_enough_text(tmp_path):
    farms = [
        "Северный ветропарк",
        "Южная степная станция",
        "Восточная площадка",
        "Новая линия на побережье",
        "Старое озеро",
        "Третья очередь строительства",
    ]
    register = delimited([HEADER, *([f"T{n}", farm, "2020"] for n, farm in enumerate(farms))])
    assert [farm for _, farm, _ in understood(write_project(tmp_path, register.encode("cp1251")))] == farms


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (text, "MAX_FILE_BYTES", CSV * 30),
        (separated, "MAX_ROWS", CSV * 900),
        (workbook_layout, "MAX_UNPACKED_BYTES", FORMS["xlsx"]),
    ],
    ids=["file", "rows", "workbook"],
)
def test_limits(tmp_path, monkeypatch, module, limit, content):
    path = write_project(tmp_path, content)
    monkeypatch.setattr(module, limit, 2000)
    assert "over the limit" in str(refusal(path))


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded(tmp_path):
    source, buffer = zipfile.ZipFile(io.BytesIO(FORMS["xlsx"])), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'ref="A1:C4"', b'ref="A1:XFD1048576"'))
    assert "used range" in str(refusal(write_project(tmp_path, buffer.getvalue())))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CSV.replace("commissioned", "commissioned,end_of_live"), "'end_of_live' is not used"),
        ("id,cod,Date removed\nA,2010,03.04.2024\n", "'Date removed' is not used; if it is end_of_life"),
        ("id,cod,Status\nA,2010,running\nB,2010,Dismantled\n", "Status is Dismantled are used like any other"),
        (workbook(DATED, DATED), "only sheet 'S0' is read, though sheet 'S1'"),
        ('id,cod,remark\nA,2020-01,"new pad\nB,2020-01,ok\nC,2020-01,bolt 3"\n', "looks like a whole row"),
        (workbook([HEADER, ["A", "North", "2020"], ["B", None, "2020"]]), "no farm, and so no farm's limits, for 1"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_signs_of_a_misread_draw_a_warning(tmp_path, content, expected):
    (reading,) = read(write_project(tmp_path, content)).readings
    assert [expected in warning for warning in reading.warnings] == [True]


def test_values_that_mean_blank(tmp_path):
    book = workbook([[*HEADER, "end_of_life"], ["A", "x", "2020-01", date(9999, 12, 31)], ["B", "x", "2020-01", "N/A"]])
    fleet = read(write_project(tmp_path, book, options={"turbines": "blank = ['n/a', 9999-12-31]"}))
    assert fleet.months_left.tolist() == [169, 169]
