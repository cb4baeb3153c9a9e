"""`pmmodel fit` on a fleet's records."""

import json
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from histories import GEARBOX, NOW, model_of, simulate
from projects import model_toml, records, write_project
from typer.testing import CliRunner

from pmmodel.cli import app
from pmmodel.learning.fitting import fit_fleet
from pmmodel.present import lifetimes as present

REGISTER = "turbine_id,commissioned,end_of_life\nA,2010-01,\nB,2021-01,2024-01\n"
LOG = "wtg,part,date,kind\nA,rotor,2019-01,PM\nA,rotor,2022-01-03,CM\nA,rotor,2022-01-20,PM\nA,gearbox,2023-01,CM\n"
LATE = {"replacements": "records_since = '2020-01'"}


def fitted(path, **options):
    found = records(path)
    return fit_fleet(found.fleet, found.project.settings, **options)


def spells(part):
    data = part.history.lifetimes
    return sorted(zip(data.entry, data.time, data.failed, strict=True))


def test_failures_censoring_and_truncation(tmp_path):
    path = write_project(tmp_path, REGISTER, replacements=LOG, options=LATE)
    (rotor, _, gearbox, _), _ = fitted(path)
    assert spells(rotor) == [(0, 36, False), (0, 47, False), (11, 36, True)]
    assert (spells(gearbox), gearbox.history.failures) == ([(0, 35, False), (0, 36, False)], 1)
    assert spells(fitted(path, assume_original=True)[0][2])[-1] == (119, 156, True)


def test_an_age_record_dates_a_part_or_shows_a_gap_in_the_log(tmp_path):
    ages = "turbine_id,component,age_months,as_of\nA,gearbox,30,2019-07\nB,generator,2,2023-01\n"
    (*_, gearbox, generator), warnings = fitted(
        write_project(tmp_path, REGISTER, replacements=LOG, ages=ages, options=LATE)
    )
    assert spells(gearbox)[-1] == (36, 73, True)
    assert spells(generator) == []
    assert warnings[0].startswith("1 part left out of learning, since an age record disagrees")


def test_few_failures_lean_on_the_settings_and_none_lengthen_life(tmp_path):
    fits, _ = fitted(write_project(tmp_path, REGISTER, replacements=LOG))
    text, facts = present.fleet_text(fits, False), present.fleet_facts(fits)["models"]["reference"]
    assert "rotor: fewer than 10 failures" in text
    assert "rotor: the data alone cannot show wear-out" in text
    assert "generator: no failures" in text
    assert facts["generator"]["scale"] > 150
    pasted = tomllib.loads(present.as_toml(fits))["models"]["reference"]["components"]
    assert pasted["rotor"]["scale_months"] == pytest.approx(facts["rotor"]["scale"], rel=1e-3)
    assert "scale_months =" not in present.fleet_text(fits, True)
    assert present.save_fleet_plot(fits, tmp_path).read_bytes().startswith(b"\x89PNG")


def test_every_failure_of_a_late_log_counts(tmp_path):
    register = "turbine_id,commissioned,end_of_life\n" + "".join(f"T{n},2009-03-15,2031-12-31\n" for n in range(1, 9))
    log = "turbine_id,component,date,kind\n" + "".join(f"T{n},gearbox,202{n}-11-10,corrective\n" for n in range(1, 7))
    models = model_toml(model_of(replace(GEARBOX, shape=2.6, scale_months=170)))
    path = write_project(
        tmp_path, register, replacements=log, models=models, options={"replacements": "records_since = '2019-01'"}
    )
    printed = CliRunner().invoke(app, ["fit", str(path), "--month", "2027-01", "--json"]).stdout
    facts = json.loads(printed)["models"]["reference"]["gearbox"]
    assert (facts["failures"], facts["undated"], facts["undated_failures"]) == (6, 8, 6)


def test_a_failure_in_a_turbine_of_unknown_age_is_said_to_be_left_out(tmp_path):
    register, log = "turbine_id\nA\n", "turbine_id,component,date,kind\nA,gearbox,2023-01,CM\nA,gearbox,2025-01,CM\n"
    (gearbox,), warnings = fitted(
        write_project(tmp_path, register, replacements=log, models=model_toml(model_of(GEARBOX)))
    )
    assert gearbox.history.failures == 1
    assert warnings[0].startswith("1 failure left out")


def test_turbines_past_their_assumed_life_count_only_where_the_log_shows_that_they_run(tmp_path):
    register = "turbine_id,farm,commissioned\nA,gone,2000-01\nB,runs,2000-01\nC,runs,2000-01\n"
    log, since = "turbine_id,component,date,kind\nB,rotor,2024-01,CM\n", {"replacements": "records_since = '2000-01'"}
    fits, _ = fitted(write_project(tmp_path, register, replacements=log, options=since))
    assert [time for _, time, _ in spells(fits[2])] == [240, 311, 311]


@pytest.mark.parametrize(
    "practice",
    [{}, {"replace_at": (50, 90)}, {"replace_at": (50, 90), "replace_since": NOW - 96}, {"campaigns": [NOW - 50]}],
    ids=["corrective only", "by age", "by age since the log", "a campaign"],
)
def test_a_large_fleet_with_a_late_log_gives_the_truth(practice):
    truth = replace(GEARBOX, shape=2.4, scale_months=150)
    found, _ = simulate([truth], np.random.default_rng(0), 6000, (150, 160), **practice)
    (part,), warnings = fit_fleet(*found.begun(NOW - 96).read(model_of(GEARBOX)))
    assert (part.fit.shape, part.fit.scale) == pytest.approx((2.4, 150), rel=0.06)
    assert (part.basis, part.shows_wear_out, warnings) == ("data", True, [])


def test_fit_corrects_even_a_wildly_long_configured_life():
    found, _ = simulate([replace(GEARBOX, scale_months=20)], np.random.default_rng(0))
    (part,), warnings = fit_fleet(*found.read(model_of(replace(GEARBOX, scale_months=200))))
    assert part.fit.scale == pytest.approx(20, rel=0.05)
    assert "holds only if all its logged replacements are real" in warnings[0]
