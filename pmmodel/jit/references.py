"""Named tuples of arrays that compiled code passes on as one pointer.

Numba would copy all their fields into every call: some hundred words, which are slow to compile and to run.
Here a tuple becomes a row of words when Python calls a kernel, and a field is loaded where it is used:

    a number    its value                  an array                  its address, then its shape
    a tuple     the address of its row     a list of such tuples     the address of their addresses
"""

import operator
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import extending, typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

Fields = TypeVar("Fields", bound=tuple[Any, ...])

_numba: Any = extending
_code: Any = cgutils
_WORD = ir.IntType(64)


def by_reference(cls: type[Fields]) -> type[Fields]:
    """Kernels may write to its contiguous arrays. They can read its fields by name, but not unpack or make it."""
    _numba.typeof_impl.register(cls)(lambda value, _: _type_of(_layout(value)))
    return cls


class _Reference(types.Type):
    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, *self.fields.items()


class _References(types.Type):
    def __init__(self, item: _Reference) -> None:
        self.item = item
        super().__init__(f"{item}s")

    @property
    def key(self) -> Any:
        return self.item


def _layout(value: Any) -> tuple[Any, ...]:
    """All that its type depends on. It is far quicker to make and to look up than the type."""
    if isinstance(value, np.ndarray):
        return np.ndarray, value.dtype, value.ndim
    if isinstance(value, list):
        return list, _layout(value[0])
    return (type(value), *map(_layout, value)) if isinstance(value, tuple) else (type(value),)


@cache
def _type_of(layout: tuple[Any, ...]) -> Any:
    """A read-only array, as from another process, gets the type of any other."""
    kind, *inner = layout
    if kind is np.ndarray:
        return cast(Any, typeof)(np.empty((0,) * inner[1], inner[0]))
    if kind is list:
        return _References(_type_of(inner[0]))
    if issubclass(kind, tuple):
        return _Reference(kind.__name__, dict(zip(cast(Any, kind)._fields, map(_type_of, inner), strict=True)))
    return cast(Any, typeof)(kind())


def _pack(value: Any, kept: list[Any]) -> int:
    """The address of its row. `kept` takes all that must outlive the call."""
    if isinstance(value, list) and len(value) > 1 and len(set(map(_layout, value))) > 1:
        raise TypeError("a list's tuples differ in their fields' types")  # Numba has looked at the first alone
    words = list[Any]()
    for field in value:
        if isinstance(field, np.ndarray):
            kept.append(array := np.ascontiguousarray(field))
            words += array.ctypes.data, *array.shape
        elif isinstance(field, tuple | list):
            words.append(_pack(field, kept))
        else:
            words.append(np.float64(field).view(np.int64) if isinstance(field, float) else field)
    kept.append(row := np.array(words, dtype=np.int64))
    return row.ctypes.data


@_numba.register_model(_Reference)
@_numba.register_model(_References)
class _Pointer(_numba.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@_numba.unbox(_Reference)  # type: ignore[untyped-decorator]
def _unbox(kind: _Reference, value: Any, call: Any) -> Any:
    python = call.pyapi
    pack, kept = python.unserialize(python.serialize_object(_pack)), python.list_new(_WORD(0))
    address, word = python.call_function_objargs(pack, (value, kept)), _code.alloca_once(call.builder, _WORD)
    failed = _code.is_null(call.builder, address)
    with call.builder.if_then(call.builder.not_(failed)):
        call.builder.store(python.long_as_longlong(address), word)
    python.decref(pack)
    python.decref(address)
    pointer = call.builder.inttoptr(call.builder.load(word), _WORD.as_pointer())
    return _numba.NativeValue(pointer, is_error=failed, cleanup=lambda: python.decref(kept))


def _load(builder: Any, row: Any, place: Any, kind: Any = _WORD) -> Any:
    """No row changes during a call. Knowing that, LLVM can lift its loads out of loops."""
    value = builder.load(builder.bitcast(builder.gep(row, [place]), kind.as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@_numba.infer_getattr
class _FieldType(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return reference.fields.get(name)


@_numba.lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, reference: _Reference, row: Any, name: str) -> Any:
    kinds, kind = list(reference.fields.values()), reference.fields[name]
    place = sum(1 + getattr(before, "ndim", 0) for before in kinds[: list(reference.fields).index(name)])
    if isinstance(kind, types.Boolean):
        return builder.trunc(_load(builder, row, _WORD(place)), ir.IntType(1))
    if not isinstance(kind, types.Array):
        return _load(builder, row, _WORD(place), context.get_value_type(kind))
    shape = [_load(builder, row, _WORD(place + 1 + axis)) for axis in range(kind.ndim)]
    strides = [size := _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    data = _load(builder, row, _WORD(place), array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


@_numba.type_callable(operator.getitem)  # type: ignore[untyped-decorator]
def _item_type(context: Any) -> Any:
    return lambda items, index: items.item if isinstance(items, _References) else None


@_numba.lower_builtin(operator.getitem, _References, types.Integer)  # type: ignore[untyped-decorator]
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _load(builder, values[0], values[1], _WORD.as_pointer())
