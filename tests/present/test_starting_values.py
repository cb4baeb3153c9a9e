"""What a plan from a draft says first."""

import re

import openpyxl
import pytest
from projects import plan

from pmmodel.drafting.project import draft_project
from pmmodel.present.starting_values import cost_shares
from pmmodel.present.summary import as_text

REGISTER = "Turbine,Farm,Commissioned,kW\n" + "".join(f"T{n},A,2018-03-15,3000\n" for n in range(8))
NOT_YOURS = "The costs and lifetimes are starting values, not your own"


def drafted(folder, *changes):
    """Each change is a pattern and what replaces it."""
    folder.mkdir(exist_ok=True)
    (folder / "a.csv").write_text(REGISTER)
    path = draft_project(folder, [folder / "a.csv"]).path
    text = 'solver = "direct"\n' + path.read_text().replace("lead_months = ", "spares = 0\nlead_months = ")
    text = text.replace("crane_spares = 0\n", "crane_")
    for pattern, new in changes:
        text = re.sub(pattern, new, text)
    path.write_text(text)
    return path


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return plan(drafted(tmp_path_factory.mktemp("draft")))


def test_it_opens_the_summary_the_report_and_the_workbook(run):
    first = as_text(run).splitlines()[0]
    assert first.startswith(NOT_YOURS)
    assert len(re.findall(r"\), \d+%", first)) == 3
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert page.index(NOT_YOURS) < page.index("For finance")
    assert first in [cell.value for cell in openpyxl.load_workbook(run.folder / "schedule.xlsx").worksheets[0][2]]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("crane (mobilisation_cost)", r"mobilisation_cost"),
        ("price_per_mwh", r"price_per_mwh"),
        ("gearbox", r"(?s)(?<=gearbox\]).*?work_days"),
    ],
)
def test_a_share_is_what_a_change_of_that_price_does_to_the_cost(run, tmp_path, name, keys):
    def dearer(found):
        price = r"((?:part_price|_cost|price_per_mwh) = )([\d.]+)"
        return re.sub(price, lambda own: f"{own[1]}{float(own[2]) * 1.2}", found[0])

    changed = plan(drafted(tmp_path, (keys + r" = [\d.]+", dearer)))
    before, after = (own.manifest["forecast"]["cost"]["mean"] for own in (run, changed))
    [share] = [share for price, share in cost_shares(run).items() if name in price]
    assert (after / before - 1) / 0.2 == pytest.approx(share, abs=0.03)


def test_without_a_forecast_prices_are_still_named_and_without_the_flag_nothing_is_said(tmp_path):
    quick = ("cost_unit =", "forecast_months = 0\nreport = false\ncost_unit =")
    first = as_text(plan(drafted(tmp_path / "a", quick, (r"mobilisation_cost = \d+", "mobilisation_cost = 900"))))
    assert "rough count of failures: bringing the crane (mobilisation_cost); " in first.splitlines()[0]
    assert "starting values" not in as_text(plan(drafted(tmp_path / "b", quick, ("starting_values = true", ""))))
