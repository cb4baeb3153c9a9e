"""In compiled code, no index counts from the end of an array.

Numba would test the sign of each, which takes time and keeps loops from being vectorised.
With `NUMBA_BOUNDSCHECK=1`, a negative index raises an error like any other that is out of range.
"""

from typing import Any, cast

from numba import types
from numba.core import compiler_machinery, ir

_machinery: Any = compiler_machinery


@_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class UnsignedIndices(_machinery.FunctionPass):  # type: ignore[misc]
    _name = "unsigned_indices"

    def __init__(self) -> None:  # abstract in Numba
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for node, call in list(state.calltypes.items()):
            is_indexing = isinstance(node, ir.SetItem) or getattr(node, "op", None) == "getitem"
            if is_indexing and isinstance(call.args[0], types.Array):
                array, index, *value = state.calltypes.pop(node).args
                state.calltypes[node] = call.replace(args=(array, _unsigned(index), *value))
        return True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return cast(Any, types.BaseTuple).from_types(list(map(_unsigned, cast(Any, index))))
    return types.uintp if isinstance(index, types.Integer) else index
