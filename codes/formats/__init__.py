"""Codes and matrices in files: JSON, Matrix Market, alist, NumPy archives and dense text."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from homqec.algebra import gf2, paulis
from homqec.codes.css import CSSCode
from homqec.codes.formats import alist, archives, check_lists, generators, matrix_market
from homqec.codes.formats.generators import GAUGE_MARK, Listed
from homqec.codes.registry import as_code, family
from homqec.codes.spelling import layouts, tables
from homqec.codes.spelling.generators import of_text, require_notation
from homqec.codes.spelling.layouts import Table
from homqec.codes.stabilizers import Code, PauliCode
from homqec.core.errors import InputError, choice
from homqec.core.files import PathLike, decode, locate, read_bytes, read_text, write_file

_WRITE_CODE: dict[str, Callable[[CSSCode], str | bytes]] = {
    ".json": check_lists.write,
    ".npz": archives.write,
}
_WRITE_MATRIX: dict[str, Callable[[gf2.Matrix], str]] = {
    ".mtx": matrix_market.write,
    ".mmx": matrix_market.write,
    ".alist": alist.write,
    ".txt": tables.write,
}
_WRITE_GENERATORS: dict[str, Callable[[PauliCode], str | bytes]] = {
    ".json": lambda code: generators.write_json(code, check_lists.FORMAT),
    ".npz": archives.write_generators,
    ".mtx": matrix_market.write_generators,
    ".mmx": matrix_market.write_generators,
    ".alist": alist.write_generators,
    ".txt": generators.write_lines,
}


@contextmanager
def _naming(name: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _is_alist(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".alist"


def _is_record(text: str, suffix: str) -> bool:
    """A JSON object, and not a list, or a set of strings in braces."""
    start = text.lstrip()
    return (suffix == ".json" and start[0] != "[") or bool(
        re.match(r'\{\s*(?:\}|"[^"]*"\s*:)', start)
    )


def _read(
    path: PathLike, notation: str | None = None, gauges: bool = False
) -> Table | list[gf2.Matrix] | Listed:
    """One matrix, hx and hz, or Pauli generators. The content decides the format where it can."""
    require_notation(notation)
    raw, suffix = read_bytes(path), Path(path).suffix.lower()
    text = None if raw.startswith((b"PK", b"\x93NUMPY")) else decode(raw, path)
    found: Table | list[gf2.Matrix] | Listed
    with _naming(path):
        if text is None:
            found = archives.read(raw)
        elif not text.strip():
            raise InputError("the file is empty.")
        elif "%matrixmarket" in text[:4096].lower() or suffix in (".mtx", ".mmx"):
            found = matrix_market.read(text)
        elif _is_record(text, suffix):
            return check_lists.read(text, notation)
        elif _is_alist(path):
            found = alist.read(text)
        else:
            marked, delimited = GAUGE_MARK in text.lower(), suffix in (".csv", ".tsv")
            own = of_text(text, notation, gauges or marked, in_file=True, delimited=delimited)
            return (
                own._replace(are_gauges=marked) if isinstance(own, Table) else Listed(own, marked)
            )
        if isinstance(found, list) and len(found) == 1:
            found = Table(found[0])
        require_notation(notation, layouts.BINARY if isinstance(found, Table) else ())
        return found


def _read_one(path: PathLike, side: int | None = None) -> gf2.Matrix:
    found = _read(path)
    if isinstance(found, Listed):
        raise InputError(f"{path} holds Pauli generators where one matrix is needed.")
    if isinstance(found, Table):
        return found.matrix
    if side is None:
        raise InputError(f"{path} holds a whole code where one matrix is needed.")
    return found[side]


def _upright(matrix: gf2.Matrix, path: PathLike) -> gf2.Matrix:
    return matrix.T.tocsr() if _is_alist(path) and matrix.shape[0] > matrix.shape[1] else matrix


def read_matrix(path: PathLike) -> gf2.Matrix:
    """One matrix. An alist is turned, if need be, to have no more checks than bits."""
    return _upright(_read_one(path), path)


def _arranged(table: Table, path: PathLike, notation: str | None, gauges: bool) -> gf2.Matrix:
    upright = table._replace(matrix=_upright(table.matrix, path))
    with _naming(path):
        return layouts.arranged(upright, notation, gauges or table.are_gauges)


def read_generators(path: PathLike, notation: str | None, gauges: bool) -> gf2.Matrix:
    """Rows (x | z)."""
    found = _read(path, notation, gauges)
    if isinstance(found, Table):
        return _arranged(found, path, notation, gauges)
    return found.rows if isinstance(found, Listed) else paulis.of_css(*found)


def _pair_of(path: PathLike) -> list[Path]:
    file = Path(path)
    return [file.parent / f"{file.stem}_{side}{file.suffix}" for side in ("hx", "hz")]


@family
def load(
    path: PathLike | None = None,
    hx: PathLike | None = None,
    hz: PathLike | None = None,
    alist_order: str | None = None,
    *,
    notation: str | None = None,
) -> Code:
    """A code from one file, or from a file for each of `hx` and `hz`.

    `load("a.mtx")` also finds the pair a_hx.mtx and a_hz.mtx that `export` writes. `alist_order`
    is "bits" or "checks", whichever an alist lists first; it is needed only where both make a code.
    `notation` is as for `stabilizer`.
    """
    if path is None:
        require_notation(notation, ())
    if alist_order is not None:
        choice("alist_order", alist_order, ("bits", "checks"))
    if path is None and hx is not None and hz is not None:
        return _load_pair(hx, hz, alist_order)
    if path is None or hx is not None or hz is not None:
        raise InputError('Write load("code.json"), or load(hx="hx.mtx", hz="hz.mtx").')
    if not os.path.exists(locate(path)) and all(os.path.exists(locate(p)) for p in _pair_of(path)):
        require_notation(notation, ())
        x_file, z_file = _pair_of(path)
        exported = _is_alist(path) and alist.write(_read_one(x_file)) == read_text(x_file)
        return _load_pair(x_file, z_file, alist_order, "bits" if exported else None)
    matrices = _read(path, notation)
    if isinstance(matrices, Table) and (notation or matrices.stated):
        matrices = Listed(_arranged(matrices, path, notation, gauges=False), matrices.are_gauges)
    if isinstance(matrices, Listed):
        with _naming(path):
            return matrices.code()
    if isinstance(matrices, Table):
        name = os.fspath(path)
        x_name, z_name = (re.sub(r"(?<=[hH])[xz](?=\.\w+$)", side, name) for side in "xz")
        raise InputError(
            f"{name} holds one matrix, and a CSS code needs its X checks and its Z checks. Write "
            f"load(hx={x_name!r}, hz={z_name if z_name != x_name else '...'!r}); or, if its rows "
            f"are generators (x | z), stabilizer({name!r})."
        )
    with _naming(path):
        return CSSCode(*matrices)


def _load_pair(
    x_file: PathLike, z_file: PathLike, alist_order: str | None, likely: str | None = None
) -> CSSCode:
    """`likely` is the order to take if the alists make a code both ways."""
    hx, hz = _read_one(x_file, 0), _read_one(z_file, 1)
    turned = (hx.T if _is_alist(x_file) else hx, hz.T if _is_alist(z_file) else hz)
    readings = {"bits": (hx, hz), "checks": turned}
    if alist_order or not (_is_alist(x_file) or _is_alist(z_file)):
        candidates = [readings[alist_order or "bits"]]
    else:
        candidates = [(x, z) for x, z in readings.values() if x.shape[1] == z.shape[1]] or [
            (hx, hz)
        ]
    with _naming(f"{x_file} and {z_file}"):
        commuting = [
            (x, z)
            for x, z in candidates
            if x.shape[1] == z.shape[1] and not gf2.multiply(x, z.T).nnz
        ]
        if len(commuting) > 1 and likely:
            return CSSCode(*readings[likely])
        if len(commuting) > 1:
            raise InputError(
                "these are a CSS code whether bits or checks are listed first. Add "
                "alist_order='bits' (MacKay, and homqec's export) or alist_order='checks' (ldpc)."
            )
        return CSSCode(*max(commuting or candidates, key=lambda pair: pair[0].shape[1]))


def export(code: Code | str, path: PathLike) -> list[Path]:
    """Write a code in the format of the file's ending, and return the files written.

    .json and .npz hold the whole code. .mtx, .alist and .txt hold one matrix each, so "a.mtx"
    becomes a_hx.mtx and a_hz.mtx. A code that is not CSS takes one file in every format.
    `load(path)` reads any of them back.
    """
    suffix = choice("file ending", Path(path).suffix.lower(), [*_WRITE_CODE, *_WRITE_MATRIX])
    code = as_code(code)
    if not isinstance(code, CSSCode):
        return [write_file(path, _WRITE_GENERATORS[suffix](code))]
    if suffix in _WRITE_CODE:
        return [write_file(path, _WRITE_CODE[suffix](code))]
    texts = [_WRITE_MATRIX[suffix](side) for side in (code.hx, code.hz)]
    return [write_file(file, text) for file, text in zip(_pair_of(path), texts, strict=True)]
