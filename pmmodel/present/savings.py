"""What the plan gains or loses against the alternatives, worded no better than the simulation allows."""

from dataclasses import dataclass
from typing import Any, Literal

from pmmodel.common.display import percent, roughly, some
from pmmodel.present.track_record import Record, claims_ranges, has_missed, record_sentence

Verdict = Literal["saves", "loses", "unclear"]

_BASELINES = {
    "threshold": ("lifetime_saving_over_threshold", "lifetime_threshold_cost"),
    "on_alarm": ("lifetime_saving_over_on_alarm", "lifetime_on_alarm_cost"),
    "run_to_failure": ("lifetime_saving", "lifetime_run_to_failure_cost"),
}
_IMMEDIATE = {"on_alarm": "replacing on alarms", "run_to_failure": "running to failure"}
_SCHEDULED = {
    "on_alarm": "calling a crane at once for each failure or alarm",
    "threshold": "the best rule that calls it once so many turbines wait",
    "run_to_failure": "running to failure and calling a crane at once",
}


@dataclass(frozen=True)
class Saving:
    against: str
    verdict: Verdict
    average: str  # a clause about the plan
    span: str
    chance_of_loss: str


def _verdict(mean: float, error: float) -> Verdict:
    return "unclear" if abs(mean) <= 2 * error else "saves" if mean > 0 else "loses"


def _saving(facts: dict[str, Any], baseline: str, against: str, unit: str) -> Saving:
    saving, cost = (facts[key] for key in _BASELINES[baseline])
    mean, error = saving["mean"], saving["standard_error"]
    verdict = _verdict(mean, error + 1e-9 * cost["mean"])
    share = f" ({abs(mean) / cost['mean']:.{int(abs(mean) < 0.1 * cost['mean'])}%})" if cost["mean"] else ""
    average = {
        "saves": f"saves about {roughly(mean)} {unit}{share}",
        "loses": f"costs about {roughly(-mean)} {unit} more{share}",
        "unclear": f"makes no clear difference ({roughly(round(mean, 6))} ± {roughly(error)} {unit})",
    }[verdict]
    # With no loss in n futures, the chance may still be 3/n.
    chance = (
        percent(saving["chance_of_loss"]) if saving["chance_of_loss"] else f"under {max(0.01, 3 / facts['paths']):.0%}"
    )
    return Saving(against, verdict, average, f"{roughly(saving['p10'])} to {roughly(saving['p90'])}", chance)


def savings(facts: dict[str, Any], unit: str) -> list[Saving]:
    """`facts` is the manifest's forecast. What operators do today comes first."""
    names = _SCHEDULED if facts.get("lifetime_threshold_cost") else _IMMEDIATE
    known = [name for name in names if facts[_BASELINES[name][0]]]
    if known[0] == "threshold":
        known.reverse()
    return [_saving(facts, name, names[name], unit) for name in known]


def saving_sentence(facts: dict[str, Any], unit: str, record: Record = None) -> str:
    missed = has_missed(record)
    clauses = [
        f"{own.average} against {own.against}" + f" (chance of a loss: {own.chance_of_loss})" * (not missed)
        for own in savings(facts, unit)[:2]
    ]
    doubt = " That holds only if the lifetimes are now right, so the chance of a loss is not known." * missed
    return f"To end of life, the plan {', and '.join(clauses)}.{doubt}"


def payback(facts: dict[str, Any]) -> str:
    if _saving(facts, "run_to_failure", "", "").verdict != "saves" or not facts["payback_year"]:
        return ""
    return (
        f"Against running to failure, the plan can be expected to have paid back by the end of {facts['payback_year']}."
    )


def about_ranges(facts: dict[str, Any], discounted: bool, record: Record = None) -> str:
    certain = facts["models_without_doubt"]
    doubt = "include doubt about lifetimes" + (f", except for {some(certain)}" if certain else "")
    covers = doubt if facts["includes_doubt"] else "show chance alone: the lifetimes are taken as certain"
    basis = " Costs to end of life are discounted." if discounted else ""
    ranges = f"“Likely” ranges hold 8 in 10 of {facts['paths']:,} simulated futures (P10 to P90) and {covers}."
    if has_missed(record):
        ranges = f"{ranges} They are widened for the miss." if claims_ranges(record) else "No range is given."
    return f"{record_sentence(record)} {ranges} Your costs and prices are taken as right.{basis}"


def longer_lives(facts: dict[str, Any]) -> list[tuple[str, Verdict, float]]:
    """How long parts last, and what the plan then saves against running to failure."""
    return [
        (f"{row['factor'] - 1:.0%} longer", _verdict(row["saving"], row["standard_error"]), row["saving"])
        for row in facts["longer_lives"]
        if row["factor"] > 1
    ]


def break_even(facts: dict[str, Any]) -> str:
    factor, tried = facts["break_even_factor"], longer_lives(facts)
    if factor == 1 or _saving(facts, "run_to_failure", "", "").verdict != "saves":
        return "Even with the lifetimes planned with, the plan does not clearly beat running to failure."
    if factor is None:
        return f"Lives of up to {tried[-1][0]} did not make the plan dearer than running to failure."
    longer = max(round(20 * (factor - 1)), 1) / 20  # it is read off a few noisy points
    return f"Against running to failure, the plan stops paying if parts last about {longer:.0%} longer."
