"""Synthetic rows under the headings of national registers; and models, parts and turbines named in other ways."""

import pytest
from projects import QUICK, model_toml, read, refusal, write_project

from pmmodel.common.months import label
from pmmodel.records.plausibility import warnings_about

SKIP = QUICK + "on_bad_rows = 'skip'"
MASTR = (
    "MaStR-Nr. der Einheit;Anzeige-Name der Einheit;Betriebs-Status;Energieträger;Inbetriebnahmedatum der Einheit;"
    "Registrierungsdatum der Einheit;Name des Windparks;Typenbezeichnung;Datum der endgültigen Stilllegung;"
    "Datum der geplanten Inbetriebnahme;MaStR-Nr. der EEG-Anlage;Inbetriebnahmedatum der EEG-Anlage\n"
    "1;WEA 1;In Betrieb;Wind;15.07.2020;01.02.2021;North;E-82;;;EEG1;01.01.2019\n"
    "2;WEA 2;Endgültig stillgelegt;Wind;15.07.2010;01.02.2021;North;E-40;03.04.2022;;EEG2;01.01.2009\n"
)
MASTR_BULK = (
    '<?xml version="1.0" encoding="utf-16"?><EinheitenWind><EinheitWind><EinheitMastrNummer>1</EinheitMastrNummer>'
    "<Inbetriebnahmedatum>2020-07-15</Inbetriebnahmedatum><EinheitBetriebsstatus>37</EinheitBetriebsstatus>"
    "<NameWindpark>North</NameWindpark></EinheitWind><EinheitWind><EinheitMastrNummer>2</EinheitMastrNummer>"
    "<Inbetriebnahmedatum>2010-07-15</Inbetriebnahmedatum>"
    "<DatumEndgueltigeStilllegung>2022-04-03</DatumEndgueltigeStilllegung></EinheitWind></EinheitenWind>"
).encode("utf-16")
USWTDB = (
    "case_id,faa_ors,eia_id,t_state,p_name,p_year,p_tnum,t_manu,t_model,retrofit_year,t_img_date\n"
    "1,,5,IA,North,2020,2,GE Wind,GE1.5-77,,5/8/2021\n2,,5,IA,North,-9999,2,missing,missing,,5/8/2021\n"
)
REPD = (
    "Old Ref ID,Ref ID,Record Last Updated (dd/mm/yyyy),Site Name,Technology Type,No. of Turbines,"
    "Development Status (short),Under Construction,Operational\n"
    "A7,1,07/07/2021,North,Wind Onshore,1,Operational,01/03/2019,15/07/2020\n"
    "A8,2,07/07/2021,Field,Solar Photovoltaics,,Operational,,01/02/2020\n"
    "A9,3,07/07/2021,West,Wind Onshore,4,Application Refused,,\n"
)
DANISH = "Møllenummer (GSRN);Dato for oprindelig nettilslutning;Typebetegnelse;Site\n1;15-07-2020;V 90;North\n"


