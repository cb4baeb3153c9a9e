"""Every output table, declared once. The check before writing and the data dictionary both come from here."""

from polars import Boolean, Date, Float64, Int64, String

from pmmodel.store.cost_tables import ACTUALS, BUDGET, FARM_COSTS, FORECAST
from pmmodel.store.lifetime_tables import LIFETIMES, SITE_FACTORS, SURVIVAL, VARIANTS
from pmmodel.store.spec import COMPONENT, FARM, MODEL, Field, TableSpec, optional

_TURBINE = Field("turbine_id", String, "As in the register; several id columns are joined by `-`.")
_VISIT_MONTH = optional("visit_month", Date, "The next planned visit.")

TABLES = {
    "schedule": TableSpec(
        "turbine",
        ("turbine_id",),
        (
            _TURBINE,
            FARM,
            MODEL,
            Field("status", String, "`planned`, `no_visit`, `give_up`, `past_end_of_life` or `not_commissioned`."),
            optional("months_left", Int64, "From the plan month through `end_of_life`; null until commissioned."),
            Field("end_of_life", Date, "The last month of operation, as extended by `min_months_left`."),
            _VISIT_MONTH,
            optional("months_to_visit", Int64, "1 is the plan month."),
            Field("components", String, "The parts to replace, joined by `,` in the model's order; empty for none."),
            optional(
                "order_by",
                Date,
                "When the first of the parts still to order is due. With `parts_ordered` there is none.",
            ),
            optional("visit_cost", Float64, "h0 + Σ (h + m·age), with g for a failed part, and without mobilisation."),
            optional("chance_no_failure_before_visit", Float64, "That no part fails first, that month included."),
            optional(
                "objective",
                Float64,
                "Expected discounted cost to end of life, without the crane of a visit in the window. "
                "Under `paper` it only ranks choices and is no budget.",
            ),
            optional("objective_per_month", Float64, "`objective` / `months_left`."),
            optional("no_visit_objective", Float64, "The objective with no visit before the next failure."),
            optional(
                "unconstrained_month", Date, "The turbine's own best month, free of all limits; null for no visit."
            ),
            optional(
                "move_cost",
                Float64,
                "What the limit in `moved_by` adds to the turbine's expected cost, before any crane saved.",
            ),
            optional(
                "moved_by",
                String,
                "What moved the visit from `unconstrained_month`: `pinned`, `ordered`, `lead_time`, `crane_lead`, "
                "`closed_months`, `hold`, `cover`, `farm_capacity`, `fleet_capacity`, `budget`, `mobilisation` or "
                "`change_cost`. For a standing turbine, it is why the repair is not sooner.",
            ),
            optional("fixed_by", String, "`pinned` or `ordered`, where the visit was not free to move."),
            optional("all_limits_cost", Float64, "What leaving `unconstrained_month` adds, by all limits together."),
            optional("parts_ordered", Boolean, "Every part of the visit that has a lead time is on order or in stock."),
            optional("overdue", Boolean, "The visit was pinned for a month that has passed, and is not logged."),
            optional("alarmed", String, "The parts with an open finding, joined by `,`."),
            optional("estimated_ages", String, "The parts of the visit whose age is an estimate, joined by `,`."),
            optional("hold", String, "The reason for its hold, which may be empty; null without a hold."),
            optional(
                "ready_from",
                Date,
                "From this month on, a crane that comes anyway should do the turbine's work. "
                "Null if it never should, or if the farm has no `mobilisation_cost`.",
            ),
            optional("standing_since", Date, "The month in which it stopped, if a part has failed and is still in."),
            optional("failed", String, "Those parts, joined by `,`."),
            optional("lost_per_month", Float64, "The production that a standing turbine loses in the plan month."),
            optional("repair_cost", Float64, "Of replacing the failed parts, with the crane unless one comes anyway."),
            optional(
                "repair_worth",
                Float64,
                "The production after the repair, less the turbine's later costs. Below `repair_cost`, it is given up.",
            ),
            optional(
                "cost_if_missed",
                Float64,
                "The expected extra cost if the visit misses its month. Null until 3 months before its first deadline.",
            ),
            optional("covered_until", Date, "The last month of its farm's warranty or contract, unless that is past."),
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
            Field(
                "replace_if_on_site",
                Boolean,
                "To be replaced if another part fails in the plan month: due, at hand and within the cap. "
                "Several turbines may count on one free spare, which the first to need it takes.",
            ),
            Field("failure_risk_12m", Float64, "Chance of failing, if left alone, in 12 months or by end of life."),
            optional("on_order_for", Date, "From when its next part can be fitted, if on order or in stock."),
            optional("finding_since", Date, "The month of its open finding."),
            optional("months_to_failure", Float64, "As that finding states it."),
            optional(
                "chance_fails_first",
                Float64,
                "With a finding: that it fails by its visit or, if the visit leaves it in, by end of life.",
            ),
            optional("farm", String, "As in `schedule`."),
            optional("expects_stop", Boolean, "It has failed, or will with a chance of 90% before a new one can come."),
            optional("variant", String, "As in `variants`. Null where the records name none."),
            optional("possible_defect", Boolean, "It shares a possible serial defect that a warning names."),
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
                "`added`, `removed`, `failed_before_visit`, `visit_done`, `given_up`, `new_visit`, `visit_dropped`, "
                "`moved_earlier`, `moved_later`, `components_changed` or `status_changed`.",
            ),
            optional("previous_visit_month", Date, "In the newest earlier plan month."),
            _VISIT_MONTH,
            Field(
                "reason",
                String,
                "The first that applies of `turbine came`, `turbine left`, `turbine reached end of life`, "
                "`turbine commissioned`, `turbine stopped`, `replacement recorded`, `finding`, `hold`, "
                "`visit overdue`, `parameters changed`, `age corrected`, `end of life changed`, `lifetimes learned`, "
                "`orders or spares`, `pinned work`, `new release`, `fleet limits`, `lead time`, "
                "`near tie` (two months cost about the same).",
            ),
            optional("detail", String, "For `fleet limits`, which one, as in `shares the crane with T2`."),
            optional("farm", String, "As in `schedule`."),
            optional("previous_components", String, "The parts of the previous plan's visit, joined by `,`."),
        ),
    ),
    "forecast": FORECAST,
    "budget": BUDGET,
    "campaigns": TableSpec(
        "farm and month with visits or a booked crane",
        ("farm", "month"),
        (
            FARM,
            Field("month", Date, "The month of the visits."),
            Field("visits", Int64, "Visits in `schedule`, plus `later_pinned_visits`."),
            Field("visit_cost", Float64, "Their sum, without mobilisation."),
            Field("mobilisation_cost", Float64, "The farm's setting."),
            Field("within_window", Boolean, "The month lies within `window_months`."),
            Field("later_pinned_visits", Int64, "Pinned visits that are not their turbine's next."),
            optional("book_by", Date, "`month` less `crane_lead_months`. Null under immediate repairs, like `booked`."),
            optional("booked", Boolean, "It is in `[cranes]` or, without that table, an earlier plan said to book it."),
            optional("cost_if_late", Float64, "What its jobs lose if it comes in the next month that it can."),
        ),
    ),
    "lifetimes": LIFETIMES,
    "variants": VARIANTS,
    "site_factors": SITE_FACTORS,
    "survival": SURVIVAL,
    "orders": TableSpec(
        "part that is still to be ordered, net of stock",
        (),
        (
            optional("turbine_id", String, "As in `schedule`. Null for the shelf, like `farm`."),
            COMPONENT,
            Field(
                "order_by",
                Date,
                "`visit_month` less the part's lead time, or sooner if a crane may come sooner. Never in the past.",
            ),
            optional("visit_month", Date, "When it is to be fitted, if that is planned."),
            optional("cost", Float64, "h + m·age at the visit, or g for a failed part."),
            optional("farm", String, "As in `schedule`."),
            MODEL,
            Field("lead_months", Int64, "The part's setting."),
            optional("price", Float64, "Its `part_price`, which is paid on ordering and is a part of `cost`."),
            optional(
                "purpose",
                String,
                "`repair`, `expected_failure`, `visit`, `next_crane` (to be there when one comes) or `shelf`.",
            ),
            optional("cost_if_late", Float64, "The expected cost of ordering it late, if known."),
        ),
    ),
    "stock": TableSpec(
        "model and component, if there is a forecast",
        ("model", "component"),
        (
            MODEL,
            COMPONENT,
            Field("lead_months", Int64, "The part's setting."),
            Field("expected_failures", Float64, "Under the plan, in that many months from now."),
            Field(
                "suggested_stock",
                Int64,
                "The cheapest of `stock_levels`. Under immediate repairs without `spares`, it covers those failures "
                "in 95% of simulated futures.",
            ),
            optional(
                "on_shelf", Int64, "Parts in stock that are kept for no turbine; null where no stock is followed."
            ),
            optional("on_order", Int64, "Those on their way."),
            optional("kept_stock", Int64, "The level that the order list keeps up, on the shelf and on order."),
        ),
    ),
    "stock_levels": TableSpec(
        "model, component and number of spares tried",
        ("model", "component", "spares"),
        (
            MODEL,
            COMPONENT,
            Field("spares", Int64, "To keep now. The level then rises as the parts age, and falls at the end."),
            Field("extra_cost", Float64, "To end of life, above that of the cheapest level."),
            Field("standard_error", Float64, "Of that difference."),
            Field("kept", Boolean, "The plan keeps this level. It changes a level only for a clear gain."),
        ),
    ),
    "farm_costs": FARM_COSTS,
    "actuals": ACTUALS,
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
