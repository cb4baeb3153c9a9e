"""From the files that operators keep to each part's age.

bytes (`text`) → cells (`grid`) → header (`layout`, `headers`) → data rows (`body`, `furniture`, `hints`) →
typed rows (`table`, `dates`, `numbers`) → `register`, `logs`, `ages`, `pinned` → ages (`evidence`) → `fleet`.
"""
