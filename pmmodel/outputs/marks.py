"""What is read off a published `schedule` in more than one place."""

import polars as pl


def guessed_ages() -> pl.Expr:
    """The parts whose estimated age the visit rests on, joined by `, `. One with a finding is replaced for that."""
    estimated, alarmed = (pl.col(name).str.split(",") for name in ("estimated_ages", "alarmed"))
    named = pl.col("estimated_ages").str.replace_all(",", ", ")
    others = estimated.list.set_difference(alarmed).list.sort().list.join(", ")
    return pl.when(pl.col("alarmed") == "").then(named).otherwise(others).alias("guessed_ages")
