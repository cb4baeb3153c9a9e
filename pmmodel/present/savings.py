"""What the plan gains or loses against the alternatives, worded no better than the simulation allows."""

from dataclasses import dataclass
from typing import Any, Literal

from pmmodel.common.display import percent, roughly, some

Verdict = Literal["saves", "loses", "unclear"]

_BASELINES = {
    "replacing on alarms": ("lifetime_saving_over_on_alarm", "lifetime_on_alarm_cost"),
    "running to failure": ("lifetime_saving", "lifetime_run_to_failure_cost"),
}


@dataclass(frozen=True)
class Saving:
    against: str
    verdict: Verdict
    may_go_either_way: bool  # its range holds both savings and losses
    headline: str
    details: str

    def __str__(self) -> str:
        return f"To end of life, against {self.against}: {self.headline}. {self.details}"


def _verdict(mean: float, error: float) -> Verdict:
    return "unclear" if abs(mean) <= 2 * error else "saves" if mean > 0 else "loses"


def _span(low: float, high: float, unit: str) -> str:
    """Of savings, as what the plan costs against the other."""
    if low < 0 < high:
        return f"{roughly(-low)} {unit} dearer to {roughly(high)} {unit} cheaper"
    ends = list(dict.fromkeys(map(roughly, sorted([abs(low), abs(high)]))))
    amount = " to ".join(ends) if len(ends) > 1 else f"about {ends[0]}"
    return f"{amount} {unit} {'cheaper' if high > 0 else 'dearer'}" if low or high else "the same cost"


def _saving(facts: dict[str, Any], against: str, unit: str) -> Saving:
    saving, baseline = (facts[key] for key in _BASELINES[against])
    mean, span = saving["mean"], _span(saving["p10"], saving["p90"], unit)
    verdict = _verdict(mean, saving["standard_error"] + 1e-9 * baseline["mean"])
    # With no loss in n futures, the chance may still be 3/n.
    unseen = f"under {max(0.01, 3 / facts['paths']):.0%}"
    risk = f"the chance that it loses is {percent(saving['chance_of_loss']) if saving['chance_of_loss'] else unseen}"
    if verdict == "unclear":
        return Saving(against, verdict, True, "no clear difference", f"The plan comes out at {span}, and {risk}.")
    share = f" ({percent(abs(mean) / baseline['mean'])})" if baseline["mean"] else ""
    average = f"saves {roughly(mean)} {unit}" if verdict == "saves" else f"costs {roughly(-mean)} {unit} more"
    details = f"On average the plan {average}{share}, and {risk}."
    if verdict == "saves" and against == "running to failure" and facts["payback_year"]:
        details += f" It can be expected to have paid back by the end of {facts['payback_year']}."
    return Saving(against, verdict, saving["p10"] < 0 < saving["p90"], span, details)


def savings(facts: dict[str, Any], unit: str) -> list[Saving]:
    """`facts` is the manifest's forecast. What operators do today comes first."""
    return [_saving(facts, against, unit) for against, (key, _) in _BASELINES.items() if facts[key]]


def about_ranges(facts: dict[str, Any], discounted: bool) -> str:
    certain = facts["models_without_doubt"]
    doubt = "include doubt about lifetimes" + (f", except for {some(certain)}" if certain else "")
    covers = doubt if facts["includes_doubt"] else "show chance alone: the lifetimes are taken as certain"
    basis = " Costs to end of life are discounted." if discounted else ""
    return f"Ranges hold 8 in 10 of {facts['paths']:,} simulated futures (P10 to P90) and {covers}.{basis}"


def longer_lives(facts: dict[str, Any]) -> list[tuple[str, Verdict, float]]:
    """How long parts last, and what the plan then saves against running to failure."""
    return [
        (
            f"{row['factor'] - 1:.0%} longer" if row["factor"] > 1 else "as planned",
            _verdict(row["saving"], row["standard_error"]),
            row["saving"],
        )
        for row in facts["longer_lives"]
    ]


def break_even(facts: dict[str, Any]) -> str:
    factor, tried = facts["break_even_factor"], longer_lives(facts)
    if factor == 1 or _saving(facts, "running to failure", "").verdict != "saves":
        return "Even with the lifetimes planned with, the plan does not clearly beat running to failure."
    if factor is None:
        return f"Lives of up to {tried[-1][0]} did not make the plan dearer than running to failure."
    longer = max(round(20 * (factor - 1)), 1) / 20  # it is read off a few noisy points
    return f"Against running to failure, the plan stops paying if parts last about {longer:.0%} longer."
