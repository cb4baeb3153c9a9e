"""Warnings about logs and findings that are valid but doubtful."""

import numpy as np
import pytest
from projects import model_toml, read, two_part_farm, write_project

from pmmodel.common.months import label, parse_month
from pmmodel.records.plausibility import stale_log, too_many_replacements, warnings_about

NOW = parse_month("2026-01")
LOG = "turbine_id,component,date,job\n"
FINDINGS = "turbine_id,component,date,status,months_to_failure\n"
MONITORED = model_toml(gearbox="detection_chance = 0.8\nwarning_months = 6")


def register(turbines, start="2011-01"):
    return "turbine_id,commissioned\n" + "".join(f"T{n},{start}\n" for n in range(turbines))


def gearbox_log(rows):
    return LOG + "".join(f"T{turbine},gearbox,{label(month)},{job}\n" for turbine, month, job in rows)


@pytest.mark.parametrize(
    ("turbines", "rows"),
    [
        (200, [(t, NOW - 1 - 3 * n, "oil sample") for t in range(2) for n in range(4)]),
        (30, [(t, NOW - 1 - 12 * n, "oil sample") for t in range(30) for n in range(8)]),
        (200, [(t, NOW - 1 - t % 12, "oil sample") for t in range(200)]),
    ],
    ids=["often on a few", "yearly on all", "once on all in a short log"],
)
def test_routine_work_is_too_many_replacements(tmp_path, turbines, rows):
    fleet = read(write_project(tmp_path, register(turbines), replacements=gearbox_log(rows)))
    ((model, slot, warning),) = too_many_replacements(fleet)
    assert fleet.models[model].names[slot] == "gearbox"
    assert f"'job' in replacements.csv has oil sample ({len(rows)})" in warning
    assert warning in warnings_about(fleet)


@pytest.mark.parametrize(("shape", "scale"), [(3, 80), (3, 27), (1, 30), (8, 30)])
def test_short_lives_are_not_too_many_replacements(tmp_path, shape, scale):
    lives = np.ceil(scale * np.random.default_rng(1).weibull(shape, (200, 30))).astype(int)
    months = parse_month("2011-01") + lives.cumsum(axis=1)
    rows = [(turbine, month, "") for turbine, own in enumerate(months) for month in own[own < NOW]]
    assert not list(too_many_replacements(read(write_project(tmp_path, register(200), replacements=gearbox_log(rows)))))


@pytest.mark.parametrize(("turbines", "silent", "stale"), [(100, 2, False), (100, 6, True), (1, 30, False)])
def test_a_log_has_stopped_when_chance_does_not_explain_its_silence(tmp_path, turbines, silent, stale):
    log = gearbox_log([(0, NOW - 1 - silent, "")])
    fleet = read(write_project(tmp_path, register(turbines), replacements=log))
    assert stale_log(fleet) == (NOW - 1 - silent if stale else None)


@pytest.mark.parametrize(("since", "implausible"), [("2023-01", False), ("2012-01", True)])
def test_an_age_is_not_implausible_because_the_log_began_late(tmp_path, since, implausible):
    options = {"replacements": f"records_since = '{since}'"}
    path = write_project(tmp_path, register(3), replacements=gearbox_log([(0, NOW - 1, "")]), options=options)
    assert any("Implausible" in warning for warning in warnings_about(read(path))) == implausible


@pytest.mark.parametrize(
    ("turbines", "findings", "replaced", "expected"),
    [
        (1, "T0,rotor,2025-03-01,,3", "", "rotor of T0 (3 months left in 2025-03)"),
        (1, "T0,rotor,2025-03-01,,6", "", None),
        (1, "T0,rotor,2025-03-01,,3\nT0,rotor,2026-01-02,,1", "", None),
        (1, "T0,gearbox,2024-03-01,alarm,", "", "gearbox of T0 (alarm in 2024-03"),
        (1, "T0,gearbox,2025-03-01,alarm,", "", None),
        (1, "T0,gearbox,2025-03-01,alarm,\nT0,gearbox,2025-08-01,clear,", "", "gearbox of T0 (2025-03 to 2025-08)"),
        (1, "T0,gearbox,2025-03-01,alarm,\nT0,gearbox,2025-08-01,clear,", "T0,gearbox,2025-07-20,", None),
        (1, "T0,gearbox,2025-03-01,alarm,\nT0,gearbox,2025-03-09,clear,\nT0,gearbox,2025-09-09,clear,", "", None),
        (1, None, "", "There is no [condition] table, though monitoring is configured for gearbox"),
        (1, "", "", None),
        (40, "", "", "The [condition] table has no findings, though about 6 alarms"),
        (40, "T0,gearbox,2024-12-01,clear,", "", "has no findings since 2024-12"),
        (40, "T0,gearbox,2025-11-01,clear,", "", None),
    ],
)
def test_doubtful_findings(tmp_path, turbines, findings, replaced, expected):
    tables = {"replacements": LOG + replaced} | ({} if findings is None else {"condition": FINDINGS + findings})
    fleet = read(write_project(tmp_path, register(turbines, "2020-12"), models=MONITORED, **tables))
    found = [text for text in warnings_about(fleet) if "been logged" in text or "[condition]" in text]
    assert [expected in text for text in found] == ([True] if expected else [])


@pytest.mark.parametrize(
    ("endings", "is_doubted"),
    [(["clear"], True), (["repaired"], False), (["False alarm"], False), (["clear", "repaired"], False)],
)
def test_an_alarm_that_ends_without_a_new_part_can_say_so(tmp_path, endings, is_doubted):
    rows = "".join(f"T1,gearbox,2021-0{5 + number}-20,{status},\n" for number, status in enumerate(endings))
    findings = "turbine_id,component,date,status,months_to_failure\nT1,gearbox,2021-03-10,alarm,\n" + rows
    fleet = read(two_part_farm(tmp_path, "immediate", condition=findings))
    assert fleet.open_findings.is_empty()
    assert any("may not have been logged" in warning for warning in warnings_about(fleet)) == is_doubted
