"""A plain table of counts, such as `distance,p,shots,errors`. Its other columns are labels."""

import hashlib
import json
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from homqec.core.errors import InputError, shorten
from homqec.core.files import one_line
from homqec.experiments.plan.labels import as_number
from homqec.experiments.store.cells import column_name, read_count, read_seconds, records_of

# In falling order of preference. Each may follow "n_", "num_" or the like.
_SPELLINGS = {
    "shots": ("shots", "samples", "trials", "runs"),
    "errors": ("errors", "logical_errors", "failures", "logical_failures", "fails", "fail"),
    "discards": ("discards", "discarded"),
    "seconds": ("seconds",),
    "decoder": ("decoder",),
    "rounds": ("rounds",),
}
_COUNTING = re.compile(r"^(n|num|number_of|total)_")
# Notes, times and what follows from the counts say nothing of the experiment.
_DERIVED = re.compile(
    r"strong_id|ler|p_?l|p_?fail|low|high|std_?err(or)?|(logical|failure)_\w+|rate_(per|low|high)\w*|ci_\w+"
    r"|(run|wall_?|cpu_?)?time(stamp)?|elapsed|duration|date|notes?|remarks?|comments?"
)
_DELIMITERS = ",;\t| "
_UNNAMED_DECODER = "unnamed"


class TableRow(NamedTuple):
    strong_id: str  # Equal for rows with the same labels, which therefore add up.
    decoder: str
    metadata: dict[str, object]
    shots: int
    errors: int
    discards: int
    seconds: float


def _columns(cells: Sequence[str]) -> list[str] | None:
    """With our own names for the counts; None if this is no header."""
    names = ["_".join(cell.lstrip("\ufeff#").split()) for cell in cells]
    bare = [_COUNTING.sub("", column_name(name).replace("-", "_")) for name in names]
    for own, spellings in _SPELLINGS.items():
        if spelling := next((word for word in spellings if word in bare), None):
            names = [own if b == spelling else name for name, b in zip(names, bare, strict=True)]
    return names if {"shots", "errors"} <= set(names) else None


def _header(lines: Sequence[str], name: object) -> tuple[int, str, list[str]]:
    """The number of its line, its delimiter and its columns."""
    for number, line in enumerate(lines, 1):
        if not re.search("|".join(_SPELLINGS["shots"]), line, re.IGNORECASE):
            continue
        # A title may have both words in it, so spaces only delimit a line that numbers follow.
        is_data_next = re.match(r"\s*\S+\s+\S+.*\s\d", "".join(lines[number : number + 1]))
        for delimiter in _DELIMITERS if is_data_next else _DELIMITERS.strip(" "):
            for _, _, cells in records_of([line.lstrip("#").strip(" ")], delimiter):
                if (columns := _columns(cells)) and (delimiter != " " or "," not in line):
                    return number, delimiter, columns
    raise InputError(
        f"{name} is neither a sinter CSV nor a table of counts: no line names the columns shots "
        "and errors. A table needs those, beside such labels as distance and p."
    )


def _label(cell: str) -> object:
    """A number if it is one, also with a decimal comma or in per cent."""
    cell = unicodedata.normalize("NFKC", cell)
    text = cell.replace(",", ".") if re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?\s*%?", cell) else cell
    if (number := as_number(text.removesuffix("%"))) is None:
        return one_line(cell)
    return as_number(f"{number / 100:.15g}") if text.endswith("%") else number


def _row(cells: dict[str, str], delimiter: str) -> TableRow:
    shots, errors = (read_count(key, cells.pop(key), delimiter) for key in ("shots", "errors"))
    discards = read_count("discards", cells.pop("discards", "") or "0", delimiter)
    if errors + discards > shots:
        raise ValueError(f"there are {errors} errors and {discards} discards in only {shots} shots")
    seconds = read_seconds(cells.pop("seconds", ""))
    decoder = one_line(cells.pop("decoder", "")) or _UNNAMED_DECODER
    labels = {key: _label(cell) for key, cell in cells.items() if cell}
    return TableRow("", decoder, labels, shots, errors, discards, seconds)


def _is_the_rate(key: str, rows: Sequence[TableRow]) -> bool:
    """Whether a column is errors over shots, rounded, whatever it is called."""
    pairs = [(row.metadata.get(key), row.errors / max(row.shots - row.discards, 1)) for row in rows]
    return len(rows) > 2 and all(
        isinstance(value, int | float) and math.isclose(value, rate, rel_tol=0.01, abs_tol=1e-6)
        for value, rate in pairs
    )


def _rows(lines: list[str], name: object) -> Iterator[TableRow]:
    start, delimiter, columns = _header(lines, name)
    if twice := next((own for own in columns if own and columns.count(own) > 1), None):
        raise InputError(f"{name}, line {start}: two columns are named {shorten(twice)}.")
    needed = max(index for index, own in enumerate(columns) if own) + 1
    for number, line, cells in records_of([own.strip(" ") for own in lines[start:]], delimiter):
        if again := _columns(cells):  # Where files were joined.
            columns = again
            continue
        if not line.strip("-:|+=` "):  # Markdown's rule or fence.
            continue
        try:
            if len(cells) < needed or any(cells[len(columns) :]):
                raise ValueError(f"it has {len(cells)} cells for {needed} columns")
            yield _row({k: v for k, v in zip(columns, cells, strict=False) if k}, delimiter)
        except ValueError as error:
            raise InputError(
                f"{name}, line {start + number}: {error}. Mend or delete that line."
            ) from None


def read_table(lines: list[str], name: object) -> list[TableRow]:
    rows = list(_rows(lines, name))
    keys = {key for row in rows for key in row.metadata}
    derived = {key for key in keys if _DERIVED.fullmatch(key.lower())}
    derived |= {key for key in keys if key.lower() != "p" and _is_the_rate(key, rows)}
    named = []
    for row in rows:
        labels = {key: value for key, value in row.metadata.items() if key not in derived}
        digest = hashlib.sha256(json.dumps([row.decoder, labels], sort_keys=True).encode())
        named.append(row._replace(strong_id=digest.hexdigest(), metadata=labels))
    return named
