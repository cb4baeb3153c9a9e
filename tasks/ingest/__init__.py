"""From the files that operators keep to each part's age.

bytes (`text`) → cells (`grid`) → header and data rows (`layout`, `headers`) → typed rows (`table`, `dates`,
`numbers`) → `register`, `logs`, `ages`, `pinned` → `fleet`.
"""
