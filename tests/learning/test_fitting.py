"""Lifetimes from a fleet's records."""

import tomllib

import pytest
from fit_coverage import SCALE, SHAPE, coverage, fit_simulated_fleet
from projects import read, write_project

from pmmodel.common.problems import InputError
from pmmodel.learning.estimate import fit_file, fit_fleet
from pmmodel.present import lifetimes as present

REGISTER = "turbine_id,commissioned,end_of_life\nA,2010-01,\nB,2021-01,2024-01\n"
LOG = "wtg,part,date,kind\nA,rotor,2019-01,PM\nA,rotor,2022-01-03,CM\nA,rotor,2022-01-20,PM\nA,gearbox,2023-01,CM\n"


def spells(part):
    return sorted(zip(part.lifetimes.entry, part.lifetimes.time, part.lifetimes.failed, strict=True))


def test_failures_censoring_and_truncation(tmp_path):
    fleet = read(
        write_project(tmp_path, REGISTER, replacements=LOG, options={"replacements": "records_since = '2020-01'"})
    )
    (rotor, _, gearbox, _), warnings = fit_fleet(fleet)
    assert spells(rotor) == [(0, 36, False), (0, 47, False), (11, 36, True)]
    assert spells(gearbox) == [(0, 35, False), (0, 36, False)]
    assert "3 parts whose fitting date is not known" in warnings[0]
    assert spells(fit_fleet(fleet, assume_original=True)[0][2])[-1] == (119, 156, True)


def test_an_age_record_dates_a_part_or_shows_a_gap_in_the_log(tmp_path):
    ages = "turbine_id,component,age_months,as_of\nA,gearbox,30,2019-07\nB,generator,2,2023-01\n"
    path = write_project(
        tmp_path, REGISTER, replacements=LOG, ages=ages, options={"replacements": "records_since = '2020-01'"}
    )
    *_, gearbox, generator = fit_fleet(read(path))[0]
    assert spells(gearbox)[-1] == (36, 73, True)
    assert spells(generator) == []


def test_few_failures_lean_on_the_settings_and_none_keep_them(tmp_path):
    fits, _ = fit_fleet(read(write_project(tmp_path, REGISTER, replacements=LOG)))
    text, facts = present.as_text(fits), present.as_json(fits)["models"]["reference"]
    assert "rotor: fewer than 10 failures" in text
    assert "rotor: the data alone cannot show wear-out" in text
    assert "generator: no failures, so the configured values are kept" in text
    assert (facts["generator"]["shape"], facts["generator"]["scale"]) == (2, 110)
    pasted = tomllib.loads(present.as_toml(fits))["models"]["reference"]["components"]
    assert list(pasted) == ["rotor", "gearbox"]
    assert pasted["rotor"]["scale_months"] == pytest.approx(facts["rotor"]["scale"], rel=1e-3)
    assert present.save_plot(fits, tmp_path).read_bytes().startswith(b"\x89PNG")


def test_a_log_that_begins_late_or_gives_no_kinds_draws_warnings(tmp_path):
    register = "turbine_id,commissioned\n" + "".join(f"{n},2010-01\n" for n in range(20))
    _, warnings = fit_fleet(
        read(write_project(tmp_path, register, replacements="turbine_id,component,date\n1,rotor,2024-01\n"))
    )
    assert ["unstated kind" in warnings[0], "set records_since" in warnings[1]] == [True, True]


def test_a_large_fleet_gives_the_true_parameters(tmp_path):
    fit = fit_simulated_fleet(tmp_path, seed=0, turbines=8000).fit
    assert (fit.shape, fit.scale) == pytest.approx((SHAPE, SCALE), rel=0.02)


def test_intervals_cover_the_truth(tmp_path):
    figures = coverage(tmp_path, 50)
    assert min(figures["shape covered"], figures["scale covered"]) >= 0.86  # 95% less three standard errors


def test_a_bad_table_of_lifetimes(tmp_path):
    (tmp_path / "l.csv").write_text("time,event,entry\n5,1,0\n5,2,0\n5,1,6\n-1,0,\nx,0,0\n")
    with pytest.raises(InputError) as caught:
        fit_file(tmp_path / "l.csv")
    assert {problem.row for problem in caught.value.problems} == {3, 4, 5, 6}
