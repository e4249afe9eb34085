"""Rows of whole numbers in text, as editors, NumPy and spreadsheets write them."""

import json
import re
import warnings
from collections.abc import Iterator

import numpy as np

from homqec.algebra import gf2
from homqec.codes.css import require_entries, require_size
from homqec.core.errors import InputError, shorten
from homqec.core.files import PathLike, read_text

_WORDS = {"true": "1", "false": "0"}
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]|N/A)")  # Not a spreadsheet's #REF! or #N/A.
_NUMBER = re.compile(r"[+-]?(\d{1,30}([.,]\d*)?)([eE][+-]?\d{1,2})?")


def _cells(line: str) -> list[str]:
    line = re.sub(r"[\[\]\"']", "", line).strip(" ,;\t|")
    # Beside semicolons or tabs, a comma is a decimal one.
    delimiter = next((mark for mark in ";\t|," if mark in line), None)
    if (delimiter and not re.search(r"\d,\d+,|,\s", line)) or delimiter == ",":
        cells = [part for cell in line.split(delimiter) for part in cell.split() or [""]]
    else:
        cells = re.split(r"[\s,;|]+", line) if line else []
    return [_WORDS.get(cell.lower(), cell) for cell in cells]


def _not_a_number(line_number: int, cell: str) -> InputError:
    what = shorten(cell) if cell else "an empty cell"
    return InputError(f"line {line_number} has {what} where a number belongs.")


def numeric_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row, without blank rows, comments and leading titles."""
    started = False
    titles: list[tuple[int, list[str], list[str]]] = []
    for line_number, line in enumerate(text.split("\n"), start=1):
        cells = _cells(_COMMENT.split(line, maxsplit=1)[0])
        wrong = [c for c in cells if not ((c.isascii() and c.isdigit()) or _NUMBER.fullmatch(c))]
        if not cells:
            continue
        if not wrong:
            for number, words, strays in titles:  # One with the shape of a row is a damaged row.
                if len(words) >= len(cells) > 2 and len(words) - len(strays) >= len(cells) - 1:
                    raise _not_a_number(number, strays[0])
            started, titles = True, []
            yield line_number, cells
        elif started or (cells[0] not in wrong and 2 * len(wrong) <= len(cells)):
            raise _not_a_number(line_number, wrong[0])
        elif not line.lower().lstrip('"').startswith("sep="):
            titles.append((line_number, cells, wrong))
            warnings.warn(f"Line {line_number}, {shorten(line)}, is read as a title.", stacklevel=2)


def whole(line_number: int, cell: str) -> int:
    value = float(cell.replace(",", "."))
    if not value.is_integer():
        raise InputError(f"line {line_number} has {shorten(cell)} where a whole number belongs.")
    return int(value)


def integer_lines(text: str) -> Iterator[tuple[int, list[int]]]:
    for line_number, cells in numeric_lines(text):
        yield line_number, [whole(line_number, cell) for cell in cells]


def read_integer_rows(path: PathLike) -> list[list[int]]:
    """Rows of any lengths, one on each line or as a JSON list of lists."""
    text = read_text(path)
    try:
        rows = json.loads(text)
    except (ValueError, RecursionError):
        rows = None
    if isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return rows
    try:
        return [row for _, row in integer_lines(text)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _counts_up(cells: list[str]) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..., and not a row written as 0001."""
    if any(re.match(r"0\d", cell) for cell in cells):
        return False
    values = [float(cell.replace(",", ".")) for cell in cells]
    return any(values == list(range(first, first + len(cells))) for first in (0, 1))


def _without_labels(text: str, from_spreadsheet: bool) -> list[tuple[int, list[str]]]:
    """The rows, without the column numbers and row numbers that pandas adds."""
    split = re.sub(r"\] *,? *\[", "]\n[", text)
    lines = list(numeric_lines(split))
    if not lines:
        return lines
    (first_line, header), rest = lines[0], lines[1:]
    written = split.split("\n")[:first_line]
    # A title that starts with an empty cell stands above a column of row numbers.
    titles = [line for line in written[:-1] if line.strip(" ,;\t")]
    numbered = [cells[0] for _, cells in lines] == [str(row) for row in range(len(lines))]
    if titles and re.match(r'("")?[,;\t]', titles[-1]) and numbered and len(header) > 1:
        return [(number, cells[1:]) for number, cells in lines]
    is_count = _counts_up(header)
    indexed = bool(rest) and all(len(cells) == len(header) + 1 for _, cells in rest)
    indexed = indexed and _counts_up([cells[0] for _, cells in rest])
    if is_count and (indexed or whole(first_line, header[-1]) > 1):
        warnings.warn(f"Line {first_line} is read as column numbers.", stacklevel=3)
        for number, cells in rest:
            if len(cells) - indexed != len(header) and len("".join(cells)) != len(header):
                raise InputError(
                    f"line {number} has {len(cells)} entries, but line {first_line} numbers "
                    f"{len(header)} columns."
                )
        return [(number, cells[indexed:]) for number, cells in rest]
    delimited = from_spreadsheet or re.fullmatch(r'"?0"?[,;\t]"?1"?', written[-1].strip())
    if is_count and header[0] == "0" and rest and delimited:
        raise InputError(
            f"line {first_line} may be a row of the matrix, or the column numbers that pandas "
            "writes. Delete it if it is a header; if it is a row, save the matrix as .txt with "
            "spaces between its entries."
        )
    return lines


def read(text: str, from_spreadsheet: bool = False) -> gf2.Matrix:
    """A dense matrix: `0 1`, `0,1`, `0;1`, `01` or `1.0e+00`."""
    lines = _without_labels(text, from_spreadsheet)
    if not lines:
        raise InputError("there is no row of zeros and ones in it.")
    rows, width = [], None
    for line_number, cells in lines:
        if len(cells) == 1 and cells[0].isdigit():
            cells = list(cells[0])
        width = width or len(cells)
        if len(cells) != width:
            raise InputError(
                f"line {line_number} has {len(cells)} entries, but line {lines[0][0]} has {width}."
            )
        values = {j: whole(line_number, cell) for j, cell in enumerate(cells) if cell != "0"}
        for j, value in values.items():
            if value not in (0, 1):
                raise InputError(f"line {line_number} has {cells[j]}; entries must be 0 or 1.")
        rows.append([j for j, value in values.items() if value])
    assert width is not None
    require_size("The matrix", width, len(rows))
    return gf2.from_supports(rows, width)


def write(matrix: gf2.Matrix) -> str:
    require_entries("Dense text, counting zeros too,", matrix.shape[0] * matrix.shape[1])
    # With no checks, a row of zeros keeps the width.
    rows = matrix.toarray() if matrix.shape[0] else np.zeros((1, matrix.shape[1]), dtype=int)
    return "".join(" ".join(map(str, row)) + "\n" for row in rows.tolist())
