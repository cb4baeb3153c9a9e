"""From a decided plan to the published tables, changes, warnings and explanations."""
