"""Sinter's CSV format, read even after a spreadsheet has saved it or a crash has cut it short.

homqec writes a row for each batch, and says in `custom_counts` which batch it is.
"""

import csv
import io
import json
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

from homqec.core.errors import InputError, shorten
from homqec.core.files import as_cell, one_line
from homqec.experiments.plan.labels import NEWEST_FORMAT, is_own
from homqec.experiments.store.batch import Batch, custom_counts, read_contents
from homqec.experiments.store.cells import column_name, read_count, read_seconds, records_of
from homqec.experiments.store.plain_table import read_table

COLUMNS = ("shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata")
HEADER = ",".join((*COLUMNS, "custom_counts")) + "\n"


@dataclass(frozen=True)
class Row:
    """Counts of one point. `batches` accounts for them all, or is empty if they are anonymous."""

    strong_id: str
    decoder: str
    metadata: Any  # Anybody's JSON.
    shots: int
    errors: int
    discards: int
    seconds: float
    custom_counts: dict[str, int] = field(default_factory=dict)
    batches: list[Batch] = field(default_factory=list)

    @staticmethod
    def of_batches(
        strong_id: str, decoder: str, metadata: object, batches: list[Batch], named: bool
    ) -> "Row":
        shots, errors = sum(b.stop - b.start for b in batches), sum(b.errors for b in batches)
        discards, seconds = sum(b.discards for b in batches), sum(b.seconds for b in batches)
        counts = custom_counts(batches, named)
        return Row(strong_id, decoder, metadata, shots, errors, discards, seconds, counts, batches)

    def line(self) -> str:
        def compact(value: object) -> str:
            return json.dumps(value, separators=(",", ":"), sort_keys=True)

        counts = compact(self.custom_counts) if self.custom_counts else ""
        numbers = (self.shots, self.errors, self.discards, f"{self.seconds:.6f}")
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(
            [*numbers, as_cell(self.decoder), self.strong_id, compact(self.metadata), counts]
        )
        return text.getvalue()


def _json(name: str, cell: str) -> Any:
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        raise ValueError(f"{name} is not valid JSON: {shorten(cell)}") from None


def _row(cells: dict[str, str], delimiter: str) -> Row:
    shots, errors, discards = (read_count(name, cells[name], delimiter) for name in COLUMNS[:3])
    if errors + discards > shots:
        raise ValueError(f"there are {errors} errors and {discards} discards in only {shots} shots")
    metadata = _json("json_metadata", cells["json_metadata"])
    counts = _json("custom_counts", cells.get("custom_counts") or "{}")
    if not isinstance(counts, dict) or not all(isinstance(n, int) for n in counts.values()):
        raise ValueError("custom_counts must map names to whole numbers")
    seconds = read_seconds(cells["seconds"])
    strong_id = cells["strong_id"]
    batches, named, tangled = read_contents(counts, shots, seconds)
    if named[0] and not re.fullmatch("[0-9a-f]{64}", strong_id):
        raise ValueError(f"strong_id is {shorten(strong_id)}, not 64 hexadecimal digits")
    if named[0] and named != (shots, errors, discards):
        raise ValueError(
            f"it has {shots} shots and {errors} errors, but the batches that it names have "
            f"{named[0]} and {named[1]}"
        )
    if tangled and not batches:
        raise ValueError("it adds up batches that overlap or have gaps between them")
    if tangled:
        warnings.warn(
            f"A row adds up runs of one seed that overlap, so {tangled:,} of its shots are left "
            "out. homqec merge on the original files keeps them, and counts each once.",
            stacklevel=2,
        )
    totals = shots, errors, discards, seconds
    return Row(strong_id, one_line(cells["decoder"]), metadata, *totals, counts, batches)


def _names_batches(row: Row) -> bool:
    """Whether a run wrote this row, so that it ended with the name of its batch."""
    return is_own(row.metadata) and "auto" in row.metadata


def read_rows(text: str, name: object) -> tuple[list[Row], bool]:
    """The rows, and whether a half-written last line was left out."""
    lines = text.replace("\0", "").split("\n")
    header_line = next((line for line in lines if "json_metadata" in column_name(line)), None)
    if header_line is None:
        if HEADER.startswith(text.strip()):
            return [], bool(text)
        return [Row(*point) for point in read_table(lines, name)], False
    delimiter = max(",;\t|", key=header_line.count)
    records = list(records_of(lines, delimiter))
    columns: list[str] = []
    rows: list[Row] = []
    for number, line, cells in records:
        names = list(map(column_name, cells))
        if "json_metadata" in names:  # Also met again, where files were joined.
            columns = names
            if missing := [column for column in COLUMNS if column not in columns]:
                raise InputError(f"{name} lacks the column {', '.join(missing)} of sinter's CSV.")
        elif columns:
            last = number == records[-1][0]
            try:
                if any(cells[len(columns) :]) or len(cells) <= max(map(columns.index, COLUMNS)):
                    raise ValueError(f"it has {len(cells)} cells for {len(columns)} columns")
                row = _row(dict(zip(columns, cells, strict=False)), delimiter)
            except ValueError as error:
                if last and (
                    number == len(lines) or len(cells) < len(columns) or line.count('"') % 2
                ):
                    return _without_last(rows, name, number)
                raise InputError(
                    f"{name}, line {number}: {error}. Mend or delete that line."
                ) from None
            cut_off = line.count('"') % 2 or (_names_batches(row) and not row.batches)
            if last and number == len(lines) and cut_off:
                return _without_last(rows, name, number)
            if is_own(row.metadata) and row.metadata["format"] not in range(NEWEST_FORMAT + 1):
                raise InputError(f"{name} was written by a newer homqec. Upgrade to read it.")
            rows.append(row)
    return rows, False


def _without_last(rows: list[Row], name: object, number: int) -> tuple[list[Row], bool]:
    warnings.warn(f"{name}, line {number}, is half-written and is left out.", stacklevel=2)
    return rows, True
