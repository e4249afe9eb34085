"""Numba's view of a `Record`: an address, from which each field is loaded where it is used."""

import hashlib
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending

from homqec.core.layouts import ArrayLayout, Layout, RecordLayout, TupleLayout

_WORD = ir.IntType(64)


class RecordType(numba.types.Type):  # type: ignore[misc]
    def __init__(self, layout: RecordLayout) -> None:
        self.members, self.offsets, offset = {}, {}, 0
        for name, member in layout.fields:
            self.members[name], self.offsets[name] = numba_type(member), offset
            offset += _words(member)
        # The name is what Numba and the cache tell types apart by.
        super().__init__(f"{layout.name}_{hashlib.sha256(repr(layout).encode()).hexdigest()[:12]}")


def _words(layout: Layout) -> int:
    if isinstance(layout, ArrayLayout):
        return 1 + layout.axes
    return layout.length if isinstance(layout, TupleLayout) else 1


@cache
def numba_type(layout: Layout) -> Any:
    if isinstance(layout, RecordLayout):
        return RecordType(layout)
    if isinstance(layout, TupleLayout):
        return numba.types.UniTuple(numba_type(layout.item), layout.length)
    if isinstance(layout, ArrayLayout):
        return numba.types.Array(numba_type(layout.dtype), layout.axes, "C")
    return numba.from_dtype(np.dtype(layout))


class _Address(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, frontend_type: Any) -> None:
        super().__init__(manager, frontend_type, _WORD.as_pointer())


def _load(builder: Any, record: Any, offset: int, kind: Any = _WORD) -> Any:
    place = builder.bitcast(builder.gep(record, [_WORD(offset)], inbounds=True), kind.as_pointer())
    word = builder.load(place)
    # No store changes a record, so the load can leave a loop.
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def _load_array(context: Any, builder: Any, kind: Any, record: Any, offset: int) -> Any:
    """With no owner, so that nothing counts references to it."""
    model = context.data_model_manager[kind]
    item_size = _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    whole = model.get_value_type()
    shape = [_load(builder, record, offset + 1 + axis) for axis in range(kind.ndim)]
    strides, count = [item_size], shape[-1]
    for length in shape[-2::-1]:
        strides.insert(0, builder.mul(count, item_size))
        count = builder.mul(count, length)
    data = _load(builder, record, offset, whole.elements[model.get_field_position("data")])
    array = whole(None)
    for name, value in (("nitems", count), ("itemsize", item_size), ("data", data)):
        array = builder.insert_value(array, value, model.get_field_position(name))
    for name, values in (("shape", shape), ("strides", strides)):
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(name), axis])
    return array


def load_field(context: Any, builder: Any, owner: RecordType, record: Any, name: str) -> Any:
    kind, offset = owner.members[name], owner.offsets[name]
    if isinstance(kind, numba.types.Array):
        return _load_array(context, builder, kind, record, offset)
    if isinstance(kind, numba.types.UniTuple):
        item = context.get_value_type(kind.dtype)
        items = ir.ArrayType(item, kind.count)(ir.Undefined)
        for index in range(kind.count):
            items = builder.insert_value(items, _load(builder, record, offset + index, item), index)
        return items
    if kind == numba.types.boolean:
        return builder.trunc(_load(builder, record, offset), ir.IntType(1))
    return _load(builder, record, offset, context.get_value_type(kind))


def _unbox(_kind: RecordType, record: Any, call: Any) -> Any:
    number = call.pyapi.object_getattr_string(record, "address")
    address = call.builder.bitcast(call.pyapi.long_as_voidptr(number), _WORD.as_pointer())
    call.pyapi.decref(number)
    return extending.NativeValue(address, is_error=call.pyapi.c_api_error())


extending.register_model(RecordType)(_Address)
extending.unbox(RecordType)(_unbox)
