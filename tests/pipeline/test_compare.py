"""`compare` counts what a change does, or says why it does nothing."""

import pytest
from projects import records, two_part_farm

from pmmodel.pipeline.compare import compare
from pmmodel.present.compare import as_text

ENDED = "turbine_id,farm,commissioned,end_of_life\nT1,A,2019-06,2044-06\n"
TWELVE = "turbine_id,farm,commissioned\n" + "".join(f"T{n},A,2012-06\n" for n in range(12))


def compared(path, *overrides):
    facts = compare(records(path, "2026-12"), list(overrides), path.parent / "out")
    return facts, as_text(facts)


@pytest.mark.parametrize(
    ("override", "reason"),
    [
        ("models.m.life_months=360", "the register's end_of_life overrides it"),
        ("farm_defaults.crane_lead_months=3", 'only under repairs = "scheduled"'),
        ("farm_defaults.mobilisation_cost=120", "has that value already"),
        ("forecast_months=12", "not what it decides"),
        ("fleet.max_visits_per_month=50", "every simulated future came out the same"),
    ],
)
def test_a_change_that_is_ignored_is_not_called_harmless(tmp_path, override, reason):
    text = compared(two_part_farm(tmp_path, "immediate", ENDED), override)[1]
    assert (reason in text, "has no effect" in text, "no clear difference" in text) == (True, True, False)


def test_more_years_are_credited_with_their_production(tmp_path):
    path = two_part_farm(tmp_path, "scheduled", ENDED)
    facts, text = compared(path, "models.m.life_months=360", 'turbines.columns.end_of_life=""')
    assert facts["life"] == {"added_months": 60, "removed_months": 0, "production": pytest.approx(60 * 38.325)}
    assert (facts["difference"]["mean"] > 0, "The change pays: +" in text) == (True, True)
    assert "does not pay" in compared(path, "models.m.life_months=240", 'turbines.columns.end_of_life=""')[1]


def test_without_a_price_it_does_not_say_whether_more_years_pay(tmp_path):
    assert "cannot say whether it pays" in compared(two_part_farm(tmp_path, "immediate"), "models.m.life_months=360")[1]


@pytest.mark.parametrize("repairs", ["immediate", "scheduled"])
def test_spares_on_the_shelf_have_a_worth_and_a_price(tmp_path, repairs):
    path = two_part_farm(tmp_path, repairs, orders="component,available,quantity\nmain_bearing,2026-01-01,1\n")
    (tmp_path / "more.csv").write_text((tmp_path / "orders.csv").read_text() + "gearbox,2026-01-01,20\n")
    facts, text = compared(path, 'orders.path="more.csv"')
    assert facts["added_parts_cost"] == 20 * 260
    assert facts["difference"]["mean"] > 10 * 260  # three turbines cannot use them
    assert ("a failure never waits for its part" in text) == (repairs == "immediate")


def test_a_level_of_spares_is_priced(tmp_path):
    path = two_part_farm(tmp_path, "scheduled", TWELVE, gearbox={"spares": 0, "lead_months": 9, "detection_chance": 0})
    one, many = (compared(path, f"models.m.components.gearbox.spares={n}")[0]["difference"] for n in (1, 12))
    assert one["mean"] + 3 * one["standard_error"] < 0 < many["mean"] - 3 * many["standard_error"]


def test_a_longer_cover_is_priced_by_the_turbine_year(tmp_path):
    path = two_part_farm(tmp_path, "scheduled", TWELVE, farm={"covered_until": "2027-11"})
    facts, text = compared(path, 'farms.A.covered_until="2029-11"')
    assert (facts["added_cover_turbine_years"], facts["difference"]["mean"] < 0) == (24, True)
    assert "for each of the 24 turbine-years" in text


def test_a_lower_price_is_no_saving(tmp_path):
    facts, text = compared(two_part_farm(tmp_path, "scheduled", ENDED), "farm_defaults.price_per_mwh=*0.5")
    assert facts["life"]["production"] == pytest.approx(-211 * 38.325 / 2)
    assert "The change does not pay" in text
