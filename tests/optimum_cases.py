"""Values computed independently of this project, by dynamic programming over all ages."""

from dataclasses import dataclass

from pmmodel import Component, TurbineModel


def parts(*rows):
    """Rows of name, β, θ, g, h, m."""
    return [Component(name, shape, theta ** (-1 / shape), *costs) for name, shape, theta, *costs in rows]


FOUR = parts(
    ("rotor", 3.0, 1e-06, 162.0, 45.0, 0.35),
    ("main_bearing", 2.0, 6.4e-05, 110.0, 30.0, 0.2),
    ("gearbox", 3.0, 1.95e-06, 202.0, 60.0, 0.4),
    ("generator", 2.0, 8.26e-05, 150.0, 40.0, 0.3),
)
FOUR_FLAT = parts(
    ("rotor", 3.0, 1e-06, 162.0, 36.75, 0.0),
    ("main_bearing", 2.0, 6.4e-05, 110.0, 23.75, 0.0),
    ("gearbox", 3.0, 1.95e-06, 202.0, 46.75, 0.0),
    ("generator", 2.0, 8.26e-05, 150.0, 33.75, 0.0),
)
PAIR = parts(("gearbox", 3.0, 1.95e-06, 202.0, 60.0, 0.4), ("generator", 2.0, 8.26e-05, 150.0, 40.0, 0.3))
PAIR_NO_WEAR = parts(
    ("gearbox", 3.0, 1.95e-06, 202.0, 60.0, 0.4), ("generator", 0.68, 0.011854792026110237, 150.0, 40.0, 0.3)
)


@dataclass(frozen=True)
class Case:
    model: TurbineModel
    ages: list
    months_left: int
    optimum: float
    run_to_failure: float
    paper_policy: tuple | None = None  # mean and standard error
    discount_rate: float = 0.0
    on_alarm: float | None = None
    alarmed: tuple = ()

    @property
    def options(self):
        return {"discount_rate": self.discount_rate, "alarmed": self.alarmed}

    @property
    def state(self):
        return self.model, self.ages, self.months_left


# The plan month is January.
CASES = {
    "base-young": Case(TurbineModel(FOUR, 240, 10, 10), [30, 30, 30, 30], 72, 418.6654, 479.3433, (442.8, 0.3)),
    "base-mixed": Case(TurbineModel(FOUR, 240, 10, 10), [40, 90, 30, 60], 72, 477.3259, 557.0408, (482.7, 0.3)),
    "base-late": Case(TurbineModel(FOUR, 240, 10, 10), [80, 150, 60, 20], 36, 295.804, 370.3797, (338.7, 0.22)),
    "flat-mixed": Case(TurbineModel(FOUR_FLAT, 240, 10, 10), [40, 90, 30, 60], 72, 376.9304, 557.0408, (382.5, 0.31)),
    "flat-late": Case(TurbineModel(FOUR_FLAT, 240, 10, 10), [70, 20, 55, 110], 36, 193.5624, 354.7647, (193.9, 0.18)),
    "crane": Case(TurbineModel(FOUR, 240, 100, 100), [40, 90, 30, 60], 72, 649.2832, 849.0365, (658.8, 0.41)),
    "offshore": Case(TurbineModel(FOUR, 240, 400, 150), [40, 90, 30, 60], 72, 1067.354, 1822.3556, (1103.7, 0.82)),
    "offshore-late": Case(TurbineModel(FOUR, 240, 400, 150), [60, 60, 60, 60], 36, 582.7363, 1079.337, (583.5, 0.55)),
    "pair-new": Case(TurbineModel(PAIR, 240, 10, 10), [0, 0], 240, 832.6364, 949.9879, (848.5, 0.4)),
    "pair-offshore": Case(TurbineModel(PAIR, 240, 400, 150), [20, 70], 180, 1693.5769, 2456.2321, (1716.5, 1.02)),
    "seasons": Case(
        TurbineModel(
            PAIR,
            240,
            [120, 104, 88, 72, 56, 40, 40, 56, 72, 88, 104, 120],
            [90, 78, 66, 54, 42, 30, 30, 42, 54, 66, 78, 90],
        ),
        [20, 70],
        180,
        882.8224,
        1100.0919,
    ),
    "closed-winter": Case(TurbineModel(PAIR, 240, 100, 60, [10, 11, 12, 1, 2, 3]), [35, 10], 150, 795.5639, 945.6756),
    "discounted": Case(TurbineModel(PAIR, 240, 10, 10), [0, 0], 240, 425.7108, 466.2874, discount_rate=0.07),
    "no-wear-out": Case(TurbineModel(PAIR_NO_WEAR, 240, 10, 10), [30, 30], 200, 546.398, 641.5942),
}

