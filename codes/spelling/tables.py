"""Rows of whole numbers in text, as editors, NumPy and spreadsheets write them."""

import json
import re
import warnings
from collections.abc import Iterator

import numpy as np

from homqec.algebra import gf2
from homqec.codes.css import require_entries, require_size
from homqec.codes.spelling.markup import plain
from homqec.core.errors import InputError, shorten
from homqec.core.files import PathLike, read_text

_WORDS = {"true": "1", "false": "0"}
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]|N/A)")  # Not a spreadsheet's #REF! or #N/A.
_NUMBER = re.compile(r"[+-]?(\d{1,30}([.,]\d*)?)([eE][+-]?\d{1,2})?")


class NotBinaryError(InputError):
    """A well-formed table has an entry other than 0 or 1."""


def uncommented(line: str) -> str:
    return _COMMENT.split(line, maxsplit=1)[0]


def _cells(line: str) -> list[str]:
    line = re.sub(r"[\[\]\"']", "", line).replace("&", ",").strip(" ,;\t|")
    if line.count("|") == 1 and re.search("[,;\t]", line):  # The bar of (x | z).
        line = re.sub(r"[\s,;]*\|[\s,;]*", re.findall("[,;\t]", line)[0], line)
    # Beside semicolons or tabs, a comma is a decimal one.
    delimiter = next((mark for mark in ";\t|," if mark in line), None)
    if (delimiter and not re.search(r"\d,\d+,|,\s", line)) or delimiter == ",":
        cells = [piece for cell in line.split(delimiter) for piece in cell.split() or [""]]
    else:
        cells = re.split(r"[\s,;|]+", line) if line else []
    return [_WORDS.get(cell.lower(), cell) for cell in cells]


def _not_a_number(line_number: int, cell: str) -> InputError:
    what = shorten(cell) if cell else "an empty cell"
    return InputError(f"line {line_number} has {what} where a number belongs.")


def _is_damaged(cells: list[str], wrong: list[str], row: list[str]) -> bool:
    """Whether a line of text looks too much like `row` to be passed over."""
    if len(cells) >= len(row) - 1 and len(wrong) <= max(1, len(cells) // 3) < len(cells):
        return True
    bits, width = (len(re.findall("[01]", "".join(own))) for own in (cells, row))
    is_blank = len(cells) == len(row) and re.fullmatch(r"(?i)nan|#.*|", wrong[0])
    return bool(is_blank) or (bits >= max(2, width - 1) and set("".join(row)) <= set("01"))


def numeric_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row, without blank rows, comments, titles and notes."""
    last: list[str] = []
    titles: list[tuple[int, list[str], list[str]]] = []
    notes: list[tuple[int, str, str]] = []
    for line_number, line in enumerate(text.split("\n"), start=1):
        cells = _cells(uncommented(line))
        wrong = [c for c in cells if not ((c.isascii() and c.isdigit()) or _NUMBER.fullmatch(c))]
        if not cells:
            continue
        if not wrong:
            if notes:
                raise _not_a_number(notes[0][0], notes[0][2])
            for number, words, strays in titles:  # One with the shape of a row is a damaged row.
                if len(words) >= len(cells) > 2 and len(words) - len(strays) >= len(cells) - 1:
                    raise _not_a_number(number, strays[0])
            last, titles = cells, []
            yield line_number, cells
        elif last and not _is_damaged(cells, wrong, last):
            notes.append((line_number, line, wrong[0]))
        elif last or (cells[0] not in wrong and 2 * len(wrong) <= len(cells)):
            raise _not_a_number(line_number, wrong[0])
        elif not line.lower().lstrip('"').startswith("sep="):
            titles.append((line_number, cells, wrong))
            warnings.warn(f"Line {line_number}, {shorten(line)}, is read as a title.", stacklevel=2)
    for line_number, line, _ in notes:
        warnings.warn(f"Line {line_number}, {shorten(line)}, is read as a note.", stacklevel=2)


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


def _symplectic_words(line: str) -> list[str]:
    """Several rows such as 10|01 on one line, or else the line."""
    if line.count("|") < 2:
        return [line]
    words = re.split(r"[\s,;]+", re.sub(r"\s*\|\s*", "|", line).strip(" \t,;[]"))
    return words if all(re.fullmatch(r"\W*[01]{2,}\|[01]{2,}\W*", w) for w in words) else [line]


def _with_square_brackets(line: str) -> str:
    """Titles stay as they are, and so does a printed shape such as (3, 7)."""
    is_title = re.search(r"[A-DF-Za-df-z]", line) or re.fullmatch(
        r"\s*\(\d+, ?(?:[2-9]|\d\d+)\)\s*", line
    )
    return line if is_title else line.translate(str.maketrans("(){}", "[][]"))


def row_on_each_line(text: str) -> str:
    """From the lists of Python, GAP and Mathematica, and from MATLAB's `[1 0; 0 1]`."""
    text = "\n".join(map(uncommented, plain(text).split("\n")))
    text = re.sub(r"^[ \t]*\w{1,20}[ \t]*:?=(?=[ \t]*(?:[\[({]|$))", "", text, count=1, flags=re.M)
    if "(" in text or "{" in text:
        text = "\n".join(map(_with_square_brackets, text.split("\n")))
    if re.search(r"\]\s*,?\s*\[", text):  # NumPy wraps a long row.
        text = re.sub(
            r"\[[^\[\]]*\]", lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), text
        )
    text = re.sub(r"\] *,? *\[", "]\n[", text)
    text = re.sub(r"""(?<=[01|][01]["']) *, *(?=["'][01][01|])""", "\n", text)
    # Between semicolons, a lone comma is a decimal one, unless brackets make it a list.
    gap = r"\d(?:\s+|,\s|\s*\|\s*)-?\d|\d,\d+," + (r"|\d,-?\d" if "[" in text else "")
    lines = []
    for line in text.split("\n"):
        pieces = [piece for piece in line.split(";") if re.search(r"\d", piece)]
        are_rows = len(pieces) > 1 and all(re.search(gap, piece) for piece in pieces)
        rows = pieces if are_rows else [line]
        lines += [row for own in rows for row in _symplectic_words(own)]
    return "\n".join(lines)


