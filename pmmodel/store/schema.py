"""Every output table, declared once. The check before writing and the data dictionary both come from here."""

from polars import Boolean, Date, Float64, Int64, String

from pmmodel.store.lifetime_tables import LIFETIMES, SURVIVAL
from pmmodel.store.spec import COMPONENT, MODEL, Field, TableSpec, optional


def _yearly_costs(prefix: str, policy: str) -> tuple[Field, ...]:
    return (
        Field(f"{prefix}mean_cost", Float64, f"Expected cost {policy}, undiscounted."),
        *(Field(f"{prefix}p{p}_cost", Float64, f"{p}% of simulated futures cost no more.") for p in (10, 50, 90)),
        Field(f"{prefix}standard_error", Float64, "Sampling error of the mean."),
    )


_TURBINE = Field("turbine_id", String, "As in the register; several id columns are joined by `-`.")
_FARM = Field("farm", String, "`(no farm)` where the register gives none.")
_VISIT_MONTH = optional("visit_month", Date, "The next planned visit.")

TABLES = {
    "schedule": TableSpec(
        "turbine",
        ("turbine_id",),
        (
            _TURBINE,
            _FARM,
            MODEL,
            Field("status", String, "`planned`, `no_visit`, `past_end_of_life` or `not_commissioned`."),
            optional("months_left", Int64, "From the plan month through `end_of_life`; null until commissioned."),
            Field("end_of_life", Date, "The last month of operation, after `min_months_left`."),
            _VISIT_MONTH,
            optional("months_to_visit", Int64, "1 is the plan month."),
            Field("components", String, "The parts to replace, joined by `,` in the model's order; empty for none."),
            optional("order_by", Date, "`visit_month` less the longest lead time of the parts still to order."),
            optional("visit_cost", Float64, "h0 + Σ (h + m·age), undiscounted and without mobilisation."),
            optional("chance_no_failure_before_visit", Float64, "That no part fails first, that month included."),
            optional(
                "objective",
                Float64,
                "Expected discounted cost to end of life, without a mobilisation in the window. "
                "Under `paper` it only ranks choices and is no budget.",
            ),
            optional("objective_per_month", Float64, "`objective` / `months_left`."),
            optional("no_visit_objective", Float64, "The objective with no visit before the next failure."),
            optional(
                "unconstrained_month", Date, "The turbine's own best month, free of all limits; null for no visit."
            ),
            optional("move_cost", Float64, "What leaving that choice adds to the turbine's expected cost."),
            optional(
                "moved_by",
                String,
                "Why it left: `pinned`, `ordered`, `lead_time`, `closed_months`, `farm_capacity`, `fleet_capacity`, "
                "`budget`, `mobilisation`, `change_cost` or `solver_gap`.",
            ),
            optional("fixed_by", String, "`pinned` or `ordered`, where the visit was not free to move."),
        ),
    ),
    "components": TableSpec(
        "running turbine and component",
        ("turbine_id", "component"),
        (
            _TURBINE,
            COMPONENT,
            Field("age_months", Int64, "At the start of the plan month."),
            Field(
                "age_source",
                String,
                "`age_record`, `replacement`, `commissioning`, or `estimated` where the log began later.",
            ),
            Field("replace_at_visit", Boolean, "Part of the planned visit."),
            Field("replace_if_on_site", Boolean, "Worth replacing in the plan month if another part fails then."),
            Field("failure_risk_12m", Float64, "Chance of failing, if left alone, in 12 months or by end of life."),
            optional("on_order_for", Date, "The month it was ordered for, once an earlier `order_by` has passed."),
        ),
    ),
    "constants": TableSpec(
        "model and component, and one for the whole turbine",
        ("model", "component"),
        (
            MODEL,
            optional("component", String, "Null for the turbine."),
            Field("c", Float64, "The paper's long-run cost a month: equation (1), or (5) for the turbine."),
            optional("interval_months", Int64, "The interval that attains c; null for never."),
        ),
    ),
    "virtual_costs": TableSpec(
        "model, component and age",
        ("model", "component", "age_months"),
        (
            MODEL,
            COMPONENT,
            Field("age_months", Int64, "From 0 to `life_months`, or to the model's oldest part."),
            Field("b_a", Float64, "The paper's virtual replacement cost, equation (6)."),
            Field("replacement_cost", Float64, "h + m·age."),
        ),
    ),
    "changes": TableSpec(
        "turbine whose plan differs from the previous plan month's",
        ("turbine_id",),
        (
            _TURBINE,
            Field(
                "change",
                String,
                "`added`, `removed`, `new_visit`, `visit_dropped`, `moved_earlier`, `moved_later`, "
                "`components_changed` or `status_changed`.",
            ),
            optional("previous_visit_month", Date, "In the newest earlier plan month."),
            _VISIT_MONTH,
            Field(
                "reason",
                String,
                "The first that applies of `turbine came`, `turbine left`, `turbine reached end of life`, "
                "`turbine commissioned`, `replacement recorded`, `visit overdue`, `parameters changed`, "
                "`age corrected`, `end of life changed`, `pinned work`, `fleet limits`, `lead time`, `near tie`.",
            ),
        ),
    ),
    "forecast": TableSpec(
        "farm, month and component",
        ("farm", "month", "component"),
        (
            _FARM,
            Field("month", Date, "From the plan month on."),
            COMPONENT,
            Field("expected_failures", Float64, "Parts that fail."),
            Field("expected_preventive_replacements", Float64, "Working parts replaced, at visits and at failures."),
            Field(
                "expected_cost", Float64, "Undiscounted. Set-up and mobilisation are split among the parts replaced."
            ),
        ),
    ),
    "budget": TableSpec(
        "farm and calendar year, and the same for the fleet",
        ("farm", "year"),
        (
            optional("farm", String, "Null for the fleet."),
            Field("year", Int64, "Calendar year."),
            Field("months", Int64, "How many of its months the forecast covers."),
            *_yearly_costs("", "under the plan"),
            *_yearly_costs("run_to_failure_", "when parts are replaced only at failure"),
        ),
    ),
    "campaigns": TableSpec(
        "farm and month with visits",
        ("farm", "month"),
        (
            _FARM,
            Field("month", Date, "The month of the visits."),
            Field("visits", Int64, "Visits in `schedule`, plus `later_pinned_visits`."),
            Field("visit_cost", Float64, "Their sum, without mobilisation."),
            Field("mobilisation_cost", Float64, "The farm's setting."),
            Field("within_window", Boolean, "Beyond the window, visits are neither grouped nor limited yet."),
            Field("later_pinned_visits", Int64, "Pinned visits that are not their turbine's next."),
        ),
    ),
    "lifetimes": LIFETIMES,
    "survival": SURVIVAL,
    "rejected": TableSpec(
        "bad input row left out",
        (),
        (
            Field("file", String, "As named in the project file."),
            Field("row", Int64, "As a spreadsheet numbers it."),
            Field("reason", String, "Each fault, with its value and remedy."),
        ),
    ),
}
