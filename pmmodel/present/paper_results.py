"""The paper's printed results beside ours."""

from collections.abc import Iterator

import numpy as np

from pmmodel.common.display import aligned
from pmmodel.model import case_studies as studies
from pmmodel.model.corrective import corrective_cost_per_month
from pmmodel.model.planner import Plan

_TABLE_2 = [
    ([0, 0, 0, 0], "gearbox at 61, 6.06", "6.61"),
    ([30, 30, 30, 30], "gearbox at 31, 6.59", "7.21"),
    ([30, 30, 0, 30], "rotor at 39, 6.40", "6.97"),
    ([40, 90, 30, 60], "all at 27, 6.71", "7.36"),
]
_SECTION_7_5 = {1: "gearbox at 43, 4.703", 5: "all at 51, 4.881", 10: "all at 52, 5.040"}


def _described(plan: Plan, digits: int) -> str:
    parts = "all" if plan.components == studies.MODEL.names else ", ".join(plan.components)
    return f"{parts} at {plan.months_to_visit}, {plan.objective_per_month:.{digits}f}"


def comparisons() -> Iterator[tuple[str, str, str]]:
    """What is compared, the paper's value, and ours in the same form."""
    (base, critical), (shifted, later), (slower, _), (cheaper, _) = map(
        studies.working_costs, studies.GENERATOR_VARIANTS.values()
    )
    claims = {
        "B_a is concave, then linear": (np.diff(base[:critical], 2) < 0).all()
        and np.allclose(np.diff(base[critical:], 2), 0),
        "moving cost from h0 to h keeps its start": np.allclose(base[:critical], shifted[:critical]),
        "and raises the critical age": later > critical,
        "a lower m or h lowers it at old ages": (slower < base)[critical:].all() and (cheaper < base)[critical:].all(),
    }
    for claim, holds in claims.items():
        yield f"7.1, Figure 3: {claim}", "yes", "yes" if holds else "no"

    last = max(m for m in range(35, 100) if studies.rotor_interval(m / 100)) / 100
    yield "7.2, Figure 4: highest m with a visit", "0.72", f"{last:.2f}"
    yield "7.2, Figure 4: interval before the jump", "80", str(studies.rotor_interval(last))
    for value_loss, printed in ((0.51, "70"), (0.62, "80"), (0.75, "never")):
        rates = studies.rotor_rates(value_loss)
        yield f"7.2, Figure 4: best of five t at m = {value_loss}", printed, min(rates, key=rates.__getitem__)

    times = studies.rotor_times()
    first = times[0] or 0
    holds_until = next(s for s, time in enumerate(times) if time != first + s) - 1
    yield "7.3, Figure 5: t(s, 0) = t(0, 0) + s at small s", "yes", "yes" if holds_until > 0 else "no"
    yield "7.3, Proposition 4: it holds up to s =", str(studies.MODEL.life_months - first), str(holds_until)

    for ages, printed, corrective in _TABLE_2:
        plan, ours = studies.first_case(ages)
        yield f"7.4, Table 2: ages {ages}", printed, _described(plan, 2)
        yield "7.4, Table 2: the same, corrective only", corrective, f"{ours:.2f}"
    for setup_cost, printed in _SECTION_7_5.items():
        yield f"7.5: d = {setup_cost}", printed, _described(studies.second_case(setup_cost), 3)


def as_text() -> str:
    rows = [
        [what, theirs, ours, "matches" if theirs == ours else "DOES NOT MATCH"] for what, theirs, ours in comparisons()
    ]
    return "\n".join(
        [
            "Yu, Carlson and Sagitov, arXiv:2012.07307. Times are in months and costs in 1,000 USD a month.",
            "",
            *aligned([["section", "the paper", "pmmodel", ""], *rows], 4),
            "",
            "Table 2 does not follow from the paper's Table 1: it gives 6.61 for corrective maintenance alone, while",
            f"the paper's own g / E(L) adds up to {corrective_cost_per_month(studies.MODEL):.2f}. No "
            "parameter here is tuned towards it.",
            "Proposition 4 overlooks that planning no visit becomes the cheaper choice well before end of life.",
        ]
    )
