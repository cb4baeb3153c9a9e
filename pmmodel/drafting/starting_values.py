"""Figures to start from, each with its source or marked as an assumption. Money is in thousands of US dollars."""

from typing import NamedTuple

from pmmodel.drafting.model_groups import Site

SOURCES = {
    "Carroll": "Carroll, McDonald and McMillan (2016), Wind Energy 19:1107, doi:10.1002/we.1887. Field data of about "
    "350 geared offshore turbines of 2 to 4 MW. Seen second-hand.",
    "Koukoura": "Carroll, Koukoura et al., Wind turbine gearbox failure and remaining useful life prediction using "
    "machine learning techniques. Only its abstract was seen, in a second-hand copy.",
    "Hart": "Hart et al. (2019), as cited in Wind Energy Science 5:105 (2020). Seen second-hand.",
    "WOMBAT": "The default library of NREL's WOMBAT 0.13.5, in dollars of 2024. These are a model's inputs, and it "
    "calls those for land experimental. The studies behind it were not seen.",
    "Dinwoodie": "The offshore reference case of Dinwoodie et al. (2015), Wind Engineering 39(1), seen second-hand as "
    "coded in WOMBAT. It names no currency there, and we take it as dollars.",
    "CSM": "NREL's Cost and Scaling Model of 2015, as WISDEM's tutorial gives it for a 5 MW turbine. It is the cost "
    "in a new turbine, and not the price of a spare.",
    "Kerres": "The inputs for a small, old Vestas V44 in Kerres's windpower-maintenance model, which gives no source.",
}
OURS = "Our assumption"


class Figure(NamedTuple):
    value: float
    source: str


class PartFigures(NamedTuple):
    mean_life_years: dict[Site, Figure]
    price_per_mw: Figure
    work_days: dict[Site, Figure]
    lead_months: Figure
    warning_months: Figure


class SiteFigures(NamedTuple):
    """The two costs hold at `at_mw`, and grow with the rating to the power `growth`."""

    mobilisation_cost: Figure
    visit_setup_cost: Figure
    at_mw: float
    growth: float
    scaling: str
    crane_lead_months: Figure
    capacity_factor: Figure
    price_per_mwh: Figure


def _both(figure: Figure) -> dict[Site, Figure]:
    return {"onshore": figure, "offshore": figure}


def _life(rate: float) -> dict[Site, Figure]:
    offshore = f"{rate} replacements a turbine-year offshore (Carroll, second-hand)"
    return {
        "offshore": Figure(round(1 / rate, 1), offshore),
        "onshore": Figure(round(2.432 / rate), f"{offshore}; lives on land are 2.432 times as long (WOMBAT)"),
    }


def _days(onshore: Figure) -> dict[Site, Figure]:
    return {"onshore": onshore, "offshore": Figure(5, "116 hours for any major replacement (Carroll, second-hand)")}


_NO_WARNING_TIME = Figure(5, f"{OURS}: as for a gearbox")
PARTS = {
    "gearbox": PartFigures(
        _life(0.154)
        | {"onshore": Figure(24, "The mean of the lifetime in Kerres; Carroll and WOMBAT together give 16")},
        Figure(112.1, "CSM"),
        _days(Figure(3, "24 hours (Kerres), in days of 8 hours")),
        Figure(3, f"{OURS}; Kerres has 4 weeks"),
        Figure(5, "Vibration warns 5 to 6 months ahead at most (Koukoura, second-hand)"),
    ),
    "generator": PartFigures(
        _life(0.095),
        Figure(37.0, "CSM"),
        _days(Figure(2, "16 hours (Kerres), in days of 8 hours")),
        Figure(2, f"{OURS}; Kerres has 3 weeks"),
        _NO_WARNING_TIME,
    ),
    "main_bearing": PartFigures(
        _both(Figure(30, "Up to 30% fail in 20 years (Hart, second-hand), which at shape 2 is this life")),
        Figure(45.8, "WOMBAT, for the whole main shaft"),
        _days(Figure(6, "144 hours (WOMBAT), round the clock")),
        Figure(3, OURS),
        _NO_WARNING_TIME,
    ),
    "blade": PartFigures(
        _both(
            Figure(125, "0.001 a turbine-year (Carroll, second-hand) is 2% in 20 years, which at shape 2 is this life")
        ),
        Figure(46.0, "CSM, for one blade"),
        _days(Figure(5, f"{OURS}; WOMBAT has 864 hours")),
        Figure(6, OURS),
        _NO_WARNING_TIME,
    ),
}
DIRECT_DRIVE_GENERATOR = PARTS["generator"]._replace(
    mean_life_years=_both(Figure(111, "WOMBAT, for a direct drive offshore")),
    price_per_mw=Figure(46.7, "WOMBAT, for a direct drive"),
    work_days=_both(Figure(10, "244 hours (WOMBAT), round the clock")),
    lead_months=Figure(6, OURS),
)
SITES: dict[Site, SiteFigures] = {
    "onshore": SiteFigures(
        Figure(253.4, "A large crawler crane costs 253 to bring for 3.5 MW (WOMBAT)"),
        Figure(3 * 34.33, "34.3 a day at 3.5 MW (WOMBAT)"),
        3.5,
        1.0,
        "in proportion to the rating",
        Figure(1, "10 days (WOMBAT)"),
        Figure(0.3, OURS),
        Figure(0.05, f"{OURS}: 50 dollars a MWh"),
    ),
    "offshore": SiteFigures(
        Figure(500, "A heavy-lift vessel costs 500 to bring for 3 MW (Dinwoodie, second-hand)"),
        Figure(3 * 150, "150 a day at 3 MW (Dinwoodie, second-hand)"),
        3.0,
        0.5,
        "by the root of the rating",
        Figure(2, "60 days (Dinwoodie, second-hand)"),
        Figure(0.45, OURS),
        Figure(0.08, f"{OURS}: 80 dollars a MWh"),
    ),
}
LIFE_MONTHS = Figure(240, f"{OURS}: a design life of 20 years")
PLANNED_COST = Figure(1.15, f"{OURS}: the price, and 15% for work and transport")
FAILURE_COST = Figure(1.5, f"{OURS}: the price, and 50% for work, haste and further damage")
SCALE_SPREAD = Figure(0.8, f"{OURS}: it may be five times longer or shorter")
SHAPE_SPREAD = Figure(0.5, f"{OURS}: it may wear out fast, or not at all")
