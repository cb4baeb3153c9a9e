"""From a `Fleet` to a decided plan and its simulated futures."""
