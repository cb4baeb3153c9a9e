"""Lifetimes without Weibull, and what is said of a figure that is missing."""

import pytest
from scipy.stats import weibull_min

from pmmodel.common.problems import InputError
from pmmodel.settings.load import load_project

COSTS = {"failure_cost": 500, "replacement_cost": 300}


def project(part, parts=1, **top):
    model = {"visit_setup_cost": 90, "components": {f"part{number}": part for number in range(parts)}}
    return load_project({"repairs": "scheduled", "turbines": {"path": "t.csv"}, "models": {"m": model}, **top})


def refusal(part, **top):
    with pytest.raises(InputError) as caught:
        project(part, **top)
    return str(caught.value)


@pytest.mark.parametrize("shape", [0.7, 1, 3.5])
def test_mean_life_gives_the_scale(shape):
    [part] = project(COSTS | {"shape": shape, "mean_life_years": 15}).models["m"].components
    assert weibull_min(part.shape, scale=part.scale_months).mean() == pytest.approx(180)


def test_only_learning_supplies_a_shape():
    [part] = project(COSTS | {"mean_life_years": 15}, lifetimes="learned").models["m"].components
    assert (part.shape, part.scale_months) == (2, pytest.approx(203.1, abs=0.05))
    assert "2 is typical" in refusal(COSTS | {"mean_life_years": 15})
    assert "shape is missing" in refusal(COSTS | {"theta": 1e-5}, lifetimes="learned")


def test_a_missing_figure_is_explained_with_a_typical_value():
    assert "the age at which such a part fails on average" in refusal(COSTS | {"shape": 2})
    assert "after it has failed. For 3 MW on land, in thousands of dollars, 500" in refusal({"shape": 2})
    assert "only one of" in refusal(COSTS | {"shape": 2, "mean_life_years": 15, "scale_months": 200})


def test_many_missing_figures_fit_on_a_screen():
    assert len(refusal({}, parts=60).splitlines()) <= 40
