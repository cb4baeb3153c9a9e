"""An alarm or a failure that leaves the records unexplained is named, and a cut-off export is refused."""

import shutil

import pytest
from projects import FINDINGS, LOG, THREE, plan, two_part_farm

from pmmodel import InputError, plan_fleet

OPEN = "T1,gearbox,2025-12-10,alarm,\nT2,main_bearing,2025-11-03,alarm,\n"
STANDS = "T2,main_bearing,2025-12-20,failed,\n"
T1, T2 = "gearbox of T1 (alarm since 2025-12)", "main_bearing of T2 (standing since 2025-12)"


def farm(folder, findings, log="", turbines=THREE, repairs="scheduled"):
    return two_part_farm(folder, repairs, turbines, condition=FINDINGS + findings, replacements=LOG + log)


def named(run):
    found = [warning for warning in run.warnings if "vanished" in warning]
    assert found == run.warnings[: len(found)] == run.manifest["new_warnings"][: len(found)]
    return [part for warning in found for part in warning.partition(": ")[2].partition(". This")[0].split(", ")]


@pytest.fixture(scope="module")
def january(tmp_path_factory):
    return plan(farm(tmp_path_factory.mktemp("january"), OPEN + STANDS)).folder.parents[1]


@pytest.mark.parametrize(
    ("findings", "log", "expected"),
    [
        (OPEN + STANDS, "", []),
        ("", "", [T2, T1]),
        (OPEN, "", [T2]),  # its alarm is still there, but the turbine seems to run
        ("", "T1,gearbox,2026-01-20,preventive\nT2,main_bearing,2025-12-28,corrective\n", []),
        (STANDS, "T1,gearbox,2025-06-20,preventive\nT1,main_bearing,2026-01-20,preventive\n", [T1]),
        ("T1,gearbox,2026-01-05,clear,\nT2,main_bearing,2025-12-22,repaired,\n", "", []),
        (OPEN + STANDS + "T1,gearbox,2025-12-15,clear,\n", "", []),
        (STANDS + "T1,gearbox,2025-12-01,clear,\n", "", [T1]),
        (OPEN + STANDS + "T1,gearbox,2026-01-15,failed,\n", "", []),
    ],
)
def test_what_vanishes_is_named_and_what_has_ended_is_not(tmp_path, january, findings, log, expected):
    shutil.copytree(january, tmp_path / "out")
    assert named(plan(farm(tmp_path, findings, log), "2026-02")) == expected


def test_a_standing_turbine_that_leaves_the_register_is_named_for_one_month(tmp_path, january):
    shutil.copytree(january, tmp_path / "out")
    path = farm(tmp_path, OPEN.splitlines(keepends=True)[0], turbines=THREE.replace("T2,A,2019-06\n", ""))
    assert named(plan(path, "2026-02")) == [T2.replace(")", "; the turbine has left the register)")]
    assert named(plan(path, "2026-03")) == []


def test_a_month_that_is_planned_again_names_what_only_its_last_run_knew(tmp_path):
    quiet = plan(farm(tmp_path, "", repairs="immediate"))
    alarmed = plan(farm(tmp_path, OPEN + STANDS, repairs="immediate"))
    lost = plan(path := farm(tmp_path, "", repairs="immediate"))
    assert (named(quiet), named(lost)) == ([], [T2, T1])
    assert plan(path).run_id == lost.run_id
    assert plan(farm(tmp_path, OPEN + STANDS, repairs="immediate")).run_id == alarmed.run_id


TWELVE = "turbine_id,farm,commissioned\n" + "".join(f"T{n},A,2019-06\n" for n in range(12))


def rows(ending, numbers=range(12)):
    return "".join(f"T{n},gearbox,{ending}\n" for n in numbers)


@pytest.mark.parametrize("status", ["alarm", "clear"])
def test_a_cut_off_table_stops_the_run_until_it_is_accepted(tmp_path, status):
    plan(farm(tmp_path, rows(f"2025-12-01,{status},"), turbines=TWELVE, repairs="immediate"))
    path = farm(tmp_path, rows(f"2025-12-01,{status},", range(2)), turbines=TWELVE, repairs="immediate")
    with pytest.raises(InputError, match=r"condition.csv: it has 2 rows, under half of the 12"):
        plan(path, "2026-02")
    accepted = plan_fleet(path, month="2026-02", out=tmp_path / "out", accept_changes=True)
    assert len(named(accepted)) == (10 if status == "alarm" else 0)
    assert named(plan(path, "2026-03")) == []


def test_a_table_of_open_findings_may_empty_as_its_parts_are_replaced(tmp_path):
    plan(farm(tmp_path, rows("2025-12-01,alarm,"), turbines=TWELVE, repairs="immediate"))
    path = farm(tmp_path, "", rows("2026-01-15,preventive", range(11)), TWELVE, "immediate")
    assert named(plan(path, "2026-02")) == ["gearbox of T11 (alarm since 2025-12)"]
