"""The output tables about lifetimes."""

from polars import Float64, Int64, String

from pmmodel.store.spec import COMPONENT, MODEL, Field, TableSpec, optional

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
            "As planned with. A learned value leans to less wear-out while in doubt, and stays until the evidence "
            "has clearly moved.",
        ),
        Field("scale_months", Float64, "Likewise."),
        optional("shape_low", Float64, "The 95% interval. Null where the configured values are taken as certain."),
        optional("shape_high", Float64, "Its other end."),
        optional("scale_low_months", Float64, "Likewise for the scale."),
        optional("scale_high_months", Float64, "Its other end."),
        Field("configured_shape", Float64, "As in the project file."),
        Field("configured_scale_months", Float64, "Likewise."),
        Field("shape_spread", Float64, "The doubt about the configured shape, as stated or by default."),
        Field("scale_spread", Float64, "Likewise for the scale."),
        Field("failures", Int64, "In the logs."),
        Field("months_watched", Int64, "By the logs, summed over the parts."),
        Field("estimated_ages", Int64, "Running parts whose age is an estimate."),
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
            "Kaplan–Meier estimate from the parts of known age, in which a replacement on an alarm ends a life too; "
            "null at ages beyond those watched. "
            "It starts from `planned` at the youngest age watched.",
        ),
        Field("at_risk", Int64, "Parts of known age that were watched at this age."),
        Field("planned", Float64, "By the lifetimes planned with."),
        optional("low", Float64, "The 95% interval. Null where the configured values are taken as certain."),
        optional("high", Float64, "Its other end."),
        Field("configured", Float64, "By the project file's values."),
    ),
)
