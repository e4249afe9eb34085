"""What a `Record` holds, in terms that need no Numba."""

from typing import NamedTuple, TypeAlias


class ArrayLayout(NamedTuple):
    dtype: str
    axes: int


class TupleLayout(NamedTuple):
    item: "Layout"
    length: int


class RecordLayout(NamedTuple):
    name: str
    fields: "tuple[tuple[str, Layout], ...]"


Layout: TypeAlias = ArrayLayout | TupleLayout | RecordLayout | str  # A string is a number's dtype.
