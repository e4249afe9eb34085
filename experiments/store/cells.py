"""The lines and cells of a table of counts, however a spreadsheet has saved it."""

import csv
import io
import re
from collections.abc import Iterator

from homqec.core.errors import shorten

_ROW_OR_HEADER = re.compile(r'([ "]*\d[\d. ]*"?[,;\t|]){3}|.*strong.id.*json.metadata', re.I)


def read_count(name: str, cell: str, delimiter: str) -> int:
    if re.fullmatch(r"[1-9]\d{0,2}\.000", cell) and delimiter != ";":
        raise ValueError(
            f"{name} is {cell}, with a decimal point or a thousands mark; write it plainly"
        )
    if re.fullmatch(r"[1-9]\d{0,2}([.,' \u202f\u2019]\d{3})+|\d+", cell):
        return int(re.sub(r"\D", "", cell))
    if (
        re.fullmatch(r"\d+([.,]\d*)?([eE]\+?\d\d?)?", cell)
        and (value := float(cell.replace(",", "."))).is_integer()
    ):
        return int(value)
    raise ValueError(f"{name} is {shorten(cell)}, which is not a count")


def read_seconds(cell: str) -> float:
    # The last mark is the decimal one.
    plain = re.sub(r"[ ']|[.,](?=.*[.,])", "", cell).replace(",", ".")
    if not re.fullmatch(r"\d*\.?\d*([eE][+-]?\d+)?", plain):
        raise ValueError(f"seconds is {shorten(cell)}, which is not a time")
    return float(plain or 0)


def _whole_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Lines with their numbers, those of a quoted cell joined under the number of the last.

    A damaged line also leaves a quote open, and must not swallow the rows after it.
    """
    start = 0
    while start < len(lines):
        stop = start + 1
        if lines[start].count('"') % 2 and not lines[start].startswith("#"):
            for later in range(stop, len(lines)):
                if _ROW_OR_HEADER.match(lines[later]):
                    break
                if lines[later].count('"') % 2:
                    stop = later + 1
                    break
        yield stop, "\n".join(lines[start:stop])
        start = stop


def records_of(lines: list[str], delimiter: str) -> Iterator[tuple[int, str, list[str]]]:
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 30))
    for number, line in _whole_lines(lines):
        reader = csv.reader(
            io.StringIO(line), delimiter=delimiter, skipinitialspace=delimiter != "\t"
        )
        cells = next(reader, [])
        if any(cell.strip() for cell in cells) and not line.startswith("#"):
            yield number, line, [cell.strip() for cell in cells]


def column_name(cell: str) -> str:
    return cell.lstrip("\ufeff").lower().replace(" ", "_")
