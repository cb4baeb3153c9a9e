"""What a monthly run learns, keeps and refuses to learn."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from histories import GEARBOX, NOW, Records, model_of, simulate
from lifelines import KaplanMeierFitter

from pmmodel import plan_fleet
from pmmodel.common.months import label
from pmmodel.learning.knowledge import learn_lifetimes
from pmmodel.records.ages import AGE_SOURCES, ESTIMATED
from pmmodel.store.run import Run
from pmmodel.survival.posterior import DRAWS

TRUTH = replace(GEARBOX, shape=2.4, scale_months=150)
MODEL = model_of(GEARBOX)
RECORDS, AGES = simulate([TRUTH], np.random.default_rng(1), 300)


def learn(records=RECORDS, model=MODEL, month=NOW, after=None, **settings):
    return learn_lifetimes(*records.read(model, month, **settings), after and published(after), look_back=False)


def published(known):
    fleet = known.fleet
    sources = np.array(AGE_SOURCES)[fleet.ages.source[:, 0]]
    parts = fleet.turbines.select(
        "turbine_id", component=pl.lit("gearbox"), age_months=fleet.ages.months[:, 0], age_source=sources
    )
    return Run({"plan_month": label(fleet.month)}, None, known.tables | {"components": parts})


def row(known):
    return known.tables["lifetimes"].row(0, named=True)


def planned(known):
    part = known.fleet.models["m"].components[0]
    return part.shape, part.scale_months


def covers(known, truth=TRUTH):
    found = row(known)
    return (
        found["shape_low"] < truth.shape < found["shape_high"]
        and found["scale_low_months"] < truth.scale_months < found["scale_high_months"]
    )


def with_spreads(records, shape, scale, **settings):
    models = records.project(MODEL)["models"]
    models["m"]["components"]["gearbox"] |= {"shape_spread": shape, "scale_spread": scale}
    return learn(records, models=models, **settings)


def test_a_run_plans_with_what_it_learns_and_publishes_it():
    run = plan_fleet(RECORDS.project(MODEL, forecast_months=0), month=label(NOW), **RECORDS.tables())
    found, curves = run.tables["lifetimes"].row(0, named=True), run.tables["survival"]
    assert (found["basis"], found["configured_scale_months"], found["failures"]) == ("learned", 80, RECORDS.log.height)
    assert found["scale_low_months"] < 150 < found["scale_high_months"]
    part = run.tables["components"].row(0, named=True)
    hazards = (np.array([part["age_months"], part["age_months"] + 12]) / found["scale_months"]) ** found["shape"]
    assert part["failure_risk_12m"] == pytest.approx(1 - np.exp(hazards[0] - hazards[1]))
    assert (curves["low"] <= curves["planned"]).all() and (curves["planned"] <= curves["high"]).all()


def test_the_datas_own_curve_is_kaplan_and_meiers():
    starts = RECORDS.turbines.select("turbine_id", month="commissioned")
    events = pl.concat([starts, RECORDS.log.select("turbine_id", "month")]).sort("month")
    lives = events.select(life=pl.col("month").diff().over("turbine_id")).drop_nulls()["life"]
    theirs = KaplanMeierFitter().fit([*lives, *AGES[:, 0]], [1] * len(lives) + [0] * len(AGES))
    curves = learn(lifetimes="configured").tables["survival"].drop_nulls("observed")
    assert curves["observed"].to_list() == pytest.approx(theirs.predict(curves["age_months"].to_list()).to_list())
    assert curves["at_risk"][10] == (np.append(lives, AGES) >= curves["age_months"][10]).sum()


def test_configured_values_are_certain_unless_spreads_are_stated():
    known = learn(lifetimes="configured")
    assert (planned(known), known.lives.models_in_doubt, known.possible_ages) == ((3, 80), set(), None)
    assert any("should have had" in warning for warning in known.warnings)
    assert (row(known)["basis"], row(known)["shape_low"]) == ("configured", None)
    doubt = with_spreads(RECORDS, 0, 0.3, lifetimes="configured").lives.truths(DRAWS)
    assert doubt.shape == pytest.approx(np.full((DRAWS, 1), 3))
    assert (np.log(doubt.scale / 80).mean(), np.log(doubt.scale).std()) == pytest.approx((0, 0.3), abs=0.002)


def test_a_spread_of_zero_holds_its_value():
    shape, scale = planned(with_spreads(RECORDS, 0, 0.6))
    assert (shape, scale) == (3, pytest.approx(150, rel=0.06))
    assert planned(with_spreads(RECORDS, 0, 0)) == (3, 80)


def test_survival_without_failures_is_evidence_but_only_with_a_log():
    silent = replace(RECORDS, log=RECORDS.log.clear())
    known = learn(silent)
    assert planned(known)[1] > 400
    assert "no replacement at all of m gearbox" in known.warnings[0]
    run = plan_fleet(silent.project(MODEL, forecast_months=0), month=label(NOW), turbines=silent.tables()["turbines"])
    assert run.tables["lifetimes"].select("basis", "scale_months").row(0) == ("configured", 80)
    assert any("no replacement log to learn from" in warning for warning in run.warnings)


def test_small_drifts_change_nothing_and_draws_move_smoothly():
    late, known, changes, corrections = RECORDS.begun(NOW - 96), None, 0, 0
    for month in range(NOW - 12, NOW + 1):
        before, known = known, learn(late, month=month, after=known)
        if before:
            changes += planned(known) != planned(before)
            estimated = known.fleet.ages.source == ESTIMATED
            corrections += (known.fleet.ages.months != before.fleet.ages.months + 1)[estimated].mean()
            assert known.lives.truths(DRAWS).scale == pytest.approx(before.lives.truths(DRAWS).scale, rel=0.03)
    assert changes <= 1
    assert corrections <= 1


def test_real_news_and_changed_settings_take_effect():
    early, today = learn(month=NOW - 150), learn()
    assert planned(learn(after=early)) == planned(today) != planned(early)
    longer = model_of(replace(GEARBOX, shape=1.2))
    assert planned(learn(model=longer, after=today)) == planned(learn(model=longer)) != planned(today)
    assert planned(learn(after=today, lifetimes="configured")) == (3, 80)


def estimated_and_true_ages(lifetimes, **practice):
    records, ages = simulate([TRUTH], np.random.default_rng(2), 3000, (150, 160), **practice)
    known = learn(records.begun(NOW - 36), model_of(TRUTH), lifetimes=lifetimes)
    true = ages[known.fleet.turbines["turbine_id"].cast(int).to_numpy()]
    estimated, possible = known.fleet.ages.source == ESTIMATED, known.possible_ages
    assert np.array_equal(estimated, true > 35)
    assert np.array_equal(estimated, possible.row >= 0)
    assert row(known)["estimated_ages"] == estimated.sum()
    return known.fleet.ages.months[estimated], possible.ages[possible.row[estimated]], true[estimated]


@pytest.mark.parametrize("lifetimes", ["configured", "learned"])
def test_estimated_ages_are_right_on_average_and_in_spread(lifetimes):
    estimates, possible, true = estimated_and_true_ages(lifetimes)
    assert estimates.mean() == pytest.approx(true.mean(), rel=0.03)
    assert possible.std() == pytest.approx(true.std(), rel=0.1)


@pytest.mark.parametrize("lifetimes", ["configured", "learned"])
def test_parts_are_estimated_young_where_the_log_shows_replacement_by_age(lifetimes):
    """Were that overlooked, they would be put at twice their age. The practice here is not the Weibull assumed."""
    estimates, _, true = estimated_and_true_ages(lifetimes, replace_at=(60, 110))
    assert estimates.mean() == pytest.approx(true.mean(), abs=6)


def test_a_log_that_begins_late_unannounced_is_learned_from_its_first_row():
    known = learn(RECORDS.begun(NOW - 48, stated=False))
    assert planned(known) == planned(learn(RECORDS.begun(NOW - 48)))
    assert "so they are taken to begin then" in known.warnings[0]
    assert (known.fleet.ages.source == ESTIMATED).any()


def test_a_stale_log_is_learned_up_to_its_last_row():
    stale = replace(RECORDS, log=RECORDS.log.filter(pl.col("month") < NOW - 24))
    known = learn(stale)
    assert planned(known) == planned(learn(stale, month=stale.log["month"].max() + 1))
    assert "They seem stale" in known.warnings[0]


def test_rows_of_unstated_kind_may_be_failures_and_too_many_stop_the_learning():
    records, _ = simulate([TRUTH], np.random.default_rng(3), 2000, replace_at=(100, 250))

    def blanked(share):
        hidden = pl.Series(np.random.default_rng(0).random(records.log.height) < share)
        return learn(replace(records, log=records.log.with_columns(kind=pl.when(~hidden).then("kind"))))

    some, most = blanked(0.35), blanked(0.8)
    assert planned(some)[1] == pytest.approx(150, rel=0.03)
    assert (planned(most), row(most)["basis"]) == ((3, 80), "suspect_log")
    assert all("unstated kind" in known.warnings[0] for known in (some, most))


def test_inspections_in_the_log_stop_the_learning():
    visits = pl.DataFrame({"month": range(NOW - 100, NOW, 6), "component": "gearbox", "kind": "preventive"})
    known = learn(Records(RECORDS.turbines, RECORDS.turbines.select("turbine_id").join(visits, how="cross")))
    assert (planned(known), row(known)["basis"]) == ((3, 80), "suspect_log")
    assert any("too many replacements" in warning for warning in known.warnings)


class TestAlarms:
    truth, model = (replace(part, detection_chance=0.8, warning_months=6) for part in (TRUTH, GEARBOX))
    model = model_of(model)
    records, _ = simulate([truth], np.random.default_rng(4), 3000)

    def test_findings_that_begin_late_are_learned_from_their_start(self):
        late = replace(self.records, findings=self.records.findings.filter(pl.col("month") >= NOW - 60))
        known = learn(late, self.model)
        assert planned(known) == pytest.approx((2.4, 150), rel=0.08)
        assert f"learned only from {label(NOW - 60)} on" in known.warnings[0]

    def test_open_alarms_alone_cannot_explain_the_preventive_replacements(self):
        only_open = replace(self.records, findings=self.records.findings.filter(pl.col("month") == NOW - 1))
        known = learn(only_open, self.model)
        assert row(known)["basis"] == "suspect_log"
        assert "the findings hold no past alarms" in known.warnings[0]

    def test_open_alarms_are_evidence(self):
        young = simulate([self.truth], np.random.default_rng(5), 60, (30, 31))[0]
        young = replace(young, log=young.log.clear(), findings=young.findings.clear())
        found = pl.DataFrame({"turbine_id": range(10), "component": "gearbox", "month": NOW - 2})
        assert (
            planned(learn(replace(young, findings=found), self.model))[1] < 0.6 * planned(learn(young, self.model))[1]
        )

    def test_a_finding_cleared_at_the_replacement_still_counts_and_one_cleared_before_does_not(self):
        def cleared(months_later):
            alarms = self.records.findings.with_columns(status=pl.lit("alarm"))
            clears = alarms.with_columns(pl.col("month") + months_later, status=pl.lit("clear"))
            slow = simulate([self.truth], np.random.default_rng(4), 3000, response_months=2)[0]
            return planned(learn(replace(slow, findings=pl.concat([alarms, clears])), self.model))[1]

        assert cleared(2) < 170 < cleared(1)

    def test_an_estimate_of_remaining_life_counts_for_a_part_without_monitoring(self):
        estimates = replace(self.records, findings=self.records.findings.with_columns(months_to_failure=5))
        assert planned(learn(estimates)) == pytest.approx((2.4, 150), rel=0.05)
