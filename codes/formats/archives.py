"""NumPy's .npz and .npy files, dense or with a SciPy sparse matrix. Nothing is unpickled."""

import io
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.codes.css import CSSCode, require_size
from homqec.codes.formats.generators import Listed
from homqec.codes.stabilizers import PauliCode, SubsystemCode
from homqec.core.errors import InputError, TooLargeError
from homqec.core.files import MAX_FILE_BYTES
from homqec.core.jit import Array

_DENSE_LIMIT = 1 << 26  # Cells up to which hx and hz are written as plain arrays.
_DAMAGE = (ValueError, TypeError, KeyError, IndexError, OSError, EOFError, RuntimeError)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"it is not a readable NumPy file ({error}).") from None


def read(raw: bytes) -> list[gf2.Matrix] | Listed:
    """One matrix, hx and hz, or Pauli generators."""
    with _reading():
        if not raw.startswith(b"PK"):
            return [_dense(_array(io.BytesIO(raw)), "the array")]
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            return _matrices(archive, {name[:-4].lower(): name for name in names})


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


def _matrices(archive: zipfile.ZipFile, members: dict[str, str]) -> list[gf2.Matrix] | Listed:
    def array(key: str) -> Array:
        with archive.open(members[key]) as stream:
            return _array(stream)

    def compressed(prefix: str, layout: str) -> gf2.Matrix:
        height, width = shape = tuple(array(f"{prefix}shape").tolist())
        require_size("By its header, the matrix", width, height)
        data = array(f"{prefix}data")
        if layout == "coo":
            places = array("coords") if "coords" in members else (array("row"), array("col"))
            matrix = sparse.coo_matrix((data, tuple(places)), shape=shape)
        elif layout == "dia":
            matrix = sparse.dia_matrix((data, array("offsets")), shape=shape)
        else:
            kind = {"csr": sparse.csr_matrix, "csc": sparse.csc_matrix, "bsr": sparse.bsr_matrix}
            fields = (data, array(f"{prefix}indices"), array(f"{prefix}indptr"))
            matrix = kind[layout](fields, shape=shape)
            matrix.check_format(full_check=True)
        return gf2.binary(matrix, "the matrix")

    def named(key: str) -> gf2.Matrix | None:
        if f"{key}_indptr" in members:
            return compressed(f"{key}_", "csr")
        return _dense(array(key), key) if key in members else None

    if not {"hx", "hx_indptr"} & set(members):
        if (gauges := named("gauges")) is not None:
            return Listed(gauges, True, named("stabilizers"))
        if (stabilizers := named("stabilizers")) is not None:
            return Listed(stabilizers)
    if {"format", "shape", "data"} <= set(members):
        return [compressed("", array("format").astype(str).item())]
    if {"hx_indptr", "hz_indptr"} <= set(members):
        return [compressed("hx_", "csr"), compressed("hz_", "csr")]
    alone = tuple(members) if len(members) == 1 else ()
    for keys in (("hx", "hz"), ("h_x", "h_z"), alone):
        if keys and set(keys) <= set(members):
            return [_dense(array(key), key) for key in keys]
    raise InputError(f"it needs arrays named hx and hz, or one matrix; it has {sorted(members)}.")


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
