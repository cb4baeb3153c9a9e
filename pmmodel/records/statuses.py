"""Signs that a table also holds rows that do not belong in it, such as cancelled work or dismantled turbines."""

import re

from pmmodel.common.display import some
from pmmodel.common.names import word_key
from pmmodel.reading.table import Table

_STATUS_TITLE = "status|state|action|activity|type"
_NOT_DONE = (
    "cancel+ed|rejected|void|storniert|open|inspection|inspected|repair|repaired|"
    "decommissioned|dismantled|retired|(endgültig )?stillgelegt|under construction|in planung"
)


def warn_of_statuses(table: Table) -> None:
    for title, cells in table.unused_cells():
        if re.search(_STATUS_TITLE, word_key(title)):
            values = cells.unique().str.strip_chars()
            if len(doubtful := values.filter(values.str.contains(f"(?i)^({_NOT_DONE})$")).sort()):
                table.reading.warnings.append(
                    f"rows whose {title} is {some(doubtful)} are used like any other; see `drop`"
                )
