"""Formats, and what a sheet shows besides the values that it stores."""

import bz2
import gzip
import io
import lzma
import quopri

import openpyxl
import polars as pl
import pytest
import table_forms as forms
from projects import QUICK, model_toml, read, refusal, write_project

from pmmodel.common.months import label
from pmmodel.reading import formats

ROWS = [["turbine_id", "farm", "commissioned"], ["007", "Süd Øst", "2020-06-15"], ["T2", "Süd Øst", "2022-03-01"]]
EXPECTED = [("007", "Süd Øst", "2020-06"), ("T2", "Süd Øst", "2022-03")]
CSV = forms.as_csv(ROWS).encode()
AGES = [["turbine_id", "rotor", "gearbox"], ["T1", 5, 7], ["T2", 6, 8]]


def understood(path):
    return [(t, farm, label(month)) for t, farm, month in read(path).turbines.select(ROWS[0]).iter_rows()]


def by_openpyxl(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


FORMS = {
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": forms.zipped({"a/turbines.csv": CSV, "__MACOSX/._turbines.csv": "x"}),
    "mhtml": b'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="b"\n\n--b\nContent-Type: text/html\n'
    b"Content-Transfer-Encoding: quoted-printable\n\n" + quopri.encodestring(forms.as_html(ROWS).encode()) + b"\n--b--",
    "html that states its code page": ('<meta charset="cp850">' + forms.as_html(ROWS)).encode("cp850"),
    "markdown": "| turbine_id | farm | commissioned |\n|:--|---|--:|\n"
    + "".join(f"|{'|'.join(r)}|\n" for r in ROWS[1:]),
    "psql": " turbine_id | farm | commissioned\n---+---+---\n" + forms.as_csv(ROWS[1:], "|") + "(2 rows)\n",
    "an apostrophe before an id": CSV.replace(b"007", b"'007"),
    "a stray byte in UTF-8": CSV.replace("Ø".encode(), b"\xd8", 1),
    "UTF-8 letters in Windows-1252": CSV.decode().encode("cp1252").replace(b"\xfc", "ü".encode(), 1),
    "a byte that Windows-1252 lacks": b"List \x81\n" + CSV.decode().encode("cp1252"),
    "a glossary first": forms.as_xlsx(ROWS, before=[["Field", "Meaning"], *([own, "text"] for own in ROWS[0])]),
    "a glossary in one row": forms.as_xlsx(ROWS, before=[ROWS[0], ["Our number", "The site", "First power"]]),
    "a title between records": forms.as_xlsx([*ROWS[:2], ["Second phase", "", ""], ROWS[2]], [(2, 0, 2, 2)]),
    "a second web page": forms.as_html([["Report", "x"]]) + forms.as_html(ROWS),
    "XML records in a table": "<?xml version='1.0'?><table>"
    + "".join('<row id="{}" farm="{}" cod="{}"/>'.format(*row) for row in ROWS[1:])
    + "</table>",
    "records two rows high": forms.as_xlsx(
        [[*row, remark] for row in ROWS for remark in ("a", "b")],
        [(r, c, r + 1, c) for r in (0, 2, 4) for c in range(3)],
    ),
    **{form.__name__: form(ROWS, [(1, 1, 2, 1)]) for form in forms.WITH_MERGES},
}


@pytest.mark.parametrize("form", FORMS)
def test_more_forms_read_the_same(tmp_path, form):
    assert understood(write_project(tmp_path, FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"%PDF-1.7\n\xff\xfe", "a PDF document"),
        ('[\n {"turbine_id": "A"}]', "a JSON file"),
        (forms.zipped({"a.csv": CSV, "b.csv": CSV}), "a zip file that holds a.csv, b.csv"),
        (forms.zipped({"word/document.xml": ""}), "Word"),
        (forms.as_xls(ROWS)[:-20], "not a readable workbook"),
        (gzip.compress(CSV)[:40], "not a readable gzip file"),
        ("<!DOCTYPE html><html><body>Please log in</body></html>", "a web page (HTML) without a table"),
        (forms.as_html(ROWS)[:-60], "a table has no end"),
        (forms.as_xml(ROWS)[:-60], "not a readable XML file"),
        (forms.as_xml(ROWS).replace("<Row>", '<Row ss:Index="900000000">', 1), "over the limit"),
        ("<?xml version='1.0'?><a><b/><c/></a>", "an XML file without a table"),
        (forms.as_xlsx([["Ref", "x"]], before=[["Notes"]]), "to read another sheet ('Read me'), add sheet"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_by_its_name(tmp_path, content, expected):
    assert expected in str(refusal(write_project(tmp_path, content)))


@pytest.mark.parametrize("first", [[["id"], ["T1"]], [["id", "end_of_life"], ["T1", ""]]])
def test_a_sparse_first_sheet_is_no_glossary(tmp_path, first):
    options = {"turbines": "default_commissioned = '2020-01'"}
    path = write_project(tmp_path, forms.as_xlsx(ROWS, before=first), options=options)
    assert read(path).turbines["turbine_id"].to_list() == ["T1"]


def test_xml_cannot_pull_in_another_file(tmp_path):
    (tmp_path / "other").write_text("hunter2")
    entity = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{(tmp_path / "other").as_uri()}">]>'
    path = write_project(tmp_path, f"{entity}<a><b><id>A&e;</id><cod>2020</cod></b></a>")
    assert "it uses entities of its own" in str(refusal(path))


def test_unpacking_stops_at_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "MAX_FILE_BYTES", 1000)
    assert "over the limit" in str(refusal(write_project(tmp_path, gzip.compress(CSV * 100))))


@pytest.mark.parametrize("form", [forms.as_xlsx, forms.as_xls, by_openpyxl])
@pytest.mark.parametrize("last", [["T2", "=2+4", 8], ["=A2", "=B2", "=C2"]], ids=["a cell", "a row"])
def test_a_formula_without_its_result_is_refused(tmp_path, form, last):
    assert "never calculated (rows 3)" in str(refusal(write_project(tmp_path, ages=form([*AGES[:2], last]))))


def test_formulas_that_do_not_matter_or_have_results_are_no_fault(tmp_path):
    rows = [[*AGES[0], "sum"], ["T1", 0, 7, "=B2+C2"], ["Total", "=SUM(B2:B2)", ""]]
    assert read(write_project(tmp_path, ages=forms.as_xlsx(rows))).ages.months[0, [0, 2]].tolist() == [0, 7]
    with forms.zipfile.ZipFile(io.BytesIO(forms.as_xlsx([AGES[0], ["T1", "=1-1", 7]]))) as book:
        saved = forms.zipped({name: book.read(name).replace(b'fullCalcOnLoad="1"', b"") for name in book.namelist()})
    assert read(write_project(tmp_path, ages=saved)).ages.months[0, [0, 2]].tolist() == [0, 7]


def test_a_header_in_two_tiers_and_an_age_merged_across(tmp_path):
    rows = [["turbine_id", "Age", ""], ["", "rotor", "gearbox"], *AGES[1:]]
    book = forms.as_xlsx(rows, [(0, 0, 1, 0), (0, 1, 0, 2), (3, 1, 3, 2)], margin=2)
    assert read(write_project(tmp_path, ages=book)).ages.months[:2, [0, 2]].tolist() == [[5, 7], [6, 6]]


def project_of(folder, path, more=""):
    (folder / "fleet.toml").write_text(f"{QUICK}[turbines]\npath = '{path}'\n{more}\n{model_toml()}")
    return folder / "fleet.toml"


def test_a_folder_of_parquet_files_with_a_column_in_its_names(tmp_path):
    frame = pl.DataFrame(ROWS[1:], ROWS[0], orient="row")
    for number in range(2):
        (folder := tmp_path / "t" / "farm=S%C3%BCd%20%C3%98st").mkdir(parents=True, exist_ok=True)
        frame[number].drop("farm").write_parquet(folder / f"part-{number}.parquet")
    (tmp_path / "t" / "_SUCCESS").touch()
    assert understood(project_of(tmp_path, "t")) == EXPECTED
    (tmp_path / "t" / "_delta_log").mkdir()
    (tmp_path / "t" / "_delta_log" / "0.json").touch()
    assert "a Delta table" in str(refusal(project_of(tmp_path, "t")))


def test_a_pattern_follows_its_files(tmp_path):
    (folder := tmp_path / "a [b] *").mkdir()
    path = project_of(folder, "t-*.csv")
    assert "there is no such file" in str(refusal(path))
    states = []
    for name, month in [("t-1.csv", "2020-01"), ("t-2.csv", "2020-01"), ("t-2.csv", "2020-02"), ("other.csv", "2020")]:
        (folder / name).write_text(f"id,cod\n{name},{month}\n")
        states.append(read(path).readings[0].sha256)
    assert len(set(states)) == 3
    (folder / "t-3.csv").write_text("A title\nid,cod\nX,2020\nY,soon\n")
    assert {(problem.file, problem.row) for problem in refusal(path).problems} == {("t-3.csv", 4)}
