"""The summary claims no more than the run holds."""

import pytest
from projects import QUICK, aged_fleet, model_toml, plan, write_project

from pmmodel.common.display import roughly
from pmmodel.present.savings import about_ranges, break_even, payback, saving_sentence
from pmmodel.present.summary import as_markdown, as_text, due_visits, headlines


def forecast(mean=0, error=0, p10=0, p90=0, chance=0, **others):
    return {
        "lifetime_saving": {"mean": mean, "standard_error": error, "p10": p10, "p90": p90, "chance_of_loss": chance},
        "lifetime_run_to_failure_cost": {"mean": 100_000},
        "lifetime_saving_over_on_alarm": None,
        "longer_lives": [{"factor": factor, "saving": mean, "standard_error": error} for factor in (1, 3)],
        "break_even_factor": None,
        "payback_year": 2031,
        "paths": 100,
    } | others


@pytest.mark.parametrize(
    ("facts", "said"),
    [
        (
            forecast(8712, 85, 5140, 12_345),
            "saves about 8,700 EUR (8.7%) against running to failure (chance of a loss: under 3%)",
        ),
        (
            forecast(900, 100, -2049, 3950.1, 0.3),
            "saves about 900 EUR (0.9%) against running to failure (chance of a loss: 30%)",
        ),
        (forecast(-900, 100, -1500, -300, 0.97), "costs about 900 EUR more"),
        (forecast(150, 100, -2000, 2300, 0.47), "makes no clear difference (150 ± 100 EUR)"),
        (forecast(1e-11), "makes no clear difference (0 ± 0 EUR)"),
    ],
)
def test_only_a_clear_saving_is_called_one(facts, said):
    text, saving = saving_sentence(facts, "EUR"), facts["lifetime_saving"]
    assert said in text
    is_clear = saving["mean"] > 2 * saving["standard_error"] + 1
    assert ("sav" in text, "2031" in payback(facts), "does not clearly" not in break_even(facts)) == (is_clear,) * 3


@pytest.mark.parametrize(
    ("doubt", "certain", "words"),
    [(True, [], "doubt about lifetimes."), (True, ["V80"], "except for V80"), (False, ["V80"], "chance alone")],
)
def test_it_says_what_the_ranges_cover(doubt, certain, words):
    assert words in about_ranges(forecast(includes_doubt=doubt, models_without_doubt=certain), False)


def test_two_digits():
    assert list(map(roughly, [8_712_345, 99.7, 9.44, 0.0123, -0.0])) == ["8,700,000", "100", "9.4", "0.012", "0"]


def test_alarms_come_with_their_visit_or_the_reason_for_none(tmp_path):
    young = [5, 5, 5, 5]
    path = write_project(
        tmp_path,
        **aged_fleet([(young, 150), (young, 2), (young, 150), ([50, 5, 5, 5], 150)]),
        condition="turbine_id,component,date,months_to_failure\n"
        + "".join(f"T0{n},gearbox,2025-12-05,8\n" for n in range(4)),
        holds="turbine_id,reason\nT02,for sale\n",
        pinned="turbine_id,month,components\nT03,2025-12,rotor\n",
        orders="component,available,turbine_id\ngearbox,2026-03-01,T00\n",
        models=model_toml(gearbox="lead_months = 6"),
    )
    run = plan(path)
    text = as_text(run)
    (alarms,) = (block for block in text.split("\n\n") if block.startswith("Alarms:"))
    rows = {line.split()[0]: " ".join(line.split()[3:]) for line in alarms.splitlines()[2:]}
    assert rows == {
        "T00": f"2026-03 on order {1 - 2 ** -((3 / 8) ** 2):.0%}",
        "T01": f"runs out: no visit would pay {1 - 2 ** -((2 / 8) ** 2):.0%}",
        "T02": "no visit, because of the hold over 99%",
        "T03": "not in the pinned visit of 2026-01 over 99%",
    }
    assert "On hold: T02 (for sale)." in text
    assert "Overdue pinned work: T03 (now in 2026-01)." in headlines(run)
    assert [(row["turbine"], row["order by"], row["note"]) for row in due_visits(run)] == [
        ("T03", "2026-01", "alarm, overdue"),
        ("T00", "on order", "alarm"),
    ]
    assert "runs out" in as_markdown(run)


def test_it_names_what_rests_on_an_estimated_age(tmp_path):
    path = write_project(
        tmp_path,
        "turbine_id,commissioned,end_of_life\nT1,2019-06-01,2039-12-31\nT2,2025-06-01,2045-12-31\n",
        top=QUICK,
        replacements="turbine_id,component,date,kind\n",
        options={"replacements": 'records_since = "2025-01"'},
        models=model_toml(gearbox="lead_months = 24"),
    )
    run = plan(path)
    text, guessed = as_text(run), run.table("schedule")["estimated_ages"][0]
    assert any(
        "rests on an estimated age" in own and f"T1 ({guessed.replace(',', ', ')})" in own for own in run.warnings
    )
    assert not any(word in text for word in ("bound", "attainable", "virtual", "±"))
