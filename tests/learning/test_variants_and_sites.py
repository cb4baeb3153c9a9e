"""Makes that last differently, and farms that wear their parts differently."""

import json
import shutil
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from field_fleets import Field, simulate_field
from histories import NOW, model_of
from projects import QUICK, model_toml, plan, read, write_project
from typer.testing import CliRunner

from pmmodel import Component, plan_fleet
from pmmodel.cli import app
from pmmodel.common.months import label
from pmmodel.fleet.simulate import simulate
from pmmodel.fleet.state import PLAN
from pmmodel.learning.knowledge import learn_lifetimes
from pmmodel.pipeline import stages
from pmmodel.planning.futures import as_published
from pmmodel.planning.policies import plan_directly
from pmmodel.planning.scenario import by_farm
from pmmodel.settings.load import load_project
from pmmodel.store.cache import Cache
from pmmodel.store.run import Run
from pmmodel.store.schema import TABLES

GEARBOX = Component("gearbox", 2.2, 140, 560, 260)
NO_PARTS = TABLES["components"].empty()
MODEL, LEARNED = model_of(GEARBOX), QUICK + 'lifetimes = "learned"'
POOR, GOOD = replace(GEARBOX, shape=2.5, scale_months=50), replace(GEARBOX, shape=3, scale_months=250)


def simulated(truth, turbines=300, seed=0, ages=(96, 216)):
    return simulate_field([truth], np.random.default_rng(seed), turbines, ages)


def learn(records, month=NOW, after=None, model=MODEL, **settings):
    previous = after and Run({"plan_month": label(after.fleet.month)}, None, after.tables | {"components": NO_PARTS})
    return learn_lifetimes(*records.read(model, month, **settings), previous, look_back=False)


def holds(row, part):
    shapes, scales = (row["shape_low"], row["shape_high"]), (row["scale_low_months"], row["scale_high_months"])
    return shapes[0] < part.shape < shapes[1] and scales[0] < part.scale_months < scales[1]


def test_a_good_make_is_not_planned_by_the_failures_of_its_forerunner(tmp_path):
    """All 600 were built with shape 3 and scale 90, and now have B, with 3 and 300."""
    path = shutil.copytree(Path(__file__).parent / "cases" / "two-makes", tmp_path / "case") / "fleet.toml"
    run = plan(path)
    first, second = run.table("variants").to_dicts()
    assert holds(first, replace(GOOD, scale_months=90)) and holds(second, replace(GOOD, scale_months=300))
    assert (second["variant"], second["fits"], second["in_place"], first["in_place"]) == ("B", True, 600, 0)
    assert run.table("schedule").filter(pl.col("months_to_visit") <= 12).height <= 14
    assert run.table("forecast").head(12)["expected_failures"].sum() == pytest.approx(11, abs=4)
    assert (run.warnings, run.manifest["track_record"]["verdict"]) == ([], "held")
    done = CliRunner().invoke(app, ["fit", str(path), "--month", "2026-01", "--json"])
    fitted = json.loads(done.stdout)["models"]["mine"]["gearbox"]
    assert (fitted["variant"], [own["failures"] for own in fitted["variants"].values()]) == ("B", [600, 25])


class TestRetrofit:
    """Half the fleet has had B for years. The other half is young, and was built with the poor A."""

    old = simulated(Field(POOR, GOOD, 150), 200, ages=(190, 200))
    young = pl.DataFrame(
        {"turbine_id": range(200, 220), "commissioned": NOW - 25, "farm": "F0", "gearbox_variant": "a"}
    )
    records = replace(old, turbines=pl.concat([old.turbines, young], how="vertical_relaxed"))

    def run(self, records, month=NOW, **part):
        project = records.project(MODEL, forecast_months=12)
        project["models"]["m"]["components"]["gearbox"] |= part
        return plan_fleet(project, month=label(month), **records.tables())

    def soon(self, run):
        return set(run.table("schedule").filter(pl.col("months_to_visit") <= 3)["turbine_id"].cast(int))

    def test_it_pays_only_if_new_parts_are_better(self):
        better, same = self.run(self.records), self.run(self.records, fits="A")
        assert self.soon(better) == set(range(200, 220))
        assert self.soon(same) == set()
        assert (
            better.manifest["forecast"]["lifetime_cost"]["mean"]
            < 0.6 * same.manifest["forecast"]["lifetime_cost"]["mean"]
        )
        risks = better.table("components").group_by("variant").agg(pl.col("failure_risk_12m").mean()).sort("variant")
        assert risks["failure_risk_12m"][0] > 3 * risks["failure_risk_12m"][1]

    @pytest.mark.parametrize("logged", ["B", None])
    def test_it_is_not_repeated(self, logged):
        done = self.young.select("turbine_id", component=pl.lit("gearbox"), month=NOW, kind=pl.lit("preventive"))
        log = pl.concat(
            [self.records.log, done.with_columns(variant=pl.lit(logged, pl.String))], how="diagonal_relaxed"
        )
        run = self.run(replace(self.records, log=log), NOW + 1, fits="b")
        assert self.soon(run) == set()
        assert any("20 recent replacements without a variant" in own for own in run.warnings) == (logged is None)

    def test_the_simulated_cost_is_the_plans_own(self):
        frames = {name: [table] for name, table in self.records.tables().items()}
        records = stages.read_records(load_project(self.records.project(MODEL), frames=frames), NOW)
        made = plan_directly(stages.situation_of(records, stages.EarlierPlans(None, None, None), Cache(None)))
        scenario = as_published(made, by_farm(made.situation), 0).on_paths(np.arange(1000))
        costs = simulate(made.rule.prices, scenario, PLAN).discounted.sum(axis=1)
        assert made.situation.known.lives.is_other_variant.any()
        assert costs.mean() == pytest.approx(made.visits.objective.sum(), abs=3.5 * costs.std() / 1000**0.5)


