"""The matrices of polynomials that a lifted product takes: as lists, as text or in a file."""

import os
import re
import warnings
from numbers import Real
from typing import NamedTuple, SupportsInt, cast

import numpy as np

from homqec.codes.formats import archives
from homqec.codes.spelling import polynomials, tables
from homqec.codes.spelling.markup import plain
from homqec.codes.spelling.polynomials import Polynomial
from homqec.core.errors import InputError, shorten
from homqec.core.files import PathLike, decode, locate, read_bytes

_SEVERAL = (list, tuple, set, frozenset, np.ndarray)
_NUMBER = re.compile(r"[-+]?\d{1,18}(?:\.\d*)?(?:[eE][-+]?\d{1,2})?")
_NO_TERM = ("-", "none", "null")
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class BaseMatrix(NamedTuple):
    entries: list[list[Polynomial]]
    is_lone: bool  # Written as a polynomial, and not as a matrix of one.


def _split(text: str, separators: str) -> list[str]:
    """At those outside brackets."""
    pieces, depth, start = [], 0, 0
    for mark in re.finditer(rf"[\[\](){{}}]|[{separators}]", text):
        if mark[0] in "([{":
            depth += 1
        elif mark[0] in ")]}":
            depth -= 1
        if not depth and mark[0] not in ")]}":
            pieces.append(text[start : mark.start()].strip())
            start = mark.end()
    return [*pieces, text[start:].strip()]


def _inside(text: str) -> str | None:
    """What one pair of brackets around all of it holds."""
    if len(text) < 2 or _CLOSING.get(text[0]) != text[-1]:
        return None
    depth = 0
    for bracket in re.findall(r"[\[\](){}]", text[1:-1]):
        if (depth := depth + (1 if bracket in _CLOSING else -1)) < 0:
            return None
    return text[1:-1].strip()


def _cell(text: str) -> object:
    inside = _inside(text)
    listed = None if inside is None else inside.replace(",", " ").split()
    if listed is not None and all(map(_NUMBER.fullmatch, listed)):
        return [_cell(item) for item in listed]
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    return None if text.lower() in _NO_TERM else text


def _cells(row: str, name: str) -> list[str]:
    quoted = re.sub(
        r"""(["'])([^"']*)\1""",
        lambda m: f"({m[2]})" if "," in m[2] and not _inside(m[2]) else m[2],
        row,
    )
    cells = _split(quoted.rstrip(" ,\t"), ",&\t")
    if len(cells) > 1:
        return cells
    cells = [cell for cell in _split(re.sub(r"\s*([+*^])\s*", r"\1", cells[0]), r"\s") if cell]
    if "x" in row.lower() and any(cell.startswith("-") for cell in cells[1:]):
        raise InputError(
            f"In {name}, the minus sign in {shorten(row)} may subtract or start an entry. Put "
            "commas between the entries."
        )
    return cells


def _rows(text: str, name: str) -> list[str]:
    lines = [tables.uncommented(line) for line in plain(text).split("\n")]
    for end in (0, -1):
        while lines and (not lines[end].strip(" ,;\t") or _is_prose(lines[end])):
            if (line := lines.pop(end)).strip(" ,;\t"):
                warnings.warn(
                    f"In {name}, {shorten(line)} is read as a title or a note.", stacklevel=2
                )
    body = re.sub(r"^\s*\w+\s*=", "", "\n".join(lines)).strip(" \t\n;")
    while (inside := _inside(body)) is not None and body.startswith("("):
        if _inside(inside) is None:
            break
        body = inside
    if (inside := _inside(body)) is not None:
        nested = [_inside(piece) for piece in _split(inside, r",\s") if piece]
        if nested and None not in nested:
            return [" ".join((row or "").split()) for row in nested]
        body = inside
    rows = [row for row in _split(body, "\n") if row.strip(" ,;\t")]
    if len(rows) > 1 and all(";" in row.rstrip(";") for row in rows):  # A spreadsheet's delimiter.
        return [re.sub(r"(?<=\d),0+\b", "", row).replace(";", "\t") for row in rows]
    rows = [piece.rstrip(",") for row in rows for piece in _split(row, ";") if piece]
    bracketed = [_inside(row) if row.startswith("[") else None for row in rows]
    return [row if own is None else own for row, own in zip(rows, bracketed, strict=True)]


def _is_prose(line: str) -> bool:
    """Words, and not a row with a damaged entry."""
    cells = re.findall(r"[^\s,;&\[\]()]+", line.rpartition("=")[2] if "[" in line else line)
    words = [
        cell for cell in cells if re.search(r"(?i)\b(?!none|null|nan|inf)[a-z]{3}|\'{3}", cell)
    ]
    entries = [cell for cell in cells if re.fullmatch(r"[-+\d.x^{}]+", cell)]
    return bool(words) and (len(entries) <= len(words) or bool(re.search("[=:]", line)))


def _of_text(text: str, name: str) -> object:
    rows = [_cells(row, name) for row in _rows(text, name)]
    counted = [str(index) for index in range(max(len(rows), *map(len, rows), 0))] if rows else []
    has_header = len(rows) > 1 and rows[0] == ["", *counted[: len(rows[0]) - 1]]
    if has_header and [row[0] for row in rows[1:]] == counted[: len(rows) - 1]:
        rows = [row[1:] for row in rows[1:]]  # As pandas writes it.
    if len(rows) == 1 == len(rows[0]) and "[" not in text:
        return rows[0][0]
    return [[_cell(cell) for cell in row] for row in rows]


