"""Processor instructions for compiled loops, which Numba has no name for."""

from typing import Any

from llvmlite import ir
from numba import extending, types

_numba: Any = extending


def prefetch(array: Any, index: int) -> None:
    """Start to bring `array[index]` into the cache, without waiting for it. In plain Python it does nothing."""


def lesser(first: float, second: float) -> float:
    """For floats that are not NaN. Unlike `min`, it lets a loop be vectorised."""
    return min(first, second)


_numba.type_callable(prefetch)(lambda context: lambda array, index: types.void)
_numba.type_callable(lesser)(lambda context: lambda first, second: types.float64)


@_numba.lower_builtin(prefetch, types.Array, types.int64)  # type: ignore[untyped-decorator]
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    element = builder.gep(context.make_array(signature.args[0])(context, builder, values[0]).data, [values[1]])
    to_read, into_every_cache, as_data = map(ir.IntType(32), (0, 3, 1))
    arguments = builder.bitcast(element, ir.IntType(8).as_pointer()), to_read, into_every_cache, as_data
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), arguments)
    return context.get_dummy_value()


@_numba.lower_builtin(lesser, types.float64, types.float64)  # type: ignore[untyped-decorator]
def _lesser(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 2)
    minimum = builder.module.declare_intrinsic("llvm.minnum.f64", fnty=kind)
    return builder.call(minimum, values, fastmath=("nnan", "nsz"))
