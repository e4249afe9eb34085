"""Matrix Market files. SciPy's reader refuses the comment and blank lines that QEC files have."""

import re

import numpy as np

from homqec.algebra import gf2, paulis
from homqec.codes.css import require_entries, require_size
from homqec.codes.formats.generators import GAUGE_MARK, Checks, Listed
from homqec.codes.spelling.layouts import Table, stated_in
from homqec.codes.spelling.tables import integer_lines
from homqec.codes.stabilizers import PauliCode, SubsystemCode
from homqec.core.errors import InputError

_BANNER = re.compile(r"%matrixmarket\W+matrix\W+(coordinate|array)\W+([\w-]+)\W+([\w-]+)", re.I)


def read(text: str) -> Table | Checks | Listed:
    """One matrix; or a code from the `complex` type, whose entries are X + iZ."""
    banner = _BANNER.search(text)
    if not banner:
        raise InputError("it must start like '%%MatrixMarket matrix coordinate integer general'.")
    layout, kind, symmetry = (word.lower() for word in banner.groups())
    field = re.search(r"%\s*Field:\s*GF\(\s*([^)\s]+)\s*\)", text, re.I)
    if field and field[1] not in ("2", "2^1"):
        raise InputError(f"it is over GF({field[1]}); homqec works with qubits, over GF(2).")
    if symmetry not in ("general", "symmetric", "skew-symmetric", "hermitian"):
        raise InputError(f"{symmetry} storage is not read. Save it as 'general'.")

    lines = integer_lines(text)
    line_number, sizes = next(lines, (0, []))
    if len(sizes) != (3 if layout == "coordinate" else 2) or min(sizes) < 0:
        raise InputError(
            f"line {line_number} should give the numbers of rows, columns and entries."
        )
    height, width = sizes[:2]
    if symmetry != "general" and height != width:
        raise InputError(f"a {symmetry} matrix cannot be {height} by {width}.")
    # An array lists whole columns, or what each has from the diagonal down, or below it.
    gap = {"general": -1, "skew-symmetric": 1}.get(symmetry, 0)
    places = ((row, c) for c in range(width) for row in range(c + gap if gap >= 0 else 0, height))
    stored = height * width if gap < 0 else (height - gap) * (height - gap + 1) // 2
    promised = sizes[2] if layout == "coordinate" else stored
    require_size("By its header, the matrix", width, height)
    require_entries("By its header, the matrix", promised)

    length = {"pattern": 2, "complex": 4}.get(kind, 3)
    entries: dict[tuple[int, int], list[int]] = {}
    for line_number, numbers in lines:
        if layout == "array":
            row, column = next(places, (height, width))
            numbers = [row + 1, column + 1, *numbers]
        if len(numbers) != length:
            raise InputError(f"line {line_number} has the wrong number of values for type {kind}.")
        row, column, *values = numbers
        if not (1 <= row <= height and 1 <= column <= width):
            raise InputError(
                f"line {line_number} is outside the {height} by {width} matrix (counted from 1)."
            )
        if (row - 1, column - 1) in entries:
            raise InputError(f"line {line_number} repeats the entry ({row}, {column}).")
        if not field and not set(values) <= {-1, 0, 1}:
            raise InputError(f"line {line_number} has the value {values}; entries must be 0 or 1.")
        entries[row - 1, column - 1] = values or [1]
    if len(entries) != promised:
        raise InputError(f"the header promises {promised} entries, but there are {len(entries)}.")
    if symmetry != "general":  # Modulo 2, the other half's signs do not matter.
        entries |= {(column, row): values for (row, column), values in entries.items()}

    def component(index: int) -> gf2.Matrix:
        ones = [place for place, values in entries.items() if values[index] % 2]
        rows, columns = np.array(ones, dtype=np.int64).reshape(-1, 2).T
        return gf2.from_entries(rows, columns, (height, width))

    are_gauges = GAUGE_MARK in text.lower()
    if kind != "complex":
        return Table(component(0), stated_in(text), usual=None, are_gauges=are_gauges)
    x_half, z_half = component(0), component(1)
    has_x, has_z = gf2.row_weights(x_half) > 0, gf2.row_weights(z_half) > 0
    if are_gauges or (has_x & has_z).any():
        return Listed(paulis.joined(x_half, z_half), are_gauges)
    return Checks(x_half[has_x], z_half[has_z])


def write_generators(code: PauliCode) -> str:
    entries = paulis.numbered(code.gauges).tocoo()
    lines = ["%%MatrixMarket matrix coordinate complex general", "% Field: GF(2)"]
    if isinstance(code, SubsystemCode):
        lines.append(f"% {GAUGE_MARK}")
    lines.append(f"{entries.shape[0]} {code.n} {entries.nnz}")
    listed = zip(entries.row, entries.col, entries.data, strict=True)
    return "\n".join([*lines, *(f"{i + 1} {j + 1} {v & 1} {v >> 1}" for i, j, v in listed), ""])


def write(matrix: gf2.Matrix) -> str:
    lines = ["%%MatrixMarket matrix coordinate integer general", "% Field: GF(2)"]
    lines.append(f"{matrix.shape[0]} {matrix.shape[1]} {matrix.nnz}")
    lines += [f"{i + 1} {j + 1} 1" for i, row in enumerate(gf2.supports(matrix)) for j in row]
    return "\n".join(lines) + "\n"
