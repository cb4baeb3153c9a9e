"""How a table's user can tell us more about it."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Remedies:
    """Each gives a whole instruction, which starts with a verb. The defaults suit a table in a project file."""

    name_column: Callable[[str], str] = lambda name: f'name yours in the project file: columns = {{ {name} = "…" }}'
    """From the name of one of our columns."""

    state: Callable[[str, str], str] = lambda setting, example: (
        f"add {setting} = {example} to the table's section of the project file"
    )
    """From a field of `Source` (`sheet`, `encoding`, `decimal`, `date_order`) and a quoted value or two."""
