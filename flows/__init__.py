"""How the steps are joined and started: Prefect flows and the command line."""