@pytest.mark.parametrize(
    ("register", "running", "warned"),
    [
        (MASTR, 1, "2 turbines planned as 'reference'"),
        (MASTR_BULK, 1, "EinheitBetriebsstatus is 37"),
        (USWTDB, 1, "1 turbine planned as 'reference'"),
        (USWTDB, 1, "'p_tnum' is up to 2"),
        (REPD, 2, "Technology Type is Solar Photovoltaics"),
        (DANISH, 1, "V 90 (1)"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_national_registers_need_no_columns_setting(tmp_path, register, running, warned):
    fleet = read(write_project(tmp_path, register, top=SKIP))
    turbine, farm, month = fleet.turbines.select("turbine_id", "farm", "commissioned").row(0)
    assert (turbine, farm, label(month), fleet.running.sum()) == ("1", "North", "2020-07", running)
    assert warned in "\n".join(warnings_about(fleet))


@pytest.mark.parametrize(
    ("register", "expected"),
    [
        (USWTDB, "placeholder, not a real date\n  row 3"),
        (REPD, "Development Status (short) is Application Refused"),
        ("id,Height,Beginn\n" + "".join(f"T{n},80,15.03.2012\n" for n in range(860)), "(dates are in 'Beginn')"),
        ("id,cod,model\n" + "".join(f"T{n},2020,V90\n" for n in range(860)), "860 rows: 'V90'\n    rows 2–861\n"),
    ],
    ids=["placeholder", "not built", "no dates", "one model"],
)
def test_a_refusal_is_short_and_says_what_to_do(tmp_path, register, expected):
    message = str(refusal(write_project(tmp_path, register)))
    assert expected in message
    assert message.count("\n") < 8


def test_operational_is_a_date_only_if_it_holds_dates(tmp_path):
    path = write_project(tmp_path, "id,Operational\nT1,yes\n", options={"turbines": "default_commissioned = '2020-01'"})
    assert read(path).readings[0].unused_columns == ["Operational"]


COUNT = {"turbines": "columns = { count = 'n' }\ndrop = { id = 'D' }"}


def test_records_name_one_of_a_rows_turbines(tmp_path):
    register, log = "id,cod,n\nA,2020-01,2\nB,2020-01,1\nC,2020-01,0\nD,2020-01,2\n", "wtg,part,date\n"
    path = write_project(tmp_path, register, options=COUNT, replacements=log + "A-2,rotor,2025-12\nD-2,rotor,2025-12\n")
    fleet = read(path)
    assert dict(zip(fleet.turbines["turbine_id"], fleet.ages.months[:, 0], strict=True)) == {
        "A-1": 71,
        "A-2": 0,
        "B": 71,
    }
    path = write_project(
        tmp_path, register, options=COUNT, replacements=log + "A,rotor,2025\nA-3,rotor,2025\nB-1,rotor,2025\n"
    )
    assert [problem.cause for problem in refusal(path).problems] == ["unknown turbine"] * 3


def test_faults_in_counts_name_the_row_once(tmp_path):
    register = "id,cod,n\nA,,30\nB,2020,1.5\nC,2020,\nE,2020,2\nE-2,2020,1\nF,2020,1\n"
    fleet = read(write_project(tmp_path, register, options=COUNT, top=SKIP))
    assert [problem.row for problem in fleet.bad_rows] == [2, 3, 4, 5, 6]
    assert (fleet.readings[0].rows_used, fleet.readings[0].left_out) == (2, {"bad": 4})


def test_a_farms_total_is_doubted_as_a_count(tmp_path):
    path = write_project(tmp_path, "id,farm,cod,n\nA,N,2024,2\nB,N,2024,2\n", options=COUNT)
    assert "looks like the farm's total" in warnings_about(read(path))[0]


def test_a_register_without_ids(tmp_path):
    path = write_project(tmp_path, "Site,COD\nN,2020\nN,2020\n", options={"turbines": "ids_from_rows = true"})
    assert read(path).turbines["turbine_id"].to_list() == ["row-2", "row-3"]
    (tmp_path / "turbines.csv").write_text("a,b\nx,1\n")
    assert "none of its columns is known; row 1 has 'a', 'b'" in str(refusal(path))


TWO = "".join(
    model_toml(name=name, gearbox="patterns = ['gear ?box']", generator="patterns = ['gen']").replace(
        "life_months", f"{lines}\nlife_months"
    )
    for name, lines in [
        ("big", "aliases = ['V90 small tower']\npatterns = ['v.?112']"),
        ("small", "patterns = ['v.?90']"),
    ]
)
SPELLINGS = "id,cod,model\nT1,2020,Vestas V-112\nT2,2020,v90 2MW\nT3,2020,V90-SMALL TOWER\n"


def test_models_by_alias_and_pattern_also_in_orders(tmp_path):
    orders = "component,available,model\nrotor,2026-03,V 112/3.0\n"
    fleet = read(write_project(tmp_path, SPELLINGS, models=TWO, orders=orders))
    assert (fleet.turbines["model"].to_list(), fleet.stock[0].slots) == (["big", "small", "big"], {"big": 0})


def test_a_text_that_fits_several_is_a_bad_row_even_where_unknown_ones_are_ignored(tmp_path):
    path = write_project(
        tmp_path,
        SPELLINGS + "T4,2020,V90 or V112\n",
        models=TWO,
        replacements="wtg,part,date\nT1,Gear box and generator swapped,2024-01\n",
        options={"replacements": "ignore_unknown_components = true"},
    )
    assert [problem.value for problem in refusal(path).problems] == [
        "'V90 or V112' fits big and small (turbine T4)",
        "'Gear box and generator swapped' fits gearbox and generator (turbine T1)",
    ]


def test_findings_in_a_file_for_each_turbine(tmp_path):
    (tmp_path / "cms").mkdir()
    (tmp_path / "cms" / "T2_gearbox.csv").write_text("date,months left\n2025-12-02,4\n")
    fleet = read(write_project(tmp_path, more="[condition]\npath = 'cms/{turbine_id}_*.csv'\ncomponent = 'gearbox'"))
    assert fleet.open_findings.select("turbine", "slot", "months_to_failure").rows() == [(1, 2, 4)]


@pytest.mark.parametrize("stated", ["turbine = 'T2'", "component = 'gearbox'"])
def test_a_row_may_not_contradict_what_is_stated_for_its_file(tmp_path, stated):
    path = write_project(tmp_path, replacements="wtg,part,date\nT1,rotor,2024-01\n", options={"replacements": stated})
    assert "than the one stated for the file" in str(refusal(path))
