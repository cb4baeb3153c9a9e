"""Each group's tables, where compiled code can pick one by its number.

Numba's own lists would count references to some thirty arrays at every look, and take many seconds to compile.
So the tuples are copied into plain memory, which holds no references: their arrays must outlive it.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from pmmodel.model.compiling import kernel, plain
from pmmodel.model.sweep import Buffers, new_buffers
from pmmodel.model.tables import Tables
from pmmodel.model.turbine import Ints

_WORDS_FOR_A_KIT = 512


class Kit(NamedTuple):
    """A group's tables, and room to read a curve from them."""

    tables: Tables
    curve: Buffers
    ages: Ints
    conditions: Ints
    waits: Ints

    @classmethod
    def of(cls, tables: Tables) -> "Kit":
        return cls(plain(tables), new_buffers(tables), *np.zeros((3, len(tables.shape)), dtype=np.int64))


def shelve(kits: list[Kit]) -> Ints:
    shelf = np.zeros((len(kits), _WORDS_FOR_A_KIT), dtype=np.int64)
    for row, kit in zip(shelf, kits, strict=True):
        _shelve(row, kit)
    return shelf


@kernel
def _shelve(row: Ints, kit: Kit) -> None:
    _store(row, kit)


def _address(context: Any, builder: Any, signature: Any, row: Any) -> Any:
    row_type, kit_type = signature.args
    layout = context.get_data_type(kit_type)
    assert context.get_abi_sizeof(layout) <= 8 * _WORDS_FOR_A_KIT
    return builder.bitcast(context.make_array(row_type)(context, builder, row).data, layout.as_pointer())


def _typed_store(_: Any, row: Any, kit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        context.pack_value(builder, kit, values[1], _address(context, builder, signature, values[0]))

    return types.void(row, kit), generate


def _typed_load(_: Any, row: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.unpack_value(builder, like, _address(context, builder, signature, values[0]))

    return like(row, like), generate


_store: Any = intrinsic(_typed_store)
kit_in: Any = intrinsic(_typed_load)
"""`kit_in(shelf[group], like)`, in a kernel. `like` is any kit, and gives the type."""
