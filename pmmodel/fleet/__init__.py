"""Many turbines under shared cranes, capacity and budgets: one rule that plans them and simulates them.

Each month, `bids` prices every turbine's visit, `decide` chooses among the bids within the `ledger`'s limits, and
`step` carries that out and applies the month's chance. `simulate` repeats the three to end of life.
"""
