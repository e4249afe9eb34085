"""Compiling with `numba.njit` and `numba.extending` alone, which Numba documents and keeps.

Nothing is stored on disk: Numba's own cache would miss a change in a file that a kernel calls.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba import extending

from homqec.core import record_types
from homqec.core.jit import Deferred
from homqec.core.layouts import Layout, RecordLayout, TupleLayout
from homqec.core.records import Record


def entry_point(function: Callable[..., object]) -> Any:
    return numba.njit(error_model="numpy", nogil=True)(function)


def subroutine(function: Callable[..., object], inlined: bool) -> Any:
    return entry_point(function)


def intrinsic(definition: Callable[..., object], meaning: Callable[..., object]) -> Any:
    """Within a compiled function, since `numba.typeof` knows those and not intrinsics."""
    instructions = extending.intrinsic(definition)
    return entry_point(lambda *arguments: instructions(*arguments))


def function_type(built: object) -> object:
    return numba.typeof(built)


@cache
def _declare_field(name: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return record_types.load_field(context, builder, signature.args[0], values[0], name)

    load = extending.intrinsic(lambda _typing, record: (record.members[name](record), emit))
    extending.overload_attribute(record_types.RecordType, name)(
        lambda record: (lambda record: load(record)) if name in record.members else None
    )


def _declare_fields(layout: Layout) -> None:
    if isinstance(layout, TupleLayout):
        _declare_fields(layout.item)
    elif isinstance(layout, RecordLayout):
        for name, member in layout.fields:
            _declare_field(name)
            _declare_fields(member)


@cache
def record_type(layout: RecordLayout) -> object:
    _declare_fields(layout)
    return record_types.numba_type(layout)


extending.typeof_impl.register(Deferred)(lambda function, _: function_type(function.built))
extending.typeof_impl.register(Record)(lambda record, _: record_type(record.layout))
