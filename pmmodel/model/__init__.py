"""The mathematics of one turbine, and of lifetimes. Arrays in and out: no files, Polars or Prefect."""
