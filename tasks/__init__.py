"""The steps of a run: settings, ingest, tables, solve, forecast, publish, report."""
