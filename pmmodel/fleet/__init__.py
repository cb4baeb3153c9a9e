"""Choose the next visit of many turbines together, under shared cranes, capacity and budgets."""
