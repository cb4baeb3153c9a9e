"""Prefect flows, and the ways to start them."""

import os

import pmmodel.common.no_tracking  # noqa: F401
from pmmodel.common.lifeline import end_with_parent

SERVED = "PMMODEL_SERVED"

# Prefect starts each run of `serve` in a process of its own, in which this is the first of our code to run.
if os.environ.get(SERVED):
    end_with_parent()
