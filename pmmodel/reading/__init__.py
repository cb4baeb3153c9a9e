"""Any source to a clean table: formats, headers, dates and numbers. Knows nothing of turbines."""
