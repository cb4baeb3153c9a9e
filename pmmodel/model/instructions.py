"""Processor instructions for compiled loops, which Numba has no name for."""

from typing import Any

from llvmlite import ir
from numba import extending, types

_numba: Any = extending


@_numba.intrinsic  # type: ignore[untyped-decorator]
def prefetch(context: Any, array: Any, index: Any) -> Any:
    """Start to bring `array[index]` into the cache, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        address, flags = builder.bitcast(address, ir.IntType(8).as_pointer()), map(ir.IntType(32), (0, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[ir.IntType(32)] * 3])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind), [address, *flags])

    return types.void(array, types.int64), generate


@_numba.intrinsic  # type: ignore[untyped-decorator]
def lesser(context: Any, first: Any, second: Any) -> Any:
    """`min` of two floats that are not NaN, in a form that lets a loop be vectorised."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 2)
        minimum = builder.module.declare_intrinsic("llvm.minnum.f64", fnty=kind)
        return builder.call(minimum, values, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate
