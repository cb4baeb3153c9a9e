"""The stages of a monthly run as plain functions, and the run itself without Prefect."""
