"""The range in which the model's arithmetic is finite and its tables fit in memory."""

SHAPE = (0.05, 50.0)
SCALE_MONTHS = (0.01, 1e30)
COST = (0.0, 1e15)
DISCOUNT_RATE = (0.0, 1.0)
COMPONENTS = 100
AGE_MONTHS = 1200
HORIZON_MONTHS = 720
WARNING_MONTHS = (1.0, 120.0)
MONTHS_TO_FAILURE = (0.1, 1200.0)
RATED_MW = 50.0
