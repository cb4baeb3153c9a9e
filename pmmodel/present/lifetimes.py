"""Fitted lifetimes as text, TOML, JSON and a plot."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pmmodel.common.display import aligned, count, printable, some
from pmmodel.model.lifetime import failure_chance
from pmmodel.present.plotting import new_figure, save_figure
from pmmodel.survival.weibull_fit import FEW_FAILURES, Lifetimes, WeibullFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pmmodel.learning.fitting import PartFit
    from pmmodel.learning.lifetime_file import FileFit

MOST_PANELS = 48
_NO_WEAR_OUT = "the data alone cannot show wear-out (the shape's interval includes 1, is below it, or is open)."

Facts = dict[str, Any]


def _fit_facts(fit: WeibullFit) -> Facts:
    return {name: getattr(fit, name) for name in ("shape", "scale", "shape_interval", "scale_interval")}


def file_facts(found: "FileFit") -> Facts:
    data = found.lifetimes
    return _fit_facts(found.fit) | {
        "failures": data.failures,
        "lifetimes": int(data.counts.sum()),
        "left_truncated": int(data.counts @ (data.entry > 0)),
        "basis": "data",
        "shows_wear_out": found.fit.shows_wear_out,
        "at_search_bound": found.fit.at_limit,
        "columns": found.reading.columns,
        "unused_columns": found.reading.unused_columns,
    }


def _part_facts(part: "PartFit") -> Facts:
    history, spells = part.history, part.history.spells
    return _fit_facts(part.fit) | {
        "failures": history.failures,
        "lifetimes": len(spells.slot),
        "left_truncated": int((spells.watched > spells.fitted).sum()),
        "basis": part.basis,
        "shows_wear_out": part.shows_wear_out,
        "undated": int(spells.undated.sum()),
        "undated_failures": int((spells.undated & history.has_failed).sum()),
        "replaced_on_alarm": int(history.on_alarm.sum()),
        "monitoring": part.monitoring and asdict(part.monitoring),
    }


def fleet_facts(fits: list["PartFit"]) -> Facts:
    models: dict[str, Facts] = {}
    for part in (part for part in fits if part.is_fitted_now):
        key = part.history.model, part.history.slot
        variants = {
            own.variant: _part_facts(own)
            for own in fits
            if own.variant and (own.history.model, own.history.slot) == key
        }
        facts = {"variant": part.variant, "variants": variants, "site_factors": part.site_factors, "drift": part.drift}
        models.setdefault(part.history.model, {})[part.history.part.name] = _part_facts(part) | facts
    return {"models": models, "toml": as_toml(fits)}


def as_toml(fits: list["PartFit"]) -> str:
    def key(name: str) -> str:
        return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)

    return "\n\n".join(
        f"[models.{key(part.history.model)}.components.{key(part.history.part.name)}]\n"
        f"shape = {float(f'{part.fit.shape:.4g}')}\nscale_months = {float(f'{part.fit.scale:.4g}')}"
        for part in fits
        if part.basis != "configured" and part.is_fitted_now
    )


def _number(value: float, digits: int) -> str:
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1000 <= rounded < 1e9 else f"{rounded:g}"


def _span(interval: tuple[float | None, float | None]) -> str:
    return " to ".join("?" if end is None else _number(end, 3) for end in interval) if any(interval) else ""


def _table(parts: list[tuple[str, Facts]], scale: str) -> list[str]:
    rows = [["part", "lifetimes", "failures", "shape", "95% interval", scale, "95% interval"]]
    for name, facts in parts:
        fitted = [
            text for key in ("shape", "scale") for text in (_number(facts[key], 4), _span(facts[f"{key}_interval"]))
        ]
        rows.append([name, f"{facts['lifetimes']:,}", f"{facts['failures']:,}", *fitted])
    return aligned(rows, 1)


def file_text(found: "FileFit") -> str:
    remarks = [] if found.fit.shows_wear_out else ["", _NO_WEAR_OUT.capitalize()]
    return "\n".join([*_table([("all", file_facts(found))], "scale"), *remarks])


def fleet_text(fits: list["PartFit"], is_learned: bool) -> str:
    lines = _table([(part.title, _part_facts(part)) for part in fits], "scale, months")
    if remarks := [f"{part.title}: {remark}" for part in fits for remark in _remarks(part)]:
        lines += ["", *remarks]
    if is_learned:
        lines += ["", "Each plan learns these itself. Leave the project file as it is, or the history counts twice."]
    elif toml := as_toml(fits):
        advice = 'To use them, set lifetimes = "learned", or else replace shape and scale_months (or theta):'
        lines += ["", advice, "", *toml.split("\n")]
    return "\n".join(map(printable, lines))


def _remarks(part: "PartFit") -> list[str]:
    facts, remarks = _part_facts(part), []
    if part.basis == "configured":
        remarks.append("nothing is learned, so the configured values are kept.")
    elif not facts["failures"] + facts["replaced_on_alarm"]:
        remarks.append("no failures, so the fit rests on the configured values and the months survived.")
    else:
        if part.basis != "data":
            remarks.append(
                f"fewer than {FEW_FAILURES} failures, so the fit and its intervals lean on the configured values."
            )
        if not part.shows_wear_out:
            remarks.append(_NO_WEAR_OUT)
    if part.variant and part.is_fitted_now:
        remarks.append("new parts are taken to be of this variant; `fits` says otherwise.")
    if part.site_factors and part.is_fitted_now:
        farms = sorted(part.site_factors.items(), key=lambda farm: -farm[1])
        remarks.append(f"the hazard differs by farm: {some(f'{name} × {factor:.2g}' for name, factor in farms)}.")
    if part.drift and part.is_fitted_now:
        remarks.append(
            f"failures come in good and bad years, and were last at {part.drift:.2g} times their usual level."
        )
    if facts["undated"] and part.basis != "configured":
        remarks.append(
            f"{count(facts['undated'], 'part')} with {count(facts['undated_failures'], 'failure')} predate the logs, "
            "and count at every age that they may have had."
        )
    if facts["replaced_on_alarm"]:
        remarks.append(f"{count(facts['replaced_on_alarm'], 'part')} replaced on an alarm counted as about to fail.")
    if found := part.monitoring:
        remarks.append(
            f"the findings suggest detection_chance {found.detection_chance:.2f} ({_span(found.detection_interval)}) "
            f"and warning_months {found.warning_months:.1f} ({_span(found.warning_interval)})."
        )
    return remarks


def save_file_plot(found: "FileFit", folder: Path) -> Path:
    figure, (axes,) = new_figure(1)
    _draw(axes, found.lifetimes, {"fitted": (found.fit.shape, found.fit.scale)})
    axes.set_xlabel(printable(found.reading.columns["time"]), parse_math=False)
    axes.set_title(count(found.lifetimes.failures, "failure"), fontsize=10)
    return save_figure(figure, folder / "lifetimes.png")


def save_fleet_plot(fits: list["PartFit"], folder: Path) -> Path:
    shown = [part for part in fits if len(part.history.spells.slot)][:MOST_PANELS]
    figure, panels = new_figure(max(1, len(shown)))
    for axes, part in zip(panels, shown, strict=False):
        history = part.history
        curves = {"fitted": (part.fit.shape, part.fit.scale)} if part.basis != "configured" else {}
        _draw(axes, history.lifetimes, curves | {"configured": (history.part.shape, history.part.scale_months)})
        axes.set_xlabel("age, months" + " (data: parts of known age only)" * bool(history.spells.undated.any()))
        axes.set_title(f"{printable(part.title)}: {count(history.failures, 'failure')}", parse_math=False, fontsize=10)
    return save_figure(figure, folder / "lifetimes.png")


def _draw(axes: "Axes", data: Lifetimes, curves: dict[str, tuple[float, float]]) -> None:
    # The estimate is conditional on reaching the youngest age watched, so the curves start there too.
    start, end = (data.entry.min(), data.time.max()) if len(data.time) else (0, max(s for _, s in curves.values()))
    if len(data.time):
        steps, survival = data.kaplan_meier()
        shares = np.append(1, survival)
        axes.step([start, *steps, end], [*shares, shares[-1]], where="post", color="0.3", label="Kaplan–Meier")
    ages = np.linspace(start, end, 200)
    for name, (shape, scale) in curves.items():
        style = "C0-" if name == "fitted" else "C1--"
        axes.plot(ages, 1 - failure_chance(shape, scale, start, ages - start), style, label=name)
    axes.set(ylabel="share still working", ylim=(0, 1.02))
    axes.legend(frameon=False)