def _of_file(path: PathLike, name: str) -> object:
    raw = read_bytes(path)
    if raw.startswith((b"PK", b"\x93NUMPY")):
        try:
            return archives.read_array(raw)
        except InputError as error:
            raise type(error)(f"{path}: {error}") from None
    text = decode(raw, path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    if "%matrixmarket" in text[:4096].lower():
        raise InputError(f"{path} is a Matrix Market file; write the rows of {name} as text.")
    rows = _of_text(text, name)
    first = rows[0] if isinstance(rows, list) and len(rows) > 1 else []
    may_be_header = first and first == list(range(len(first))) and re.match('"?0"?[,;]', text)
    if may_be_header:
        warnings.warn(
            f"The first line of {path} is read as exponents. If it is the column numbers that "
            "pandas writes, delete it.",
            stacklevel=2,
        )
    return rows


def _whole(cell: object, name: str) -> int:
    if not isinstance(cell, Real | np.bool_) or cell % 1:
        raise InputError(
            f"{name} has {shorten(cell)} where a whole number or a polynomial belongs."
        )
    return int(cast(SupportsInt, cell))


def _are_constants(cells: list[object], name: str, ell: int) -> bool:
    numbers = {
        _whole(c, name) for c in cells if c is not None and not isinstance(c, (str, *_SEVERAL))
    }
    for text in (cell for cell in cells if isinstance(cell, str)):
        polynomials.read(text, name, (ell, 1), "x")  # A stray word is named before any doubt.
    if any(isinstance(cell, _SEVERAL) for cell in cells):
        if numbers and any(isinstance(cell, str) for cell in cells):
            raise InputError(_two_readings(f"The numbers in {name}"))
        return False
    if any(isinstance(cell, str) for cell in cells):
        if numbers - {0, 1}:
            raise InputError(_two_readings(f"Among polynomials, the numbers in {name}"))
        return True
    if ell > 1 and numbers <= {0, 1} and None not in cells:
        raise InputError(_two_readings(f"The zeros and ones of {name}"))
    if -1 in numbers and min(numbers) < -1:
        warnings.warn(f"In {name}, -1 is read as no term; write {ell - 1} for x^-1.", stacklevel=2)
    return ell == 1 and numbers <= {0, 1}


def _two_readings(what: str) -> str:
    return (
        f"{what} may be exponents or constants. Choose numbers='exponents' or "
        "numbers='constants', or write them as polynomials: '0', '1' or 'x'."
    )


def _entry(cell: object, name: str, ell: int, are_constants: bool) -> Polynomial:
    if isinstance(cell, str):
        return polynomials.read(cell, name, (ell, 1), "x")
    if isinstance(cell, _SEVERAL):
        powers = [_whole(power, name) for power in cell]
        if -1 in powers and len(powers) > 1:
            raise InputError(
                f"In {name}, the -1 of {shorten(cell)} may be no term, or x^{ell - 1}."
            )
    elif cell is not None and are_constants:
        if abs(constant := _whole(cell, name)) > 1:
            raise InputError(f"{name} has {constant}; constants must be 0 or 1.")
        powers = [0] if constant else []
    else:
        powers = [] if cell is None else [_whole(cell, name)]
    return polynomials.total(((power, 0) for power in powers if power != -1), (ell, 1))


def _is_file(given: object) -> bool:
    if not isinstance(given, str):
        return isinstance(given, os.PathLike)
    could_be_polynomial = not re.search(r"[^\W\dxX]", given)
    is_named_so = re.search(r"\.[A-Za-z]\w+$", given) and "\n" not in given
    return bool(is_named_so) or (not could_be_polynomial and os.path.isfile(locate(given)))


def read(given: object, name: str, ell: int, numbers: str | None) -> BaseMatrix:
    """`numbers` says whether bare numbers are "exponents" or "constants"; None lets them tell."""
    rows = given
    if isinstance(given, str | os.PathLike) and _is_file(given):
        rows = _of_file(given, name)
    elif isinstance(given, str) and re.search(r"[;&,]|\d\s+-?\d+\s+-?\d|\S\s*\n\s*\S", given):
        rows = given if re.search(r"\+\s*\n|\n\s*\+", given) else _of_text(given, name)
    if isinstance(rows, str):
        return BaseMatrix([[polynomials.read(rows, name, (ell, 1), "x")]], is_lone=True)
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    if not isinstance(rows, list | tuple) or not all(
        isinstance(r, list | tuple | np.ndarray) for r in rows
    ):
        raise InputError(
            f"{name} must be a polynomial such as '1 + x + x^6', or a list of rows such as "
            f"[[0, 1, 6]], not {shorten(given)}."
        )
    lengths = [len(row) for row in rows if len(row)]
    if len(set(lengths)) != 1:
        raise InputError(f"{name} needs rows of equal length, not of {shorten(lengths)} entries.")
    cells = [cell for row in rows for cell in row]
    if all(isinstance(c, str) and not isinstance(_cell(c), str) for c in cells) and set(cells) - {
        "0",
        "1",
    }:
        rows = [
            [_cell(cell) for cell in row] for row in rows
        ]  # Numbers, as a CSV reader gives them.
        cells = [cell for row in rows for cell in row]
    constants = numbers == "constants" if numbers else _are_constants(cells, name, ell)
    return BaseMatrix(
        [[_entry(c, name, ell, constants) for c in row] for row in rows], is_lone=False
    )
