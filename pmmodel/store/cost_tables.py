"""The tables that finance reads: what is expected to be spent and lost, and what was."""

from polars import Date, Float64, Int64, String

from pmmodel.store.spec import COMPONENT, FARM, Field, TableSpec, optional


def _yearly_costs(prefix: str, policy: str) -> tuple[Field, ...]:
    return (
        Field(f"{prefix}mean_cost", Float64, f"Expected cost {policy}, undiscounted."),
        *(Field(f"{prefix}p{p}_cost", Float64, f"{p}% of simulated futures cost no more.") for p in (10, 50, 90)),
        Field(f"{prefix}standard_error", Float64, "Sampling error of the mean."),
    )


def _ranged(name: str, meaning: str) -> tuple[Field, ...]:
    ends = (optional(f"p{p}_{name}", Float64, f"It is no higher in {p}% of simulated futures.") for p in (10, 90))
    return optional(name, Float64, meaning), *ends


FORECAST = TableSpec(
    "farm, month and component",
    ("farm", "month", "component"),
    (
        FARM,
        Field("month", Date, "From the plan month on."),
        COMPONENT,
        Field("expected_failures", Float64, "Parts that fail."),
        Field("expected_preventive_replacements", Float64, "Working parts replaced, at visits and at failures."),
        Field("expected_cost", Float64, "Undiscounted. Set-up and mobilisation are split among the parts replaced."),
        optional("expected_work_cost", Float64, "The part of it that pays for the parts fitted, the work and cranes."),
        optional("expected_lost_production_cost", Float64, "The part that is lost production. The rest is for spares."),
    ),
)
BUDGET = TableSpec(
    "farm and calendar year, and the same for the fleet",
    ("farm", "year"),
    (
        optional("farm", String, "Null for the fleet. Leave those rows out of a sum, or it is doubled."),
        Field("year", Int64, "Calendar year."),
        Field("months", Int64, "How many of its months the forecast covers."),
        *_yearly_costs("", "under the plan"),
        *_yearly_costs("run_to_failure_", "when parts are replaced only at failure"),
        optional("scheduled_visits_cost", Float64, "The part of `mean_cost` that goes on visits without a failure."),
        optional(
            "cranes_cost", Float64, "On mobilisations. Under immediate repairs, a failure's is in `failures_cost`."
        ),
        optional("failures_cost", Float64, "On failed parts, with their set-up."),
        optional("changed_at_failures_cost", Float64, "On working parts that are changed at a failure."),
        optional("spares_cost", Float64, "On parts bought and held, less the price of those that are then fitted."),
        *_ranged("cash_cost", "The sum of those five. It and the columns below need scheduled repairs."),
        *_ranged("lost_production_cost", "The rest of `mean_cost`."),
        optional("lost_mwh", Float64, "The energy that is lost while turbines stand or are worked on."),
        *_ranged("availability", "By energy, from 0 to 1. It counts only stops for the models' components."),
    ),
)
FARM_COSTS = TableSpec(
    "farm, if there is a forecast",
    ("farm",),
    (
        FARM,
        Field("turbine_years", Float64, "Of operation within the forecast, after `covered_until`."),
        *_ranged(
            "cost_per_turbine_year",
            "The mean cash over those years. Under immediate repairs it holds any lost production in `failure_cost`.",
        ),
        optional("bad_year", Float64, "The P90 of one turbine's cost in a single whole calendar year."),
    ),
)
ACTUALS = TableSpec(
    "farm, past month and component that has a forecast, a failure or a logged replacement",
    ("farm", "month", "component"),
    (
        FARM,
        Field("month", Date, "Before the plan month."),
        COMPONENT,
        Field("failures", Int64, "In the month of the failure, whether or not they have been repaired."),
        Field("preventive_replacements", Int64, "Working parts replaced."),
        Field("other_replacements", Int64, "Those whose kind the log does not state. They are priced as failures."),
        Field("cost", Float64, "Of the parts fitted in the month, with work and cranes, and without lost production."),
        optional("cost_source", String, "`log`, `model` where the log has no cost, or `mixed`. Null without work."),
        optional(
            "expected_failures", Float64, "From the plan of eleven months before, or else the first one after it."
        ),
        optional("expected_preventive_replacements", Float64, "From the same plan."),
        optional("expected_cost", Float64, "From the same plan, with lost production and spares."),
        optional("expected_work_cost", Float64, "Without those two. This is the one to set against `cost`."),
        optional("forecast_made", Date, "The month of that plan."),
    ),
)
