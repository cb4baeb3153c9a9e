"""Fitted lifetimes as text, TOML, JSON and a plot."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from pmmodel.common.display import aligned, printable
from pmmodel.learning.estimate import FEW_FAILURES, PartFit
from pmmodel.model.lifetime import failure_chance
from pmmodel.present.plotting import new_figure, save_figure

_MOST_PANELS = 48


def _facts(part: PartFit) -> dict[str, Any]:
    fit, configured = part.fit, part.configured
    values = (fit.shape, fit.scale) if fit else (configured.shape, configured.scale_months) if configured else ()
    return dict(zip(("shape", "scale"), values, strict=True)) | {
        "shape_interval": fit.shape_interval if fit else (None, None),
        "scale_interval": fit.scale_interval if fit else (None, None),
        "failures": part.failures,
        "lifetimes": len(part.lifetimes.time),
        "left_truncated": int((part.lifetimes.entry > 0).sum()),
        "basis": part.basis,
        "shows_wear_out": part.shows_wear_out,
    }


def as_json(fits: list[PartFit]) -> dict[str, Any]:
    models: dict[str, dict[str, Any]] = {}
    for part in fits:
        if part.model is None or part.configured is None:
            return _facts(part)
        models.setdefault(part.model, {})[part.configured.name] = _facts(part)
    return {"models": models, "toml": as_toml(fits)}


def as_toml(fits: list[PartFit]) -> str:

    def key(name: str) -> str:
        return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)

    return "\n\n".join(
        f"[models.{key(part.model)}.components.{key(part.configured.name)}]\n"
        f"shape = {float(f'{part.fit.shape:.4g}')}\nscale_months = {float(f'{part.fit.scale:.4g}')}"
        for part in fits
        if part.fit and part.model and part.configured
    )


def _title(part: PartFit) -> str:
    return f"{part.model} {part.configured.name}" if part.configured else "all"


def _span(interval: tuple[float | None, float | None]) -> str:
    return " to ".join("?" if end is None else f"{end:.3g}" for end in interval) if any(interval) else ""


def as_text(fits: list[PartFit]) -> str:
    in_months = fits[0].configured is not None
    rows = [
        [
            "part",
            "lifetimes",
            "failures",
            "shape",
            "95% interval",
            "scale, months" if in_months else "scale",
            "95% interval",
        ]
    ]
    remarks = []
    for part in fits:
        facts, name = _facts(part), _title(part)
        estimates = [
            text for key in ("shape", "scale") for text in (f"{facts[key]:.4g}", _span(facts[f"{key}_interval"]))
        ]
        rows.append([name, f"{facts['lifetimes']:,}", f"{part.failures:,}", *estimates])
        if part.fit is None:
            remarks.append(f"{name}: no failures, so the configured values are kept.")
            continue
        if part.basis != "data":
            remarks.append(
                f"{name}: fewer than {FEW_FAILURES} failures, so the fit and its intervals lean on the "
                "configured values."
            )
        if not part.shows_wear_out:
            remarks.append(
                f"{name}: the data alone cannot show wear-out (the shape's interval includes 1, is below "
                "it, or is open)."
            )
    toml = as_toml(fits)
    paste = (
        ["", "To use them, replace shape and scale_months (or theta) in the project file:", "", *toml.split("\n")]
        if toml
        else []
    )
    return "\n".join(map(printable, [*aligned(rows, 1), *([""] if remarks else []), *remarks, *paste]))


def save_plot(fits: list[PartFit], folder: Path) -> Path:
    shown = [part for part in fits if len(part.lifetimes.time)][:_MOST_PANELS]
    figure, panels = new_figure(max(1, len(shown)))
    for axes, part in zip(panels, shown, strict=False):
        ages = np.linspace(0, part.lifetimes.time.max(), 200)
        steps, survival = part.lifetimes.kaplan_meier()
        # The estimate is conditional on reaching the youngest age watched, so the curves start there too.
        start = part.lifetimes.entry.min()
        ages = ages[ages >= start]
        axes.step(
            [start, *steps, ages[-1]],
            [1, *survival, survival[-1] if len(survival) else 1],
            where="post",
            color="0.3",
            label="Kaplan–Meier",
        )
        if part.fit:
            axes.plot(ages, 1 - failure_chance(part.fit.shape, part.fit.scale, start, ages - start), label="fitted")
        if part.configured:
            chance = failure_chance(part.configured.shape, part.configured.scale_months, start, ages - start)
            axes.plot(ages, 1 - chance, "--", color="C1", label="configured")
        axes.set(xlabel="age, months" if part.configured else "age", ylabel="share still working", ylim=(0, 1.02))
        axes.set_title(f"{printable(_title(part))}: {part.failures:,} failures", parse_math=False, fontsize=10)
        axes.legend(frameon=False)
    return save_figure(figure, folder / "lifetimes.png")