def test_a_variant_without_failures_leans_on_the_others_and_stays_unsure():
    records = simulated(Field(POOR, POOR, 4))
    first, second = learn(records).tables["variants"].to_dicts()
    assert (second["variant"], second["failures"], second["fits"]) == ("B", 0, False)
    assert abs(np.log(second["scale_months"] / 50)) < abs(np.log(second["scale_months"] / 140))
    assert np.log(second["scale_high_months"] / second["scale_low_months"]) > 1 > first["scale_high_months"] / 60


def test_a_turbine_that_is_still_to_be_built_gets_the_new_variant():
    records = simulated(Field(POOR, GOOD, 100))
    coming = pl.DataFrame({"turbine_id": [999], "commissioned": [NOW + 6], "farm": "F0"})
    lives = learn(replace(records, turbines=pl.concat([records.turbines, coming], how="diagonal"))).lives
    assert lives.variant_names[lives.in_place[-1, 0]] == "B"


def test_with_two_suppliers_new_parts_do_not_change_sides_every_month():
    records, rng = simulated(Field(GEARBOX), 100), np.random.default_rng(0)
    records = replace(records, log=records.log.with_columns(variant=rng.choice(["X", "Y"], records.log.height)))
    known, sides = None, []
    for month in range(NOW - 24, NOW, 2):
        known = learn(records, month, known)
        sides.append(known.tables["lifetimes"]["variant"].item())
    assert sum(a != b for a, b in pairwise(sides)) <= 1


@pytest.mark.parametrize(
    ("top", "part", "log", "said"),
    [
        (QUICK, "", "B", 'Set lifetimes = "learned"'),
        (LEARNED + '\nmethod = "paper"', "", "B", 'method "paper" plans all variants with one lifetime'),
        (LEARNED, 'fits = "B"', "", "fits has no effect"),
        (LEARNED, 'fits = "B2"', "B", "no record names the variant 'B2'"),
        (LEARNED, "", "serial {}", "not a serial number"),
    ],
)
def test_variants_that_cannot_be_used_are_not_passed_over_in_silence(tmp_path, top, part, log, said):
    register = "turbine_id,commissioned\n" + "".join(f"K{number},2015-01\n" for number in range(30))
    rows = "".join(f"K{n},gearbox,{label(NOW - 5 * n - 1)},corrective,{log.format(n)}\n" for n in range(12))
    tables = {
        "replacements": "turbine_id,component,date,kind,variant\n" + rows,
        "models": model_toml(MODEL, gearbox=part),
    }
    assert said in "\n".join(plan(write_project(tmp_path, register, top=top, **tables)).warnings)


def test_each_part_has_the_variant_of_its_newest_record(tmp_path):
    register = (
        "turbine_id,commissioned,Gearbox variant,rotor_variant\nT1,2015-01,A,\nT2,2015-01,A,^R.*$\nT3,2015-01,,\n"
    )
    log = "turbine_id,component,date,variant\nT1,gearbox,2020-01,B\nT1,gearbox,2018-01,C\nT3,gearbox,2021-01,\n"
    variants = read(write_project(tmp_path, register, replacements=log)).variants
    gearboxes, rotors = ([variants.names[own] for own in variants.after(np.arange(3), slot)] for slot in (2, 0))
    assert (gearboxes, rotors) == (["B", "A", "(unstated)"], ["(as built)", "^R.*$", "(as built)"])


class TestSites:
    records = simulated(Field(GEARBOX, sites=(4, 1, 1, 1, 1)), 500)

    @pytest.mark.parametrize("since", [None, NOW - 84])
    def test_a_hard_site_is_seen_and_the_others_stay_ordinary(self, since):
        known = learn(self.records.begun(since) if since else self.records)
        sites = known.tables["site_factors"]
        assert sites["estimate"][0] / sites["estimate"][1:].mean() == pytest.approx(4, rel=0.35 if since else 0.15)
        assert np.ptp(np.log(sites["factor"][1:].to_numpy())) < 0.5
        assert known.warnings == []

    def test_its_parts_are_planned_and_forecast_by_its_factor(self):
        run = plan_fleet(self.records.project(MODEL), month=label(NOW), **self.records.tables())
        parts = run.table("components").join(run.table("site_factors"), on="farm")
        shape, scale = run.table("lifetimes").select("shape", "scale_months").row(0)
        hazard = ((parts["age_months"] + 12) / scale) ** shape - (parts["age_months"] / scale) ** shape
        assert parts["failure_risk_12m"].to_numpy() == pytest.approx(1 - np.exp(-(parts["factor"] * hazard).to_numpy()))
        costs = run.table("budget").drop_nulls("farm").filter(year=2030).sort("farm")["mean_cost"]
        assert costs[0] > 1.5 * costs[1:].max()

    def test_the_factors_stay_from_month_to_month(self):
        known, changes = None, 0
        for month in range(NOW - 12, NOW):
            before, known = known, learn(self.records, month, known)
            changes += bool(before) and not np.array_equal(before.lives.scale, known.lives.scale)
        assert changes <= 2

    def test_alike_farms_are_learned_exactly_as_one(self):
        records = simulated(Field(GEARBOX, sites=(1, 1, 1)))
        apart, together = (
            learn(own).tables for own in (records, replace(records, turbines=records.turbines.drop("farm")))
        )
        assert (apart["site_factors"].height, apart["lifetimes"].rows()) == (0, together["lifetimes"].rows())
