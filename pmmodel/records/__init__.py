"""Clean tables to a `Fleet`: the register, logs, ages and pins, and the warnings about them."""
