"""Each lifetime curve against the records, as coordinates for small SVG figures. A fleet may have hundreds."""

from typing import Any

import polars as pl

from pmmodel.common.display import some
from pmmodel.store.run import Run

WIDTH, HEIGHT = 230, 100


def survival_panels(run: Run) -> list[dict[str, Any]]:
    """The rows of `lifetimes`, each with its lines and ticks."""
    curves = run.table("survival").sort("age_months").partition_by("model", "component", as_dict=True)
    return [
        row | _panel(curves[key]) | _differences(run, *key)
        for row in run.table("lifetimes").iter_rows(named=True)
        if (key := (row["model"], row["component"])) in curves
    ]


def _differences(run: Run, model: str, component: str) -> dict[str, Any]:
    sites = run.table("site_factors").filter(pl.col("factor") != 1, model=model, component=component)
    hardest = sites.sort("factor", descending=True, maintain_order=True).select("factor", "farm").rows()
    return {
        "others": run.table("variants").filter(model=model, component=component, fits=False).to_dicts(),
        "sites": some(f"{factor:.3g} at {farm}" for factor, farm in hardest),
    }


def _panel(curve: pl.DataFrame) -> dict[str, Any]:
    oldest = max(int(curve["age_months"][-1]), 1)
    step = next(years for years in (1, 2, 5, 10, 20, oldest) if oldest <= 12 * 6 * years)

    def points(column: str) -> list[str]:
        known = curve.select("age_months", column).drop_nulls().rows()
        return [f"{WIDTH * age / oldest:.1f},{HEIGHT * (1 - share):.1f}" for age, share in known]

    return {line: " ".join(points(line)) for line in ("observed", "planned", "configured")} | {
        "doubt": " ".join(points("low") + points("high")[::-1]),
        "width": WIDTH,
        "shares": [(HEIGHT * (1 - share), f"{share:.0%}") for share in (0, 0.5, 1)],
        "years": [(round(WIDTH * 12 * year / oldest, 1), year) for year in range(0, oldest // 12 + 1, step)],
    }
