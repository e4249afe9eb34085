"""Codes and matrices in files: JSON, Matrix Market, alist, NumPy archives and dense text."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from homqec.algebra import gf2
from homqec.codes.css import CSSCode
from homqec.codes.formats import alist, archives, check_lists, generators, matrix_market
from homqec.codes.formats.generators import GAUGE_MARK, Checks, Listed
from homqec.codes.logicals import SIDES, Given
from homqec.codes.registry import as_code, family
from homqec.codes.spelling import layouts, tables
from homqec.codes.spelling.generators import of_text, require_notation
from homqec.codes.spelling.layouts import Table
from homqec.codes.spelling.logicals import among, rows_of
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
_SIDES_TO_READ = {"both": SIDES, "lx": ("lx",), "lz": ("lz",), "neither": ()}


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
    path: PathLike, notation: str | None = None, gauges: bool = False, sides: tuple[str, ...] = ()
) -> Table | Checks | Listed:
    """One matrix; or a code, with those `sides` of the logical operators that the file has.

    The content decides the format where it can.
    """
    require_notation(notation)
    raw, suffix = read_bytes(path), Path(path).suffix.lower()
    text = None if raw.startswith((b"PK", b"\x93NUMPY")) else decode(raw, path)
    with _naming(path):
        if text is None:
            found = archives.read(raw, sides)
        elif not text.strip():
            raise InputError("the file is empty.")
        elif "%matrixmarket" in text[:4096].lower() or suffix in (".mtx", ".mmx"):
            found = matrix_market.read(text)
        elif _is_record(text, suffix):
            return check_lists.read(text, notation, sides)
        elif _is_alist(path):
            found = alist.read(text)
        else:
            marked, delimited = GAUGE_MARK in text.lower(), suffix in (".csv", ".tsv")
            rows = of_text(text, notation, gauges or marked, in_file=True, delimited=delimited)
            if isinstance(rows, Table):
                return rows._replace(are_gauges=marked)
            given = among(text, rows.shape[1] // 2, notation, sides)
            return Listed(rows, marked, logicals=given, written=text)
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
    warnings.warn(f"Only the {'XZ'[side]} checks of the code in {path} are used.", stacklevel=2)
    return found.hz if side else found.hx


def _upright(matrix: gf2.Matrix, path: PathLike) -> gf2.Matrix:
    return matrix.T.tocsr() if _is_alist(path) and matrix.shape[0] > matrix.shape[1] else matrix


def read_matrix(path: PathLike) -> gf2.Matrix:
    """One matrix. An alist is turned, if need be, to have no more checks than bits."""
    return _upright(_read_one(path), path)


def _arranged(table: Table, path: PathLike, notation: str | None, gauges: bool) -> gf2.Matrix:
    upright = table._replace(matrix=_upright(table.matrix, path))
    with _naming(path):
        return layouts.arranged(upright, notation, gauges or table.are_gauges)


def read_logicals(path: PathLike, name: str, n: int, notation: str | None) -> gf2.Matrix:
    """The operators `name` of a code on n qubits: a file of them, or those of a whole code."""
    found = _read(path, sides=(name,))
    if isinstance(found, Table):
        # An alist may list either side first, and there are never more operators than qubits.
        return rows_of(_upright(found.matrix, path), name, n, notation or found.stated)
    if name in found.logicals.sides:
        return found.logicals.sides[name]
    if isinstance(found, Checks):
        raise InputError(f"{path} holds a code without {name}.")
    return found.rows


def _beside(path: PathLike, name: str) -> Path:
    file = Path(path)
    return file.parent / f"{file.stem}_{name}{file.suffix}"


def _pair_of(path: PathLike) -> list[Path]:
    return [_beside(path, "hx"), _beside(path, "hz")]


def _files_beside(path: PathLike, sides: tuple[str, ...]) -> dict[str, PathLike]:
    """The files of logical operators that `export` writes for a format without keys."""
    files = {name: _beside(path, name) for name in sides}
    return {name: file for name, file in files.items() if os.path.exists(locate(file))}


def _with_logicals(
    found: Checks | Listed, files: dict[str, PathLike], notation: str | None
) -> Given:
    n = found.hx.shape[1] if isinstance(found, Checks) else found.rows.shape[1] // 2
    read = {name: read_logicals(file, name, n, notation) for name, file in files.items()}
    return found.logicals.joined(Given(**read))


def read_generators(
    path: PathLike, notation: str | None, gauges: bool, sides: tuple[str, ...]
) -> Listed:
    """With rows (x | z), and those `sides` of the logical operators that come with the file."""
    found = _read(path, notation, gauges, sides)
    if isinstance(found, Table):
        found = Listed(_arranged(found, path, notation, gauges))
    elif isinstance(found, Checks):
        found = found.listed()
    files = {} if Path(path).suffix.lower() in _WRITE_CODE else _files_beside(path, sides)
    return found._replace(logicals=_with_logicals(found, files, notation))


def _load_one(path: PathLike, notation: str | None, sides: tuple[str, ...]) -> Checks | Listed:
    found = _read(path, notation, sides=sides)
    if not isinstance(found, Table):
        return found
    if notation or found.stated:
        return Listed(_arranged(found, path, notation, gauges=False), found.are_gauges)
    name = os.fspath(path)
    x_name, z_name = (re.sub(r"(?<=[hH])[xz](?=\.\w+$)", side, name) for side in "xz")
    raise InputError(
        f"{name} holds one matrix, and a CSS code needs its X checks and its Z checks. Write "
        f"load(hx={x_name!r}, hz={z_name if z_name != x_name else '...'!r}); or, if its rows "
        f"are generators (x | z), stabilizer({name!r})."
    )


@family
def load(
    path: PathLike | None = None,
    hx: PathLike | None = None,
    hz: PathLike | None = None,
    alist_order: str | None = None,
    *,
    notation: str | None = None,
    lx: PathLike | None = None,
    lz: PathLike | None = None,
    logicals: str = "both",
) -> Code:
    """A code from one file, or from a file for each of `hx` and `hz`.

    `load("a.mtx")` also finds the files a_hx.mtx, a_hz.mtx, a_lx.mtx and a_lz.mtx that `export`
    writes. `alist_order` is "bits" or "checks", whichever an alist lists first; it is needed only
    where both make a code. `notation` is as for `stabilizer`.

    The file's logical operators are checked and kept; `logicals` may narrow that to "lx", "lz" or
    "neither". `lx` and `lz` name files of operators to take in their place.
    """
    if alist_order is not None:
        choice("alist_order", alist_order, ("bits", "checks"))
    sides = _SIDES_TO_READ[choice("logicals", logicals, _SIDES_TO_READ)]
    files = {name: file for name, file in (("lx", lx), ("lz", lz)) if file is not None}
    sides = () if files else sides
    found: Checks | Listed
    if path is None and hx is not None and hz is not None:
        require_notation(notation, ())
        found, names = _load_pair(hx, hz, alist_order, sides), f"{hx} and {hz}"
    elif path is None or hx is not None or hz is not None:
        raise InputError('Write load("code.json"), or load(hx="hx.mtx", hz="hz.mtx").')
    elif not os.path.exists(locate(path)) and all(
        os.path.exists(locate(p)) for p in _pair_of(path)
    ):
        require_notation(notation, ())
        x_file, z_file = _pair_of(path)
        exported = _is_alist(path) and alist.write(_read_one(x_file)) == read_text(x_file)
        found = _load_pair(x_file, z_file, alist_order, (), "bits" if exported else None)
        names, files = f"{x_file} and {z_file}", files or _files_beside(path, sides)
    else:
        found, names = _load_one(path, notation, sides), os.fspath(path)
        if Path(path).suffix.lower() not in _WRITE_CODE:
            files = files or _files_beside(path, sides)
    with _naming(", ".join([names, *map(str, files.values())])):
        given = _with_logicals(found, files, notation)
        try:
            return found._replace(logicals=given).code()
        except InputError as error:
            found._replace(logicals=Given()).code()  # A fault of the checks is raised as it is.
            raise InputError(
                f'{error} load(..., logicals="lz") or "lx" reads one side, and "neither" none.'
            ) from None


def _load_pair(
    x_file: PathLike,
    z_file: PathLike,
    alist_order: str | None,
    sides: tuple[str, ...],
    likely: str | None = None,
) -> Checks:
    """`likely` is the order to take if the alists make a code both ways."""
    if Path(x_file) == Path(z_file) and isinstance(whole := _read(x_file, sides=sides), Checks):
        return whole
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
            return Checks(*readings[likely])
        if len(commuting) > 1:
            raise InputError(
                "these are a CSS code whether bits or checks are listed first. Add "
                "alist_order='bits' (MacKay, and homqec's export) or alist_order='checks' (ldpc)."
            )
        return Checks(*max(commuting or candidates, key=lambda pair: pair[0].shape[1]))


def export(code: Code | str, path: PathLike) -> list[Path]:
    """Write a code in the format of the file's ending, and return the files written.

    .json and .npz hold the whole code. .mtx, .alist and .txt hold one matrix each, so "a.mtx"
    becomes a_hx.mtx and a_hz.mtx. A code that is not CSS takes one file in every format.
    Logical operators that the code was given go beside those, in a_lx.mtx and a_lz.mtx.
    `load(path)` reads any of them back.
    """
    suffix = choice("file ending", Path(path).suffix.lower(), [*_WRITE_CODE, *_WRITE_MATRIX])
    code = as_code(code)
    if not isinstance(code, CSSCode):
        contents = {Path(path): _WRITE_GENERATORS[suffix](code)}
    elif suffix in _WRITE_CODE:
        contents = {Path(path): _WRITE_CODE[suffix](code)}
    else:
        contents = {_beside(path, s): _WRITE_MATRIX[suffix](getattr(code, s)) for s in ("hx", "hz")}
    # Files of operators from an earlier export are replaced, or `load` would take them for these.
    if suffix in _WRITE_MATRIX and (code.logicals_id or _files_beside(path, SIDES)):
        contents |= {_beside(path, s): _WRITE_MATRIX[suffix](getattr(code, s)) for s in SIDES}
    return [write_file(file, content) for file, content in contents.items()]
