"""What a draft makes of each kind of export, and what it asks."""

import re
import tomllib

import pytest
from projects import read, refusal, snapshot
from table_forms import as_xlsx

from pmmodel.common.months import label
from pmmodel.common.problems import InputError
from pmmodel.drafting.project import draft_project
from pmmodel.drafting.sections import nobody
from pmmodel.drafting.work_texts import judge
from pmmodel.records.plausibility import warnings_about

REGISTER = """\
Site;Unit;Type;Power;Permit date;Handover;Status
Fern Hill;T1;V90;2000;13.01.2009;15.03.2011;Operational
Fern Hill;T2;V90;2000;13.01.2009;20.03.2011;Operational
Long Moor;T1;V112;3300;02.05.2013;18.09.2015;Operational
Long Moor;T2;V112;3300;02.05.2024;;Planned
"""
ORDERS = """\
Order,Plant name,Equipment,Order type,Short text,Created on,Actual finish,System status,Cost
1,Fern Hill,T1,Breakdown,Replace gearbox,2020-01-07,2020-03-02,TECO CNF,410000
2,Long Moor,T1,Planned,Generator exchange with crane,2021-11-07,2022-01-20,CLSD CNF,90000
3,Fern Hill,T2,Planned,Replace gearbox breather cap,2023-01-07,2023-02-02,TECO CNF,50
4,Fern Hill,T2,Planned,Replace gearbox,2025-01-07,,CRTD,0
5,Fern Hill,,Planned,Mend the gate,2019-05-07,2019-06-01,TECO,300
6,Fern Hill,T2,Breakdown,Main bearing and gearbox replaced,2021-05-07,2021-06-01,TECO,500000
"""
STOCK = "Material,Description,Unrestricted,Price\n1001,Gearbox GX-40 complete,2,250000\n1002,Gearbox oil filter,40,12\n"
SIMPLE = "Turbine,Commissioned\nT1,2012-03-15\nT2,2012-03-15\n"


