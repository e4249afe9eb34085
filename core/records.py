"""Records of arrays that kernels take by reference.

Numba passes a named tuple as every word of every array in it, at each call, and writes the code to
unpack it anew for each kernel. For the ensemble's hundred arrays that is much of the time to
compile. A `Record` is laid out once, by Python, and a kernel gets its address.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from homqec.core.compiler import backend
from homqec.core.layouts import ArrayLayout, Layout, RecordLayout, TupleLayout


@dataclass(frozen=True, eq=False)
class Record:
    """Subclasses are frozen dataclasses of contiguous arrays, numbers, records, and tuples of
    records. Kernels can read the fields and change the arrays' entries, but cannot make a record.
    """

    @cached_property
    def _packed(self) -> tuple[RecordLayout, NDArray[np.int64]]:
        words: list[int] = []
        layout = tuple((name, _pack(value, words)) for name, value in self._contents().items())
        return RecordLayout(type(self).__name__, layout), np.array(words, dtype=np.int64)

    @cached_property
    def address(self) -> int:
        """Of int64 words: for an array, its address and its shape; for anything else, one each."""
        return int(self._packed[1].ctypes.data)

    @property
    def layout(self) -> RecordLayout:
        return self._packed[0]

    @cached_property
    def _numba_type_(self) -> object:
        return backend().record_type(self.layout)

    def __getstate__(self) -> dict[str, object]:
        """A copy's arrays are elsewhere, so it must not keep the addresses."""
        return self._contents()

    def _contents(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _pack(value: object, words: list[int]) -> Layout:
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("The arrays of a record must be contiguous.")
        words += [value.ctypes.data, *value.shape]
        return ArrayLayout(value.dtype.name, value.ndim)
    if isinstance(value, Record):
        words.append(value.address)
        return value.layout
    if isinstance(value, tuple):
        (layout,) = {_pack(item, words) for item in value}
        return TupleLayout(layout, len(value))
    if isinstance(value, float):
        words.append(int(np.float64(value).view(np.int64)))
        return "float64"
    if isinstance(value, int | np.integer | np.bool_):
        words.append(int(value))
        return "bool" if isinstance(value, bool | np.bool_) else "int64"
    raise TypeError(f"A record cannot hold a {type(value).__name__}.")