GEARBOX = Component("gearbox", 3, 80, 202, 60, 0.4, 0.8, 6)
GENERATOR = Component("generator", 2, 110, 150, 40, 0.3, 0.6, 4)
BEARING = Component("bearing", 2, 125, 110, 30, 0.2, 0.9, 12)
ROTOR = Component("rotor", 3, 100, 162, 45, 0.35, 0, 6)
LONG_GEARBOX = Component("gearbox", 2.2, 210, 520, 260, 0, 0.85, 8)
LONG_BEARING = Component("bearing", 1.8, 300, 380, 170, 0, 0.9, 12)
LONG_GENERATOR = Component("generator", 1.3, 260, 260, 130, 0, 0.6, 4)

MONITORED = {
    "gearbox-alone": Case(TurbineModel([GEARBOX], 240, 10, 10), [30], 200, 376.9377, 575.1815, on_alarm=390.0466),
    "pair-new": Case(
        TurbineModel([GEARBOX, GENERATOR], 240, 10, 10), [0, 0], 160, 402.5629, 583.3004, on_alarm=412.5526
    ),
    "pair-alarmed": Case(
        TurbineModel([GEARBOX, GENERATOR], 240, 10, 10),
        [50, 70],
        120,
        436.8929,
        667.077,
        on_alarm=449.8094,
        alarmed=("gearbox",),
    ),
    "pair-crane": Case(
        TurbineModel([GEARBOX, BEARING], 240, 260, 120), [40, 20], 140, 760.4343, 1288.7573, on_alarm=851.7812
    ),
    "one-unwatched": Case(
        TurbineModel([GEARBOX, ROTOR], 240, 60, 40), [20, 50], 120, 500.5234, 695.1097, on_alarm=577.3402
    ),
    "long-lived": Case(
        TurbineModel([LONG_GEARBOX, LONG_BEARING], 240, 300, 150),
        [110, 110],
        150,
        641.981,
        1004.1917,
        on_alarm=650.7218,
    ),
    "long-lived-alarmed": Case(
        TurbineModel([LONG_GEARBOX, LONG_BEARING], 240, 300, 150),
        [150, 150],
        100,
        755.0688,
        1279.2135,
        on_alarm=762.8762,
        alarmed=("bearing",),
    ),
    "alarm-near-the-end": Case(
        TurbineModel([LONG_GEARBOX, LONG_BEARING], 240, 300, 150),
        [220, 220],
        8,
        375.1575,
        378.2275,
        on_alarm=391.8792,
        alarmed=("bearing",),
    ),
    "three-late": Case(
        TurbineModel([GEARBOX, GENERATOR, BEARING], 240, 60, 40), [50, 70, 90], 36, 219.711, 297.5767, on_alarm=230.1541
    ),
    "three-long-lived": Case(
        TurbineModel([LONG_GEARBOX, LONG_BEARING, LONG_GENERATOR], 240, 300, 150),
        [180, 180, 180],
        36,
        583.1264,
        876.5732,
        on_alarm=594.5196,
        alarmed=("generator",),
    ),
}