def _without_labels(text: str, from_spreadsheet: bool) -> list[tuple[int, list[str]]]:
    """The rows, without the column numbers and row numbers that pandas adds."""
    split = row_on_each_line(text)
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
    # Above other twos and threes, 0 1 2 3 is a row over GF(4).
    is_quaternary = len(header) <= 4 and any({"2", "3"} & set(cells[1:]) for _, cells in rest)
    if is_count and (indexed or (whole(first_line, header[-1]) > 1 and not is_quaternary)):
        warnings.warn(f"Line {first_line} is read as column numbers.", stacklevel=3)
        skipped = 1 if indexed else 0
        for number, cells in rest:
            if len(cells) - skipped != len(header) and len("".join(cells)) != len(header):
                raise InputError(
                    f"line {number} has {len(cells)} entries, but line {first_line} numbers "
                    f"{len(header)} columns."
                )
        return [(number, cells[skipped:]) for number, cells in rest]
    delimited = from_spreadsheet or re.fullmatch(r'"?0"?[,;\t]"?1"?', written[-1].strip())
    if is_count and header[0] == "0" and rest and delimited:
        raise InputError(
            f"line {first_line} may be a row of the matrix, or the column numbers that pandas "
            "writes. Delete it if it is a header; if it is a row, save the matrix as .txt with "
            "spaces between its entries."
        )
    return lines


def _spelled_out(lines: list[tuple[int, list[str]]], text: str) -> Iterator[tuple[int, list[str]]]:
    """Rows of one length, in which `0110` and `01|10` have become four cells."""
    if not lines:
        raise InputError("there is no row of zeros and ones in it.")
    in_blocks = "|" in text or (len(lines) > 1 and not re.search(r"\d[,;] *\d", text))
    is_padded = "|" not in text and all(c.lstrip("0") in "1" for _, own in lines for c in own)
    width = None
    for line_number, cells in lines:
        if all(map(str.isdigit, cells)) and (
            len(cells) == 1 or (in_blocks and not is_padded and min(map(len, cells)) > 1)
        ):
            cells = list("".join(cells))
        width = width or len(cells)
        if len(cells) != width:
            raise InputError(
                f"line {line_number} has {len(cells)} entries, but line {lines[0][0]} has {width}."
            )
        words = (cell for cell in cells if len(cell) > 1 and not cell.strip("01"))
        if not is_padded and (word := next(words, None)):
            raise InputError(
                f"line {line_number} has {shorten(word)} among other cells, so it may be one row "
                "or several. Put each row on a line of its own."
            )
        yield line_number, cells


def read_digits(text: str) -> list[list[int]]:
    """A dense matrix of small whole numbers."""
    lines = _spelled_out(list(numeric_lines(row_on_each_line(text))), text)
    return [[whole(line_number, cell) for cell in cells] for line_number, cells in lines]


def read(text: str, from_spreadsheet: bool = False) -> gf2.Matrix:
    """A dense matrix: `0 1`, `0,1`, `0;1`, `01` or `1.0e+00`. Over GF(2), -1 is a one."""
    rows, width = [], 0
    for line_number, cells in _spelled_out(_without_labels(text, from_spreadsheet), text):
        values = {j: whole(line_number, cell) for j, cell in enumerate(cells) if cell != "0"}
        for j, value in values.items():
            if abs(value) > 1:
                raise NotBinaryError(f"line {line_number} has {cells[j]}; entries must be 0 or 1.")
        rows.append([j for j, value in values.items() if value])
        width = len(cells)
    require_size("The matrix", width, len(rows))
    return gf2.from_supports(rows, width)


def write(matrix: gf2.Matrix) -> str:
    require_entries("Dense text, counting zeros too,", matrix.shape[0] * matrix.shape[1])
    # With no checks, a row of zeros keeps the width.
    rows = matrix.toarray() if matrix.shape[0] else np.zeros((1, matrix.shape[1]), dtype=int)
    return "".join(" ".join(map(str, row)) + "\n" for row in rows.tolist())
