"""A column that a table may have, and how surely a heading names it."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pmmodel.common.names import word_key


@dataclass(frozen=True)
class Column:
    """`names` are tried after the column's own name, and `vague_names` only if none of them is there."""

    name: str
    holds: Literal["text", "date", "number"]
    required: bool = False
    names: tuple[str, ...] = ()
    vague_names: tuple[str, ...] = ()

    @cached_property
    def _ranks(self) -> dict[str, int]:
        tiers = [self.vague_names, self.names, (self.name,)]
        return {word_key(name): rank for rank, tier in enumerate(tiers, start=1) for name in tier}

    def rank(self, header: str) -> int:
        """How surely `header` names this column; 0 for not at all."""
        ranks = self._ranks.get(word_key(header), 0)
        # "(yyyy-mm-dd)" can be dropped, but "(years)" changes what a number means.
        note = r"[(\[].*[)\]]\s*$" if self.holds != "number" else r"(?i)[(\[]\s*months?\s*[)\]]\s*$"
        return ranks or self._ranks.get(word_key(re.sub(note, "", header)), 0)


OTHER_UNITS = r"(?i)[(\[]?(y|yrs?|years?|jahre?|weeks?|d|days?|h|hours?)[)\]]?"
