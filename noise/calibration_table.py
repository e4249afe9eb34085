"""A device's table of qubits and pairs, as a spreadsheet saves it."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from homqec.core.errors import InputError, shorten
from homqec.core.files import PathLike, read_text
from homqec.noise.quantities import chance, plain, seconds, split_unit

CHANCES = ("one_qubit", "idle", "reset", "measure")
TIMES = ("t1", "t2")
_COLUMNS = ("qubit", "partner", "two_qubit", *CHANCES, *TIMES, "x", "y")
_SYNONYMS = {"readout": "measure", "measurement": "measure", "1q": "one_qubit", "2q": "two_qubit"}
_HEADING = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|\s*(%)|[\s_/]+([mun\u03bc]?s))?", re.DOTALL)


class TableRow(NamedTuple):
    where: str
    qubits: tuple[int, ...]  # One, or a pair in rising order.
    values: dict[str, float]  # By column, for the cells that are not empty.


def _column(heading: str) -> tuple[str, str]:
    """Its name and its unit."""
    found = _HEADING.fullmatch(plain(heading))
    assert found is not None
    name = re.sub(r"[\s_-]+", "_", found[1]).removesuffix("_error")
    return _SYNONYMS.get(name, name), (found[2] or found[3] or found[4] or "").strip()


def _numbered_rows(text: str, path: PathLike) -> list[tuple[int, list[str]]]:
    """From the heading on. Its column `qubit` shows what separates the cells."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = list(enumerate(reader, 1))
        except csv.Error as error:
            raise InputError(f"{path}, row {reader.line_num}: {error}.") from None
        for at, (_, cells) in enumerate(rows):
            if len(cells) > 1 and "qubit" in (_column(cell)[0] for cell in cells):
                return rows[at:]
    raise InputError(f"{path} needs a heading with qubit and some of {', '.join(_COLUMNS[1:])}.")


def _qubit(name: str, cell: str) -> int:
    if not (found := re.fullmatch(r"q?(\d{1,7})(?:[.,]0+)?", plain(cell))):
        problem = f"is {shorten(cell)}" if cell.strip() else "is missing"
        raise InputError(f"{name} {problem}; it is a qubit's number, counted from 0.")
    return int(found[1])


def _value(name: str, column: str, cell: str, unit: str) -> float:
    if column in ("x", "y"):
        return split_unit(name, cell)[0]
    return (seconds if column in TIMES else chance)(name, cell, unit)


def _row(where: str, cells: dict[str, str], units: dict[str, str]) -> TableRow:
    qubits = [_qubit(f"{where}: the qubit", cells.pop("qubit", ""))]
    if "partner" in cells or "two_qubit" in cells:
        qubits.append(_qubit(f"{where}: the partner", cells.pop("partner", "")))
        if qubits[0] == qubits[1]:
            raise InputError(f"{where}: qubit {qubits[0]} is its own partner.")
        if others := sorted(cells.keys() - {"two_qubit"}):
            raise InputError(f"{where} is a pair, so its {others[0]} belongs in a qubit's own row.")
    values = {key: _value(f"{where}: {key}", key, cell, units[key]) for key, cell in cells.items()}
    return TableRow(where, tuple(sorted(qubits)), values)


def _rows(path: PathLike) -> Iterator[TableRow]:
    (_, headings), *body = _numbered_rows(read_text(path), path)
    columns = [_column(heading) for heading in headings]
    names = [name for name, _ in columns]
    if twice := [name for name in _COLUMNS if names.count(name) > 1]:
        raise InputError(f"{path} has two columns for {twice[0]}.")
    if unused := [
        h for h, name in zip(headings, names, strict=True) if name not in ("", *_COLUMNS)
    ]:
        warnings.warn(
            f"{path}: the columns {', '.join(map(shorten, unused))} are not used. Those that are: "
            f"{', '.join(_COLUMNS)}.",
            stacklevel=2,
        )
    width = max(at for at, name in enumerate(names, 1) if name)
    for number, cells in body:
        where = f"{path}, row {number}"
        if cells == headings or "".join(cells).strip()[:1] in ("", "#"):
            continue
        if any(map(str.strip, cells[width:])):
            raise InputError(f"{where} has more cells than the heading. Is a comma in a number?")
        given = zip(names, cells, strict=False)
        filled = {name: cell for name, cell in given if name in _COLUMNS and cell.strip()}
        yield _row(where, filled, dict(columns))


def read_table(path: PathLike) -> list[TableRow]:
    """By qubit, and then by pair."""
    rows: dict[tuple[int, ...], TableRow] = {}
    for row in _rows(path):
        if (first := rows.setdefault(row.qubits, row)).values != row.values:
            named = " and ".join(map(str, row.qubits))
            raise InputError(f"{row.where}: qubit {named} has other values in {first.where}.")
    if not rows:
        raise InputError(f"{path} has no rows below its heading.")
    listed = {qubits[0] for qubits in rows if len(qubits) == 1}
    for row in rows.values() if listed else ():
        if missing := [qubit for qubit in row.qubits if qubit not in listed]:
            raise InputError(f"{row.where}: qubit {missing[0]} has no row of its own.")
    return sorted(rows.values(), key=lambda row: (len(row.qubits), row.qubits))
