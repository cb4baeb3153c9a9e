"""Learning on fleets that are not a plain Weibull, and what allowing for them costs on fleets that are.

`wrong`, `plain` and `speed` also run under release 0.2.0, for comparison.
"""

import argparse
import time
from dataclasses import replace

import numpy as np
import polars as pl
from field_fleets import Field, simulate_field, wandering
from histories import NOW, Records, drawn_from_prior, model_of

from pmmodel import Component, TurbineModel, paper_turbine
from pmmodel.learning.backtest import run_backtest
from pmmodel.learning.estimate import estimate_lifetimes
from pmmodel.learning.knowledge import learn_lifetimes

GEARBOX = Component("gearbox", 2.2, 140, 560, 260)
ONE_PART, FOUR_PARTS = model_of(GEARBOX), model_of(*paper_turbine().components)
FAULTS = {"variants": 0.5, "sites": 0.5, "used parts": 0.35, "drift": 0.5, "defect": 0.25, "flattening": 0.35}


def as_logged(truths: list[Field], rng: np.random.Generator, turbines: int) -> Records:
    """A third of the fleets replace working parts by age, and half have a log of only the last 6 to 10 years."""
    age = int(rng.integers(60, 120))
    truths = [replace(truth, replace_at=(age, age + 60)) for truth in truths] if rng.random() < 1 / 3 else truths
    records = simulate_field(truths, rng, turbines)
    return records.begun(NOW - int(rng.integers(72, 121))) if rng.random() < 0.5 else records


def wrong_fleet(seed: int) -> tuple[Records, list[str]]:
    """100 to 400 turbines on 2 to 6 farms, with each fault by its own chance, and at least one."""
    rng, faults = np.random.default_rng(seed), []
    while not faults:
        faults = [fault for fault, chance in FAULTS.items() if rng.random() < chance]
    (part,), farms = drawn_from_prior(ONE_PART, rng), int(rng.integers(2, 7))
    truth = Field(part, sites=rng.lognormal(0, 0.6 * ("sites" in faults), farms))
    if "variants" in faults:
        shape, scale = part.shape * rng.lognormal(0, 0.25), part.scale_months * rng.lognormal(0, 0.7)
        truth.second, truth.second_since = replace(part, shape=shape, scale_months=scale), int(rng.integers(24, 160))
    if "used parts" in faults:
        truth.used_share = 1 / 3
    if "drift" in faults:
        truth.drift = wandering(rng, rng.uniform(0.9, 0.99), rng.uniform(0.3, 0.9))
    if "defect" in faults:
        truth.defect = int(rng.integers(1, 96)), rng.uniform(2, 4)
    if "flattening" in faults:
        truth.flat_from = part.scale_months * rng.uniform(0.4, 0.9)
    return as_logged([truth], rng, int(rng.integers(100, 401))), faults


def plain_fleet(seed: int, model: TurbineModel) -> Records:
    """60 to 240 turbines on three farms. Every other fleet names two variants, which last alike."""
    rng = np.random.default_rng([seed, 1])
    truths = [Field(part, part if seed % 2 else None, 120, (1, 1, 1)) for part in drawn_from_prior(model, rng)]
    return as_logged(truths, rng, int(rng.integers(60, 241)))


def last_year(records: Records) -> dict[str, float]:
    """Forecast from the records before it."""
    tally = run_backtest(*records.read(ONE_PART), NOW - 12).total.tally
    low, high = tally.band
    return {"held": low <= tally.actual <= high, "above": tally.actual > high, "width": high - low}


def share(values: pl.Series) -> str:
    return f"{values.mean():.1%} ± {np.sqrt(values.mean() * (1 - values.mean()) / len(values)):.1%} of {len(values)}"


def wrong(fleets: int) -> None:
    rows = pl.DataFrame(last_year(records) | {"faults": faults} for records, faults in map(wrong_fleet, range(fleets)))
    print(f"The band held in {share(rows['held'])}; failures were above it in {rows['above'].mean():.1%}")
    for fault in FAULTS:
        print(f"  with {fault}: {share(rows.filter(pl.col('faults').list.contains(fault))['held'])}")


def plain(fleets: int) -> None:
    rows = pl.DataFrame(last_year(plain_fleet(seed, ONE_PART)) for seed in range(fleets))
    widths = ", ".join(f"{rows['width'][own::2].mean():.2f}" for own in (0, 1))
    print(f"The band held in {share(rows['held'])}. Its mean width without and with variants: {widths} failures")


def is_named(records: Records, model: TurbineModel, month: int) -> bool:
    from pmmodel.learning.defects import possible_defects

    fleet, settings = records.read(model, month)
    return bool(possible_defects(fleet, estimate_lifetimes(fleet, settings, True)))


def false_defects(fleets: int) -> None:
    """Four parts, and twelve monthly runs."""
    each = (plain_fleet(seed, FOUR_PARTS) for seed in range(fleets))
    named = [any(is_named(records, FOUR_PARTS, NOW - back) for back in range(12)) for records in each]
    print(f"Fleet-years that name a serial defect: {share(pl.Series(named))}")


def months_to_name(seed: int, part: Component, farms: int, months: int = 60) -> float:
    """Variant B has been fitted for ten years when its failures triple at one farm of 60 turbines."""
    truth = Field(part, part, months + 120, [1] * farms, defect=(months, 3))
    records = simulate_field([truth], np.random.default_rng([seed, 2]), 60 * farms, (months + 60, months + 144))
    ahead = range(3, months + 1, 3)
    return next((passed for passed in ahead if is_named(records, model_of(part), NOW - months + passed)), np.inf)


def defects(fleets: int) -> None:
    for part in (replace(GEARBOX, shape=3, scale_months=80), GEARBOX):
        for farms in (1, 3):
            months = [months_to_name(seed, part, farms) for seed in range(fleets // 10)]
            low, middle, high = np.quantile(months, [0.25, 0.5, 0.75], method="inverted_cdf")
            print(
                f"Scale {part.scale_months:g}, {farms} farms: named after {middle:g} months (quartiles {low:g} and "
                f"{high:g}), and within five years in {np.isfinite(months).sum()} of {len(months)}",
                flush=True,
            )


def speed(_: int) -> None:
    """20,000 turbines on three farms that differ, with two variants of each of four parts."""
    parts = [replace(part, scale_months=part.scale_months * 2.17) for part in FOUR_PARTS.components]
    truths = [Field(part, replace(part, scale_months=part.scale_months * 1.5), 120, (0.7, 1, 1.6)) for part in parts]
    fleet, settings = (records := simulate_field(truths, np.random.default_rng(0), 20_000)).read(model_of(*parts))
    print(f"{records.log.height:,} log rows")
    steps = {
        "Estimating": lambda: estimate_lifetimes(replace(fleet), settings, True),
        "A run's whole learning": lambda: learn_lifetimes(replace(fleet), settings, None),
    }
    for name, work in steps.items():
        times = []
        for _ in range(6):
            start = time.process_time()
            work()
            times.append(time.process_time() - start)
        print(f"{name}: {np.median(times[1:]):.2f} CPU seconds")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (wrong, plain, false_defects, defects, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--fleets", type=int, default=200)
    options = parser.parse_args()
    parts[options.part](options.fleets)
