"""NumPy's .npz and .npy files, dense or with a SciPy sparse matrix. Nothing is unpickled."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.codes.css import CSSCode, require_size
from homqec.codes.formats import keys
from homqec.codes.formats.generators import Checks, Listed
from homqec.codes.logicals import Given
from homqec.codes.spelling import logicals
from homqec.codes.spelling.layouts import Table
from homqec.codes.stabilizers import PauliCode, SubsystemCode
from homqec.core.errors import InputError, TooLargeError
from homqec.core.files import MAX_FILE_BYTES
from homqec.core.jit import Array

_DENSE_LIMIT = 1 << 26  # Cells up to which hx and hz are written as plain arrays.
_CSR_PART = re.compile("_(?:data|indices|indptr|shape)$")
_DAMAGE = (ValueError, TypeError, KeyError, IndexError, OSError, EOFError, RuntimeError)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"it is not a readable NumPy file ({error}).") from None


def read(raw: bytes, sides: tuple[str, ...]) -> Table | Checks | Listed:
    """One matrix; or a code, with those `sides` of the logical operators that the file has."""
    with _reading():
        if not raw.startswith(b"PK"):
            return Table(_dense(_array(io.BytesIO(raw)), "the array"))
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            return _Archive(archive).content(sides)


def read_array(raw: bytes) -> Array:
    """The only array in the file, whatever its entries."""
    with _reading():
        if not raw.startswith(b"PK"):
            return _array(io.BytesIO(raw))
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if len(names := archive.namelist()) != 1:
                raise InputError(f"it must hold one array, and has {sorted(names)}.")
            with archive.open(names[0]) as stream:
                return _array(stream)


def _array(stream: IO[bytes]) -> Array:
    version = np.lib.format.read_magic(stream)
    formats = np.lib.format
    header = formats.read_array_header_1_0 if version == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled objects, which are never loaded. Save plain arrays, or each sparse "
            "matrix with scipy.sparse.save_npz."
        )
    if math.prod(shape) * dtype.itemsize > MAX_FILE_BYTES:
        raise TooLargeError(f"it claims an array of shape {shape}, over {MAX_FILE_BYTES:,} bytes.")
    stream.seek(0)
    return np.asarray(formats.read_array(stream, allow_pickle=False))


def _dense(array: Array, name: str) -> gf2.Matrix:
    if array.ndim == 2:
        require_size("The matrix", array.shape[1], array.shape[0])
    return gf2.binary(array, name)


class _Archive:
    """An .npz file, in which a sparse matrix `hx` is the arrays `hx_indptr`, `hx_indices`, ..."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        self._names = list(dict.fromkeys(_CSR_PART.sub("", name) for name in self._members))

    def _array(self, key: str) -> Array:
        with self._archive.open(f"{key}.npy") as stream:
            return _array(stream)

    def _compressed(self, prefix: str, layout: str) -> gf2.Matrix:
        array = self._array
        height, width = shape = tuple(array(f"{prefix}shape").tolist())
        require_size("By its header, the matrix", width, height)
        data = array(f"{prefix}data")
        if layout == "coo":
            places = array("coords") if "coords" in self._members else (array("row"), array("col"))
            matrix = sparse.coo_matrix((data, tuple(places)), shape=shape)
        elif layout == "dia":
            matrix = sparse.dia_matrix((data, array("offsets")), shape=shape)
        else:
            kind = {"csr": sparse.csr_matrix, "csc": sparse.csc_matrix, "bsr": sparse.bsr_matrix}
            fields = (data, array(f"{prefix}indices"), array(f"{prefix}indptr"))
            matrix = kind[layout](fields, shape=shape)
            matrix.check_format(full_check=True)
        return gf2.binary(matrix, "the matrix")

    def _matrix(self, key: str) -> gf2.Matrix:
        if f"{key}_indptr" in self._members:
            return self._compressed(f"{key}_", "csr")
        return _dense(self._array(key), key)

    def _logicals(self, left: keys.Keys, n: int, sides: tuple[str, ...]) -> Given:
        if (key := left.take(*keys.LOGICALS)) and sides:
            raise InputError(
                f"its {key} do not say which are X and which Z. Save them as lx and lz, or leave "
                'them out with load(..., logicals="neither").'
            )
        found = {}
        for name, spellings in keys.LOGICAL_SIDES.items():
            if (key := left.take_only(*spellings)) and name in sides:
                given = self._array(key) if key in self._members else self._matrix(key)
                found[name] = logicals.rows_of(given, name, n)
        return Given(**found)

    def _code(self, left: keys.Keys) -> Checks | Listed | None:
        if hx := left.take_only("hx"):
            hz = left.take_only("hz")
            return Checks(self._matrix(hx), self._matrix(hz)) if hz else None
        gauges, stabilizers = left.take_only(*keys.GAUGES), left.take(*keys.STABILIZERS[:2])
        rows = self._matrix(stabilizers) if stabilizers else None
        if gauges:
            return Listed(self._matrix(gauges), True, rows)
        return None if rows is None else Listed(rows)

    def content(self, sides: tuple[str, ...]) -> Table | Checks | Listed:
        left = keys.Keys(self._names)
        if found := self._code(left):
            width = found[0].shape[1]
            given = self._logicals(left, width if isinstance(found, Checks) else width // 2, sides)
            sizes = {name: self._array(key).item() for name in "nk" if (key := left.take(name))}
            left.name_the_rest()
            if sizes:
                code = found.code()
                keys.require_sizes({s: int(size) for s, size in sizes.items()}, code.n, code.k)
            return found._replace(logicals=given)
        if {"format", "shape", "data"} <= set(self._members):
            return Table(self._compressed("", self._array("format").astype(str).item()))
        if len(self._members) == 1:
            return Table(self._matrix(self._members[0]))
        raise InputError(
            f"it needs arrays named hx and hz, or one matrix; it has {sorted(self._members)}."
        )


def write(code: CSSCode) -> bytes:
    return _written({name: getattr(code, name) for name in ("hx", "hz", "lx", "lz")})


def write_generators(code: PauliCode) -> bytes:
    names = ["stabilizers", "lx", "lz"]
    if isinstance(code, SubsystemCode):
        names.append("gauges")
    return _written({name: getattr(code, name) for name in names})


def _written(matrices: dict[str, gf2.Matrix]) -> bytes:
    arrays = {}
    dense = sum(math.prod(matrix.shape) for matrix in matrices.values()) <= _DENSE_LIMIT
    for name, matrix in matrices.items():
        if dense:
            arrays[name] = matrix.toarray()
        else:
            fields = ("data", "indices", "indptr", "shape")
            arrays |= {f"{name}_{field}": np.asarray(getattr(matrix, field)) for field in fields}
    stream = io.BytesIO()
    np.savez_compressed(stream, **arrays)
    return stream.getvalue()
