"""The output tables about lifetimes."""

from polars import Boolean, Float64, Int64, String

from pmmodel.store.spec import COMPONENT, FARM, MODEL, Field, TableSpec, optional

_INTERVALS = (
    optional("shape_low", Float64, "The 95% interval. Null where the configured values are taken as certain."),
    optional("shape_high", Float64, "Its other end."),
    optional("scale_low_months", Float64, "Likewise for the scale."),
    optional("scale_high_months", Float64, "Its other end."),
)

LIFETIMES = TableSpec(
    "model and component",
    ("model", "component"),
    (
        MODEL,
        COMPONENT,
        Field(
            "basis",
            String,
            "`learned`; `configured`; or `suspect_log` where the log is too doubtful to learn from.",
        ),
        Field(
            "shape",
            Float64,
            "As planned with for new parts at an ordinary farm. A learned value is a little below "
            "the estimate, and is updated only when that has clearly changed.",
        ),
        Field("scale_months", Float64, "Likewise."),
        *_INTERVALS,
        Field("configured_shape", Float64, "As in the project file."),
        Field("configured_scale_months", Float64, "Likewise."),
        Field("shape_spread", Float64, "The doubt about the configured shape, as stated or by default."),
        Field("scale_spread", Float64, "Likewise for the scale."),
        Field("failures", Int64, "In the logs."),
        Field("months_watched", Int64, "By the logs, summed over the parts."),
        Field("estimated_ages", Int64, "Running parts whose age is an estimate."),
        optional("variant", String, "That of new parts, which the shape and scale are for. Null without variants."),
        optional(
            "drift", Float64, "The factor on the hazard in the next 12 months. Null if the history shows no drift."
        ),
    ),
)

VARIANTS = TableSpec(
    "model, component and variant, where the records name variants",
    ("model", "component", "variant"),
    (
        MODEL,
        COMPONENT,
        Field("variant", String, "As in the records. Parts without one are `(as built)` or `(unstated)`."),
        Field("fits", Boolean, "New parts are taken to be of this variant."),
        Field("shape", Float64, "As planned with, at an ordinary farm."),
        Field("scale_months", Float64, "Likewise."),
        *_INTERVALS,
        Field("failures", Int64, "In the logs."),
        Field("in_place", Int64, "In running turbines."),
    ),
)

SITE_FACTORS = TableSpec(
    "model, component and farm, where the history shows that farms differ",
    ("model", "component", "farm"),
    (
        MODEL,
        COMPONENT,
        FARM,
        Field("factor", Float64, "On the hazard, as planned with. It is `estimate`, rounded and kept steady."),
        Field("estimate", Float64, "The same before rounding, as the forecast uses it."),
        Field("low", Float64, "Its 95% interval."),
        Field("high", Float64, "The other end."),
        Field("failures", Float64, "In the logs, alarms included."),
        Field("ordinary_failures", Float64, "What the same parts would have had at an ordinary farm."),
    ),
)

SURVIVAL = TableSpec(
    "model, component and one of a few dozen ages",
    ("model", "component", "age_months"),
    (
        MODEL,
        COMPONENT,
        Field("age_months", Int64, "From 0. Each curve is the share of new parts that outlive this age."),
        optional(
            "observed",
            Float64,
            "By the log alone (the Kaplan–Meier estimate), from the parts of known age. A replacement on an alarm ends "
            "a life too. Null at ages that were not watched. If no part was watched from new, it is scaled to meet "
            "`planned` at the youngest age that was.",
        ),
        Field("at_risk", Int64, "Parts of known age that were watched at this age."),
        Field("planned", Float64, "By the lifetimes planned with."),
        optional("low", Float64, "The 95% interval. Null where the configured values are taken as certain."),
        optional("high", Float64, "Its other end."),
        Field("configured", Float64, "By the project file's values."),
    ),
)
