"""Prefect flows, and the ways to start them."""

import pmmodel.common.no_tracking  # noqa: F401