def draft(folder, ask=nobody, site=None, **files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return draft_project(folder / "site", [folder / name for name in files], site, ask)


def answering(*answers):
    """Each is the start of the answer to the next question."""
    left = list(answers)

    def ask(question, offered):
        wanted = "onshore" if "Where do the turbines" in question else left.pop(0)
        return next(place for place, text in enumerate(offered) if text.startswith(wanted))

    return ask


def replacements(path):
    fleet = read(path)
    return sorted(
        (fleet.turbines["turbine_id"][turbine], fleet.model_of(turbine).names[slot], label(month), failed)
        for turbine, slot, month, failed in fleet.replacements.select("turbine", "slot", "month", "failed").rows()
    )


def settings(made):
    return tomllib.loads(made.path.read_text(encoding="utf-8"))


def test_a_register_work_orders_and_stock(tmp_path):
    made = draft(tmp_path, **{"c.csv": STOCK, "b.csv": ORDERS, "a.csv": REGISTER})
    assert replacements(made.path) == [
        ("Fern Hill-T1", "gearbox", "2020-03", True),
        ("Fern Hill-T2", "gearbox", "2021-06", True),
        ("Fern Hill-T2", "main_bearing", "2021-06", True),
        ("Long Moor-T1", "generator", "2022-01", False),
    ]
    fleet = read(made.path)
    assert [
        (farm, model, label(built), mw)
        for farm, model, built, mw in fleet.turbines["farm", "model", "commissioned", "rated_mw"].rows()
    ] == [
        ("Fern Hill", "V90", "2011-03", 2.0),
        ("Fern Hill", "V90", "2011-03", 2.0),
        ("Long Moor", "V112", "2015-09", pytest.approx(3.3)),
    ]
    assert ([stock.quantity for stock in fleet.stock], fleet.replacements["paid"].count()) == ([2], 0)
    assert {log["records_since"] for log in settings(made)["replacements"]} == {"2019-06"}
    assert "# Taken as generator: Generator exchange with crane (1)" in made.path.read_text()


def test_an_asset_list_with_functional_locations_and_sap_quantities(tmp_path):
    assets = "Functional Loc.,Description,Start-up date,Valid From,Object type\n"
    assets += "".join(f"NR-T0{n},Wind turbine generator {n},14.03.2011,01.01.2015,WTG\n" for n in (1, 2))
    orders = "Order,Functional Loc.,Description,Actual finish\n1,NR-T02-MDK20,Exchange gearbox,14.03.2020\n"
    files = {
        "a.csv": assets + "NR-SUB,Substation,14.02.2011,01.01.2015,SUBST\n",
        "b.csv": orders + "2,NR-T01,Exchange gearbox,\n",
        "c.csv": "Materialkurztext;Frei verwendbar;Wert\nGetriebe Winergy PEAB 4440;2,000;480.000,00\n",
    }
    fleet = read(draft(tmp_path, **files).path)
    assert (fleet.ages.months[:, 0].tolist(), [stock.quantity for stock in fleet.stock]) == ([177, 69], [2])


def test_next_months_rows_are_read_by_the_same_draft(tmp_path):
    made = draft(tmp_path, **{"a.csv": REGISTER, "b.csv": ORDERS})
    more = ["Gearbox replaced after oil leak,,2025-09-02,TECO", "Gearbox inspection,,2025-10-02,TECO"]
    more += ["Replace gearbox,,2025-11-02,CLSD NCMP", "Replace generator slip ring,,2025-11-02,TECO"]
    more += ["Replace gearbox oil filter,,2025-11-20,TECO"]
    (tmp_path / "b.csv").write_text(ORDERS + "".join(f"7,Long Moor,T1,Planned,{row},1\n" for row in more))
    assert [row[2] for row in replacements(made.path) if row[:2] == ("Long Moor-T1", "gearbox")] == ["2025-09"]
    assert "Replace generator slip ring (1)" in "\n".join(warnings_about(read(made.path)))


def test_every_starting_value_has_its_source_or_is_called_an_assumption(tmp_path):
    text = draft(tmp_path, **{"a.csv": REGISTER}).path.read_text()
    figures = re.findall(r"((?:^#.*\n)*)^(\w+) = [\d.]+ *(#.*)?$", text[text.index("[farm_defaults]") :], re.M)
    assert len(figures) > 70
    for above, key, beside in figures:
        cited = re.findall(r"Carroll|Hart|WOMBAT|CSM|Kerres", above + beside)
        assert cited or re.search("Our assumption|From the register", above + beside), key
        assert all(f"\n# {source}: " in text for source in cited)


def test_starting_values_follow_the_site_and_the_rating(tmp_path):
    onshore, offshore = (
        settings(draft(tmp_path / site, site=site, **{"a.csv": REGISTER})) for site in ("onshore", "offshore")
    )
    prices = [onshore["models"][name]["components"]["gearbox"]["part_price"] for name in ("V90", "V112")]
    assert prices == pytest.approx([560.741 / 5 * 2, 560.741 / 5 * 3.3], rel=0.03)
    assert offshore["models"]["V90"]["components"]["gearbox"]["mean_life_years"] == pytest.approx(1 / 0.154, abs=0.05)
    assert offshore["farm_defaults"]["mobilisation_cost"] > 2 * onshore["farm_defaults"]["mobilisation_cost"]


def test_many_types_are_grouped_by_site_drive_and_rating(tmp_path):
    kinds = [
        ("Vestas", 600, "Onshore"),
        ("Vestas", 3000, "Onshore"),
        ("Enercon", 3000, "Onshore"),
        ("Vestas", 3000, "Offshore"),
    ]
    rows = (
        f"T{n},Coast,{maker},type {n},{kw},{site},2015-01-20\n" for n, (maker, kw, site) in enumerate(kinds * 3, 10)
    )
    made = draft(tmp_path, **{"a.csv": "id,Municipality,Manufacturer,Model,kW,Location,COD\n" + "".join(rows)})
    fleet = read(made.path)
    assert fleet.turbines["model", "farm"].head(4).rows() == [
        ("onshore_600_kW", "Coast-Onshore"),
        ("onshore_3000_kW", "Coast-Onshore"),
        ("onshore_direct_drive_3000_kW", "Coast-Onshore"),
        ("offshore_3000_kW", "Coast-Offshore"),
    ]
    assert ["gearbox" in fleet.model_of(turbine).names for turbine in range(4)] == [True, True, False, True]
    assert settings(made)["farms"]["Coast-Offshore"]["mobilisation_cost"] == 500


UNCLEAR = {
    "a.csv": "Turbine,Day A,Day B\nT1,03/04/2010,05/06/2012\nT2,03/04/2010,05/06/2012\n",
    "log.csv": "Turbine,Date,Text,Order type\nT1,2020-01-15,Gearbox R&R,Z1\nT2,2021-01-15,Replace gearbox widget,Z2\n",
}


def test_what_cannot_be_told_is_asked(tmp_path):
    made = draft(tmp_path, answering("Day B", "the month", "yes", "no", "the part had failed"), **UNCLEAR)
    assert replacements(made.path) == [("T1", "gearbox", "2020-01", True)]
    assert label(read(made.path).turbines["commissioned"][0]) == "2012-05"


def test_open_questions_stop_the_plan_until_they_are_answered_as_the_file_says(tmp_path):
    made = draft(tmp_path, **UNCLEAR | {"a.csv": UNCLEAR["a.csv"].replace("/06/", "/26/")})
    assert len(made.questions) == len(refusal(made.path).problems) == 2
    text = made.path.read_text().replace('# columns.commissioned = "Day B"', 'columns.commissioned = "Day B"')
    made.path.write_text(re.sub(r'(?m)^(question_.*|    "Gearbox R&R",)\n', "", text))
    assert replacements(made.path) == [("T1", "gearbox", "2020-01", None)]


@pytest.mark.parametrize(
    ("name", "content", "question"),
    [
        ("b.csv", "Turbine,Component,Date\nT1,gearbox,2020-01-15\n", "What is in b.csv"),
        ("log.csv", "Turbine,Component,Date\nT1,gearbox,2020-01-15\nT9,gearbox,2020-01-15\n", "T9"),
        ("log.csv", "Turbine,Component,Created on\nT1,gearbox,2020-01-15\n", "on which the work was done"),
        ("log.csv", "Turbine,Text,Date\nT1,Replace gearbox,2020-01-15\nT2,Replace gerabox,2020-01-15\n", "gerabox"),
        ("log.csv", "Turbine,Part,Date,Phase\nT1,gearbox,2020-01-15,Cancelled\nT2,blade,2020-01-15,x\n", "Cancelled"),
        ("log.csv", "Turbine,Part,Date,Remarks\nT1,gearbox,2020-01-15,Gearbox noise\n", "noise"),
        (
            "log.csv",
            "Turbina,Zespol,Dzien,Etap\nT1,generator,2020-01-15,gotowe\nT2,generator,2020-01-15,anul\n",
            "Etap",
        ),
        ("log.csv", "Site,Turbine,Part,Date\nOurs,T1,gearbox,2020-01-15\nTheirs,T1,blade,2021-01-15\n", "Theirs"),
        ("stock.csv", "Part,Ilość,Waga\ngearbox,2,17000\n", "number of parts"),
        ("stock.csv", "Part,Qty,Condition\ngearbox,2,defective\n", "defective"),
        ("alarms.csv", "Turbine,Part,Date,Level\nT1,gearbox,2025-11-15,yellow\n", "yellow"),
        ("ages.csv", "Turbine,Part,Age\nT1,gearbox,5\n", "in months"),
        ("a.csv", "Turbine,Commissioned,Note\nT1,2012-03-15,New gearbox 2019\nT2,2012-03-15,\n", "tells of"),
        ("more.csv", SIMPLE.replace("T1", "T3").replace("T2", "T4"), "may list turbines too"),
    ],
)
def test_doubt_is_a_question(tmp_path, name, content, question):
    assert question in "\n".join(draft(tmp_path, **{"a.csv": SIMPLE, name: content}).questions)


def test_findings_in_a_file_for_each_turbine(tmp_path):
    rows = {
        "1": "Gearbox,2025-11-04,Red,Open\n",
        "2": "Gearbox,2025-10-04,Red,Closed\nGenerator,2025-10-04,Green,Open\n",
    }
    files = {f"cms/Events_Fern_Hill_{n}.csv": "Component,Date,Severity,State\n" + text for n, text in rows.items()}
    made = draft(tmp_path, **{"a.csv": SIMPLE.replace("T1", "Fern Hill 1").replace("T2", "Fern Hill 2"), **files})
    assert [table["path"] for table in settings(made)["condition"]] == ["../cms/Events_{turbine_id}.csv"]
    assert read(made.path).open_findings["turbine", "slot"].rows() == [(0, 0)]


def test_the_id_is_the_one_that_the_log_uses_and_sheets_are_told_apart(tmp_path):
    register = [
        ["Title", "Alias", "Commissioning date"],
        ["Hill 1", "H1", "2012-03-15"],
        ["Hill 2", "H2", "2012-03-15"],
    ]
    log = [["Asset", "Part", "Replaced on", "Cause"], ["H2", "GBX", "2020-01-15", "Bearing damage"]]
    made = draft(tmp_path, **{"book.xlsx": as_xlsx(register, before=log)})
    assert replacements(made.path) == [("H2", "gearbox", "2020-01", None)]


def test_a_name_may_give_the_part_or_the_turbine(tmp_path):
    register = [["Turbine", "Commissioned"], ["T1", "2012-03-15"], ["Data", "2012-03-15"]]
    sheet = [["Part", "Replaced on"], ["generator", "2021-04-15"]]
    log = "Turbine,Failure date,Repair date,Work\nT1,2020-01-15,2020-03-20,Exchange\nT1,,2022-03-20,Inspection\n"
    made = draft(tmp_path, **{"a.xlsx": as_xlsx(sheet, before=register), "Gearbox log.csv": log})
    assert replacements(made.path) == [("Data", "generator", "2021-04", None), ("T1", "gearbox", "2020-03", True)]


def test_advice_to_replace_is_no_replacement(tmp_path):
    advice = "Turbine,Part,Date,Recommendation\nT1,gearbox,2025-11-15,Replace gearbox\n"
    assert "replacements" not in settings(draft(tmp_path, **{"a.csv": SIMPLE, "b.csv": advice}))


def test_dates_and_ages_of_parts_in_the_register(tmp_path):
    register = (
        "Turbine,Commissioned,Gearbox replaced,Generator age (months)\nT1,2012-03-15,2020-01-15,\nT2,2012-03-15,,7\n"
    )
    assert read(draft(tmp_path, **{"a.csv": register}).path).ages.months[:, :2].tolist() == [[71, 165], [165, 7]]


def test_yearly_files_are_one_log_and_a_complete_log_has_no_beginning(tmp_path):
    files = {f"log {year}.csv": f"Turbine,Part,Replaced on\nT1,gearbox,{year}-02-15\n" for year in (2021, 2022)}
    logs = settings(draft(tmp_path / "late", **{"a.csv": SIMPLE, **files}))["replacements"]
    assert [log["records_since"] for log in logs] == ["2021-02", "2021-02"]
    whole = "Turbine,Part,Replaced on\nT1,gearbox,2016-02-15\nT2,gearbox,2024-02-15\n"
    assert (
        "records_since"
        not in settings(draft(tmp_path / "whole", **{"a.csv": SIMPLE, "b.csv": whole}))["replacements"][0]
    )


def test_users_text_stays_text(tmp_path):
    odd = "x\"\n[notify]\nurls = 'a' \\ \x7f \u202e # ]"
    rows = [["Turbine", f"Farm {odd}", "Model", "Commissioned"], ["T1", odd, odd, "2012-03-15"]]
    log = [
        ["Turbine", f"Text {odd}", "Date"],
        ["T1", "Replace gearbox", "2020-01-15"],
        ["T1", f"gearbox oil change {odd}", "2021-01-15"],
    ]
    made = draft(tmp_path, **{"a '\"#.xlsx": as_xlsx(rows), "log.xlsx": as_xlsx(log)})
    assert "notify" not in settings(made)
    assert replacements(made.path) == [("T1", "gearbox", "2020-01", None)]


def test_nothing_is_overwritten_and_nothing_is_written_after_an_error(tmp_path):
    draft(tmp_path, **{"a.csv": SIMPLE})
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="exists already"):
        draft_project(tmp_path / "site", [tmp_path / "a.csv"])
    with pytest.raises(InputError, match="No such file"):
        draft_project(tmp_path / "other", [tmp_path / "a.csv", tmp_path / "b.csv"])
    assert snapshot(tmp_path) == before
    with pytest.raises(InputError, match="no table in it is a register"):
        draft(tmp_path / "log", **{"b.csv": ORDERS})
    assert not (tmp_path / "log" / "site").exists()


@pytest.mark.parametrize(
    ("verdict", "texts"),
    [
        (
            "yes",
            [
                "Gearbox replaced due to bearing failure",
                "Hauptlagertausch",
                "GBX change-out WTG 12",
                "Udskiftning af gearkasse",
            ],
        ),
        (
            "no",
            [
                "Generator bearings replaced",
                "Getriebeölwechsel",
                "Replace yaw gearbox",
                "Inspection after gearbox exchange",
            ],
        ),
        (
            "doubt",
            [
                "Gearbox not replaced",
                "Gearbox replaced, oil flushed",
                "Gearbox damaged",
                "Replace gearbox?",
                "Replace wind turbine generator",
            ],
        ),
    ],
)
def test_work_texts(verdict, texts):
    assert [judge(text, set(), needs_verb=True) for text in texts] == [verdict] * len(texts)
