"""What is said of figures that are missing, or that are not the user's own yet."""

QUESTION = "question_"  # how the keys begin that a draft leaves for the user to answer
NOT_YOURS = "The costs and lifetimes are starting values, not your own"
DEFAULT_SHAPE = 2.0

_UNIT = "For 3 MW on land, in thousands of dollars,"
NO_LIFE, NO_WARNING_TIME = "its lifetime is missing", "detection_chance needs warning_months too"
HINTS = {
    NO_LIFE: "add mean_life_years, the age at which such a part fails on average (or either scale_months or theta). "
    "About 20 is typical for a gearbox on land, and 25 for a generator",
    NO_WARNING_TIME: "add the mean number of months from an alarm to the failure. 5 is typical for a gearbox",
    "shape": f"add it. It says how the part ages: at 1 it fails by chance at any age, and at 3 it clearly wears out. "
    f'{DEFAULT_SHAPE:g} is typical, and is the default if you set lifetimes = "learned"',
    "failure_cost": f"add what it costs to replace the part after it has failed. {_UNIT} 500 is typical for a gearbox",
    "replacement_cost": f"add what it costs to replace the part while it still works. {_UNIT} 390 is typical for a "
    "gearbox",
    "visit_setup_cost": "add what a visit to one turbine costs whatever the parts, such as the crane's days there. "
    f"{_UNIT} 90 is typical",
    "failure_setup_cost": "add what a failure costs whatever the part, with the crane that it brings, or set "
    f'repairs = "scheduled". {_UNIT} 300 is typical',
}
ANY_OTHER = "add it; `pmmodel init DIR --from FILE …` drafts a whole project from your exports"
