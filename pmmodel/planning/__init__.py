"""From a `Fleet` to a plan and its output tables."""
