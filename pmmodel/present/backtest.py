"""A backtest as text, JSON and a picture."""

from pathlib import Path
from typing import Any

from pmmodel.common.display import aligned, count, printable
from pmmodel.common.months import label
from pmmodel.learning.backtest import Backtest, Cell
from pmmodel.learning.tally import RISKIEST
from pmmodel.present.lifetimes import MOST_PANELS
from pmmodel.present.plotting import new_figure, save_figure

_VERDICTS = {
    "missed": "The forecasts MISSED, by more than chance explains:",
    "held": "The forecasts held: no count of failures is further off than chance and the stated doubt explain.",
    "too_wide": "No verdict: the forecasts were too unsure to be tested, since almost any count would fit them.",
    "too_few_failures": "No verdict: there were too few failures, forecast or real, to test the forecasts.",
    "kinds_unstated": "No verdict: too many replacements do not say whether the part had failed.",
}
_RANKINGS = {
    "better_than_chance": "better than chance",
    "worse_than_chance": "WORSE than chance",
    "like_chance": "not clearly better than chance",
    "too_few_failures": "too few failures to judge",
}


def _facts(cell: Cell, found: Backtest) -> dict[str, Any]:
    tally = cell.tally
    return {
        "from": label(cell.start or found.first),
        "months": cell.months,
        "model": cell.model,
        "component": cell.component,
        "expected_if_left_alone": tally.if_left_alone,
        "expected": tally.expected,
        "p10": tally.band[0],
        "p90": tally.band[1],
        "actual": tally.actual,
        "failures": tally.failures,
        "averted": tally.averted,
        "unstated": tally.unstated,
        "replaced_early": tally.replaced_early,
        "p_value": tally.surprise,
        "missed": cell in found.misses,
        "ranked_failures": tally.ranked_failures,
        "riskiest_failures": tally.riskiest_failures,
        "riskiest_by_chance": tally.riskiest_by_chance,
    }


def as_json(found: Backtest) -> dict[str, Any]:
    return {
        "verdict": found.verdict,
        "ranking": found.ranking,
        "years": [_facts(cell, found) for cell in found.years],
        "components": [_facts(cell, found) for cell in found.components],
        "total": _facts(found.total, found),
        "warnings": found.warnings,
    }


def _name(cell: Cell) -> str:
    return f"{cell.model} {cell.component}" if cell.model is not None else "all parts"


def _period(cell: Cell) -> str:
    return "all years" if cell.start is None else f"{label(cell.start)} to {label(cell.start + cell.months - 1)}"


def _amount(number: float) -> str:
    return f"{number:,.1f}".removesuffix(".0")


def as_text(found: Backtest) -> str:
    total, rows = found.total.tally, [["part", "months", "replaced early", "expected", "P10 to P90", "actual", ""]]
    for cell in [*(one for part in found.components for one in (*found.years_of(part), part)), found.total]:
        tally = cell.tally
        actual = _amount(tally.actual) + (f" to {_amount(tally.actual + tally.unstated)}" if tally.unstated else "")
        numbers = [f"{tally.replaced_early:,}", f"{tally.expected:,.1f}", "{:,} to {:,}".format(*tally.band), actual]
        mark = "MISSED" if cell in found.misses else "outside" if tally.is_outside else ""
        rows.append([_name(cell), _period(cell), *numbers, mark])
    lines = [*aligned(rows, 2), "", _VERDICTS[found.verdict]]
    lines += [
        f"  {_name(cell)}, {_period(cell)}: {_amount(cell.tally.actual)} failed, "
        f"against {cell.tally.expected:,.1f} expected."
        for cell in found.misses
    ]
    lines += [
        f"Outside their band: {sum(cell.tally.is_outside for cell in found.years)} of "
        f"{count(len(found.years), 'yearly count')}; "
        "chance alone puts up to one in five there.",
        f"Ranking: {_RANKINGS[found.ranking]}. The riskiest {RISKIEST:.0%} of each component's parts had "
        f"{total.riskiest_failures:,.0f} of {count(round(total.ranked_failures), 'failure')}; "
        f"a blind choice would have had {total.riskiest_by_chance:,.0f}.",
    ]
    if total.averted:
        lines.append(
            f"`actual` includes {_amount(total.averted)} failures that replacements on an alarm probably averted."
        )
    lines.append("This tests forecasts of failures. It cannot tell what another plan would have saved.")
    return "\n".join(map(printable, lines))


def save_plot(found: Backtest, folder: Path) -> Path:
    shown = found.components[:MOST_PANELS]
    figure, panels = new_figure(len(shown))
    for axes, part in zip(panels, shown, strict=True):
        cells = found.years_of(part)
        places, (lows, highs) = range(len(cells)), zip(*(cell.tally.band for cell in cells), strict=True)
        axes.vlines(places, lows, highs, color="C0", alpha=0.25, linewidth=12, label="P10 to P90")
        axes.plot(places, [cell.tally.expected for cell in cells], "C0_", markersize=12, label="expected")
        axes.plot(places, [cell.tally.actual for cell in cells], "o", color="0.2", label="actual", clip_on=False)
        if missed := [(place, cell.tally.actual) for place, cell in enumerate(cells) if cell in found.misses]:
            axes.plot(*zip(*missed, strict=True), "C3X", markersize=11, label="missed", clip_on=False)
        names = [label(cell.start or 0) + f" ({cell.months} mo.)" * (cell.months < 12) for cell in cells]
        axes.set_xticks(places, names, rotation=45, ha="right", fontsize=8)
        axes.set(xlabel="twelve months from", ylabel="failures", ylim=(0, None), xlim=(-0.6, len(cells) - 0.4))
        title = printable(_name(part)) + ": missed in total" * (part in found.misses)
        axes.set_title(title, parse_math=False, fontsize=10)
        axes.locator_params(axis="y", integer=True)
    marks = {line.get_label(): line for axes in panels for line in axes.get_legend_handles_labels()[0]}
    figure.legend(list(marks.values()), list(map(str, marks)), loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(_VERDICTS[found.verdict].split(":")[0].split(",")[0])
    return save_figure(figure, folder / "backtest.png")
