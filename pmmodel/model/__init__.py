"""One turbine: its lifetimes, its cost curve, and its best visit."""
