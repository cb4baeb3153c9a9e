"""A column that a table may have, and how surely a heading names it."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar, Literal

from pmmodel.common.names import word_key


@dataclass(frozen=True)
class Column:
    """`names` are tried after the column's own name, and `vague_names` only if none of them is there."""

    BORROWED: ClassVar[int] = 1  # the rank of `borrowed_names`

    name: str
    holds: Literal["text", "date", "number"]
    required: bool = False
    names: tuple[str, ...] = ()
    vague_names: tuple[str, ...] = ()
    borrowed_names: tuple[str, ...] = ()  # the headings of some well-known source, tried last
    only_if_named: bool = False  # under `columns`
    instead: str | None = None  # what else a user can do whose table lacks it
    identifies: str | None = None  # what its ids are of; they may be spread over several columns
    may_be_joined: bool = False  # from several columns, though it is no id
    in_months: bool = False  # so a heading or a row of units that states another unit is not passed over
    one_of: str | None = None  # a table needs at least one of the columns that say the same here
    title_hint: str | None = None  # an unused column of dates whose `word_key` has this pattern may be the one
    never_a_date: bool = False  # so a date in it shows that a row's cells have shifted

    @cached_property
    def _ranks(self) -> dict[str, int]:
        tiers = [self.borrowed_names, self.vague_names, self.names, (self.name,)]
        return {word_key(name): rank for rank, tier in enumerate(tiers, start=1) for name in tier}

    def rank(self, header: str) -> int:
        """How surely `header` names this column; 0 for not at all."""
        whole, without_months, without_note = _keys(header)
        # "(yyyy-mm-dd)" can be dropped, but "(years)" changes what a number means.
        return self._ranks.get(whole) or self._ranks.get(without_months if self.in_months else without_note, 0)


@lru_cache(maxsize=4096)
def _keys(header: str) -> tuple[str, str, str]:
    without_months = re.sub(r"(?i)[(\[]\s*months?\s*[)\]]\s*$", "", header)
    return word_key(header), word_key(without_months), word_key(re.sub(r"[(\[].*[)\]]\s*$", "", header))


OTHER_UNITS = r"(?i)[(\[]?(y|yrs?|years?|jahre?|weeks?|d|days?|h|hours?)[)\]]?"
